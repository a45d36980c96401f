package db

import (
	"sort"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/rowset"
)

// unindexFrom takes the rows from n on out of every index.
func (t *Table) unindexFrom(n uint32) {
	t.keys.Truncate(n)
	t.tiles.Truncate(t.db.Budget, n)
	for _, x := range t.indexes {
		x.Truncate(n)
	}
	t.db.uses.Truncate(&t.entered, n)
}

func (t *Table) dropIndexes() {
	for _, x := range t.indexes {
		x.Drop()
	}
}

// cut shortens the rows and their states, which no index may still hold.
func (t *Table) cut(n uint32) {
	t.cuts++
	t.set.Len, t.set.Cells, t.set.States = n, t.set.Cells[:int(n)*t.set.Width], t.set.States[:(n+63)/64]
	if n%64 != 0 {
		s, mask := &t.set.States[n/64], uint64(1)<<(n%64)-1
		s.Dead, s.Hidden, s.Kept = s.Dead&mask, s.Hidden&mask, s.Kept&mask
	}
	for len(t.spans) > 0 && t.spans[len(t.spans)-1].first >= n {
		t.setSpans(t.spans[:len(t.spans)-1])
	}
	budget.Trim(t.db.Budget, &t.set.Cells)
	budget.Trim(t.db.Budget, &t.set.States)
}

func (t *Table) truncate(n uint32) {
	lost := t.set.Count(n, t.set.Len, rowset.OnlyDead)
	t.set.Hidden -= lost - t.set.Count(n, t.set.Len, rowset.DeadOrHidden)
	t.set.Live -= lost
	t.db.rows -= lost
	t.db.version++
	t.unindexFrom(n)
	t.cut(n)
}

// compact drops the dead rows from floor on, if they are most of those.
func (t *Table) compact(floor uint32) {
	const least = 16
	tail := int(t.set.Len - floor)
	if dead := int(t.set.Len) - t.set.Live; dead < least || 2*dead <= tail || 2*t.set.Count(floor, t.set.Len, rowset.OnlyDead) >= tail {
		return
	}
	t.unindexFrom(floor)
	kept := sort.Search(len(t.spans), func(i int) bool { return t.spans[i].first >= floor })
	next, to := kept, floor
	for from := floor; from < t.set.Len; from++ {
		for ; next < len(t.spans) && t.spans[next].first == from; next++ {
			if kept > 0 && t.spans[kept-1].first == to {
				kept-- // that span has no row left
			}
			t.spans[kept] = span{t.spans[next].epoch, to}
			kept++
		}
		if t.Dead(from) {
			continue
		}
		hidden := t.set.States[from/64].Hidden >> (from % 64) & 1
		s, bit := &t.set.States[to/64], uint64(1)<<(to%64)
		s.Dead, s.Kept, s.Hidden = s.Dead&^bit, s.Kept&^bit, s.Hidden&^bit|hidden<<(to%64)
		copy(t.Row(to), t.Row(from))
		to++
	}
	t.setSpans(t.spans[:kept])
	t.cut(to)
	for row := floor; row < to && t.keys.Built(); row++ {
		t.keys.Reenter(row)
	}
	t.db.version++
}

// touch must precede every change to a table.
func (t *Table) touch() {
	if t.stamp < t.db.serial {
		t.saveLength()
	}
}

func (t *Table) saveLength() {
	d := t.db
	budget.Push(d.Budget, &d.journal.lengths, savedLength{uint32(t.ID), t.set.Len, t.floor, t.stamp})
	t.stamp, t.floor = d.serial, t.set.Len
}
