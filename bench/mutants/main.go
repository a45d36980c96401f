// Mutants measures how many unsound rules verify finds without a solver. It plants one mistake at a time in each rule of
// the integer library, and has Z3 judge the mutants that the search lets pass.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"strings"
	"time"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/z3"
)

// tally counts mutants by their fates.
type tally struct{ refuted, missed, undecided, sound int }

func main() {
	file := flag.String("rules", "examples/integers/rules.egg", "the `file` of rules and meanings, which must include no other")
	others := flag.Int("n", 2, "how many other operators take the place of each")
	seed := flag.Uint64("seed", 1, "chooses those operators")
	solverTime := flag.Duration("solver-time", 10*time.Second, "the `time` that Z3 has to judge a mutant")
	flag.Parse()
	solver, err := z3.Find()
	must(err)
	text, err := os.ReadFile(*file)
	must(err)

	start := time.Now()
	whole := verify(engine.VerifyRequest{Program: string(text)})
	if len(whole.Rules) == 0 || whole.Failed() {
		log.Fatalf("%s must pass egglogd verify", *file)
	}
	fmt.Printf("%d rules, searched at %.2f s a hundred\n", len(whole.Rules), time.Since(start).Seconds()*100/float64(len(whole.Rules)))

	var declarations strings.Builder
	var mutants []mutant
	random := rand.New(rand.NewPCG(*seed, 0))
	for _, form := range parse(string(text)) {
		if form.isRule() {
			mutants = append(mutants, mutate(form, *others, random)...)
		} else {
			declarations.WriteString(form.withoutMerge().String() + "\n")
		}
	}
	tallies, all := map[string]*tally{operator: {}, constant: {}, guard: {}}, &tally{}
	for _, m := range mutants {
		request := engine.VerifyRequest{Program: declarations.String() + m.text, SolverTime: *solverTime}
		searched := verdictOf(request)
		judged := searched
		if request.Solver = solver; searched == analysis.Tested || searched == analysis.Uncovered {
			judged = verdictOf(request)
		}
		for _, t := range []*tally{tallies[m.kind], all} {
			t.add(searched, judged)
		}
		if judged != "" && searched != analysis.Refuted && judged != analysis.Proved {
			fmt.Printf("%s, and by Z3 %s: %s\n", searched, judged, m.text)
		}
	}
	fmt.Printf("%-16s %8s %8s %10s %8s  %s\n", "mutation", "refuted", "missed", "undecided", "sound", "share refuted, if none or all of the undecided are unsound")
	for _, kind := range []string{operator, constant, guard} {
		tallies[kind].print(kind)
	}
	all.print("all")
}

// add counts a mutant, unless it has no verdict. The search has missed it if it is unsound and has not been refuted.
func (t *tally) add(searched, judged analysis.Verdict) {
	switch {
	case searched == analysis.Refuted:
		t.refuted++
	case judged == analysis.Refuted || judged == analysis.Partial:
		t.missed++
	case judged == analysis.Proved:
		t.sound++
	case judged != "":
		t.undecided++
	}
}

func (t *tally) print(label string) {
	share := func(of int) float64 { return 100 * float64(t.refuted) / float64(t.refuted+of) }
	fmt.Printf("%-16s %8d %8d %10d %8d  %.1f%% to %.1f%%\n", label, t.refuted, t.missed, t.undecided, t.sound, share(t.missed), share(t.missed+t.undecided))
}

// verdictOf returns the verdict on a program's last rule, or "" if the program has an error.
func verdictOf(request engine.VerifyRequest) analysis.Verdict {
	rules := verify(request).Rules
	if len(rules) == 0 {
		return ""
	}
	return rules[len(rules)-1].Verdict
}

func verify(request engine.VerifyRequest) *analysis.Verification {
	result, err := engine.Verify(context.Background(), request, engine.Config{})
	must(err)
	return result
}

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
