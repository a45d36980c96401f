package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// growth is a program whose work is linear in n. Its parts are formats that take a number,
// the next one and its half; each is written for every number below n.
type growth struct {
	name string
	n    int
	// The program is start, then each, middle, again and end.
	start, each, middle, again, end string
	// facts is a line of the file facts.tsv.
	facts string
}

const (
	graph      = "(relation edge (i64 i64)) (relation hop (i64 i64)) (rule ((edge a b) (edge b c)) ((hop a c)))\n"
	arithmetic = "(datatype E (N i64) (Add E E) (Mul E E)) (rewrite (Add a b) (Add b a)) (rewrite (Mul a (N 1)) a)\n"
	root       = "(Mul (Add (N %[1]d) (N %[2]d)) (N 1))\n"
)

var growths = []growth{
	{name: "facts in the program", n: 100_000, start: graph, each: "(edge %[1]d %[2]d)\n", end: "(run 2) (check (hop 0 2))"},
	{name: "facts in a file", n: 300_000, start: graph, facts: "%[1]d\t%[2]d\n", end: `(input edge "facts.tsv") (run 2) (check (hop 0 2))`},
	{name: "globals", n: 30_000, start: arithmetic + "(let $g0 (N 0))\n", each: "(let $g%[2]d (Add $g%[3]d (N %[2]d)))\n", end: "(run 2)"},
	{name: "rules", n: 3_000, start: arithmetic, each: "(rewrite (Mul a (N %[2]d)) (Add a (N %[1]d))) (Mul (N -1) (N %[2]d))\n", end: "(run 3)"},
	{name: "roots, an extract for each", n: 20_000, start: arithmetic, each: root, middle: "(run 2)\n", again: "(extract " + root + ")"},
	{name: "roots, in one multi-extract", n: 20_000, start: arithmetic, each: root, middle: "(run 2) (multi-extract 1\n", again: root, end: ")"},
}

// scale compares the time and peak memory of programs with those of the same at ten times the size.
func (b *bench) scale() error {
	fmt.Println("| Input | n | s at n | s at 10 n | Time | MB at n | MB at 10 n | Memory |\n|---|--:|--:|--:|--:|--:|--:|--:|")
	for _, g := range growths {
		if !b.only.MatchString(g.name) {
			continue
		}
		var both []*contestant
		for _, n := range []int{g.n, 10 * g.n} {
			dir, err := os.MkdirTemp(b.scratch, "scale")
			if err != nil {
				return err
			}
			if err := errors.Join(
				generate(filepath.Join(dir, "program.egg"), n, g.start, g.each, g.middle, g.again, g.end),
				generate(filepath.Join(dir, "facts.tsv"), n, "", g.facts),
			); err != nil {
				return err
			}
			both = append(both, b.ours(dir, quiet, "program.egg"))
		}
		if err := race(b.runs, both...); err != nil {
			return err
		}
		small, large := both[0], both[1]
		fmt.Printf("| %s | %d | %.3f | %.3f | %.1f× | %.0f | %.0f | %.1f× |\n", g.name, g.n, small.seconds(), large.seconds(),
			large.seconds()/small.seconds(), small.megabytes(), large.megabytes(), large.megabytes()/small.megabytes())
	}
	return nil
}

// generate writes parts that are by turns plain text and formats to repeat n times.
// It holds little in memory, since this process's peak is the least of each child's.
func generate(path string, n int, parts ...string) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	w := bufio.NewWriter(file) // which keeps its first error for Flush
	for place, part := range parts {
		if place%2 == 0 || part == "" {
			_, _ = w.WriteString(part)
			continue
		}
		for i := range n {
			_, _ = fmt.Fprintf(w, part, i, i+1, i/2)
		}
	}
	return errors.Join(w.Flush(), file.Close())
}
