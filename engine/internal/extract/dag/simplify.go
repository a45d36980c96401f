package dag

import (
	"cmp"
	"math"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
)

// simplifier makes a smaller graph that has the same least cost.
//
// A leaf that only one option uses becomes a part of that option's cost. An option goes if it uses its own vertex,
// or if another one costs no more and needs no other children. What the roots then cannot reach goes too.
type simplifier struct {
	whole *selection
	part  *Graph
	// users counts, up to two, the options and roots that use each vertex of the whole.
	users []uint8
	// number has each such vertex's number in the part plus one, and origin is its inverse.
	number, origin []uint32

	candidates []candidate
	children   []uint32
}

// candidate is an option of the whole, with its children sorted and its private leaves folded in.
type candidate struct {
	option   uint32
	cost     uint64
	children []uint32
}

// mostRivals is the most options that each one is compared with, so that a huge class takes linear time.
const mostRivals = 128

// simplify returns a search on the simplified graph, which starts from the whole's choice or a better one.
// An option's tag there is its number in the whole.
func simplify(whole *selection, roots []uint32) *searcher {
	mem, n := whole.mem, whole.vertices()
	s := simplifier{whole: whole, part: NewGraph(mem), users: budget.Make[uint8](mem, n), number: budget.Make[uint32](mem, n)}
	for _, list := range [][]uint32{whole.children, roots, roots} {
		for _, v := range list {
			mem.Tick()
			s.users[v] = min(s.users[v]+1, 2)
		}
	}
	roots = budget.Clone(mem, roots)
	s.renumber(roots)
	var choice []uint32
	for next := 0; next < len(s.origin); next++ {
		budget.Push(mem, &choice, s.addVertex(s.origin[next]))
	}
	start := newSelection(s.part)
	copy(start.choice, choice)
	return newSearcher(start, roots, s.origin)
}

func (s *simplifier) renumber(vertices []uint32) {
	for i, v := range vertices {
		if s.number[v] == 0 {
			budget.Push(s.whole.mem, &s.origin, v)
			s.number[v] = uint32(len(s.origin))
		}
		vertices[i] = s.number[v] - 1
	}
}

// addVertex adds a vertex's options, and returns the one that stands for its present choice.
func (s *simplifier) addVertex(v uint32) (chosen uint32) {
	mem, list := s.whole.mem, s.candidatesOf(v)
	budget.SortFunc(mem.Budget, list, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(a.cost, b.cost), len(a.children)-len(b.children), slices.Compare(a.children, b.children), cmp.Compare(a.option, b.option))
	})
	kept, chosen := list[:0], s.whole.choice[v]
	for _, c := range list {
		if better := s.dominator(kept, c); better == nil {
			kept = append(kept, c)
		} else if c.option == chosen {
			chosen = better.option
		}
	}
	budget.SortFunc(mem.Budget, kept, func(a, b candidate) int { return cmp.Compare(a.option, b.option) })
	at := len(s.part.options) + slices.IndexFunc(kept, func(c candidate) bool { return c.option == chosen })
	for _, c := range kept {
		s.renumber(c.children)
		s.part.AddOption(c.option, c.cost, c.children)
	}
	s.part.EndVertex()
	return uint32(at)
}

func (s *simplifier) candidatesOf(v uint32) []candidate {
	g := s.whole.Graph
	s.candidates, s.children = s.candidates[:0], s.children[:0]
	budget.Reserve(g.mem, &s.children, int(g.options[g.first[v+1]-1].end-g.options[g.first[v]].first))
	for o := g.first[v]; o < g.first[v+1]; o++ {
		cost, from := g.options[o].cost, len(s.children)
		for _, child := range g.childrenOf(o) {
			leaf := &g.options[g.first[child]]
			if s.users[child] == 1 && g.first[child+1]-g.first[child] == 1 && leaf.first == leaf.end && add(cost, leaf.cost) < math.MaxUint64 {
				cost += leaf.cost
			} else {
				s.children = append(s.children, child)
			}
		}
		children := s.children[from:]
		if budget.SortFunc(g.mem.Budget, children, cmp.Compare); !slices.Contains(children, v) {
			budget.Push(g.mem, &s.candidates, candidate{o, cost, slices.Compact(children)})
		}
	}
	return s.candidates
}

// dominator returns one of some candidates, which cost no more than c, whose children are all among c's.
func (s *simplifier) dominator(cheaper []candidate, c candidate) *candidate {
	for i := range min(len(cheaper), mostRivals) {
		if i == mostRivals-1 {
			i = len(cheaper) - 1 // one with the same children would be the last
		}
		if s.whole.mem.Spend(1 + len(c.children)); isSubset(cheaper[i].children, c.children) {
			return &cheaper[i]
		}
	}
	return nil
}

// isSubset takes sorted lists.
func isSubset(part, whole []uint32) bool {
	for _, v := range whole {
		if len(part) > 0 && part[0] == v {
			part = part[1:]
		}
	}
	return len(part) == 0
}
