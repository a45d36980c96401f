// Package history is the log from which proofs are built. It is flat and append-only, and says
// what has changed the database and why. Recording it is cheap; all the thinking is left to package derive.
//
// It holds values, never row numbers, which compaction changes. It leaves out what can be worked
// out again: the rows that rebuilding rewrites, and deletions. A mark saves its length.
package history

import (
	"math"
	"math/bits"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/codec"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Word is a unit of the log: a header, a cell, a count or a position.
type Word = value.Value

// Pos is the number of words before a record.
type Pos uint32

// A chunk is never moved, so the log takes its room once.
const chunkWords = 1 << 12

type chunk [chunkWords]Word

// Log is an engine's history.
type Log struct {
	budget *budget.Budget
	chunks []*chunk
	length Pos
	// intact is the number of words that have stayed in place since Intact was last called.
	intact Pos

	// Quiet is set while the writer of the database describes its own changes. Otherwise the database does.
	Quiet   bool
	context context
}

// New returns an empty log.
func New(b *budget.Budget) *Log { return &Log{budget: b} }

// Len is the position of the next record. That of a nil log is zero.
func (l *Log) Len() Pos {
	if l == nil {
		return 0
	}
	return l.length
}

// Append adds words to the log. If it raises, the log must be truncated.
func (l *Log) Append(words ...Word) {
	for len(words) > 0 {
		if int(l.length/chunkWords) == len(l.chunks) {
			l.grow()
		}
		n := copy(l.chunks[l.length/chunkWords][l.length%chunkWords:], words)
		l.length, words = l.length+Pos(n), words[n:]
	}
}

func (l *Log) grow() {
	if l.length >= math.MaxUint32-2*chunkWords {
		fault.Raise(fault.Memory, fault.Pos{}, "out of memory: the history that proofs need has reached 16 GiB")
	}
	l.budget.Spend(chunkWords / 16)
	budget.Reserve(l.budget, &l.chunks, 1)
	l.budget.Charge(4 * chunkWords)
	l.chunks = append(l.chunks, new(chunk))
}

// At returns one word. A stored log need not be sound, so a position beyond the end is an error and not a bug.
func (l *Log) At(pos Pos) Word {
	if pos >= l.length {
		Damaged()
	}
	return l.chunks[pos/chunkWords][pos%chunkWords]
}

// Words returns n words, which must not be changed. It copies them into room if they do not lie together.
func (l *Log) Words(pos Pos, n int, room *[]Word) []Word {
	if int(pos)+n > int(l.length) {
		Damaged()
	}
	if at := int(pos % chunkWords); n > 0 && at+n <= chunkWords {
		return l.chunks[pos/chunkWords][at : at+n : at+n]
	}
	*room = (*room)[:0]
	for i := range Pos(n) {
		*room = append(*room, l.At(pos+i))
	}
	return *room
}

// Damaged fails because the log does not say what it should. That can only be the fault of a snapshot, or a bug.
func Damaged() {
	fault.Raise(fault.Snapshot, fault.Pos{}, "the recorded history does not account for the database, so nothing can be proved from it")
}

// Truncate forgets the words from n on, and what was going on. It never raises.
func (l *Log) Truncate(n Pos) {
	l.Quiet = false
	if n == l.length {
		return
	}
	keep := int(n+chunkWords-1) / chunkWords
	l.budget.Refund(4 * chunkWords * (len(l.chunks) - keep))
	clear(l.chunks[keep:])
	l.chunks, l.length, l.context.written = l.chunks[:keep], n, written{}
	l.intact = min(l.intact, n)
	budget.Trim(l.budget, &l.chunks)
}

// Intact returns the number of words that have stayed in place since the last call. It lets one reader keep up
// with a log that is truncated and grows again.
func (l *Log) Intact() (n Pos) {
	n, l.intact = l.intact, l.length
	return n
}

// Clone returns an independent copy, charged to b. That of a nil log is nil.
func (l *Log) Clone(b *budget.Budget) *Log {
	if l == nil {
		return nil
	}
	clone := New(b)
	for i, c := range l.chunks {
		clone.Append(c[:min(chunkWords, int(l.length)-i*chunkWords)]...)
	}
	return clone
}

// Save writes the words between two positions.
func (l *Log) Save(w *codec.Writer, from, to Pos) {
	w.Int(int(from))
	w.Int(int(to - from))
	for pos := from; pos < to; pos++ {
		// Rotating keeps a cell short whose top bit is set.
		w.Uint(uint64(bits.RotateLeft32(uint32(l.At(pos)), 1)))
	}
}

// Load appends what Save wrote.
func (l *Log) Load(r *codec.Reader) {
	codec.Require(r.Uint() == uint64(l.length), "its history does not follow from the state before it")
	for range r.Below(math.MaxUint32, "the length of a history") {
		l.Append(Word(bits.RotateLeft32(uint32(r.Below(1<<32, "a word of history")), -1)))
	}
}
