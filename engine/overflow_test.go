package engine

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/term"
)

// exactCosts gives the tree cost of each node of a DAG whose literals cost 1.
func exactCosts(dag term.DAG, own func(name string) uint64) []*big.Int {
	costs := make([]*big.Int, len(dag))
	for i, n := range dag {
		if costs[i] = big.NewInt(1); n.Kind == term.Call {
			costs[i].SetUint64(own(n.Text))
		}
		for _, arg := range n.Args {
			costs[i].Add(costs[i], costs[arg])
		}
	}
	return costs
}

func TestExtractionComparesCostsExactlyBeyond64Bits(t *testing.T) {
	overflowed := 0
	eachSeed(t, 300, func(t *testing.T, rng *rand.Rand) {
		const classes = 6
		program, nodes, costs := randomGraph(rng, classes)
		byName := map[string]uint64{}
		for op := range costs {
			byName[fmt.Sprint("Op", op)] = []uint64{0, 1, math.MaxUint64 - 1, math.MaxUint64}[rng.IntN(4)]
		}
		// through is the least cost of a term with a node at its top, by as many passes as there are classes.
		least := make([]*big.Int, classes)
		through := func(n node) *big.Int {
			total := new(big.Int).SetUint64(byName[fmt.Sprint("Op", n.op)])
			for _, child := range n.children {
				if least[child] == nil {
					return nil
				}
				total.Add(total, least[child])
			}
			return total
		}
		nodes = slices.DeleteFunc(nodes, func(n node) bool { return n.hidden })
		for range classes {
			for _, n := range nodes {
				if cost := through(n); cost != nil && (least[n.class] == nil || cost.Cmp(least[n.class]) < 0) {
					least[n.class] = cost
				}
			}
		}
		e := New(Config{})
		mustRun(t, e, program)
		for class := range classes {
			var want []*big.Int
			for _, n := range nodes {
				if cost := through(n); n.class == class && cost != nil {
					want = append(want, cost)
				}
			}
			slices.SortFunc(want, (*big.Int).Cmp)
			for _, variants := range []int64{0, 100}[:2*min(len(want), 1)] {
				answer, err := e.Extract(t.Context(), ExtractRequest{Terms: texts(fmt.Sprint("$c", class)), Costs: byName, Variants: variants})
				if err != nil {
					t.Fatal(err)
				}
				exact := exactCosts(answer.DAG, func(name string) uint64 { return byName[name] })
				for i, got := range answer.Terms {
					reported := CostOverflow
					if want[i].IsUint64() {
						reported = want[i].Uint64()
					} else {
						overflowed++
					}
					if exact[got.Root].Cmp(want[i]) != 0 || got.Cost != reported {
						t.Fatalf("term %d of $c%d costs %v and says %d, want %v, with %v in\n%s", i, class, exact[got.Root], got.Cost, want[i], byName, program)
					}
				}
			}
		}
	})
	if overflowed == 0 {
		t.Error("no cost has overflowed")
	}
}

func TestAChoiceAboveDeepSharingTakesLittleMemory(t *testing.T) {
	const depth = 30_000 // all their costs together have 56 MB
	dag := term.DAG{{Text: "Leaf"}}
	for i := range term.ID(depth) {
		dag = append(dag, term.Node{Text: "Two", Args: []term.ID{i, i}})
	}
	dag = append(dag, term.Node{Text: "Waste", Args: []term.ID{depth}})
	e := New(Config{Memory: 32 << 20})
	mustRun(t, e, "(datatype V (Leaf) (Two V V) (Waste V :cost 2) (Keep V)) (rewrite (Waste x) (Keep x))")
	for _, sharing := range []bool{false, true} {
		wanted := ExtractRequest{Terms: Terms{DAG: dag, Roots: []term.ID{depth + 1}}, Sharing: sharing}
		if answer, err := e.Optimize(t.Context(), OptimizeRequest{ExtractRequest: wanted}); err != nil || answer.DAG[answer.Terms[0].Root].Text != "Keep" {
			t.Errorf("with sharing %v: %v", sharing, err)
		}
	}
}

func TestAWatchReportsACheaperTermBeyond64Bits(t *testing.T) {
	var heads []string
	_, err := New(Config{}).Run(t.Context(), Request{
		Program: `(datatype V (X :cost 9223372036854775807) (Three V V V) (Waste V :cost 3) (Fair V :cost 2) (Keep V))
			(rewrite (Waste x) (Fair x)) (rewrite (Fair x) (Keep x)) (let $e (Waste (Three (X) (X) (X)))) (run 9)`,
		Watch: []string{"$e"},
		OnImprovement: func(_ int, best *Extraction) error {
			heads = append(heads, best.DAG[best.Terms[0].Root].Text)
			return nil
		},
	})
	if got := strings.Join(heads, " "); err != nil || got != "Fair Keep" && got != "Keep" {
		t.Errorf("got %s, %v", got, err)
	}
}
