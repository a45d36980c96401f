package engine

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// rowsOf writes a fact file of so many rows.
func rowsOf(n int, row func(i int) (a, b int)) string {
	var text strings.Builder
	for i := range n {
		a, b := row(i)
		fmt.Fprintf(&text, "%d\t%d\n", a, b)
	}
	return text.String()
}

// Each case is a kind of query that passes its bound without one technique of the join.
func TestQueriesThatInviteWasteTakeFewSteps(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	layers := func(int) (a, b int) {
		layer := rng.IntN(5)
		return 300*layer + rng.IntN(300), 300*(layer+1) + rng.IntN(300)
	}
	files := memoryFiles{
		"hub":    rowsOf(4000, func(i int) (int, int) { return 0, i }),
		"stars":  rowsOf(6000, func(i int) (int, int) { return i / 30, i % 30 }),
		"graph":  rowsOf(6000, func(int) (int, int) { return rng.IntN(150), rng.IntN(150) }),
		"starts": rowsOf(3000, func(i int) (int, int) { return i / 100, i % 100 }),
		"layers": rowsOf(6000, layers), "more": rowsOf(6000, layers),
	}
	for _, c := range []struct {
		name, before, step string
		most               int64
	}{
		{"the old rows of a group with many new ones", `(input g "hub") (e 0 -1) (f 0 -1) (rule ((e x w) (f x a) (g x a)) ((out x a))) (run 1) (input e "hub") (input f "hub")`, "(run 1)", 300_000},
		{"a witness that is bound before an output", `(input e "stars") (rule ((e x a) (e x w) (e x b) (!= w b)) ((out a b)))`, "(run 1)", 2_000_000},
		{"atoms that ask for the same", `(input e "layers") (rule ((e x a) (e x b) (e x c) (e x d)) ((out x x))) (run 1) (input e "more")`, "(run 1)", 100_000},
		{"variants that fail alike", `(input e "layers") (rule ((e a b) (e b c) (e c d) (e d k) (e k h) (e h i)) ((out a i))) (run 1) (input e "more")`, "(run 1)", 800_000},
		{"a cycle that many sources share", `(input e "graph") (input f "starts") (rule ((f s a) (e a b) (e b c) (e c a) (< b c)) ((out s c)))`, "(run 1)", 900_000},
	} {
		e := New(Config{})
		if _, err := e.Run(t.Context(), Request{Program: "(relation e (i64 i64)) (relation f (i64 i64)) (relation g (i64 i64)) (relation out (i64 i64))" + c.before, Files: files}); err != nil {
			t.Fatal(err)
		}
		if steps := costOf(t, e, c.step).Steps; steps > c.most {
			t.Errorf("%s takes %d steps, and should take at most %d", c.name, steps, c.most)
		}
	}
}

// Every second row is a twin here, which a sample at even distances would miss.
func TestACycleOverEdgesWithTwoLabelsIsSearchedWithOne(t *testing.T) {
	const layers, nodes = 5, 40
	rng := rand.New(rand.NewPCG(1, 0))
	edges := func() string {
		var text strings.Builder
		for range 1500 {
			layer := rng.IntN(layers)
			fmt.Fprintf(&text, "%d\t0\t%d\n%[1]d\t1\t%[2]d\n", nodes*layer+rng.IntN(nodes), nodes*((layer+1)%layers)+rng.IntN(nodes))
		}
		return text.String()
	}
	e := New(Config{})
	if _, err := e.Run(t.Context(), Request{Files: memoryFiles{"some": edges(), "more": edges()}, Program: `(relation e (i64 i64 i64)) (relation out (i64))
		(input e "some") (rule ((e a p b) (e b q c) (e c r d) (e d s a) (!= a c)) ((out d))) (run 1) (input e "more")`}); err != nil {
		t.Fatal(err)
	}
	if steps, most := costOf(t, e, "(run 1)").Steps, int64(1_700_000); steps > most {
		t.Errorf("it takes %d steps, and should take at most %d", steps, most)
	}
}

// Each variant goes on without the twins, and finds only then that the filters at both ends reject most rows.
func TestVariantsThatDropTwinsShareTheirSifting(t *testing.T) {
	if steps, most := findFilteredCycles(t, 0), int64(4_900_000); steps > most {
		t.Errorf("it takes %d steps, and should take at most %d", steps, most)
	}
}

