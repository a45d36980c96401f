package fault

import (
	"strings"
	"unicode/utf8"
)

// Source is a program's text under the name that errors give it.
type Source struct {
	Name string
	Text string
	// LinesBefore is how many lines of the same input came before Text.
	LinesBefore int
	// ColumnsBefore is how many characters came before Text on its first line.
	ColumnsBefore int
}

// Pos is a byte offset in a source.
type Pos struct {
	Source *Source
	Offset uint32
}

// At returns the position of a byte offset.
func (s *Source) At(offset uint32) Pos { return Pos{s, offset} }

// Place is a position as a message shows it. Lines and columns count from 1, and columns count characters.
type Place struct {
	Line, Column int
	// Excerpt is the line, or the part of a long line around the position,
	// and Caret is how many of its characters precede the position.
	Excerpt string
	Caret   int
}

// excerptReach is how many bytes an excerpt shows on either side of its position.
const excerptReach = 100

// Place finds the line and column of p, in time linear in its offset.
func (p Pos) Place() Place {
	head, after := p.Source.Text[:p.Offset], p.Source.Text[p.Offset:]
	before := head[strings.LastIndexAny(head, "\r\n")+1:]
	if end := strings.IndexAny(after, "\r\n"); end >= 0 {
		after = after[:end]
	}
	place := Place{
		Line:   p.Source.LinesBefore + 1 + CountLines(head),
		Column: 1 + utf8.RuneCountInString(before),
	}
	if len(before) == len(head) {
		place.Column += p.Source.ColumnsBefore
	}
	if len(before) > excerptReach {
		before = "…" + strings.ToValidUTF8(before[len(before)-excerptReach:], "")
	}
	if len(after) > excerptReach {
		after = strings.ToValidUTF8(after[:excerptReach], "") + "…"
	}
	place.Excerpt, place.Caret = before+after, utf8.RuneCountInString(before)
	return place
}

// CountLines counts line ends: LF, CRLF or CR.
func CountLines(s string) int {
	if strings.IndexByte(s, '\r') < 0 {
		return strings.Count(s, "\n")
	}
	return strings.Count(s, "\n") + strings.Count(s, "\r") - strings.Count(s, "\r\n")
}

// Clip shortens users' text to a length that suits a message.
func Clip(s string) string {
	const most = 160
	if len(s) <= most {
		return s
	}
	return strings.ToValidUTF8(s[:most], "") + "…"
}
