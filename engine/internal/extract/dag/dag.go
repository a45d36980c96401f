// Package dag chooses one option for each vertex of a graph, so that what the roots reach has no cycle and
// is cheap when each vertex counts once.
//
// That is NP-hard. The package drops the options that cannot be best (simplify.go), and tries to settle the
// matter by branch and bound (exact.go). If that does not end soon, it also searches in rounds (search.go). A round
// points the unused vertices at those in use (refresh.go), and then anneals (anneal.go). The best choice is always
// valid and never gets dearer, so the work can stop at any time. It uses only integers and a fixed seed, so the
// same number of steps gives the same answer on every machine.
package dag

import (
	"math"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

const none = math.MaxUint32

// Graph is built one vertex after the other. Vertices are numbered in that order, and so are all options together.
type Graph struct {
	mem *budget.Account
	// The options of the vertex v are [first[v], first[v+1]).
	first    []uint32
	options  []option
	children []uint32
}

type option struct {
	cost       uint64
	vertex     uint32
	first, end uint32 // of Graph.children
	tag        uint32
}

// NewGraph returns an empty graph. It charges mem for itself and for all work on it.
func NewGraph(mem *budget.Account) *Graph {
	return &Graph{mem: mem, first: budget.Make[uint32](mem, 1)}
}

// AddOption gives the vertex that is being built an option, which the caller knows by its tag. The first
// options of all vertices must form no cycle, and the earlier an option is, the sooner it is tried.
func (g *Graph) AddOption(tag uint32, cost uint64, children []uint32) {
	g.mem.Spend(1 + len(children))
	budget.Reserve(g.mem, &g.children, len(children))
	first := uint32(len(g.children))
	g.children = append(g.children, children...)
	budget.Push(g.mem, &g.options, option{cost, uint32(g.vertices()), first, uint32(len(g.children)), tag})
}

// EndVertex goes on to the next vertex. One without options must be nobody's child.
func (g *Graph) EndVertex() { budget.Push(g.mem, &g.first, uint32(len(g.options))) }

func (g *Graph) vertices() int { return len(g.first) - 1 }

func (g *Graph) childrenOf(o uint32) []uint32 { return g.children[g.options[o].first:g.options[o].end] }

// Solution is a choice for every vertex that has an option.
type Solution struct {
	*selection
	// Optimal says that no choice is cheaper.
	Optimal bool
}

// Tag returns that of a vertex's chosen option.
func (s Solution) Tag(v uint32) uint32 { return s.options[s.choice[v]].tag }

// Cost returns that of all that some vertices reach, or the largest number if it is more.
func (s Solution) Cost(roots ...uint32) uint64 {
	s.use(roots...)
	defer s.release(roots...)
	return s.cost.clamped()
}

// Minimize starts from the first options, and looks for a cheaper choice until it has the cheapest or enough returns true.
func (g *Graph) Minimize(roots []uint32, enough func() bool) Solution {
	whole := newSelection(g)
	whole.use(roots...)
	for whole.descend(enough) {
	}
	optimal := len(roots) == 0 || !enough() && whole.refine(roots, enough)
	whole.release(roots...)
	return Solution{whole, optimal}
}

// refine works on the simplified graph, and takes over its best choice if that is cheaper. Without the memory for
// that, it leaves the choice as it is.
func (s *selection) refine(roots []uint32, enough func() bool) (optimal bool) {
	var part *searcher
	failure := fault.Catch(func() {
		part = simplify(s, roots)
		optimal = part.search(enough)
	})
	if failure != nil && failure.Kind != fault.Memory {
		panic(failure)
	}
	if failure == nil && part.best.cost.less(s.cost) {
		s.release(roots...)
		part.export(s)
		s.use(roots...)
	}
	return optimal
}
