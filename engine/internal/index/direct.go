package index

import (
	"math"
	"math/bits"

	"github.com/egglogd/egglogd/engine/internal/budget"
)

// A key index is direct if each key is one cell, and is the number of its own slot. That suits a function
// of small integers or of most classes, and the table of globals. A slot holds a row's number plus one, with no
// tag. Probes never collide and need not read the row, and the index need not grow as rows are replaced.

// indexDirectly makes a direct index with a slot for next, and reports whether at most so many slots were enough.
func (k *Keys) indexDirectly(next Value, most int) bool {
	b, top := k.budget, next
	for row := 0; row < int(k.set.Len) && int(top) < most; row++ {
		b.Tick()
		top = max(top, k.set.Cells[2*row])
	}
	if int(top) >= most {
		return false
	}
	slots := budget.Make[uint32](b, 1<<bits.Len(uint(top|15)))
	budget.Fill(b, &slots, func() {
		for row := k.set.Next(0, k.set.Len, 0); row < k.set.Len; row = k.set.Next(row+1, k.set.Len, 0) {
			b.Tick()
			slots[k.set.Cells[2*row]] = row + 1
		}
	})
	k.slots, k.room, k.direct = slots, math.MaxUint32, true
	return true
}

func (k *Keys) findDirectly(key Value) uint32 {
	if slots := k.slots; int(key) < len(slots) && slots[key] != 0 && !k.set.Dead(slots[key]-1) {
		return slots[key] - 1
	}
	return NoRow
}

func (k *Keys) seekDirectly(key []Value, hash uint64) (uint32, Slot) {
	if int(key[0]) >= len(k.slots) {
		k.rebuild(0, key[0])
		return k.Seek(key, hash)
	}
	return k.findDirectly(key[0]), Slot{slot: uint32(key[0])}
}

// unindexDirectly takes the rows from n on out of the index.
func (k *Keys) unindexDirectly(n uint32) {
	for row, slots := n, k.slots; row < k.set.Len; row++ {
		if key := k.set.Cells[2*row]; int(key) < len(slots) && slots[key] == row+1 {
			slots[key] = 0
		}
	}
}
