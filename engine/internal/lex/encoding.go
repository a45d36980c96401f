package lex

import (
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// Meter is told of the steps and bytes that decoding is about to take.
type Meter interface {
	Spend(steps int)
	Charge(bytes int)
}

// Unmetered is the Meter of a caller that has bounded the text itself.
type Unmetered struct{}

// Spend does nothing.
func (Unmetered) Spend(int) {}

// Charge does nothing.
func (Unmetered) Charge(int) {}

// Flaw says why text cannot be read beyond an offset.
type Flaw struct {
	Offset        int
	Message, Hint string
}

const saveAsUTF8 = "save the file as UTF-8"

// Decode is the one place where saved text becomes plain UTF-8. It takes a
// byte-order mark, UTF-16, and lines that end in CR. If dropCR is set it also
// takes the CRs out of a text whose lines all end in CRLF, which matters only in
// a string that spans lines. A flaw's offset is in the text that comes with it.
func Decode(text string, dropCR bool, meter Meter) (string, *Flaw) {
	meter.Spend(len(text) / 64)
	if strings.HasPrefix(text, "\xFF\xFE\x00\x00") || strings.HasPrefix(text, "\x00\x00\xFE\xFF") || startsWithWideASCII(text) {
		return "", &Flaw{0, "the text is in UTF-32", saveAsUTF8}
	}
	whole := true
	if low, ok := utf16Order(text); ok {
		text, whole = decodeUTF16(text, low, meter)
	}
	if text = strings.TrimPrefix(text, "\uFEFF"); !whole {
		return text, &Flaw{Offset: len(text), Message: "the UTF-16 text is damaged or cut short here"}
	}
	if returns := strings.Count(text, "\r"); returns > 0 {
		feeds, both := strings.Count(text, "\n"), strings.Count(text, "\r\n")
		if returns-both > feeds || dropCR && both == feeds && both > 0 {
			meter.Charge(2 * len(text))
			text = strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
		}
	}
	return text, CheckUTF8(text)
}

// startsWithWideASCII reports whether text starts with an ASCII character in UTF-32.
func startsWithWideASCII(text string) bool {
	return len(text) >= 4 && text[1:3] == "\x00\x00" && (text[0] == 0) != (text[3] == 0) && len(text)%4 == 0
}

// utf16Order tells from a byte-order mark, or from the zero half of a first
// character that is ASCII, that text is UTF-16, and which byte of a unit is the low one.
func utf16Order(text string) (low int, ok bool) {
	switch {
	case strings.HasPrefix(text, "\xFF\xFE"):
		return 0, true
	case strings.HasPrefix(text, "\xFE\xFF"):
		return 1, true
	}
	for low := range 2 {
		if len(text) >= 4 && len(text)%2 == 0 && text[low] != 0 && text[1-low] == 0 {
			return low, true
		}
	}
	return 0, false
}

// decodeUTF16 returns the text up to any damage.
func decodeUTF16(saved string, low int, meter Meter) (decoded string, whole bool) {
	var text strings.Builder
	meter.Charge(len(saved) * 3 / 2)
	text.Grow(len(saved) * 3 / 2)
	unit := func() rune {
		if len(saved) < 2 {
			return -1
		}
		u := rune(saved[low]) | rune(saved[1-low])<<8
		saved = saved[2:]
		return u
	}
	for len(saved) > 0 {
		meter.Spend(1)
		c := unit()
		if utf16.IsSurrogate(c) {
			if c = utf16.DecodeRune(c, unit()); c == utf8.RuneError {
				c = -1
			}
		}
		if c < 0 {
			return text.String(), false
		}
		text.WriteRune(c)
	}
	return text.String(), true
}

// CheckUTF8 finds the first byte that is not UTF-8, if there is one.
func CheckUTF8(text string) *Flaw {
	if utf8.ValidString(text) {
		return nil
	}
	for at := 0; ; {
		c, size := utf8.DecodeRuneInString(text[at:])
		if c == utf8.RuneError && size == 1 {
			return &Flaw{at, fmt.Sprintf("byte 0x%02X is not UTF-8", text[at]), saveAsUTF8}
		}
		at += size
	}
}
