package extract

import (
	"math"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// Through returns the cost of the cheapest term that has a constructor's row at its top, if there is such a term, and
// whether that is the cheapest term of the row's class.
func Through(x *Extractor, f *types.Func, row uint32) (cost uint64, best, ok bool) {
	t := x.db.Tables[f.Table]
	if f.Unextractable || t.Subsumed(row) {
		return 0, false, false
	}
	if x.floors != nil {
		x.mem.Spend(1 + len(f.Inputs))
		if cost, ok := x.floors.ofRow(f, row); !ok || cost != x.floors.cost[t.Out(row)] {
			return cost, false, ok
		}
	}
	e := edge{fn: f, row: row, vertex: x.vertexOf(f.Output, t.Out(row))}
	x.eachPart(&e, func(sort *value.Sort, v value.Value, _ uint64) { x.Reach(Root{sort, v}) })
	x.solve()
	// The edge borrows the end of the list of children.
	e.first, ok = uint32(len(x.children)), true
	defer func() { x.children = x.children[:e.first] }()
	x.eachPart(&e, func(sort *value.Sort, v value.Value, _ uint64) {
		if isVertex(sort) {
			child := x.vertexOf(sort, v)
			ok = ok && x.vertices[child].settled
			budget.Push(x.mem, &x.children, child)
		}
	})
	class := &x.vertices[e.vertex]
	if e.end = uint32(len(x.children)); !ok || !class.settled {
		return 0, false, false
	}
	chosen := &x.edges[class.best]
	return x.costOf(&e), chosen.fn == f && chosen.row == row, true
}

// Value builds a value that is not a class, and extracts nothing. It asks element for the nodes of a container's elements.
func (b *Builder) Value(sort *value.Sort, v value.Value, element func(*value.Sort, value.Value) term.ID) term.ID {
	if !isVertex(sort) {
		return b.literal(sort, v)
	}
	total := uint64(0)
	b.x.eachElement(sort, v, func(_ *value.Sort, _ value.Value, times uint64) { total = add(total, times) })
	if total > math.MaxInt32 {
		fault.Raise(fault.TooLarge, fault.Pos{}, "a multiset of %d elements is too large to print", total)
	}
	args := budget.Make[term.ID](b.mem, int(total))[:0]
	b.x.eachElement(sort, v, func(inner *value.Sort, v value.Value, times uint64) {
		for id := element(inner, v); times > 0; times-- {
			b.mem.Tick()
			args = append(args, id)
		}
	})
	b.mem.Refund(4 * cap(args)) // Add charges them
	return b.Add(b.container(vertex{sort: sort, value: v}, args))
}
