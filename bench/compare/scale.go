package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// growth is a program whose work is linear in n. Its parts are formats that take a number,
// the next one and its half; each is written for every number below n.
type growth struct {
	name string
	n    int
	// The program is start, then each, middle, again and end. In start, SIZE stands for n.
	start, each, middle, again, end string
	// proved has every check proved too.
	proved bool
	// facts is a line of the file facts.tsv.
	facts string
}

const (
	graph      = "(relation edge (i64 i64)) (relation hop (i64 i64)) (rule ((edge a b) (edge b c)) ((hop a c)))\n"
	arithmetic = "(datatype E (N i64) (Add E E) (Mul E E)) (rewrite (Add a b) (Add b a)) (rewrite (Mul a (N 1)) a)\n"
	root       = "(Mul (Add (N %[1]d) (N %[2]d)) (N 1))\n"
	counted    = "(datatype M (N i64) (S M)) (relation k (i64)) (ruleset fill) (rule ((k i) (< (+ i 1) SIZE)) ((k (+ i 1))) :ruleset fill) (k 0) (run fill SIZE)\n"
)

var growths = []growth{
	{name: "facts in the program", n: 100_000, start: graph, each: "(edge %[1]d %[2]d)\n", end: "(run 2) (check (hop 0 2))"},
	{name: "facts in a file", n: 300_000, start: graph, facts: "%[1]d\t%[2]d\n", end: `(input edge "facts.tsv") (run 2) (check (hop 0 2))`},
	{name: "globals", n: 30_000, start: arithmetic + "(let $g0 (N 0))\n", each: "(let $g%[2]d (Add $g%[3]d (N %[2]d)))\n", end: "(run 2)"},
	{name: "rules", n: 3_000, start: arithmetic, each: "(rewrite (Mul a (N %[2]d)) (Add a (N %[1]d))) (Mul (N -1) (N %[2]d))\n", end: "(run 3)"},
	{name: "roots, an extract for each", n: 20_000, start: arithmetic, each: root, middle: "(run 2)\n", again: "(extract " + root + ")"},
	{name: "roots, in one multi-extract", n: 20_000, start: arithmetic, each: root, middle: "(run 2) (multi-extract 1\n", again: root, end: ")"},
	{name: "proof: firings that each use one class of n members", n: 4_000, proved: true, start: counted + `
		(rule ((k i)) ((union (N i) (N (+ i 1))) (S (N i)))) (run 1) (relation p (i64)) (p 0)
		(rule ((p i) (< i SIZE) (= e (S (N i)))) ((p (+ i 1)))) (run SIZE) (check (p SIZE))`},
	{name: "proof: merges of one row", n: 20_000, proved: true, start: counted + `
		(function total () i64 :merge (+ old new)) (rule ((k i)) ((set (total) 1))) (run 1) (check (= (total) SIZE))`},
	{name: "proof: a chain of depth n that one union collapses", n: 10_000, proved: true, start: `
		(datatype M (N i64) (S M)) (function at (i64) M :merge old) (set (at 0) (N 0))
		(rule ((= x (at i)) (< i SIZE)) ((set (at (+ i 1)) (S x)))) (run SIZE)
		(let $last (at SIZE)) (union (N 0) (S (N 0))) (check (= (N 0) $last))`},
	{
		name: "proofs, each after a small change", n: 4_000, proved: true, start: arithmetic,
		each: root + "(run 1) (check (Add (N %[2]d) (N %[1]d)))\n",
	},
}

// scale compares the time and peak memory of programs with those of the same at ten times the size.
func scale(b *bench) error {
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
				generate(filepath.Join(dir, "program.egg"), n, strings.ReplaceAll(g.start, "SIZE", strconv.Itoa(n)), g.each, g.middle, g.again, g.end),
				generate(filepath.Join(dir, "facts.tsv"), n, "", g.facts),
			); err != nil {
				return err
			}
			both = append(both, b.ours(dir, quiet, "--proof-testing="+strconv.FormatBool(g.proved), "program.egg"))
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
