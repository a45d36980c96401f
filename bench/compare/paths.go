package main

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/egglogd/egglogd/bench/internal/rig"
)

const allPairs = `(relation road (i64 i64 i64)) (input road "roads.tsv")
(function distance (i64 i64) i64 :merge (min old new))
(rule ((road a b w)) ((set (distance a b) w)))
(rule ((= d (distance a b)) (road b c w)) ((set (distance a c) (+ d w))))
(run-schedule (saturate (run)))`

// paths compares peak memory on all-pairs shortest paths, where most sets lose their merge.
// The reference runs in its default setting, because it needs more memory with two threads.
func paths(b *bench) error {
	egglog, err := rig.Locate(b.egglog)
	if err != nil {
		return err
	}
	if err := b.save("paths.egg", allPairs); err != nil {
		return err
	}
	fmt.Println("| Nodes | Edges | Reference MB | `egglog` MB | `egglogd run` MB |\n|--:|--:|--:|--:|--:|")
	for _, graph := range []struct{ nodes, edges int }{{300, 1500}, {500, 2500}, {1000, 5000}, {300, 9000}} {
		var roads strings.Builder
		rng := rand.New(rand.NewPCG(1, 1))
		for range graph.edges {
			fmt.Fprintf(&roads, "%d\t%d\t%d\n", rng.IntN(graph.nodes), rng.IntN(graph.nodes), 1+rng.IntN(99))
		}
		if err := b.save("roads.tsv", roads.String()); err != nil {
			return err
		}
		ours, theirs := b.ours(b.scratch, "paths.egg"), &contestant{dir: b.scratch, command: []string{egglog, "paths.egg"}}
		alone := b.oursAlone(b.scratch, "paths.egg")
		if err := race(b.runs, ours, alone, theirs); err != nil {
			return err
		}
		fmt.Printf("| %d | %d | %.0f | %.0f | %.0f |\n", graph.nodes, graph.edges, theirs.megabytes(), alone.megabytes(), ours.megabytes())
	}
	return nil
}
