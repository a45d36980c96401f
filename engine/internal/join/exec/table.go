package exec

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/value"
)

// table is a flat hash table from short sequences of words to a few more.
type table struct {
	// slots are open-addressed. Each holds a key's hash above the offset of its value in words.
	slots   []uint64
	words   []uint32
	entries int
	// size is the number of words, without those of witnesses.
	size int64
}

func hashWords(key []uint32) uint32 {
	var h uint64
	for _, w := range key {
		h = value.Scatter(h + uint64(w))
	}
	return uint32(h >> 32)
}

// find returns the offset in words of a key's value, or zero. A key's first word must decide its length.
func (t *table) find(key []uint32) uint32 {
	if t.entries == 0 {
		return 0
	}
	hash, mask := hashWords(key), uint32(len(t.slots)-1)
	for i := hash & mask; t.slots[i] != 0; i = (i + 1) & mask {
		if at := uint32(t.slots[i]); uint32(t.slots[i]>>32) == hash && int(at) >= len(key) && slices.Equal(t.words[int(at)-len(key):at], key) {
			return at
		}
	}
	return 0
}

// add enters a key that is absent, and returns the offset of its value.
func (t *table) add(m *memo, key []uint32, value ...uint32) uint32 {
	if 2*t.entries >= len(t.slots) {
		t.rehash(m)
	}
	m.reserve(&t.words, len(key)+len(value))
	t.words = append(t.words, key...)
	at := uint32(len(t.words))
	t.words = append(t.words, value...)
	t.entries, t.size = t.entries+1, t.size+int64(4+len(key)+len(value))
	place(t.slots, uint64(hashWords(key))<<32|uint64(at))
	return at
}

func place(slots []uint64, slot uint64) {
	mask := uint32(len(slots) - 1)
	i := uint32(slot>>32) & mask
	for slots[i] != 0 {
		i = (i + 1) & mask
	}
	slots[i] = slot
}

func (t *table) rehash(m *memo) {
	size := max(256, 2*len(t.slots))
	m.charge(8 * (size - len(t.slots)))
	slots := make([]uint64, size)
	for i, slot := range t.slots {
		if slot != 0 {
			place(slots, slot)
		}
		if i%(1<<16) == 1<<16-1 {
			m.budget.Poll() // a table this large has been charged for
		}
	}
	t.slots = slots
}

// empty forgets all entries, and keeps the room.
func (t *table) empty() {
	if t.entries > 0 {
		clear(t.slots)
		t.words, t.entries, t.size = t.words[:0], 0, 0
	}
}
