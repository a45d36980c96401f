package value

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prefetch"
)

// interned marks an i64 cell that holds a pool's id instead of the integer.
const interned = 1 << 31

// FromInt returns the cell of i.
func (s *Store) FromInt(i int64) Value {
	if uint64(i) < interned {
		return Value(i)
	}
	return s.internInt(uint64(i))
}

// Int returns the i64 in a cell.
func (s *Store) Int(v Value) int64 {
	if v < interned {
		return int64(v)
	}
	return int64(s.ints.data[v&^interned])
}

func hashInt(word uint64) uint32 { return uint32(Scatter(word)) }

func (s *Store) internInt(word uint64) Value {
	p := &s.ints
	if s.loose {
		if len(p.data) == cap(p.data) {
			budget.Reserve(s.budget, &p.data, 1)
		}
		p.data = append(p.data, word)
		return interned | Value(len(p.data)-1)
	}
	hash, mask := hashInt(word), uint32(len(p.slots)-1)
	for i := hash & mask; len(p.slots) > 0 && p.slots[i] != 0; i = (i + 1) & mask {
		if id := p.slots[i]&mask - 1; p.slots[i]^hash <= mask && p.data[id] == word {
			return interned | Value(id)
		}
	}
	return interned | Value(p.add(s.budget, []uint64{word}, hash))
}

// Most large integers that arithmetic makes are only steps towards another. While the store is loose, FromInt puts them
// behind the interned ones without looking them up. Equal integers may then have different cells, and none may be stored.

// Loose reports whether the store is loose.
func (s *Store) Loose() bool { return s.loose }

// Loosen makes the store loose. The caller must defer Tighten.
func (s *Store) Loosen() { s.loose = true }

// Tighten forgets the loose integers.
func (s *Store) Tighten() { s.ints.data, s.loose = s.ints.data[:len(s.ints.entries)], false }

// MaxKept is the most cells that Keep takes.
const MaxKept = 128

// Keep is Tighten, but interns the integers in some cells, in order. It first fetches their slots all at once.
func (s *Store) Keep(cells []Value) {
	if len(s.ints.data) == len(s.ints.entries) {
		s.loose = false
		return
	}
	var words [MaxKept]int64
	var slots [MaxKept]uint32
	for i, v := range cells {
		words[i] = s.Int(v)
		slots[i] = hashInt(uint64(words[i])) & uint32(len(s.ints.slots)-1)
	}
	s.Tighten()
	prefetch.Each(s.ints.slots, 1, slots[:len(cells)])
	for i := range cells {
		cells[i] = s.FromInt(words[i])
	}
}

// Same reports whether two cells of one sort hold the same value. While the store is loose, that must be i64, bool or Unit.
func (s *Store) Same(a, b Value) bool { return a == b || s.loose && s.Int(a) == s.Int(b) }
