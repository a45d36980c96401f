package ingest

import (
	"strings"
	"unicode/utf8"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Nearly all lines of a fact file are plain: they have the right number of fields, and none of those is empty,
// padded or quoted. Splitting such lines needs nothing of the engine, so a helper can do it. All others are left to parseRow.

// A block has at most so many fields, and ends once it has so many bytes.
const blockFields, blockBytes = 1 << 12, 128 << 10

// leastFields is about the size of a small file's blocks. Nothing overlaps the splitting of the first, so it should be a small part of the file.
const leastFields = 128

// block is some consecutive lines of a fact file.
type block struct {
	// starts has the offset of each line, and then that of the block's end.
	starts []uint32
	fields []field
}

type field struct {
	kind       fieldKind
	start, end uint32
	known      uint32
}

type fieldKind uint8

const (
	irregular fieldKind = iota // the first field of a line that is not plain
	small                      // an i64 that is its own cell, which is known
	text                       // a string whose hash is known
	repeated                   // the same string as in the line above, as is usual in a sorted file
	number                     // anything else, which has yet to be parsed
)

func newBlock(mem *budget.Account, lines, width int) *block {
	return &block{budget.Make[uint32](mem, lines+1), budget.Make[field](mem, lines*width)}
}

func (b *block) end() int { return int(b.starts[len(b.starts)-1]) }

// split fills the block with the lines from an offset on.
func (b *block) split(file string, from int, columns []*value.Sort) {
	starts, fields := b.starts[:1], b.fields[:0]
	starts[0] = uint32(from)
	var above []field
	for at := from; at < min(len(file), from+blockBytes) && len(starts) < cap(starts); {
		row := fields[len(fields):][:len(columns)]
		if next, ok := splitDigits(file, at, columns, row); ok {
			at, above = next, row
		} else if at, ok = splitLine(file, at, columns, row, above); ok {
			above = row
		} else {
			clear(row)
			above = nil
		}
		starts, fields = append(starts, uint32(at)), fields[:len(fields)+len(row)]
	}
	b.starts, b.fields = starts, fields
}

// splitDigits splits a line that has only small integers, and returns the offset of the next.
func splitDigits(file string, at int, columns []*value.Sort, row []field) (next int, ok bool) {
	const mostDigits = 9
	for i, sort := range columns {
		start, n := at, uint32(0)
		for ; sort == value.I64 && at < len(file) && at-start < mostDigits && file[at]-'0' <= 9; at++ {
			n = 10*n + uint32(file[at]-'0')
		}
		separator := byte('\t')
		if i == len(columns)-1 {
			separator = '\n'
		}
		if at == start || at == len(file) || file[at] != separator {
			return 0, false
		}
		row[i], at = field{kind: small, known: n}, at+1
	}
	return at, true
}

// splitLine splits a line if it is plain, and returns the offset of the next. Above is the line before it, or nil.
func splitLine(file string, at int, columns []*value.Sort, row, above []field) (next int, ok bool) {
	rest, _, ended := strings.Cut(file[at:], "\n")
	next = at + len(rest) + int(value.FromBool(ended))
	rest = strings.TrimSuffix(rest, "\r")
	for i, sort := range columns {
		content, after, more := strings.Cut(rest, "\t")
		if more == (i == len(columns)-1) || content == "" || !visible(content[0]) || content[0] == '"' || !visible(content[len(content)-1]) {
			return next, false
		}
		f := &row[i]
		switch *f = (field{number, uint32(at), uint32(at + len(content)), 0}); {
		case sort != value.String:
		case above != nil && content == file[above[i].start:above[i].end]:
			f.kind = repeated
		default:
			f.kind, f.known = text, value.HashString(content)
		}
		at, rest = at+len(content)+1, after
	}
	return next, true
}

// visible reports whether a byte is a whole character that is no space.
func visible(c byte) bool { return c > ' ' && c < utf8.RuneSelf }
