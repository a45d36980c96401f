// Package rowset holds a table's rows with their states: all that reading them takes.
package rowset

import (
	"math/bits"

	"github.com/egglogd/egglogd/engine/internal/value"
)

// NoRow is the row number that no row has.
const NoRow = ^uint32(0)

// MaxBatch is the most rows or keys that one batch may hold.
const MaxBatch = 128

// Set is rows in order of arrival. A copy is a snapshot that stays valid while rows are only appended.
type Set struct {
	Cells  []value.Value
	States []States
	Width  int
	// Len counts the rows, dead ones included. Live counts those that are not dead, and Hidden the subsumed ones among them.
	Len          uint32
	Live, Hidden int
}

// States holds one bit of each kind for 64 rows, so that the states of even a large table stay in the cache.
type States struct {
	Dead   uint64
	Hidden uint64 // subsumed
	Kept   uint64 // dead, but a rollback may revive it
}

// Skip says which rows a reader passes over. It is a mask for States.Hidden.
type Skip = uint64

// Dead rows are always skipped, and subsumed ones by rules and extraction.
const (
	OnlyDead     Skip = 0
	DeadOrHidden Skip = ^Skip(0)
)

// Row returns a row's cells, key first.
func (s *Set) Row(row uint32) []value.Value {
	at := int(row) * s.Width
	return s.Cells[at : at+s.Width]
}

// Key returns all but the last of a row's cells.
func (s *Set) Key(row uint32) []value.Value { return s.Row(row)[:s.Width-1] }

// Out returns a row's last cell.
func (s *Set) Out(row uint32) value.Value { return s.Cells[(int(row)+1)*s.Width-1] }

// Dead reports whether a row has been deleted or replaced.
func (s *Set) Dead(row uint32) bool { return s.States[row/64].Dead&(1<<(row%64)) != 0 }

// Subsumed reports whether a row is hidden from rules and extraction.
func (s *Set) Subsumed(row uint32) bool { return s.States[row/64].Hidden&(1<<(row%64)) != 0 }

// Gone reports whether a row is dead for good.
func (s *Set) Gone(row uint32) bool {
	w := &s.States[row/64]
	return w.Dead&^w.Kept&(1<<(row%64)) != 0
}

// Skipped reports whether a reader passes over a row.
func (s *Set) Skipped(row uint32, skip Skip) bool {
	w := &s.States[row/64]
	return (w.Dead|w.Hidden&skip)&(1<<(row%64)) != 0
}

// Wanted returns a bit for each row that is not Skipped, from the given one to the end of its word.
func (s *Set) Wanted(row uint32, skip Skip) uint64 {
	w := &s.States[row/64]
	return ^(w.Dead | w.Hidden&skip) >> (row % 64)
}

// Next returns the first row from the given one on that is not Skipped, or at least hi.
func (s *Set) Next(row, hi uint32, skip Skip) uint32 {
	for row < hi {
		if wanted := s.Wanted(row, skip); wanted != 0 {
			return row + uint32(bits.TrailingZeros64(wanted))
		}
		row = row&^63 + 64
	}
	return row
}

// Size is the number of rows that are not Skipped.
func (s *Set) Size(skip Skip) int { return s.Live - s.Hidden&int(skip) }

// Count counts the rows in [lo, hi) that are not Skipped.
func (s *Set) Count(lo, hi uint32, skip Skip) int {
	if lo >= hi || s.Size(skip) == int(s.Len) {
		return int(hi) - int(min(lo, hi))
	}
	words, skipped := s.States[lo/64:(hi-1)/64+1], 0
	for _, w := range words {
		skipped += bits.OnesCount64(w.Dead | w.Hidden&skip)
	}
	first, last := words[0], words[len(words)-1]
	skipped -= bits.OnesCount64((first.Dead | first.Hidden&skip) & (1<<(lo%64) - 1))
	skipped -= bits.OnesCount64((last.Dead | last.Hidden&skip) >> ((hi - 1) % 64) >> 1)
	return int(hi-lo) - skipped
}
