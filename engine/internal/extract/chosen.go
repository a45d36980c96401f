package extract

import (
	"cmp"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// HasTerm reports whether a value has a finite term.
func (x *Extractor) HasTerm(root Root) bool {
	if !isVertex(root.Sort) {
		return true
	}
	id := x.vertexOf(root.Sort, root.Value)
	x.solve()
	return x.vertices[id].settled
}

// EachChosenRow visits, once each, the rows that make up the best terms of some values, which must all have one.
func (x *Extractor) EachChosenRow(roots []Root, visit func(f *types.Func, row uint32)) {
	mem := x.db.Budget.Open()
	defer mem.Close()
	seen := budget.Make[bool](mem, len(x.vertices))
	var stack []uint32
	reach := func(id uint32) {
		if mem.Tick(); !seen[id] {
			seen[id] = true
			budget.Push(mem, &stack, id)
		}
	}
	for _, root := range roots {
		if isVertex(root.Sort) {
			reach(x.vertexOf(root.Sort, root.Value))
		}
	}
	for len(stack) > 0 {
		e := &x.edges[x.vertices[stack[len(stack)-1]].best]
		if stack = stack[:len(stack)-1]; e.fn != nil {
			visit(e.fn, e.row)
		}
		for _, child := range x.children[e.first:e.end] {
			reach(child)
		}
	}
}

// spareVariants is how many more rows than are asked for SharedVariants tries, since each takes a pass over the graph.
const spareVariants = 32

// SharedVariants is like Variants, but a term's cost counts each of its distinct subterms once. It searches for
// each row by itself. Effort is told the number of searches, and returns what Share takes for one of them.
func (b *Builder) SharedVariants(root Root, n int64, effort func(searches int) (enough func() bool)) []Term {
	x := b.x
	if !x.HasTerm(root) {
		return nil
	}
	if !isVertex(root.Sort) {
		return b.Variants(root.Sort, root.Value, n)
	}
	mem := x.db.Budget.Open()
	defer mem.Close()
	trees := budget.Make[uint32](mem, len(x.vertices))
	for id := range trees {
		trees[id] = x.vertices[id].best
	}
	variants := x.variantsOf(x.vertexOf(root.Sort, root.Value), mem)
	variants = variants[:min(min(n, int64(len(variants)))+spareVariants, int64(len(variants)))]
	// search finds the cheapest DAG under an edge, gives its cost to use, and then returns to the cheapest trees.
	search := func(e *edge, use func(cost uint64)) {
		var parts []Root
		x.eachPart(e, func(sort *value.Sort, v value.Value, _ uint64) { budget.Push(mem, &parts, Root{sort, v}) })
		cost := Choose(x, parts, effort(len(variants)))
		if e.fn != nil {
			cost = add(cost, x.RowCost(e.fn, e.row))
		}
		use(cost)
		budget.Free(mem, &parts)
		for id, best := range trees {
			x.vertices[id].best = best
		}
	}
	if len(variants) > 1 {
		for i := range variants {
			search(&x.edges[variants[i].edge], func(cost uint64) { variants[i].cost = cost })
		}
		x.sortVariants(variants)
	}
	terms := budget.Make[Term](b.mem, int(min(n, int64(len(variants)))))
	for i := range terms {
		search(&x.edges[variants[i].edge], func(cost uint64) {
			b.built.Free(b.mem) // a class may have another term in each variant
			terms[i] = Term{b.variant(&x.edges[variants[i].edge]), cost}
		})
	}
	budget.SortFunc(mem.Budget, terms, func(p, q Term) int { return cmp.Or(cmp.Compare(p.Cost, q.Cost), cmp.Compare(p.Root, q.Root)) })
	return terms
}
