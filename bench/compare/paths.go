package main

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

const allPairs = `(relation road (i64 i64 i64)) (input road "roads.tsv")
(function distance (i64 i64) i64 :merge (min old new))
(rule ((road a b w)) ((set (distance a b) w)))
(rule ((= d (distance a b)) (road b c w)) ((set (distance a c) (+ d w))))
(run-schedule (saturate (run)))`

// paths compares time and peak memory on all-pairs shortest paths, where most sets lose their merge.
func (b *bench) paths() error {
	if err := b.save("paths.egg", allPairs); err != nil {
		return err
	}
	fmt.Println(duelHeading)
	for _, graph := range []struct{ nodes, edges int }{{300, 1500}, {500, 2500}, {1000, 5000}, {300, 9000}} {
		var roads strings.Builder
		rng := rand.New(rand.NewPCG(1, 1))
		for range graph.edges {
			fmt.Fprintf(&roads, "%d\t%d\t%d\n", rng.IntN(graph.nodes), rng.IntN(graph.nodes), 1+rng.IntN(99))
		}
		if err := b.save("roads.tsv", roads.String()); err != nil {
			return err
		}
		ours, best, err := b.duel(b.runs, b.scratch, "paths.egg")
		if err != nil {
			return err
		}
		printDuel(fmt.Sprintf("%d nodes, %d edges", graph.nodes, graph.edges), ours, best)
	}
	return nil
}
