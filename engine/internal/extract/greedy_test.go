package extract

import "testing"

func TestGreedyChoicesGiveTheCostThatTheyClaimAndAreNeverWorseThanTheTrees(t *testing.T) {
	const classes = 6
	gains, misses := 0, 0
	for seed := range uint64(1500) {
		g := randomGraph(seed, classes)
		roots := []Root{{g.sort, 0}, {g.sort, 1}}
		least := g.dagCost(roots, make([]*node, classes), 0)
		if least >= noTerm {
			if got := Choose(New(g.db, g.funcs), roots, func() bool { return false }); got != 0 {
				t.Fatalf("seed %d: roots without terms cost %d", seed, got)
			}
			continue
		}
		trees, got := g.built(t, New(g.db, g.funcs), roots), uint64(0)
		for _, patience := range []int{0, 3, 1 << 30} {
			x, asked := New(g.db, g.funcs), 0
			if got = Choose(x, roots, func() bool { asked++; return asked > patience }); got != g.built(t, x, roots) || got > trees || got < least {
				t.Fatalf("seed %d, patience %d: got %d; the trees cost %d and the cheapest DAG %d", seed, patience, got, trees, least)
			}
		}
		if got < trees {
			gains++
		}
		if got > least {
			misses++
		}
	}
	if gains == 0 || misses == 0 {
		t.Errorf("greed gains in %d graphs, and leaves a dear subterm aside in %d", gains, misses)
	}
}
