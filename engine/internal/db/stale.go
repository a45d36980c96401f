package db

import (
	"math/bits"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/index"
	"github.com/egglogd/egglogd/engine/internal/prefetch"
)

// Rebuilding finds the rows that hold a retired value in two ways. It follows the value through the index of uses,
// and it scans the rows that are not in that index. Rows are entered once scanning them has cost as much as that will.

const (
	// followCost is that of following one value, in rows scanned.
	followCost = 16
	// Rows from before this iteration are entered after so many scans. Those of this iteration must wait longer, since many will die.
	scansOfOld, scansOfNew = 3, 24
)

// followRetired lists in each table the entered rows that hold a retired value, unless there are too many such values.
// It reports whether it has.
func followRetired(d *DB) bool {
	p, retired, rows := &d.pending, 0, 0
	for _, id := range p.sorts {
		retired += len(d.sorts[id].retired)
	}
	for _, t := range p.queue {
		rows += int(t.set.Len)
	}
	if retired*followCost >= rows {
		return false
	}
	for _, t := range p.queue {
		t.enterUses()
	}
	found := func(table int, row uint32) {
		if t := d.Tables[table]; !t.set.Dead(row) {
			budget.Push(d.Budget, &t.stale, row)
		}
	}
	for _, id := range p.sorts {
		d.uses.Each(d.Budget, d.sorts[id].retired, d.Values.Sorts[id].IsContainer(), found)
	}
	return true
}

// enterUses enters the table's rows in the index of uses, as far as that pays.
func (t *Table) enterUses() {
	d, n, from := t.db, t.set.Len, t.entered.Rows
	if from == n {
		return
	}
	t.scanned += int(n - from)
	if t.scanned < scansOfNew*int(n-from) {
		if n = t.Visible(); n <= from || t.scanned < scansOfOld*int(t.set.Len-from) {
			return
		}
	}
	var room [8]index.Column
	columns := room[:0]
	for _, m := range t.merging {
		columns = append(columns, index.Column{At: m.col, Container: m.sort.IsContainer()})
	}
	d.uses.Extend(d.Budget, t.ID, &t.set, columns, &t.entered, n, [2]int{d.Classes(), d.Values.Containers()})
	t.scanned = 0
}

// staleRows returns the live rows that hold a retired value, in order. Followed is what followRetired has returned.
func (t *Table) staleRows(followed bool) []uint32 {
	rows, from := &t.db.scratch.rows, uint32(0)
	if *rows = (*rows)[:0]; followed {
		if from = t.entered.Rows; len(t.stale) > 0 {
			budget.Reserve(t.db.Budget, rows, len(t.stale))
			*rows = append(*rows, t.stale...)
			t.sortRows(rows)
		}
	}
	t.scanForRetired(from)
	return *rows
}

// Scanning goes by blocks of 64 rows. One processor takes so many blocks at a time, and a window has so many.
const scannedBlocks, windowBlocks = 64, 1 << 12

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
	if len(*rows) < int(t.set.Len)/1024+16 {
		slices.Sort(*rows)
		*rows = slices.Compact(*rows)
		return
	}
	set := budget.Make[uint64](b, int(t.set.Len+63)/64)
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

// scanForRetired lists the stale rows from the given one on.
func (t *Table) scanForRetired(from uint32) {
	d := t.db
	b, masks, rows := d.Budget, &d.scratch.masks, &d.scratch.rows
	for first, end := int(from/64), int(t.set.Len+63)/64; first < end; first += windowBlocks {
		count := min(end-first, windowBlocks)
		*masks = (*masks)[:0]
		budget.Reserve(b, masks, count)
		*masks = (*masks)[:count]
		if part := b.Grain(scannedBlocks); count > part {
			b.Share(count, part, 256*len(t.merging), func(lo, hi int) { t.scanBlocks(first+lo, (*masks)[lo:hi]) })
		} else {
			t.scanBlocks(first, *masks)
			b.Spend((min(int(t.set.Len), 64*(first+count)) - 64*first) * len(t.merging) / 4)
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
		block := t.set.Cells[(first+i)*64*t.set.Width : min((first+i+1)*64*t.set.Width, len(t.set.Cells))]
		prefetch.Range(t.set.Cells, (first+i+3)*64*t.set.Width, 64*t.set.Width)
		var stale uint64
		var classes [3]int
		count := 0
		for _, m := range t.merging {
			switch {
			case len(d.sorts[m.sort.ID].retired) == 0:
			case m.sort.IsContainer():
				stale |= d.containers.retiredIn(block[m.col:], t.set.Width)
			default:
				if classes[count], count = m.col, count+1; count == len(classes) {
					stale, count = stale|mergedInThree(d.classes.MergedBits(), block, t.set.Width, classes[0], classes[1], classes[2]), 0
				}
			}
		}
		for _, col := range classes[:count] {
			stale |= mergedIn(d.classes.MergedBits(), block[col:], t.set.Width)
		}
		masks[i] = stale &^ t.set.States[first+i].Dead
	}
}
