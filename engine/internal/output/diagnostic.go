package output

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/egglogd/egglogd/engine/internal/fault"
)

// Diagnostic is a message about a place in a program.
type Diagnostic struct {
	File         string
	Line, Column int
	Message      string
	Hint         string
	Excerpt      string
	Caret        int
}

// Diagnose finds the line and column of a position, and copies what a reader needs from the source.
func Diagnose(at fault.Pos, message, hint string) Diagnostic {
	d := Diagnostic{Message: strings.ToValidUTF8(message, "\uFFFD"), Hint: hint}
	if at.Source != nil {
		place := at.Place()
		d.File, d.Line, d.Column = at.Source.Name, place.Line, place.Column
		d.Excerpt, d.Caret = strings.Clone(strings.ToValidUTF8(place.Excerpt, "\uFFFD")), place.Caret
	}
	return d
}

// Printable keeps a program's text from acting on a terminal or forging a line.
func Printable(s string) string {
	return strings.Map(func(c rune) rune {
		switch {
		case c == '\t':
			return ' '
		case c < ' ':
			return '␀' + c
		case unicode.IsControl(c) || unicode.Is(unicode.Bidi_Control, c):
			return unicode.ReplacementChar
		}
		return c
	}, s)
}

// String gives the place and the message on one line.
func (d Diagnostic) String() string {
	if d.Line == 0 {
		return Printable(d.Message)
	}
	return Printable(fmt.Sprintf("%s:%d:%d: %s", d.File, d.Line, d.Column, d.Message))
}

// Report gives the whole diagnostic for people to read, as lines.
func (d Diagnostic) Report() string {
	report := d.String() + "\n"
	if d.Excerpt != "" {
		report += "  " + Printable(d.Excerpt) + "\n  " + strings.Repeat(" ", min(max(d.Caret, 0), len(d.Excerpt))) + "^\n"
	}
	if d.Hint != "" {
		report += "  " + Printable(d.Hint) + "\n"
	}
	return report
}
