package syntax

import (
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

// Decode is the one place where saved text becomes plain UTF-8. It takes a
// byte-order mark, UTF-16, and lines that end in CR. If extended is set it also
// takes the CRs out of a text whose lines all end in CRLF, which matters only in
// a string that spans lines. Any copy is charged to mem.
func Decode(saved fault.Source, extended bool, mem *budget.Account) *fault.Source {
	src := &saved
	mem.Spend(len(src.Text) / 64)
	if strings.HasPrefix(src.Text, "\xFF\xFE\x00\x00") || strings.HasPrefix(src.Text, "\x00\x00\xFE\xFF") || startsWithWideASCII(src.Text) {
		src.Text = ""
		fault.RaiseHint(fault.Syntax, src.At(0), "save the file as UTF-8", "the text is in UTF-32")
	}
	if low, ok := utf16Order(src.Text); ok {
		decodeUTF16(src, low, mem)
	}
	src.Text = strings.TrimPrefix(src.Text, "\uFEFF")
	if returns := strings.Count(src.Text, "\r"); returns > 0 {
		feeds, both := strings.Count(src.Text, "\n"), strings.Count(src.Text, "\r\n")
		if returns-both > feeds || extended && both == feeds && both > 0 {
			mem.Charge(2 * len(src.Text))
			src.Text = strings.ReplaceAll(strings.ReplaceAll(src.Text, "\r\n", "\n"), "\r", "\n")
		}
	}
	CheckUTF8(src)
	return src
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

func decodeUTF16(src *fault.Source, low int, mem *budget.Account) {
	saved := src.Text
	var text strings.Builder
	mem.Charge(len(saved) * 3 / 2)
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
		mem.Tick()
		c := unit()
		if utf16.IsSurrogate(c) {
			if c = utf16.DecodeRune(c, unit()); c == utf8.RuneError {
				c = -1
			}
		}
		if c < 0 {
			src.Text = strings.TrimPrefix(text.String(), "\uFEFF")
			fault.Raise(fault.Syntax, src.At(uint32(len(src.Text))), "the UTF-16 text is damaged or cut short here")
		}
		text.WriteRune(c)
	}
	src.Text = text.String()
}

// CheckUTF8 refuses a source that is not UTF-8.
func CheckUTF8(src *fault.Source) {
	if utf8.ValidString(src.Text) {
		return
	}
	for at := 0; ; {
		c, size := utf8.DecodeRuneInString(src.Text[at:])
		if c == utf8.RuneError && size == 1 {
			fault.RaiseHint(fault.Syntax, src.At(uint32(at)), "save the file as UTF-8", "byte 0x%02X is not UTF-8", src.Text[at])
		}
		at += size
	}
}
