package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
)

// The workloads with negation and aggregates, which the reference lacks. Both analyse seeded control-flow graphs.

const livenessRules = `(relation live-in (i64 i64))
(relation live-out (i64 i64))
(relation dead-store (i64 i64))
(relation pressure (i64 i64))
(relation crowded (i64))
(rule ((reads b v)) ((live-in b v)))
(rule ((edge a b) (live-in b v)) ((live-out a v)))
(rule ((live-out b v) (not-exists (writes b v))) ((live-in b v)))
(rule ((writes b v) (not-exists (live-out b v))) ((dead-store b v)))
(rule ((block _ b) (= n (count (live-out b _)))) ((pressure b n)))
(rule ((pressure b n) (> n 32)) ((crowded b)))
`

// A block d dominates n unless some path from the entry to n avoids d.
const dominatorRules = `(relation avoids (i64 i64))
(relation dominates (i64 i64))
(relation depth (i64 i64))
(relation immediate (i64 i64))
(rule ((entry f e) (block f d) (!= d e)) ((avoids d e)))
(rule ((avoids d m) (edge m n) (!= n d)) ((avoids d n)))
(rule ((block f d) (block f n) (not-exists (avoids d n))) ((dominates d n)))
(rule ((block _ n) (= k (count (dominates _ n)))) ((depth n k)))
(rule ((dominates d n) (depth d k) (depth n (+ k 1))) ((immediate d n)))
`

// facts is a relation of two columns.
type facts struct {
	name string
	rows strings.Builder
	has  map[[2]int]bool
}

func newFacts(name string) *facts { return &facts{name: name, has: map[[2]int]bool{}} }

func (f *facts) add(a, b int) {
	if !f.has[[2]int{a, b}] {
		f.has[[2]int{a, b}] = true
		fmt.Fprintf(&f.rows, "%d\t%d\n", a, b)
	}
}

// controlFlow returns functions whose blocks each fall through to the next. Some also branch forward, and a few loop back.
func controlFlow(r *rand.Rand, functions, blocks int) (block, edge *facts) {
	block, edge = newFacts("block"), newFacts("edge")
	for f := range functions {
		first, last := f*blocks, (f+1)*blocks-1
		for b := first; b < last; b++ {
			block.add(f, b)
			switch edge.add(b, b+1); r.IntN(10) {
			case 0, 1, 2:
				edge.add(b, min(b+2+r.IntN(8), last))
			case 3:
				edge.add(b, max(b-r.IntN(16), first))
			}
		}
		block.add(f, last)
	}
	return block, edge
}

// writeFlowWorkloads writes a folder for each workload, as the script datalog does for the others.
func writeFlowWorkloads(dir string, seed int) error {
	const functions, blocks, variables = 400, 100, 100
	r := rand.New(rand.NewPCG(uint64(seed), 0))
	block, edge := controlFlow(r, functions, blocks)
	reads, writes := newFacts("reads"), newFacts("writes")
	for b := range functions * blocks {
		variable := func() int { return b/blocks*variables + r.IntN(variables) }
		reads.add(b, variable())
		reads.add(b, variable())
		writes.add(b, variable())
		writes.add(b, variable())
	}
	if err := writeWorkload(filepath.Join(dir, "liveness"), livenessRules, block, edge, reads, writes); err != nil {
		return err
	}
	const largeFunctions, largeBlocks = 100, 200
	block, edge = controlFlow(r, largeFunctions, largeBlocks)
	entry := newFacts("entry")
	for f := range largeFunctions {
		entry.add(f, f*largeBlocks)
	}
	return writeWorkload(filepath.Join(dir, "dominators"), dominatorRules, block, edge, entry)
}

func writeWorkload(dir, rules string, tables ...*facts) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	var program strings.Builder
	for _, t := range tables {
		fmt.Fprintf(&program, "(relation %s (i64 i64))\n(input %[1]s \"%[1]s.tsv\")\n", t.name)
		if err := os.WriteFile(filepath.Join(dir, t.name+".tsv"), []byte(t.rows.String()), 0o644); err != nil {
			return err
		}
	}
	program.WriteString(rules + "(run-schedule (saturate (run)))\n(print-size)\n")
	return os.WriteFile(filepath.Join(dir, "main.egg"), []byte(program.String()), 0o644)
}
