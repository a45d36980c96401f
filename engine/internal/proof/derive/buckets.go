package derive

import (
	"math/bits"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// buckets lists the moments at which rows were added. They are chained in order of time, by the hash of
// their table and of what their key has become by now, which is the same for all versions of one row.
type buckets struct {
	x           *Index
	rows        []moment
	next, heads []uint32
	met         []value.Value
}

func newBuckets(x *Index) *buckets {
	b := &buckets{
		x: x, rows: budget.Make[moment](x.mem, x.rows)[:0], next: budget.Make[uint32](x.mem, x.rows)[:0],
		heads: budget.Make[uint32](x.mem, 1<<bits.Len(uint(x.rows/2))),
	}
	w := walker{reader: &x.reader, visitor: rowVisitor(func(at moment, f *types.Func, cells []value.Value) {
		b.rows, b.next = append(b.rows, at), append(b.next, b.hash(f, cells))
	})}
	w.through(0, x.read)
	for i := range slices.Backward(b.rows) {
		x.mem.Tick()
		head := &b.heads[b.next[i]]
		b.next[i], *head = *head, uint32(i+1)
	}
	return b
}

func (b *buckets) free() {
	budget.Free(b.x.mem, &b.rows)
	budget.Free(b.x.mem, &b.next)
	budget.Free(b.x.mem, &b.heads)
}

func (b *buckets) hash(f *types.Func, cells []value.Value) uint32 {
	h := uint64(f.Table)
	for col, sort := range inputs(f) {
		v := cells[col]
		if sort.Merges {
			v = b.x.forestOf(sort).root(v, never)
		}
		h = value.Scatter(h) + uint64(v)
	}
	return uint32(value.Scatter(h)) & uint32(len(b.heads)-1)
}

func (b *buckets) search(f *types.Func, wanted []value.Value, before moment) (found candidates) {
	const ordinary = 4 // rows in a bucket
	x, key := b.x, wanted[:len(inputs(f))]
	arrivals := [2]moment{never, never}
	for i, passed := b.heads[b.hash(f, wanted)], 0; i != 0 && b.rows[i-1] < before; i = b.next[i-1] {
		if passed++; passed > ordinary {
			x.wasted++
		}
		var g *types.Func
		at := b.rows[i-1]
		g, b.met = x.appendRow(b.met[:0], at)
		if x.mem.Spend(4 * len(b.met)); g.Table != f.Table || !x.alike(f, b.met, key, before) {
			continue
		}
		if slices.Equal(b.met[:len(wanted)], wanted) {
			return candidates{at}
		}
		if found[1] == 0 && slices.Equal(b.met[:len(key)], key) {
			found[1] = at
		}
		for place, cells := range [][]value.Value{key, wanted} {
			if arrival := b.arrival(f, at, b.met[:len(cells)], before); arrival < arrivals[place] && x.alike(f, b.met, cells, before) {
				arrivals[place], found[2+place] = arrival, at
			}
		}
	}
	return found
}

// arrival returns since when a row's first cells had the roots that they had before a moment.
func (b *buckets) arrival(f *types.Func, added moment, cells []value.Value, before moment) moment {
	for col, v := range cells {
		if sort := column(f, col); sort.Merges {
			added = max(added, b.x.forestOf(sort).rootedAt(v, before))
		}
	}
	return added
}
