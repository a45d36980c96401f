package history

import (
	"encoding/binary"
	"math"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

// Kind is the first part of a record's header. The second is a number, which the comments call id.
// docs/snapshots.md gives the same table, since snapshots hold the log as it is.
type Kind uint8

// The kinds of record, each with the words that follow its header. A reference is the position of an earlier node.
const (
	// File names the file of the commands that follow. Its id is the name's length in bytes, and the name follows.
	File Kind = iota
	// Origin says where what follows comes from. Its id is a Source, and a line follows.
	Origin

	// The database writes these when nobody else describes a change. The id of Joined is a sort, and the others' a table.
	Row       // the cells of a row that was added or staged
	Born      // the same, of a row whose class is new
	Joined    // two classes that were united
	Congruent // two classes that were united because their rows met at one key, and that key
	Successor // a container, and the one that took its place after a union; no id

	// These are the nodes of what a command has stated. Each starts with its value.
	Leaf  // nothing more; its id is a sort
	Found // a reference for each argument of a constructor or global, whose row existed; its id is the table
	Made  // the same, where the row and its class are new
	Pack  // the number of elements of a container, and a reference for each; its id is the sort

	// These are what a command has done with its nodes.
	Put   // an Effect, and a reference for each column; its id is the table
	Unite // two references; its id is the sort

	// Fired has a number of matches of the rule id, and then the words of the rule's types.Trace for each.
	Fired
	// Merged has a key of the table id, and then the words of its merge expression's types.Trace.
	Merged
)

const kindBits = 4

// Header returns a record's first word.
func Header(kind Kind, id int) Word { return Word(id)<<kindBits | Word(kind) }

// Split is the inverse of Header.
func Split(header Word) (kind Kind, id int) {
	return Kind(header & (1<<kindBits - 1)), int(header >> kindBits)
}

// An effect is one word that says what adding a row has done. It is one of these, a class
// with the bit Fresh if the row got that new class, or else the class that the row had already.
const (
	// Nothing says that the database has not changed.
	Nothing Word = math.MaxInt32
	// Added says that the row was added to the class that it was meant for, or staged.
	Added Word = math.MaxInt32 - 1
	Fresh Word = 1 << 31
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
}

// Enter says that the command at a position is about to run. The zero position stands for a call without text.
func (l *Log) Enter(at fault.Pos) {
	if l != nil {
		l.context.at, l.context.source = at, Command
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
	c := &l.context
	file, line := c.place(l.budget)
	if now := (written{true, file, line, c.source}); now != c.written {
		if !c.written.valid || file != c.written.file {
			l.Append(Header(File, len(file)))
			for name := []byte(file + "\x00\x00\x00"); len(name) >= 4; name = name[4:] {
				l.Append(Word(binary.LittleEndian.Uint32(name)))
			}
		}
		l.Append(Header(Origin, int(c.source)), Word(line))
		c.written = now
	}
	pos := l.length
	l.Append(Header(kind, id))
	l.Append(words...)
	return pos
}

// FileName returns the name in the File record at a position.
func (l *Log) FileName(pos Pos) string {
	_, n := Split(l.At(pos))
	var name []byte
	for i := range Pos(n+3) / 4 {
		name = binary.LittleEndian.AppendUint32(name, uint32(l.At(pos+1+i)))
	}
	return string(name[:n])
}
