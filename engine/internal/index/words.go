package index

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/value"
)

// Words is a flat hash table from short sequences of words to a few more.
type Words struct {
	// slots are open-addressed. Each holds a key's hash above the offset of its value in Data.
	slots []uint64
	// Data has each key, followed by its value. The caller may append words of its own.
	Data    []uint32
	Entries int
	// Size is about the number of words that the entries take.
	Size int64
}

// Payer is told of the bytes that Words is about to allocate, and of its long loops.
type Payer interface {
	Charge(bytes int)
	Poll()
}

// ReserveWords makes room for n more words.
func ReserveWords(m Payer, words *[]uint32, n int) {
	if n > cap(*words)-len(*words) {
		size := max(2*cap(*words), len(*words)+n, 256)
		m.Charge(4 * (size - cap(*words)))
		*words = append(make([]uint32, 0, size), *words...)
	}
}

func hashWords(key []uint32) uint32 {
	var h uint64
	for _, w := range key {
		h = value.Scatter(h + uint64(w))
	}
	return uint32(h >> 32)
}

// Find returns the offset in Data of a key's value, or zero. A key's first word must decide its length.
func (t *Words) Find(key []uint32) uint32 {
	if t.Entries == 0 {
		return 0
	}
	hash, mask := hashWords(key), uint32(len(t.slots)-1)
	for i := hash & mask; t.slots[i] != 0; i = (i + 1) & mask {
		if at := uint32(t.slots[i]); uint32(t.slots[i]>>32) == hash && int(at) >= len(key) && slices.Equal(t.Data[int(at)-len(key):at], key) {
			return at
		}
	}
	return 0
}

// Add enters a key that is absent, and returns the offset of its value.
func (t *Words) Add(m Payer, key []uint32, value ...uint32) uint32 {
	if 2*t.Entries >= len(t.slots) {
		t.rehash(m)
	}
	ReserveWords(m, &t.Data, len(key)+len(value))
	t.Data = append(t.Data, key...)
	at := uint32(len(t.Data))
	t.Data = append(t.Data, value...)
	t.Entries, t.Size = t.Entries+1, t.Size+int64(4+len(key)+len(value))
	placeWord(t.slots, uint64(hashWords(key))<<32|uint64(at))
	return at
}

func placeWord(slots []uint64, slot uint64) {
	mask := uint32(len(slots) - 1)
	i := uint32(slot>>32) & mask
	for slots[i] != 0 {
		i = (i + 1) & mask
	}
	slots[i] = slot
}

func (t *Words) rehash(m Payer) {
	size := max(256, 2*len(t.slots))
	m.Charge(8 * (size - len(t.slots)))
	slots := make([]uint64, size)
	for i, slot := range t.slots {
		if slot != 0 {
			placeWord(slots, slot)
		}
		if i%(1<<16) == 1<<16-1 {
			m.Poll()
		}
	}
	t.slots = slots
}

// Empty forgets all entries, and keeps the room.
func (t *Words) Empty() {
	if t.Entries > 0 {
		clear(t.slots)
		t.Data, t.Entries, t.Size = t.Data[:0], 0, 0
	}
}
