package extract

import (
	"cmp"
	"math"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// greedyRounds bounds the passes over the graph. A change can make a parent dearer, so they need not come to rest.
const greedyRounds = 8

// Choose gives each class the edge under which its own DAG is cheapest, from the leaves up and until enough
// returns true. It returns the cost of the roots' DAG together, which is never above that of their cheapest trees' DAG.
// If a root has no term, it changes nothing.
//
// Share can find cheaper DAGs, because it also takes a term that is dear by itself where the rest has its parts
// already, such as the length of some vector for 1. Programs that ask for the greedy extractor count on simple subterms.
func Choose(x *Extractor, roots []Root, enough func() bool) uint64 {
	for _, root := range roots {
		x.Reach(root)
	}
	for _, root := range roots {
		if !x.HasTerm(root) {
			return 0
		}
	}
	g := greedy{sharing: sharing{Extractor: x, scratch: x.db.Budget.Open(), literals: map[Root]uint32{}}}
	defer g.scratch.Close()
	var tops, order []uint32
	for _, root := range roots {
		budget.Push(g.scratch, &tops, g.number(root.Sort, root.Value))
	}
	g.readEdges()
	trees := budget.Make[uint32](g.scratch, len(x.vertices))
	for id, v := range x.vertices {
		if trees[id] = v.best; v.settled && v.end-v.first > 1 {
			budget.Push(g.scratch, &order, uint32(id))
		}
	}
	budget.SortFunc(x.db.Budget, order, func(a, b uint32) int {
		p, q := x.vertices[a].rank, x.vertices[b].rank
		return cmp.Or(p.compareCosts(q), cmp.Compare(p.depth, q.depth), cmp.Compare(a, b))
	})
	before := g.measure(0, tops, none, math.MaxUint64)
	for round, changed := 0, true; changed && round < greedyRounds; round++ {
		changed = false
		for _, id := range order {
			changed = g.improve(id, enough) || changed
		}
	}
	if after := g.measure(0, tops, none, math.MaxUint64); after <= before {
		return after
	}
	for id, best := range trees {
		x.vertices[id].best = best
	}
	return before
}

// greedy numbers the literals as sharing does, since a literal too counts once in a DAG.
type greedy struct {
	sharing
	// By edge: its own cost, and where its parts end.
	own   []uint64
	ends  []uint32
	parts []uint32

	seen  []uint64
	stamp uint64
	stack []uint32
}

func (g *greedy) readEdges() {
	g.own, g.ends = budget.Make[uint64](g.scratch, len(g.edges)), budget.Make[uint32](g.scratch, len(g.edges)+1)
	for id := range g.edges {
		if e := &g.edges[id]; e.waiting == 0 {
			if e.fn != nil {
				g.own[id] = g.RowCost(e.fn, e.row)
			}
			g.eachPart(e, func(sort *value.Sort, part value.Value, _ uint64) {
				budget.Push(g.scratch, &g.parts, g.number(sort, part))
			})
		}
		g.ends[id+1] = uint32(len(g.parts))
	}
	g.seen = budget.Make[uint64](g.scratch, len(g.vertices)+len(g.literals))
}

func (g *greedy) partsOf(edge uint32) []uint32 { return g.parts[g.ends[edge]:g.ends[edge+1]] }

// improve moves a vertex to the first of its edges with the cheapest DAG, unless the present one is as cheap.
func (g *greedy) improve(id uint32, enough func() bool) (changed bool) {
	if enough() {
		return false
	}
	v := &g.vertices[id]
	least := g.measure(g.own[v.best], g.partsOf(v.best), none, math.MaxUint64)
	for edge := v.first; edge < v.end && !enough(); edge++ {
		if edge == v.best || g.edges[edge].waiting > 0 {
			continue
		}
		if cost := g.measure(g.own[edge], g.partsOf(edge), id, least); cost < least {
			v.best, least, changed = edge, cost, true
		}
	}
	return changed
}

// measure adds to cost that of the DAG under some vertices. It returns bound if the sum reaches that, or if the DAG has avoid.
func (g *greedy) measure(cost uint64, from []uint32, avoid uint32, bound uint64) uint64 {
	g.stamp++
	g.stack = g.stack[:0]
	for cost < bound {
		g.scratch.Spend(1 + len(from))
		for _, id := range from {
			if g.seen[id] != g.stamp {
				g.seen[id] = g.stamp
				budget.Push(g.scratch, &g.stack, id)
			}
		}
		if len(g.stack) == 0 {
			return cost
		}
		id := g.stack[len(g.stack)-1]
		switch g.stack = g.stack[:len(g.stack)-1]; {
		case id == avoid:
			return bound
		case int(id) >= len(g.vertices):
			cost, from = add(cost, 1), nil
		default:
			best := g.vertices[id].best
			cost, from = add(cost, g.own[best]), g.partsOf(best)
		}
	}
	return bound
}
