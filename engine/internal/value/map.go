package value

import (
	"math/bits"
	"math/rand/v2"

	"github.com/egglogd/egglogd/engine/internal/budget"
)

// Salt is mixed into every hash that only decides where an entry lies. It is
// random so that no input can be made to collide; no result depends on it.
var Salt = rand.Uint64()

// Scatter spreads the bits of x over the whole word.
func Scatter(x uint64) uint64 {
	hi, lo := bits.Mul64(x^Salt, 0x9E3779B97F4A7C15)
	return hi ^ lo
}

// Key names a class or a container among all classes and containers.
type Key uint32

// KeyOf returns the key of a class or container.
func KeyOf(sort *Sort, v Value) Key {
	if sort.IsContainer() {
		return Key(v | interned)
	}
	return Key(v)
}

// Map is a flat hash map from keys to numbers. Absent keys map to zero.
type Map struct {
	slots []mapSlot
	used  int
}

type mapSlot struct {
	key   Key // the key plus one; zero marks a free slot
	value uint32
}

func (m *Map) slot(key Key) *mapSlot {
	mask := uint64(len(m.slots) - 1)
	for i := Scatter(uint64(key)) & mask; ; i = (i + 1) & mask {
		if s := &m.slots[i]; s.key == key+1 || s.key == 0 {
			return s
		}
	}
}

// Get returns the number under key.
func (m *Map) Get(key Key) uint32 {
	if m.used == 0 {
		return 0
	}
	return m.slot(key).value
}

// Find returns the place of the number under a key that has been added.
func (m *Map) Find(key Key) *uint32 { return &m.slot(key).value }

// At returns the place of the number under key, valid until the next call.
func (m *Map) At(p budget.Payer, key Key) *uint32 {
	if 3*m.used >= 2*len(m.slots) {
		m.grow(p)
	}
	s := m.slot(key)
	if s.key == 0 {
		s.key = key + 1
		m.used++
	}
	return &s.value
}

func (m *Map) grow(p budget.Payer) {
	grown := Map{slots: budget.Make[mapSlot](p, max(32, 2*len(m.slots)))}
	budget.Fill(p, &grown.slots, func() {
		for i, s := range m.slots {
			if i%1024 == 0 {
				p.Spend(1024)
			}
			if s.value != 0 {
				*grown.slot(s.key - 1) = s
				grown.used++
			}
		}
	})
	m.Free(p)
	*m = grown
}

// Free empties the map and refunds it.
func (m *Map) Free(p budget.Payer) {
	budget.Free(p, &m.slots)
	m.used = 0
}
