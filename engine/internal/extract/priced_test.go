package extract

import (
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/extension"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// latency is what slowest computes, by trying every term in which no class occurs below itself.
func (g *graph) latency(class value.Value, above []value.Value) uint64 {
	best := uint64(noTerm)
	if slices.Contains(above, class) {
		return best
	}
	for _, n := range g.nodes[class] {
		var below uint64
		for _, arg := range n.args {
			below = max(below, g.latency(arg, append(slices.Clip(above), class)))
		}
		best = min(best, n.fn.Cost+below)
	}
	return best
}

func slowest(n extension.Node) (below uint64) {
	for _, arg := range n.Args {
		below = max(below, arg.Cost)
	}
	return n.Cost + below
}

func TestBothMethodsObeyACostFunction(t *testing.T) {
	const classes = 6
	falling := uint64(1 << 60)
	everCheaper := func(extension.Node) uint64 { falling--; return falling }
	for seed := range uint64(100) {
		g := randomGraph(seed, classes)
		for class := range value.Value(classes) {
			want := g.latency(class, nil)
			for way := range 4 {
				x, monotone := New(g.db, g.funcs), way < 2
				if x.Pricer = extension.NewPricer(nil, everCheaper, g.db.Values, g.db.Budget); monotone {
					x.Pricer = extension.NewPricer(nil, slowest, g.db.Values, g.db.Budget)
				}
				if way%2 == 1 {
					Lean(x, []Root{{g.sort, class}})
				}
				b := NewBuilder(x, g.db.Budget.Open())
				found, ok := b.Best(g.sort, class)
				if ok != (want < noTerm) || ok && monotone && found.Cost != want {
					t.Fatalf("seed %d, class %d, way %d: got %d and %v, want %d", seed, class, way, found.Cost, ok, want)
				}
				if !ok {
					continue
				}
				if of, _ := g.evaluate(t, b.DAG, found.Root); of != class {
					t.Fatalf("seed %d, way %d: the term of class %d is of class %d", seed, way, class, of)
				}
			}
		}
	}
}
