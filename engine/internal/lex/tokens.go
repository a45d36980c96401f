// Package lex knows the characters of egglog text: how files encode them, and where
// tokens and commands end.
package lex

import (
	"math/bits"
	"strings"
	"unicode"
	"unicode/utf8"
)

// SpaceAt returns the length of the white space character at text[at], or 0.
func SpaceAt(text string, at int) int {
	if c := text[at]; c < utf8.RuneSelf {
		if c == ' ' || c-'\t' <= '\r'-'\t' {
			return 1
		}
		return 0
	}
	return wideSpaceAt(text[at:])
}

func wideSpaceAt(text string) int {
	if c, size := utf8.DecodeRuneInString(text); unicode.IsSpace(c) {
		return size
	}
	return 0
}

// CommentEnd returns the offset of the end of the line that holds text[at].
func CommentEnd(text string, at int) int {
	if n := strings.IndexByte(text[at:], '\n'); n >= 0 {
		return at + n
	}
	return len(text)
}

// plain says of each byte whether it is an ASCII character that cannot end an atom.
var plain = func() (table [256]bool) {
	for c := '!'; c < utf8.RuneSelf; c++ {
		table[c] = c != '(' && c != ')' && c != ';'
	}
	return table
}()

// AtomEnd returns the offset at which the atom that starts at text[at] ends.
func AtomEnd(text string, at int) int {
	for ; at < len(text); at++ {
		if c := text[at]; !plain[c] && (c == ' ' || c == ')' || c == '(' || c == ';' || SpaceAt(text, at) > 0) {
			break
		}
	}
	return at
}

// PlainRun takes eight bytes of text in little-endian order, and returns how many of the first surely continue an atom.
// It counts the ASCII characters after ')', except ';'.
func PlainRun(word uint64) int {
	const ones = 0x0101010101010101
	return bits.TrailingZeros64((word|(word-(')'+1)*ones)|((word^';'*ones)-ones))&(0x80*ones)) / 8
}

// StringEnd returns the offset of the quote that closes the string opened at text[at], or -1.
func StringEnd(text string, at int) int {
	for start := at + 1; ; {
		quote := strings.IndexByte(text[at+1:], '"')
		if quote < 0 {
			return -1
		}
		at += 1 + quote
		if escapes := at - start - len(strings.TrimRight(text[start:at], `\`)); escapes%2 == 0 {
			return at
		}
	}
}
