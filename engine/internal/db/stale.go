package db

import (
	"math/bits"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prefetch"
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

// Scanning goes by blocks of 64 rows. One processor takes so many blocks at a time, and a window has so many.
const scannedBlocks, windowBlocks = 64, 1 << 12

// scanForRetired lists the stale rows from the given one on.
func (t *Table) scanForRetired(from uint32) {
	d := t.db
	b, masks, rows := d.Budget, &d.scratch.masks, &d.scratch.rows
	for first, end := int(from/64), int(t.n+63)/64; first < end; first += windowBlocks {
		count := min(end-first, windowBlocks)
		*masks = (*masks)[:0]
		budget.Reserve(b, masks, count)
		*masks = (*masks)[:count]
		if part := b.Grain(scannedBlocks); count > part {
			b.Share(count, part, 256*len(t.merging), func(lo, hi int) { t.scanBlocks(first+lo, (*masks)[lo:hi]) })
		} else {
			t.scanBlocks(first, *masks)
			b.Spend((min(int(t.n), 64*(first+count)) - 64*first) * len(t.merging) / 4)
		}
		for i, stale := range *masks {
			if first+i == int(from/64) {
				stale &= ^uint64(0) << (from % 64)
			}
			budget.Reserve(b, rows, bits.OnesCount64(stale))
			for ; stale != 0; stale &= stale - 1 {
				*rows = append(*rows, uint32(64*(first+i)+bits.TrailingZeros64(stale)))
			}
		}
	}
}

// scanBlocks sets a bit for each stale row of the blocks from first on.
func (t *Table) scanBlocks(first int, masks []uint64) {
	d := t.db
	for i := range masks {
		block := t.cells[(first+i)*64*t.width : min((first+i+1)*64*t.width, len(t.cells))]
		prefetch.Range(t.cells, (first+i+3)*64*t.width, 64*t.width)
		var stale uint64
		var classes [3]int
		count := 0
		for _, m := range t.merging {
			switch {
			case len(d.sorts[m.sort.ID].retired) == 0:
			case m.sort.IsContainer():
				stale |= d.containers.retiredIn(block[m.col:], t.width)
			default:
				if classes[count], count = m.col, count+1; count == len(classes) {
					stale, count = stale|mergedInThree(d.classes.merged, block, t.width, classes[0], classes[1], classes[2]), 0
				}
			}
		}
		for _, col := range classes[:count] {
			stale |= mergedIn(d.classes.merged, block[col:], t.width)
		}
		masks[i] = stale &^ t.states[first+i].dead
	}
}

// mergedIn returns a bit for each of up to 64 classes that lie stride cells apart. It stands
// apart so that all it needs stays in registers.
//
//go:noinline
func mergedIn(merged []uint64, column []Value, stride int) (stale uint64) {
	for at := uint((len(column) - 1) / stride * stride); at < uint(len(column)); at -= uint(stride) {
		v := column[at]
		stale = stale<<1 | merged[v/64]>>(v%64)&1
	}
	return stale
}

// mergedInThree is mergedIn for three columns at once, which is what a binary constructor has.
//
//go:noinline
func mergedInThree(merged []uint64, block []Value, width, x, y, z int) (stale uint64) {
	for at := len(block) - width; at >= 0; at -= width {
		a, b, c := block[at+x], block[at+y], block[at+z]
		stale = stale<<1 | (merged[a/64]>>(a%64)|merged[b/64]>>(b%64)|merged[c/64]>>(c%64))&1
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
