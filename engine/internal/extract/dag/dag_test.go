package dag

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

type node struct {
	cost     uint64
	children []uint32
}

// solve minimizes within so many steps. It checks the solution, and returns the cost that it has itself added up.
func solve(t *testing.T, classes [][]node, roots []uint32, steps int64) (cost uint64, optimal bool) {
	t.Helper()
	b := new(budget.Budget)
	g := NewGraph(b.Open())
	for _, nodes := range classes {
		for i, n := range nodes {
			g.AddOption(uint32(i), n.cost, n.children)
		}
		g.EndVertex()
	}
	solution := g.Minimize(roots, func() bool { return b.Steps() >= steps })
	open, done := map[uint32]bool{}, map[uint32]bool{}
	var walk func(v uint32)
	walk = func(v uint32) {
		if open[v] && !done[v] {
			t.Fatalf("vertex %d is on a cycle", v)
		} else if open[v] {
			return
		}
		n := classes[v][solution.Tag(v)]
		open[v], cost = true, add(cost, n.cost)
		for _, child := range n.children {
			walk(child)
		}
		done[v] = true
	}
	for _, root := range roots {
		walk(root)
	}
	if got := solution.Cost(roots...); got != cost {
		t.Fatalf("the solution says that it costs %d, but it costs %d", got, cost)
	}
	return cost, solution.Optimal
}

// randomClasses has cycles, repeated children and equal options. Only first options point to earlier vertices alone.
func randomClasses(rng *rand.Rand, n int, mostCost uint64) [][]node {
	classes := make([][]node, n)
	for v := range classes {
		for i := range 1 + rng.IntN(5) {
			option, below := node{cost: rng.Uint64N(mostCost)}, n
			if i == 0 {
				below = v
			}
			for range min(rng.IntN(4), below) {
				option.children = append(option.children, uint32(rng.IntN(below)))
			}
			classes[v] = append(classes[v], option)
		}
	}
	return classes
}

func TestMoreStepsNeverGiveADearerChoiceAndTheSameStepsGiveTheSame(t *testing.T) {
	for seed := range uint64(40) {
		rng := rand.New(rand.NewPCG(seed, 0))
		classes, roots := randomClasses(rng, 300, []uint64{2, 100, math.MaxUint64 / 64, math.MaxUint64}[seed%4]), make([]uint32, 40)
		for i := range roots {
			roots[i] = rng.Uint32N(300)
		}
		last := uint64(math.MaxUint64)
		for _, steps := range []int64{0, 5000, 50_000, 300_000} {
			cost, _ := solve(t, classes, roots, steps)
			if again, _ := solve(t, classes, roots, steps); cost > last || again != cost {
				t.Fatalf("seed %d: %d steps give %d and then %d, and fewer gave %d", seed, steps, cost, again, last)
			}
			last = cost
		}
	}
}

// Each of three roots costs 10 alone, or 1 with a shared vertex that costs 15. No single change is a gain, and there
// are too many such groups for branch and bound.
func TestAnnealingFindsSharingThatNoSingleChangeDoes(t *testing.T) {
	const groups = 40
	var classes [][]node
	var roots []uint32
	for range groups {
		shared := uint32(len(classes))
		root := []node{{cost: 10}, {1, []uint32{shared}}}
		classes, roots = append(classes, []node{{cost: 15}}, root, root, root), append(roots, shared+1, shared+2, shared+3)
	}
	if cost, optimal := solve(t, classes, roots, 2_000_000); cost != 18*groups || optimal {
		t.Errorf("the cost is %d, and proved optimal: %v", cost, optimal)
	}
}

func TestDominatedOptionsDoNotDelayAProof(t *testing.T) {
	const depth = 200
	classes := [][]node{{{cost: 1}}}
	for v := range uint32(depth) {
		classes = append(classes, slices.Concat([]node{{1, []uint32{v}}, {0, []uint32{v + 1}}}, slices.Repeat([]node{{1, []uint32{v, 0, v}}}, 5)))
	}
	if cost, optimal := solve(t, classes, []uint32{depth}, 200_000); cost != depth+1 || !optimal {
		t.Errorf("the cost is %d, and proved optimal: %v", cost, optimal)
	}
}

func TestWithLittleMemoryTheGreedyChoiceStands(t *testing.T) {
	b := new(budget.Budget)
	g := NewGraph(b.Open())
	const n = 1000
	for range n {
		g.AddOption(0, 5, nil)
		g.AddOption(1, 3, nil)
		g.EndVertex()
	}
	roots := make([]uint32, n)
	for i := range roots {
		roots[i] = uint32(i)
	}
	b.Limit = b.Used() + 24*n
	var solution Solution
	if failure := fault.Catch(func() { solution = g.Minimize(roots, func() bool { return false }) }); failure != nil {
		t.Fatal(failure)
	}
	if cost := solution.Cost(roots...); cost != 3*n || solution.Optimal {
		t.Errorf("the cost is %d, and proved optimal: %v", cost, solution.Optimal)
	}
}
