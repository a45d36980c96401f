package db

import (
	"math/bits"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
)

// Costs, in cells scanned, of following one value through an index and of indexing one cell.
const (
	probeCost    = 16
	indexingCost = 24
)

// staleRows returns the live rows that hold a retired value, in order.
//
// It follows those values through the column indexes if they are few, and scans
// the rows that some index lacks.
func (t *Table) staleRows() []uint32 {
	d := t.db
	rows := &d.scratch.rows
	*rows = (*rows)[:0]
	indexed := t.n
	for _, m := range t.merging {
		if retired := d.sorts[m.sort.ID].retired; len(retired) > 0 {
			indexed = min(indexed, t.indexedRows(m.col, len(retired)))
		}
	}
	if indexed > 0 {
		for _, m := range t.merging {
			if retired := d.sorts[m.sort.ID].retired; len(retired) > 0 {
				t.followRetired(t.Index(m.col), retired, indexed)
			}
		}
		t.sortRows(rows)
	}
	t.scanForRetired(indexed)
	return *rows
}

// indexedRows returns below which row it pays to follow so many values through a
// column's index. It extends the index once scanning has cost as much as that will.
func (t *Table) indexedRows(col, values int) uint32 {
	if t.n <= 256 || values*probeCost >= int(t.n) {
		return 0
	}
	x := t.Index(col)
	if unindexed := int(t.n - x.built); t.scanned >= unindexed*indexingCost*len(t.merging) {
		t.scanned -= unindexed * indexingCost
		x.Extend(t.n)
	} else {
		t.scanned += unindexed
	}
	return x.built
}

func (t *Table) followRetired(x *Index, retired []Value, below uint32) {
	d := t.db
	for _, v := range retired {
		if d.Budget.Tick(); !x.MayHave(uint32(v)) {
			continue
		}
		for link := x.Get(uint32(v)).First(); link != 0; link = x.next[link-1] {
			d.Budget.Tick()
			if link <= below && !t.Dead(link-1) {
				budget.Push(d.Budget, &d.scratch.rows, link-1)
			}
		}
	}
}

// scanForRetired reads 64 rows at a time, so that all columns but the first come from the cache.
func (t *Table) scanForRetired(from uint32) {
	d := t.db
	rows := &d.scratch.rows
	for from < t.n {
		to := min(from&^63+64, t.n)
		d.Budget.Spend(int(to-from) * len(t.merging) / 4)
		block := t.cells[int(from)*t.width : int(to)*t.width]
		var stale uint64
		for _, m := range t.merging {
			switch {
			case len(d.sorts[m.sort.ID].retired) == 0:
			case m.sort.IsContainer():
				stale |= d.containers.retiredIn(block[m.col:], t.width)
			default:
				stale |= mergedIn(d.classes.merged, block[m.col:], t.width)
			}
		}
		stale &^= t.states[from/64].dead >> (from % 64)
		budget.Reserve(d.Budget, rows, bits.OnesCount64(stale))
		for ; stale != 0; stale &= stale - 1 {
			*rows = append(*rows, from+uint32(bits.TrailingZeros64(stale)))
		}
		from = to
	}
}

// mergedIn returns a bit for each of up to 64 classes that lie stride cells apart. It stands
// apart so that all it needs stays in registers.
//
//go:noinline
func mergedIn(merged []uint64, column []Value, stride int) (stale uint64) {
	for at, bit := uint(0), uint64(1); at < uint(len(column)); at, bit = at+uint(stride), bit<<1 {
		if has(merged, column[at]) {
			stale |= bit
		}
	}
	return stale
}

// sortRows orders row numbers and drops repeats, through a bitset if they are dense.
func (t *Table) sortRows(rows *[]uint32) {
	b := t.db.Budget
	if len(*rows) < int(t.n)/1024+16 {
		slices.Sort(*rows)
		*rows = slices.Compact(*rows)
		return
	}
	set := budget.Make[uint64](b, int(t.n+63)/64)
	for _, row := range *rows {
		set[row/64] |= 1 << (row % 64)
	}
	*rows = (*rows)[:0]
	for i, word := range set {
		for ; word != 0; word &= word - 1 {
			*rows = append(*rows, uint32(64*i+bits.TrailingZeros64(word)))
		}
	}
	budget.Free(b, &set)
}
