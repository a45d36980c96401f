// Compare times whole processes of egglogd against the reference egglog, against egg and against itself.
//
//	go run ./bench/compare [FLAG…] [SCENARIO…]
//
// Each scenario runs its contestants in turn, and prints a Markdown table of medians.
//
//	set       the corpus's compiler set and benchmark set, against the reference's best setting (the default)
//	large     math-microbenchmark at (run 12), likewise
//	datalog   eight Datalog workloads, against Ascent and the reference; it needs cargo and Python
//	paths     peak memory on all-pairs shortest paths, against the reference
//	release   the benchmark set, against the build of egglogd that -other names
//	compilers the compiler set, against the build of the command egglog that -other names
//	recording the benchmark set with proofs on, against the same with proofs off
//	proofs    the benchmark set with proofs on, against the reference with proofs on
//	explain   one explanation in the e-graph of math-microbenchmark, against the run
//	startup   a tiny program, against the reference
//	scale     ten times the input
//	math      the paper's experiment against egg; it needs cargo
//	pointsto  the paper's experiment on semi-naive evaluation
//	shuffle   programs with their rules and atoms in other orders
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/egglogd/egglogd/bench/internal/rig"
)

// bench is what scenarios are given.
type bench struct {
	egglogd, engineOnly                   string
	egglog, scratch, corpus, chart, other string
	only                                  regexp.Regexp
	runs, seed, seeds, iterations         int
}

type scenario struct {
	name string
	run  func(*bench) error
}

// scenarios run in this order. Linux counts this process's peak memory as the least of each
// child's, so shuffle and explain, which hold much themselves, come after those that report memory.
var scenarios = []scenario{
	{"set", set}, {"release", release}, {"compilers", compilers},
	{"large", large}, {"paths", paths}, {"startup", startup},
	{"datalog", datalog}, {"recording", recording}, {"proofs", proofs},
	{"scale", scale}, {"math", againstEgg}, {"pointsto", pointsTo}, {"shuffle", shuffle},
	{"explain", explain},
}

func main() {
	var b bench
	rig.ReferenceFlag(&b.egglog)
	flag.StringVar(&b.corpus, "corpus", "../shared/corpus", "the corpus's `folder`")
	flag.IntVar(&b.runs, "runs", 5, "runs of each program in each setting")
	flag.TextVar(&b.only, "k", regexp.MustCompile(""), "only the rows that match this `pattern`")
	flag.StringVar(&b.chart, "chart", "", "in set, draw the compiler set's speed-ups in this SVG `file`")
	flag.StringVar(&b.other, "other", "", "in release and compilers, the `binary` to compare with")
	flag.IntVar(&b.seed, "seed", 1, "in datalog, the seed of the facts")
	flag.IntVar(&b.seeds, "seeds", 5, "in shuffle, the orders to try")
	flag.IntVar(&b.iterations, "iterations", 100, "in math, the iterations to run")
	flag.Parse()
	log.SetFlags(0)
	b.runs, b.seeds = max(b.runs, 1), max(b.seeds, 1)
	names := flag.Args()
	if len(names) == 0 {
		names = []string{"set"}
	}
	if err := b.run(names); err != nil {
		log.Fatal(err)
	}
}

func (b *bench) run(names []string) (err error) {
	var known []string
	for _, s := range scenarios {
		known = append(known, s.name)
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return fmt.Errorf("%q is not one of the scenarios %v", name, known)
		}
	}
	if b.corpus, err = filepath.Abs(b.corpus); err != nil {
		return err
	}
	if b.scratch, err = os.MkdirTemp("", "compare"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(b.scratch)) }()
	if b.egglogd, err = rig.Build(b.scratch); err != nil {
		return err
	}
	if b.engineOnly, err = rig.BuildEngineOnly(b.scratch); err != nil {
		return err
	}
	for _, s := range scenarios {
		if !slices.Contains(names, s.name) {
			continue
		}
		fmt.Printf("\n%s\n\n", s.name)
		if err := s.run(b); err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
	}
	return nil
}

// save writes a program into the scratch folder.
func (b *bench) save(name, program string) error {
	return os.WriteFile(filepath.Join(b.scratch, name), []byte(program), 0o600)
}
