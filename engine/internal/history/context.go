package history

import (
	"encoding/binary"
	"math"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/lex"
)

// Source is what brings about changes that are not a rule's firing or a merge.
type Source int

// The sources. Those from InRule on stand for a primitive or a default in the actions of the rule with the ID source-InRule.
const (
	Command Source = iota
	Loading        // of a snapshot that has no history
	InMerge
	InRule
)

// maxFileName bounds what is recorded of a file's name.
const maxFileName = 1024

// context is where the changes at hand come from. It is written only when a record needs it.
type context struct {
	source Source
	at     fault.Pos
	// counted is the latest position whose line is known, from which the next is counted.
	counted fault.Pos
	line    int
	written written
}

type written struct {
	valid  bool
	file   string
	line   int
	source Source
	// quoted says that the latest Text record is that of the running command, and blank that it is empty.
	quoted, blank bool
}

// Enter says that the command at a position is about to run. The zero position stands for a call without text.
func (l *Log) Enter(at fault.Pos) {
	if l != nil {
		l.context.at, l.context.source, l.context.written.quoted = at, Command, false
	}
}

// From sets the source of what follows, and returns the one before.
func (l *Log) From(source Source) Source {
	source, l.context.source = l.context.source, source
	return source
}

// Rest lets go of the last command's text.
func (l *Log) Rest() {
	if l != nil {
		l.context, l.Quiet = context{}, false
	}
}

func (c *context) place(b *budget.Budget) (file string, line int) {
	at := c.at
	if at.Source == nil {
		return "", 0
	}
	if at.Source != c.counted.Source || at.Offset < c.counted.Offset {
		c.counted, c.line = at.Source.At(0), at.Source.LinesBefore+1
	}
	if text := at.Source.Text[c.counted.Offset:at.Offset]; text != "" {
		b.Spend(len(text) / 64)
		c.counted, c.line = at, c.line+fault.CountLines(text)
	}
	return at.Source.Name[:min(len(at.Source.Name), maxFileName)], min(c.line, math.MaxInt32)
}

// State appends a record that no rule accounts for, after its origin if that has changed. It returns the record's position.
func (l *Log) State(kind Kind, id int, words ...Word) Pos {
	l.writeOrigin()
	if w := &l.context.written; w.source == Command && !w.quoted && !w.blank {
		l.Append(Header(Text, 0), 0)
		w.blank = true
	}
	pos := l.length
	l.Append(Header(kind, id))
	l.Append(words...)
	return pos
}

func (l *Log) writeOrigin() {
	c, w := &l.context, &l.context.written
	file, line := c.place(l.budget)
	if w.valid && file == w.file && line == w.line && c.source == w.source {
		return
	}
	if !w.valid || file != w.file {
		l.Append(Header(File, len(file)))
		l.appendBytes(file)
	}
	l.Append(Header(Origin, int(c.source)), Word(line))
	w.valid, w.file, w.line, w.source = true, file, line, c.source
}

// Quote records the text of the running command, if its expressions come from src. The checker holds the
// command's nodes to that text.
func (l *Log) Quote(src *fault.Source) {
	c := &l.context
	if c.written.quoted || c.at.Source == nil || c.at.Source != src {
		return
	}
	text := l.firstForm(src.Text[c.at.Offset:])
	l.writeOrigin()
	l.Append(Header(Text, 0), Word(len(text)))
	l.appendBytes(text)
	c.written.quoted, c.written.blank = true, false
}

// firstForm returns a text up to the end of its first s-expression, which the reader has accepted.
func (l *Log) firstForm(text string) string {
	for at, depth := 0, 0; at < len(text); {
		l.budget.Tick()
		switch c := text[at]; {
		case c == ' ':
			for at++; at < len(text) && text[at] == ' '; {
				at++
			}
			continue
		case c == ';':
			at = lex.CommentEnd(text, at)
			continue
		case lex.SpaceAt(text, at) > 0:
			at += lex.SpaceAt(text, at)
			continue
		case c == '(':
			at, depth = at+1, depth+1
		case c == ')':
			at, depth = at+1, depth-1
		case c == '"':
			at = max(lex.StringEnd(text, at), at) + 1
		default:
			at = lex.AtomEnd(text, at)
		}
		if depth == 0 {
			return text[:at]
		}
	}
	return text
}

// AppendBytes appends the bytes of a text to some words, four in each.
func AppendBytes(words []Word, text string) []Word {
	for ; len(text) >= 4; text = text[4:] {
		words = append(words, Word(text[0])|Word(text[1])<<8|Word(text[2])<<16|Word(text[3])<<24)
	}
	if text != "" {
		var last [4]byte
		copy(last[:], text)
		words = append(words, Word(binary.LittleEndian.Uint32(last[:])))
	}
	return words
}

func (l *Log) appendBytes(text string) {
	var room [64]Word
	for n := 0; text != ""; text = text[n:] {
		n = min(len(text), 4*len(room))
		l.Append(AppendBytes(room[:0], text[:n])...)
	}
}

// Bytes returns n bytes that were packed into the words from a position on, and charges them to mem.
func (l *Log) Bytes(pos Pos, n int, mem *budget.Account) string {
	if int(pos)+(n+3)/4 > int(l.length) {
		Damaged()
	}
	mem.Charge(n)
	var text strings.Builder
	text.Grow(n)
	for ; text.Len() < n; pos++ {
		mem.Tick()
		var four [4]byte
		binary.LittleEndian.PutUint32(four[:], uint32(l.At(pos)))
		text.Write(four[:min(4, n-text.Len())])
	}
	return text.String()
}
