package db

import (
	"math"
	"math/bits"

	"github.com/egglogd/egglogd/engine/internal/budget"
)

// A key index is direct if each key is one cell, and is the number of its own slot. That suits a function
// of small integers or of most classes, and the table of globals. A slot holds a row's number plus one, with no
// tag. Probes never collide and need not read the row, and the index need not grow as rows are replaced.

// indexDirectly makes a direct index with a slot for next, and reports whether at most so many slots were enough.
func (t *Table) indexDirectly(next Value, most int) bool {
	b, top := t.db.Budget, next
	for row := 0; row < int(t.n) && int(top) < most; row++ {
		b.Tick()
		top = max(top, t.cells[2*row])
	}
	if int(top) >= most {
		return false
	}
	slots := budget.Make[uint32](b, 1<<bits.Len(uint(top|15)))
	budget.Fill(b, &slots, func() {
		for row := t.Next(0, t.n, 0); row < t.n; row = t.Next(row+1, t.n, 0) {
			b.Tick()
			slots[t.cells[2*row]] = row + 1
		}
	})
	t.keys = keyIndex{slots: slots, room: math.MaxUint32, direct: true}
	return true
}

func (t *Table) findDirectly(key Value) uint32 {
	if slots := t.keys.slots; int(key) < len(slots) && slots[key] != 0 && !t.Dead(slots[key]-1) {
		return slots[key] - 1
	}
	return NoRow
}

func (t *Table) seekDirectly(key []Value, hash uint64) (uint32, seekResult) {
	if int(key[0]) >= len(t.keys.slots) {
		t.rebuildKeys(0, key[0])
		return t.seek(key, hash)
	}
	return t.findDirectly(key[0]), seekResult{slot: uint32(key[0])}
}

// unindexDirectly takes the rows from n on out of the index.
func (t *Table) unindexDirectly(n uint32) {
	for row, slots := n, t.keys.slots; row < t.n; row++ {
		if key := t.cells[2*row]; int(key) < len(slots) && slots[key] == row+1 {
			slots[key] = 0
		}
	}
}
