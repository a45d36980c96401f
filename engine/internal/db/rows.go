package db

import "math/bits"

// rowSet is a table's rows with their states: all that reading them takes.
type rowSet struct {
	cells  []Value
	states []rowStates
	width  int
	n      uint32
	// hides says that some row has been subsumed, even if that was undone.
	hides bool
	live  int
}

// rowStates holds one bit of each kind for 64 rows, so that the states of even a
// large table stay in the cache.
type rowStates struct {
	dead   uint64
	hidden uint64 // subsumed
	kept   uint64 // dead, but a rollback may revive it
}

// Width is the number of cells in a row.
func (t *rowSet) Width() int { return t.width }

// Cells returns all rows' cells. It is valid until the next append.
func (t *rowSet) Cells() []Value { return t.cells }

// Row returns a row's cells, key first.
func (t *rowSet) Row(row uint32) []Value {
	at := int(row) * t.width
	return t.cells[at : at+t.width]
}

// Out returns a row's output.
func (t *rowSet) Out(row uint32) Value { return t.cells[(int(row)+1)*t.width-1] }

// Len is the number of rows, dead ones included.
func (t *rowSet) Len() uint32 { return t.n }

// Live is the number of rows that are not dead.
func (t *rowSet) Live() int { return t.live }

// Dead reports whether a row has been deleted or replaced.
func (t *rowSet) Dead(row uint32) bool { return t.states[row/64].dead&(1<<(row%64)) != 0 }

// Subsumed reports whether a row is hidden from rules and extraction.
func (t *rowSet) Subsumed(row uint32) bool { return t.states[row/64].hidden&(1<<(row%64)) != 0 }

// Skipped reports whether a row is dead or, if subsumed is all ones, subsumed.
func (t *rowSet) Skipped(row uint32, subsumed uint64) bool {
	s := &t.states[row/64]
	return (s.dead|s.hidden&subsumed)&(1<<(row%64)) != 0
}

// Clean reports true only if no row is Skipped.
func (t *rowSet) Clean() bool { return t.live == int(t.n) && !t.hides }

// Next returns the first row from the given one on that is not Skipped, or at least hi.
func (t *rowSet) Next(row, hi uint32, subsumed uint64) uint32 {
	for row < hi {
		s := &t.states[row/64]
		if wanted := ^(s.dead | s.hidden&subsumed) >> (row % 64); wanted != 0 {
			return row + uint32(bits.TrailingZeros64(wanted))
		}
		row = row&^63 + 64
	}
	return row
}

func (t *rowSet) key(row uint32) []Value { return t.Row(row)[:t.width-1] }

// LiveIn counts the live rows in [lo, hi).
func (t *rowSet) LiveIn(lo, hi uint32) int {
	if lo >= hi || t.live == int(t.n) {
		return int(hi) - int(min(lo, hi))
	}
	first, last := lo/64, (hi-1)/64
	dead := 0
	for _, s := range t.states[first : last+1] {
		dead += bits.OnesCount64(s.dead)
	}
	dead -= bits.OnesCount64(t.states[first].dead & (1<<(lo%64) - 1))
	dead -= bits.OnesCount64(t.states[last].dead >> ((hi - 1) % 64) >> 1)
	return int(hi-lo) - dead
}
