package extract

import (
	"slices"
	"testing"
	"time"

	"github.com/egglogd/egglogd/engine/internal/value"
)

// dagCost tries every choice of one row for each class from the next'th on, and returns the cost of the cheapest DAG of the roots.
func (g *graph) dagCost(roots []Root, choice []*node, next int) uint64 {
	if next == len(choice) {
		counted := make([]bool, len(choice))
		var cost func(class value.Value, above []value.Value) uint64
		cost = func(class value.Value, above []value.Value) (sum uint64) {
			if choice[class] == nil || slices.Contains(above, class) {
				return noTerm
			} else if counted[class] {
				return 0
			}
			counted[class] = true
			for _, arg := range choice[class].args {
				sum += cost(arg, append(slices.Clip(above), class))
			}
			return sum + choice[class].fn.Cost
		}
		total := uint64(0)
		for _, root := range roots {
			total += cost(root.Value, nil)
		}
		return total
	}
	choice[next] = nil
	cheapest := g.dagCost(roots, choice, next+1)
	for i := range g.nodes[next] {
		choice[next] = &g.nodes[next][i]
		cheapest = min(cheapest, g.dagCost(roots, choice, next+1))
	}
	return cheapest
}

// built returns the cost of the DAG that an extractor builds for the roots, counting each node once.
func (g *graph) built(t *testing.T, x *Extractor, roots []Root) (total uint64) {
	t.Helper()
	b := NewBuilder(x, g.db.Budget.Open())
	for _, root := range roots {
		found, _ := b.Best(root.Sort, root.Value)
		if class, _ := g.evaluate(t, b.DAG, found.Root); class != root.Value {
			t.Fatalf("the term of class %d is in class %d", root.Value, class)
		}
	}
	for _, n := range b.DAG {
		for _, f := range g.funcs {
			if f.Name == n.Text {
				total += f.Cost
			}
		}
	}
	return total
}

func TestSharingFindsTheCheapestDAGAndIsNeverWorseWhenStoppedEarly(t *testing.T) {
	const classes = 6
	gains := 0
	for seed := range uint64(1500) {
		g := randomGraph(seed, classes)
		roots := []Root{{g.sort, 0}, {g.sort, 1}}
		want := g.dagCost(roots, make([]*node, classes), 0)
		if want >= noTerm {
			if got := Share(New(g.db, g.funcs), roots, nil, func() bool { return false }, time.Time{}); got.Costs != nil {
				t.Fatalf("seed %d: roots without terms gave %+v", seed, got)
			}
			continue
		}
		trees := g.built(t, New(g.db, g.funcs), roots)
		if want < trees {
			gains++
		}
		for _, patience := range []int{0, 5, 20, 1 << 30} {
			x, asked := New(g.db, g.funcs), 0
			got := Share(x, roots, nil, func() bool { asked++; return asked > patience }, time.Time{})
			if got.Total != g.built(t, x, roots) || got.Total > trees || got.Optimal && got.Total != want || !got.Optimal && asked <= patience {
				t.Fatalf("seed %d, patience %d: got %+v; the trees cost %d and the cheapest DAG %d", seed, patience, got, trees, want)
			}
		}
	}
	if gains < 10 {
		t.Errorf("sharing gains something in only %d graphs", gains)
	}
}
