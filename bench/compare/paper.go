package main

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/bench/internal/rig"
)

// againstEgg grows the e-graph of math-microbenchmark's rules and terms under back-off, in egg and in egglogd.
func againstEgg(b *bench) error {
	driver, err := buildDriver("egg", "egg-math")
	if err != nil {
		return err
	}
	program, err := readProgram(b.corpus, mathProgram)
	if err != nil {
		return err
	}
	program = slices.DeleteFunc(program, func(f form) bool { return f.head() == "run" || strings.HasPrefix(f.head(), "print-") })
	schedule := fmt.Sprintf("\n(run-schedule (let-scheduler bo (back-off)) (repeat %d (run-with bo)))\n(print-size)\n", b.iterations)
	if err := b.save("math.egg", join(program, "\n")+schedule); err != nil {
		return err
	}
	egg := &contestant{dir: b.scratch, command: []string{driver, "math.egg", strconv.Itoa(b.iterations)}}
	naive, seminaive := b.ours(b.scratch, "--naive", "math.egg"), b.ours(b.scratch, "math.egg")
	if err := race(b.runs, egg, naive, seminaive); err != nil {
		return err
	}
	eggNodes, err := strconv.Atoi(strings.TrimSpace(egg.output))
	if err != nil {
		return err
	}
	row := func(name string, c *contestant, nodes int, paper string) {
		fmt.Printf("| %s | %d | %.3f | %.0f | %.2f× | %s |\n", name, nodes, c.seconds(), c.megabytes(), egg.seconds()/c.seconds(), paper)
	}
	fmt.Printf("| %d iterations | E-nodes | s | MB | Speed-up | In the paper, at 100 |\n|---|--:|--:|--:|--:|--:|\n", b.iterations)
	naiveNodes := total(rig.Sizes(naive.output))
	row("egg", egg, eggNodes, "1×")
	row("egglogd --naive", naive, naiveNodes, "3.34×")
	row("egglogd", seminaive, total(rig.Sizes(seminaive.output)), "9.27×")
	if naiveNodes == eggNodes {
		fmt.Println("\negg and egglogd --naive end with the same number of e-nodes.")
	} else {
		fmt.Println("\negg and egglogd --naive grow different e-graphs.")
	}
	fmt.Println("Semi-naive evaluation counts only new matches against the limit, so its bans and its e-graph are its own.")
	return nil
}

// pointsTo compares semi-naive with naive evaluation on the Steensgaard analysis.
func pointsTo(b *bench) error {
	dir := filepath.Join(b.corpus, "points-to")
	if err := b.save("points-to.egg", `(include "initdb.egg") (print-size)`); err != nil {
		return err
	}
	args := []string{"-F", "initdb", filepath.Join(b.scratch, "points-to.egg")}
	naive, seminaive := b.ours(dir, append([]string{"--naive"}, args...)...), b.ours(dir, args...)
	if err := race(4*b.runs, naive, seminaive); err != nil {
		return err
	}
	rows := rig.Sizes(seminaive.output)
	if !maps.Equal(rows, rig.Sizes(naive.output)) {
		return fmt.Errorf("the results differ:\n%s\n%s", naive.output, seminaive.output)
	}
	fmt.Println("| Program | Rows | Naive s | Semi-naive s | Speed-up | In the paper |\n|---|--:|--:|--:|--:|--:|")
	fmt.Printf("| initdb | %d | %.3f | %.3f | %.2f× | 1.59× |\n", total(rows), naive.seconds(), seminaive.seconds(), naive.seconds()/seminaive.seconds())
	return nil
}
