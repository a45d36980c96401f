package extract

import (
	"cmp"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// Prepare solves some roots together, for their best terms or for their variants. If they
// turn out to reach much of a large database, it narrows the extractor, which can then give no shared terms.
func (x *Extractor) Prepare(roots []Root, variants bool) {
	// The graph of one row in so many costs about as much as sweeping them all.
	const leastRows, share = 1 << 12, 48
	reach := func() {
		for _, root := range roots {
			if x.Reach(root); variants && root.Sort.Kind == value.KindClass {
				x.whole(root)
			}
		}
	}
	if reach(); !x.narrowed && x.lean == nil && x.rows >= leastRows && !x.explore(len(x.edges)+x.rows/share) {
		Narrow(x, roots[:len(roots)*int(value.FromBool(variants))])
		reach()
	}
	x.solve()
}

// whole returns a vertex that has all the rows of a class. In a narrowed extractor, that is one apart from the class's own.
func (x *Extractor) whole(root Root) uint32 {
	if x.floors == nil {
		return x.vertexOf(root.Sort, root.Value)
	}
	place := x.wholes.At(x.mem, value.Key(root.Value))
	if *place == 0 {
		budget.Push(x.mem, &x.vertices, vertex{sort: root.Sort, value: root.Value, best: none, whole: true})
		*place = uint32(len(x.vertices))
	}
	return *place - 1
}

// Variants returns up to n terms of a value, cheapest first: one for each row of
// its class, over the cheapest terms of the row's arguments. The list must not be changed.
func (b *Builder) Variants(sort *value.Sort, v value.Value, n int64) []Term {
	x := b.x
	if sort.Kind != value.KindClass {
		if best, ok := b.Best(sort, v); ok {
			return []Term{best}
		}
		return nil
	}
	if terms, ok := b.variants[v]; ok && n == b.most {
		return terms
	}
	id := x.whole(Root{sort, v})
	x.solve()
	variants := x.variantsOf(id, b.mem)
	terms := budget.Make[Term](b.mem, int(min(n, int64(len(variants)))))
	for i := range terms {
		terms[i] = Term{b.variant(&x.edges[variants[i].edge]), variants[i].cost}
	}
	budget.Free(b.mem, &variants)
	if b.mem.Charge(48); b.variants == nil || n != b.most {
		b.variants, b.most = map[value.Value][]Term{}, n
	}
	b.variants[v] = terms
	return terms
}

// ExpectVariants makes room for up to n variants of each of some prepared roots.
func (b *Builder) ExpectVariants(roots []Root, n int64) {
	nodes, seen := 0, value.Map{}
	defer seen.Free(b.mem)
	for _, root := range roots {
		if b.mem.Tick(); root.Sort.Kind == value.KindClass && seen.Get(value.Key(root.Value)) == 0 {
			*seen.At(b.mem, value.Key(root.Value)) = 1
			v := &b.x.vertices[b.x.whole(root)]
			nodes += int(min(int64(v.end-v.first), n))
		}
	}
	if b.x.floors != nil {
		nodes += min(nodes, len(b.x.vertices)) // few of them are not needed
	}
	budget.Reserve(b.mem, (*[]term.Node)(&b.DAG), nodes)
}

// variant is an edge with all that orders it: its cost, then its constructor's name, and then its cells.
type variant struct {
	cost uint64
	// order has the tier and the name's place, and cells the row's first two.
	order, cells uint64
	edge         uint32
}

// variantsOf lists the edges of a solved vertex that have terms, the cheapest first.
func (x *Extractor) variantsOf(id uint32, mem *budget.Account) []variant {
	v := &x.vertices[id]
	variants := budget.Make[variant](mem, int(v.end-v.first))[:0]
	var f *types.Func
	var name uint64
	for i := v.first; i < v.end; i++ {
		e := &x.edges[i]
		if e.waiting != 0 {
			continue
		}
		found := variant{cost: x.costOf(e), edge: i}
		if e.fn != nil {
			if e.fn != f {
				f, name = e.fn, x.makers[v.sort].placeByName(e.fn, x.mem)
			}
			row := x.db.Tables[f.Table].Row(e.row)
			found.order, found.cells = name, uint64(row[0])<<32|uint64(row[min(1, len(row)-1)])
		}
		if int(i) < len(x.tiers) {
			found.order |= uint64(x.tiers[i]) << 32
		}
		variants = append(variants, found)
	}
	x.sortVariants(variants)
	return variants
}

func (x *Extractor) sortVariants(variants []variant) {
	budget.SortFunc(x.db.Budget, variants, func(p, q variant) int {
		switch {
		case p.cost != q.cost:
			return cmp.Compare(p.cost, q.cost)
		case p.order != q.order:
			return cmp.Compare(p.order, q.order)
		case p.cells != q.cells:
			return cmp.Compare(p.cells, q.cells)
		}
		t := x.db.Tables[x.edges[p.edge].fn.Table]
		return slices.Compare(t.Row(x.edges[p.edge].row), t.Row(x.edges[q.edge].row))
	})
}

// variant builds an edge over the best terms of its children.
func (b *Builder) variant(e *edge) term.ID {
	for _, child := range b.x.children[e.first:e.end] {
		if b.built.Get(value.Key(child)) == 0 {
			b.vertex(child)
		}
	}
	return b.edge(e)
}
