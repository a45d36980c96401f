package db

import (
	"sort"

	"github.com/egglogd/egglogd/engine/internal/budget"
)

// unindexFrom takes the rows from n on out of every index.
func (t *Table) unindexFrom(n uint32) {
	t.unindexKeysFrom(n)
	for _, x := range t.indexes {
		x.truncate(n)
	}
}

// cut shortens the rows and their states, which no index may still hold.
func (t *Table) cut(n uint32) {
	t.n, t.cells, t.states = n, t.cells[:int(n)*t.width], t.states[:(n+63)/64]
	if n%64 != 0 {
		s, mask := &t.states[n/64], uint64(1)<<(n%64)-1
		s.dead, s.hidden, s.kept = s.dead&mask, s.hidden&mask, s.kept&mask
	}
	for len(t.spans) > 0 && t.spans[len(t.spans)-1].first >= n {
		t.setSpans(t.spans[:len(t.spans)-1])
	}
	budget.Trim(t.db.Budget, &t.cells)
	budget.Trim(t.db.Budget, &t.states)
}

func (t *Table) truncate(n uint32) {
	lost := t.LiveIn(n, t.n)
	t.live -= lost
	t.db.rows -= lost
	t.db.version++
	t.unindexFrom(n)
	t.cut(n)
}

// compact drops the dead rows from floor on, if they are most of those.
func (t *Table) compact(floor uint32) {
	const least = 16
	tail := int(t.n - floor)
	if dead := int(t.n) - t.live; dead < least || 2*dead <= tail || 2*t.LiveIn(floor, t.n) >= tail {
		return
	}
	t.unindexFrom(floor)
	kept := sort.Search(len(t.spans), func(i int) bool { return t.spans[i].first >= floor })
	next, to := kept, floor
	for from := floor; from < t.n; from++ {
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
		hidden := t.states[from/64].hidden >> (from % 64) & 1
		s, bit := &t.states[to/64], uint64(1)<<(to%64)
		s.dead, s.kept, s.hidden = s.dead&^bit, s.kept&^bit, s.hidden&^bit|hidden<<(to%64)
		copy(t.Row(to), t.Row(from))
		to++
	}
	t.setSpans(t.spans[:kept])
	t.cut(to)
	for row := floor; row < to && t.keys.slots != nil; row++ {
		t.reindexRow(row)
	}
	t.db.version++
}
