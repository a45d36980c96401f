package join

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// memo is a flat hash table from short sequences of words to a few more. A key's first word must decide its length.
type memo struct {
	// slots are open-addressed. Each holds a key's hash above the offset of its value in words.
	slots   []uint64
	words   []uint32
	entries int
}

func hashWords(key []uint32) uint32 {
	var h uint64
	for _, w := range key {
		h = value.Scatter(h + uint64(w))
	}
	return uint32(h >> 32)
}

// find returns the offset in words of a key's value, or zero.
func (m *memo) find(key []uint32) uint32 {
	if m.entries == 0 {
		return 0
	}
	hash, mask := hashWords(key), uint32(len(m.slots)-1)
	for i := hash & mask; m.slots[i] != 0; i = (i + 1) & mask {
		if at := uint32(m.slots[i]); uint32(m.slots[i]>>32) == hash && int(at) >= len(key) && slices.Equal(m.words[int(at)-len(key):at], key) {
			return at
		}
	}
	return 0
}

// add enters a key that is absent, for which there must be room, and returns the offset of its value.
func (m *memo) add(key []uint32, value ...uint32) uint32 {
	m.words = append(m.words, key...)
	at := uint32(len(m.words))
	m.words = append(m.words, value...)
	m.entries++
	placeSlot(m.slots, uint64(hashWords(key))<<32|uint64(at))
	return at
}

func placeSlot(slots []uint64, slot uint64) {
	mask := uint32(len(slots) - 1)
	i := uint32(slot>>32) & mask
	for slots[i] != 0 {
		i = (i + 1) & mask
	}
	slots[i] = slot
}

func (m *memo) bytes() int64 { return 8*int64(len(m.slots)) + 4*int64(cap(m.words)) }

// spare is how many bytes the search may use for what it could do without: at most so many, and a small part of the memory that is left.
func spare(b *budget.Budget, most int64) int64 { return min(most, b.Room()/8) }

// makeRoom makes room for one more entry of n words, and reports whether it could. It grows only within spare memory.
func (m *memo) makeRoom(b *budget.Budget, n int, most int64) bool {
	crowded := 2*m.entries >= len(m.slots)
	if !crowded && n <= cap(m.words)-len(m.words) {
		return true
	}
	if m.bytes() >= spare(b, most) {
		return false
	}
	failure := fault.Catch(func() {
		if budget.Reserve(b, &m.words, max(n, 1024-len(m.words))); crowded {
			m.rehash(b)
		}
	})
	if failure != nil && failure.Kind != fault.Memory {
		panic(failure)
	}
	return failure == nil
}

func (m *memo) rehash(b *budget.Budget) {
	slots := budget.Make[uint64](b, max(256, 2*len(m.slots)))
	budget.Fill(b, &slots, func() {
		for _, slot := range m.slots {
			if b.Tick(); slot != 0 {
				placeSlot(slots, slot)
			}
		}
	})
	budget.Free(b, &m.slots)
	m.slots = slots
}

// empty forgets all entries, and keeps the room.
func (m *memo) empty(b *budget.Budget) {
	clear(m.slots)
	m.words, m.entries = m.words[:0], 0
	b.Spend(len(m.slots) / 16)
}

func (m *memo) free(b *budget.Budget) {
	budget.Free(b, &m.slots)
	budget.Free(b, &m.words)
	m.entries = 0
}
