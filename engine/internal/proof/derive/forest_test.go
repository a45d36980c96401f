package derive

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/value"
)

func TestTheForestKnowsWhenAndThroughWhatClassesBecameEqual(t *testing.T) {
	const classes, unions = 30, 40
	for seed := range uint64(50) {
		rng, mem := rand.New(rand.NewPCG(seed, 0)), new(budget.Budget).Open()
		f := forest{nodes: make([]forestNode, classes)}
		// labels[at] tells the equal classes just before that moment.
		labels := [][]int{nil, rng.Perm(classes)}
		for at := moment(1); at <= unions; at++ {
			a, b, next := rng.IntN(classes), rng.IntN(classes), slices.Clone(labels[at])
			for i := range next {
				if next[i] == labels[at][a] {
					next[i] = labels[at][b]
				}
			}
			labels = append(labels, next)
			f.unite(at, value.Value(a), value.Value(b), mem)
		}
		for range 300 {
			a, b, at := value.Value(rng.IntN(classes)), value.Value(rng.IntN(classes)), moment(1+rng.IntN(unions))
			equal := labels[at][a] == labels[at][b]
			if f.equalBefore(a, b, at) != equal || (f.root(a, at) == f.root(b, at)) != equal {
				t.Fatalf("seed %d: before %d, %d = %d should be %v", seed, at, a, b, equal)
			}
			if !equal {
				continue
			}
			here := a
			f.path(a, b, mem, func(number uint32, reversed bool) {
				e := f.edges[number-1]
				if reversed {
					e.a, e.b = e.b, e.a
				}
				if e.a != here || e.at >= at {
					t.Fatalf("seed %d: the way from %d to %d before %d takes %v", seed, a, b, at, e)
				}
				here = e.b
			})
			if here != b {
				t.Fatalf("seed %d: the way from %d to %d ends at %d", seed, a, b, here)
			}
		}
	}
}

func TestATreeCutsEachPathIntoFewStretchesWithoutDetours(t *testing.T) {
	const classes = 500
	for seed := range uint64(20) {
		rng, mem := rand.New(rand.NewPCG(seed, 0)), new(budget.Budget).Open()
		f := forest{nodes: make([]forestNode, classes)}
		// Each class joins one of the last few, in any order, and some unions are undone on the way.
		for at, v := range rng.Perm(classes - 1) {
			if root, child := f.unite(moment(at), value.Value(rng.IntN(classes)), value.Value(v), mem); root != child {
				f.undo()
			}
			f.unite(moment(at), value.Value(v+1), value.Value(v-rng.IntN(min(v+1, 1+int(seed)))), mem)
		}
		tree, stretches := newUnionTree(&f, f.root(0, never), mem), map[[2]value.Value]bool{}
		var cut func(a, b value.Value) []uint32
		cut = func(a, b value.Value) []uint32 {
			if stretches[[2]value.Value{a, b}] = true; a == b {
				return nil
			}
			between, number := tree.split(a, b)
			if number != 0 {
				return []uint32{number}
			}
			return append(cut(a, between), cut(between, b)...)
		}
		for range classes {
			a, b := value.Value(rng.IntN(classes)), value.Value(rng.IntN(classes))
			var want []uint32
			f.path(a, b, mem, func(number uint32, _ bool) { want = append(want, number) })
			if got := cut(a, b); !slices.Equal(got, want) {
				t.Fatalf("seed %d: the way from %d to %d is %v instead of %v", seed, a, b, got, want)
			}
		}
		if len(stretches) > 16*classes {
			t.Errorf("seed %d: %d paths have %d different stretches", seed, classes, len(stretches))
		}
	}
}
