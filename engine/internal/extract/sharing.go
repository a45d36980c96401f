package extract

import (
	"cmp"
	"time"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/extract/dag"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Shared is what sharing-aware extraction found.
type Shared struct {
	// Costs are those of each root's DAG, and Total that of all together.
	Costs []uint64
	Total uint64
	// Optimal says that no choice is cheaper.
	Optimal bool
}

// Share changes the best terms of an unused extractor to those that are cheapest
// together, as far as it can tell before enough returns true. If a root has no
// term, it changes nothing. Start may have the rows of some terms of the roots, children first, to improve on.
// At giveUp, unless that is zero, it stays with those or with the cheapest trees.
func Share(x *Extractor, roots []Root, start []Row, enough func() bool, giveUp time.Time) Shared {
	for _, root := range roots {
		x.Reach(root)
	}
	x.solve()
	s := &sharing{Extractor: x, scratch: x.db.Budget.Open(), literals: map[Root]uint32{}}
	defer s.scratch.Close()
	tops := budget.Make[uint32](s.scratch, len(roots))
	for i, root := range roots {
		if tops[i] = s.number(root.Sort, root.Value); isVertex(root.Sort) && !x.vertices[tops[i]].settled {
			return Shared{}
		}
	}
	s.startFrom(start, tops)
	var solution dag.Solution
	if failure := x.db.Budget.Try(giveUp, func() { solution = s.graph().Minimize(tops, enough) }); failure != nil {
		if failure.Kind != fault.Time {
			panic(failure)
		}
		result := Shared{Total: s.costOfChoice(tops), Costs: make([]uint64, len(roots))}
		for i := range tops {
			result.Costs[i] = s.costOfChoice(tops[i : i+1])
		}
		return result
	}
	result := Shared{Optimal: solution.Optimal, Total: solution.Cost(tops...), Costs: make([]uint64, len(roots))}
	for i := range result.Costs {
		result.Costs[i] = solution.Cost(tops[i])
	}
	for v := range x.vertices {
		if x.vertices[v].settled {
			x.vertices[v].best = solution.Tag(uint32(v))
		}
	}
	return result
}

// sharing turns a solved extractor into a dag.Graph. That has a vertex for each literal too, after the extractor's.
type sharing struct {
	*Extractor
	scratch  *budget.Account
	literals map[Root]uint32
}

func (s *sharing) number(sort *value.Sort, v value.Value) uint32 {
	if isVertex(sort) {
		return s.vertexOf(sort, v)
	}
	id, ok := s.literals[Root{sort, v}]
	if !ok {
		s.scratch.Charge(48)
		id = uint32(len(s.vertices) + len(s.literals))
		s.literals[Root{sort, v}] = id
	}
	return id
}

// graph gives each vertex the tree extractor's choice first, and then the other edges by their trees' costs.
func (s *sharing) graph() *dag.Graph {
	type ranked struct {
		other value.Value
		tree  uint64
		edge  uint32
	}
	var list []ranked
	var children []uint32
	g := dag.NewGraph(s.scratch)
	for _, v := range s.vertices {
		list = list[:0]
		for id := v.first; id < v.end; id++ {
			if s.edges[id].waiting == 0 {
				budget.Push(s.scratch, &list, ranked{value.FromBool(id != v.best), s.costOf(&s.edges[id]), id})
			}
		}
		budget.SortFunc(s.mem.Budget, list, func(a, b ranked) int {
			return cmp.Or(cmp.Compare(a.other, b.other), cmp.Compare(a.tree, b.tree), cmp.Compare(a.edge, b.edge))
		})
		for _, o := range list {
			e, cost := &s.edges[o.edge], uint64(0)
			if children = children[:0]; e.fn != nil {
				cost = s.RowCost(e.fn, e.row)
			}
			s.eachPart(e, func(sort *value.Sort, part value.Value, _ uint64) {
				budget.Push(s.scratch, &children, s.number(sort, part))
			})
			g.AddOption(o.edge, cost, children)
		}
		g.EndVertex()
	}
	for range len(s.literals) {
		g.AddOption(none, 1, nil)
		g.EndVertex()
	}
	return g
}
