package format

import (
	"sort"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// writer copies a source's tokens in order, and puts its comments and blank lines back between them.
type writer struct {
	source  string
	newline string
	mem     *budget.Account
	// copied is the offset in the source after the last token or comment, and comments are those after it.
	copied   uint32
	comments []syntax.Span

	text         []byte
	line, column int
	// opened says that the last thing copied opens a list, and commented that it is a comment.
	opened, commented bool
	remarks           []remark
}

// remark is the place of a comment that follows code on its line.
type remark struct{ offset, line, column int }

// separator is what comes between two tokens, unless a comment there forces a new line.
type separator uint8

const (
	nothing separator = iota
	space
	newLine
)

func (w *writer) write(text string) {
	w.mem.Spend(1 + len(text)/64)
	budget.Reserve(w.mem, &w.text, len(text))
	w.text = append(w.text, text...)
	if last := strings.LastIndexByte(text, '\n'); last >= 0 {
		w.line, w.column, text = w.line+1, 0, text[last+1:]
	}
	w.column += utf8.RuneCountInString(text)
}

// token copies a part of the source.
func (w *writer) token(start, end uint32) {
	w.write(w.source[start:end])
	w.copied, w.opened, w.commented = end, w.source[start] == '(', false
}

// hasComment reports whether a list that is yet to be copied has a comment inside.
func (w *writer) hasComment(n *syntax.Node) bool {
	i := sort.Search(len(w.comments), func(i int) bool { return w.comments[i].Start > n.Offset })
	return i < len(w.comments) && w.comments[i].Start < n.End()
}

// separate writes all that comes before the token at an offset. New lines get the given indent.
func (w *writer) separate(next uint32, by separator, indent int) {
	w.copyComments(next, indent)
	switch {
	case by == newLine || w.commented:
		w.startLine(next, indent)
	case by == space:
		w.write(" ")
	}
}

// closeList writes the parenthesis that ends a list, which starts a line only after a comment.
func (w *writer) closeList(n *syntax.Node, commentIndent, indent int) {
	if w.copyComments(n.End(), commentIndent); w.commented {
		w.write(w.newline + spaces[:indent])
	}
	w.token(n.End()-1, n.End())
}

func (w *writer) copyComments(before uint32, indent int) {
	for ; len(w.comments) > 0 && w.comments[0].Start < before; w.comments = w.comments[1:] {
		comment := w.comments[0]
		if len(w.text) > 0 && !strings.Contains(w.source[w.copied:comment.Start], "\n") {
			budget.Push(w.mem, &w.remarks, remark{len(w.text), w.line, w.column})
			w.write(" ")
		} else {
			w.startLine(comment.Start, indent)
		}
		w.write(strings.TrimRightFunc(w.source[comment.Start:comment.End], unicode.IsSpace))
		w.copied, w.opened, w.commented = comment.End, false, true
	}
}

// spaces is as long as any indent or padding.
var spaces = strings.Repeat(" ", lineWidth)

// startLine begins the line for what is at an offset, after one blank line if the source has any there.
func (w *writer) startLine(next uint32, indent int) {
	if len(w.text) == 0 {
		return
	}
	if !w.opened && strings.Count(w.source[w.copied:next], "\n") > 1 {
		w.write(w.newline)
	}
	w.write(w.newline)
	w.write(spaces[:indent])
}

// maxRemarkColumn keeps one long line from pushing the comments of its neighbours far to the right.
const maxRemarkColumn = 60

// finish returns the whole text, in which the remarks of consecutive lines start in one column.
func (w *writer) finish() string {
	if w.copyComments(uint32(len(w.source)), 0); len(w.text) > 0 {
		w.write(w.newline)
	}
	size := len(w.text) + maxRemarkColumn*len(w.remarks)
	w.mem.Charge(size)
	var text strings.Builder
	text.Grow(size)
	done := 0
	for rest := w.remarks; len(rest) > 0; {
		n, column := 1, rest[0].column
		for ; n < len(rest) && rest[n].line == rest[n-1].line+1 && max(column, rest[n].column) <= maxRemarkColumn; n++ {
			column = max(column, rest[n].column)
		}
		w.mem.Spend(n)
		for _, r := range rest[:n] {
			text.Write(w.text[done:r.offset])
			text.WriteString(spaces[:column-r.column])
			done = r.offset
		}
		rest = rest[n:]
	}
	text.Write(w.text[done:])
	return text.String()
}
