package engine

import (
	"fmt"
	"strings"
	"testing"
)

// crowdedSets stages 28,900 sets of 40 keys, which is more than a block, in each of two iterations. It takes the function's sort, its merge,
// an expression of the number n for the value, and further actions.
const crowdedSets = `(function f (i64) %s :merge %s) (relation r (i64)) (relation round (i64)) (ruleset sets)
	(r 0) (rule ((r n) (< n 169)) ((r (+ n 1)))) (run 170)
	(rule ((round k) (r a) (r b) (= n (- (%% (* (+ a (* k 31)) (+ b 7919)) 100003) 50000))) ((set (f (%% (+ a b) 40)) %s) %s) :ruleset sets)
	(round 1) (run sets 1) (round 2) (run sets 1) (print-function f 100)`

func TestDroppingSetsEarlyChangesNoResult(t *testing.T) {
	const float = "(^ (to-f64 n) (/ (to-f64 (% n 5)) 2.0))" // some are NaN
	for _, c := range []struct{ sort, merge, value string }{
		{"i64", "(min old new)", "n"}, {"i64", "(max new old)", "n"}, {"i64", "old", "n"},
		{"i64", "(& old new)", "(not-i64 (<< 1 (% (* k a) 60)))"}, {"i64", "(| old new)", "(& n (<< 1 (% (* k a) 60)))"},
		{"f64", "(min old new)", float}, {"f64", "(max old new)", float},
		{"bool", "(and old new)", "(bool-< n 49900)"}, {"bool", "(or old new)", "(bool-> n 49900)"},
		{"i64", "(+ old new)", "n"}, {"i64", "new", "n"}, {"i64", "(min new 0)", "n"},
	} {
		// The same merge inside a call that changes nothing is not recognized, so every set is staged.
		disguised := fmt.Sprintf(map[string]string{"i64": "(+ 0 %s)", "f64": "(* 1.0 %s)", "bool": "(and true %s)"}[c.sort], c.merge)
		for _, more := range []string{"", "(delete (f (% a 20)))"} {
			run := func(merge string) string {
				return mustRun(t, New(Config{}), fmt.Sprintf(crowdedSets, c.sort, merge, c.value, more))
			}
			if got, want := run(c.merge), run(disguised); got != want || strings.Count(got, "->") != 40 {
				t.Errorf("%s %s gives\n%s\nand not\n%s", c.merge, more, got, want)
			}
		}
	}
}

func TestAConflictIsFoundAmongManyRepeatedSets(t *testing.T) {
	program := strings.Replace(fmt.Sprintf(crowdedSets, "i64", "", "(/ (+ a b) 338)", ""), ":merge", ":no-merge", 1)
	if _, err := New(Config{}).Run(t.Context(), Request{Program: program}); err == nil || !strings.Contains(err.Error(), "has both 0 and 1") {
		t.Errorf("got %v", err)
	}
}

func TestAllPairsShortestPathsFitInAFewTimesTheirResult(t *testing.T) {
	// The rows of the result take 480 kB, and the largest iteration has about a million sets of 16 bytes.
	result, err := New(Config{Memory: 8 << 20}).Run(t.Context(), Request{Program: `
		(relation node (i64)) (node 0) (rule ((node n) (< n 199)) ((node (+ n 1)))) (run 200)
		(relation road (i64 i64 i64)) (function distance (i64 i64) i64 :merge (min old new))
		(rule ((node a) (node b) (= h (% (* (+ a 17) (+ b 29)) 1009)) (< h 200)) ((road a b (+ h 1)) (set (distance a b) (+ h 1))))
		(rule ((= d (distance a b)) (road b c w)) ((set (distance a c) (+ d w))))
		(run-schedule (saturate (run))) (print-size distance)`})
	if got := textOf(t, result.Outputs); err != nil || result.Stop != Completed || got != "40000\n" {
		t.Errorf("got %q, %v, %v", got, result.Stop, err)
	}
}
