package db

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// stagedBlock is the number of cells in a block of staged rows. An iteration may stage many
// times the table's size, and one growing slice would leave as much again behind it.
const stagedBlock = 1 << 16

// staging holds the rows to set in a table at the next Settle. Each is followed by a cell that says whether it is subsumed.
type staging struct {
	// The rows lie in the filled blocks and then in the open one.
	filled [][]Value
	open   []Value
	sieve
}

func (s *staging) add(t *Table, key []Value, out Value, subsumed bool) {
	d := t.db
	if len(s.open) == 0 {
		d.pending.staged = append(d.pending.staged, t)
	} else if len(s.open) >= stagedBlock-t.set.Width {
		s.makeRoom(t)
	}
	budget.Reserve(d.Budget, &s.open, t.set.Width+1)
	s.open = append(append(s.open, key...), out, value.FromBool(subsumed))
}

// addAll adds rows with keys of n cells, if the open block has been begun and has room for them.
func (s *staging) addAll(keys, outs []Value, n int) bool {
	stride, end := n+2, len(s.open)
	if end == 0 || end+len(outs)*stride > min(cap(s.open), stagedBlock) {
		return false
	}
	s.open = s.open[:end+len(outs)*stride]
	for i, out := range outs {
		set := s.open[end+i*stride:][:stride]
		for j := range n {
			set[j] = keys[i*n+j]
		}
		set[n], set[n+1] = out, 0
	}
	return true
}

// makeRoom sifts the open block, which is full, and opens another if it is still full.
func (s *staging) makeRoom(t *Table) {
	if t.Absorbs != nil {
		if s.sift(t); len(s.open) < stagedBlock-t.set.Width {
			return
		}
	}
	b := t.db.Budget
	budget.Reserve(b, &s.filled, 1)
	s.filled, s.open, s.done = append(s.filled, s.open), budget.Make[Value](b, stagedBlock)[:0], 0
}

// put stores the rows in their table. If merging them can make values, it calls poll now and then, unless that is nil.
func (s *staging) put(t *Table, poll func()) {
	putAll := t.putAll
	if poll != nil && t.Policy == Compute {
		putAll = func(rows []Value) {
			for batch := range slices.Chunk(rows, MaxBatch*(t.set.Width+1)) {
				t.putAll(batch)
				poll()
			}
		}
	}
	budget.Free(t.db.Budget, &s.latest)
	for i := range s.filled {
		putAll(s.filled[i])
		budget.Free(t.db.Budget, &s.filled[i])
	}
	putAll(s.open)
	s.drop(t.db.Budget)
}

func (s *staging) drop(b *budget.Budget) {
	for i := range s.filled {
		budget.Free(b, &s.filled[i])
	}
	budget.Free(b, &s.filled)
	budget.Free(b, &s.latest)
	s.sieve, s.open = sieve{}, s.open[:0]
	budget.Trim(b, &s.open)
}
