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

// Map is a flat map from keys to numbers. Absent keys map to zero.
//
// Keys that are used together tend to be neighbours, so a page of them lies in
// one cache line, and only the pages are hashed.
type Map struct {
	slots []mapSlot
	pages [][pageKeys]uint32
}

const pageKeys = 16

type mapSlot struct {
	key  Key    // the page's first
	page uint32 // plus one; zero marks a free slot
}

func (m *Map) slot(key Key) *mapSlot {
	key -= key % pageKeys
	mask := uint64(len(m.slots) - 1)
	for i := Scatter(uint64(key)) & mask; ; i = (i + 1) & mask {
		if s := &m.slots[i]; s.key == key || s.page == 0 {
			return s
		}
	}
}

// Get returns the number under key.
func (m *Map) Get(key Key) uint32 {
	if len(m.pages) > 0 {
		if page := m.slot(key).page; page != 0 {
			return m.pages[page-1][key%pageKeys]
		}
	}
	return 0
}

// Find returns the place of the number under a key that has been added.
func (m *Map) Find(key Key) *uint32 { return &m.pages[m.slot(key).page-1][key%pageKeys] }

// At returns the place of the number under key, valid until the next call.
func (m *Map) At(p budget.Payer, key Key) *uint32 {
	if 2*len(m.pages) >= len(m.slots) {
		m.grow(p)
	}
	s := m.slot(key)
	if s.page == 0 {
		budget.Push(p, &m.pages, [pageKeys]uint32{})
		*s = mapSlot{key - key%pageKeys, uint32(len(m.pages))}
	}
	return &m.pages[s.page-1][key%pageKeys]
}

func (m *Map) grow(p budget.Payer) {
	grown := Map{slots: budget.Make[mapSlot](p, max(16, 2*len(m.slots)))}
	budget.Fill(p, &grown.slots, func() {
		for i, s := range m.slots {
			if i%1024 == 0 {
				p.Spend(1024)
			}
			if s.page != 0 {
				*grown.slot(s.key) = s
			}
		}
	})
	budget.Free(p, &m.slots)
	m.slots = grown.slots
}

// Free empties the map and refunds it.
func (m *Map) Free(p budget.Payer) {
	budget.Free(p, &m.slots)
	budget.Free(p, &m.pages)
}
