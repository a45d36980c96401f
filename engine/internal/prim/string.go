package prim

import (
	"bytes"
	"unicode/utf8"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

// maxStringBytes keeps any one pass over a string short, since it has no checkpoint.
const maxStringBytes = 256 << 20

var texts = []Def{
	{"+", "[String] -> String", concatenate},
	{"replace", "String String String -> String", replace},
	{"count-matches", "String String -> i64", func(e *Env, _ *Instance, a []Value) (Value, bool) {
		return e.FromInt(int64(countMatches(e, e.Bytes(a[0]), e.Bytes(a[1])))), true
	}},
}

// CheckStringSize fails if a primitive may not make a string of so many bytes.
func CheckStringSize(size int) {
	if size > maxStringBytes {
		fault.Raise(fault.TooLarge, fault.Pos{}, "a string of %d bytes is longer than the limit of %d", size, maxStringBytes)
	}
}

// buildString interns what fill appends to a buffer of the given size.
func buildString(e *Env, size int, fill func(text []byte) []byte) (Value, bool) {
	CheckStringSize(size)
	text := budget.Make[byte](e.Budget, size)
	defer budget.Free(e.Budget, &text)
	return e.FromBytes(fill(text[:0])), true
}

func concatenate(e *Env, _ *Instance, a []Value) (Value, bool) {
	size := 0
	for _, v := range a {
		size += len(e.Bytes(v))
	}
	return buildString(e, size, func(text []byte) []byte {
		for _, v := range a {
			e.Budget.Count(len(e.Bytes(v)) / 16)
			text = append(text, e.Bytes(v)...)
		}
		return text
	})
}

// eachMatch visits the start of each match that overlaps no earlier one. The
// empty pattern matches before every character and at the end.
func eachMatch(e *Env, text, pattern []byte, visit func(at int)) {
	for at := 0; at <= len(text); {
		skip := bytes.Index(text[at:], pattern)
		if skip < 0 {
			e.Budget.Count((len(text) - at) / 16)
			return
		}
		e.Budget.Count(1 + (skip+len(pattern))/16)
		visit(at + skip)
		if at += skip + len(pattern); len(pattern) == 0 {
			_, size := utf8.DecodeRune(text[at:])
			at += max(size, 1)
		}
	}
}

func countMatches(e *Env, text, pattern []byte) (count int) {
	eachMatch(e, text, pattern, func(int) { count++ })
	return count
}

func replace(e *Env, _ *Instance, a []Value) (Value, bool) {
	text, pattern, with := e.Bytes(a[0]), e.Bytes(a[1]), e.Bytes(a[2])
	return buildString(e, len(text)+countMatches(e, text, pattern)*(len(with)-len(pattern)), func(result []byte) []byte {
		copied := 0
		eachMatch(e, text, pattern, func(at int) {
			e.Budget.Count(len(with) / 16)
			result = append(append(result, text[copied:at]...), with...)
			copied = at + len(pattern)
		})
		return append(result, text[copied:]...)
	})
}