func TestVariantsThatShareTheirSiftingLoseNoMatch(t *testing.T) { findFilteredCycles(t, 12) }

// findFilteredCycles adds edges to a graph of three layers in two batches, and returns the steps of the search that follows the
// second. A cycle of four needs an edge within a layer, of which each batch has so many.
func findFilteredCycles(t *testing.T, within int) (steps int64) {
	t.Helper()
	const layers, nodes, sparse = 3, 100, 2
	rng := rand.New(rand.NewPCG(1, 0))
	next := map[int][]int{}
	edges := func(n int) string {
		var text strings.Builder
		for i := range n {
			layer := rng.IntN(layers)
			from, to := nodes*layer+rng.IntN(nodes), nodes*((layer+1-i/(n-within))%layers)+rng.IntN(nodes)
			next[from] = append(next[from], to)
			fmt.Fprintf(&text, "%d\t0\t%d\n%[1]d\t1\t%[2]d\n", from, to)
		}
		return text.String()
	}
	files := memoryFiles{
		"some": edges(9000), "more": edges(3000),
		"starts": rowsOf(layers*nodes/sparse, func(i int) (int, int) { return sparse * i, 0 }),
		"goals":  rowsOf(layers*nodes/sparse, func(i int) (int, int) { return sparse*i + 1, 0 }),
	}
	e := New(Config{})
	if _, err := e.Run(t.Context(), Request{Files: files, Program: `(relation e (i64 i64 i64)) (relation out (i64 i64))
		(relation start (i64 i64)) (relation goal (i64 i64)) (input start "starts") (input goal "goals") (input e "some")
		(rule ((start a 0) (e a p b) (e b q c) (e c r d) (e d s a) (goal d 0) (< p 1)) ((out a d))) (run 1) (input e "more")`}); err != nil {
		t.Fatal(err)
	}
	steps = costOf(t, e, "(run 1)").Steps

	step := func(from []int) (to []int) {
		for _, node := range from {
			to = append(to, next[node]...)
		}
		slices.Sort(to)
		return slices.Compact(to)
	}
	var want strings.Builder
	for a := 0; a < layers*nodes; a += sparse {
		for _, d := range step(step(step([]int{a}))) {
			if d%sparse == 1 && slices.Contains(next[d], a) {
				fmt.Fprintf(&want, "(check (out %d %d))", a, d)
			}
		}
	}
	costOf(t, e, want.String())
	return steps
}

// The first case must look for twins early. In the second, the edges without their twins are fewer than the new rows, which must lead all the same.
func TestReachabilityAlongCyclesOverEdgesWithManyLabelsTakesFewSteps(t *testing.T) {
	const nodes, labels = 200, 6
	for _, c := range []struct {
		cycle          string
		edges, origins int
		most           int64
	}{
		{"(e a p b) (e b q z) (e a r z) (< a z)", 4000, 60, 2_200_000},
		{"(e a p b) (e b q c) (e c r d) (e d u z) (e z v a) (< p 1)", 1500, 20, 2_000_000},
	} {
		rng := rand.New(rand.NewPCG(1, 0))
		var edges strings.Builder
		for range c.edges {
			from, to := rng.IntN(1+rng.IntN(nodes)), rng.IntN(1+rng.IntN(nodes))
			for label := range labels {
				fmt.Fprintf(&edges, "%d\t%d\t%d\n", from, label, to)
			}
		}
		files := memoryFiles{"edges": edges.String(), "origins": rowsOf(c.origins, func(i int) (int, int) { return i, i })}
		e := New(Config{})
		if _, err := e.Run(t.Context(), Request{Files: files, Program: `(relation e (i64 i64 i64)) (relation reach (i64 i64))
			(input e "edges") (input reach "origins") (rule ((reach s a) ` + c.cycle + `) ((reach s z)))`}); err != nil {
			t.Fatal(err)
		}
		if steps := costOf(t, e, "(run 4)").Steps; steps > c.most {
			t.Errorf("%s takes %d steps, and should take at most %d", c.cycle, steps, c.most)
		}
	}
}
