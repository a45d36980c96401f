package strata_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/interp/interptest"
	"github.com/egglogd/egglogd/engine/internal/strata"
)

const schema = `(datatype E (N i64) (Both E E)) (sort Es (Vec E)) (sort Maker (UnstableFn (i64) E))
	(relation a (i64)) (relation b (i64)) (relation c (i64)) (relation holds (Es))
	(function f (i64) i64 :merge new) (function best (E) E :merge (Both old new)) (primitive peek (i64) i64 (f _0))`

func order(f *interptest.Fixture) string {
	var names []string
	for _, rule := range strata.New(f.Catalog, f.Catalog.Rules, f.Budget.Open()).Rules {
		names = append(names, rule.Name)
	}
	return strings.Join(names, " ")
}

func TestARuleComesAfterAllThatItWaitsFor(t *testing.T) {
	f := interptest.New(t, schema+`(rule ((a x) (not-exists (c x))) ((N x)) :name "last")
		(rule ((b x)) ((c x)) :name "one") (rule ((= n (count (a _)))) ((b n)) :name "count") (rule ((a 1)) ((a 2)) :name "two")`)
	if got, want := order(f), "one two count last"; got != want {
		t.Errorf("the order is %s, want %s", got, want)
	}
}

func TestEveryKindOfEffectCanCloseACycle(t *testing.T) {
	for rule, want := range map[string]string{
		`(rule ((a x) (not-exists (b x))) ((delete (b 1))))`:                                    "it changes b, which its not-exists reads",
		`(rule ((a x) (not-exists (N x))) ((subsume (N 1))))`:                                   "it changes N,",
		`(rule ((= n (sum (f x) (a x)))) ((set (f 0) n)))`:                                      "it changes f, which its sum reads",
		`(rule ((= e (N _)) (not-exists (Both e _))) ((set (best e) e)))`:                       "it changes Both,",
		`(rule ((= e (N _)) (not-exists (holds _))) ((union e (N 0))))`:                         "it unions E, which changes values of Es, which changes holds,",
		`(rule ((holds v) (not-exists (N 7))) ((vec-union v v)))`:                               "it unions E, which changes N,",
		`(rule ((a x) (not-exists (N x))) ((unstable-app (unstable-fn "N") x)))`:                "it changes N,",
		`(rule ((a x) (not-exists (peek x))) ((set (f x) 1)) :naive)`:                           "it changes f,",
		`(rule ((a x) (not-exists (b x))) ((set (f x) 1))) (rule () ((b (f 1))) :naive)`:        "it changes f, from which the rule",
		`(rule ((a x) (not-exists (a y) (not-exists (b y)))) ((if (> x 0) (b x) (b (+ x 1)))))`: "it changes b,",
	} {
		f := interptest.New(t, schema+rule)
		interptest.Fails(t, fault.Invalid, want, func() { order(f) })
	}
}

func TestBuildingATermIsNoUnion(t *testing.T) {
	f := interptest.New(t, schema+`(rule ((= e (N _)) (not-exists (holds _))) ((Both e e)) :name "build")`)
	if got := order(f); got != "build" {
		t.Errorf("the order is %s", got)
	}
}

// chain has rules of which each negates what the next one concludes.
func chain(n int) string {
	var program strings.Builder
	for i := range n + 1 {
		fmt.Fprintf(&program, "(relation r%d ())", i)
	}
	for i := range n {
		fmt.Fprintf(&program, `(rule ((not-exists (r%d))) ((r%d)) :name "s%[2]d")`, i+1, i)
	}
	return program.String()
}

func TestALongChainOfStrataTakesAnIterationForEachConclusion(t *testing.T) {
	f := interptest.New(t, chain(400)+"(run 199) (check (r3) (not-exists (r2)) (not-exists (r1))) (run 1) (check (r1))")
	if f.Run("(run-schedule (saturate (run)))"); f.Rows("r0") != 0 {
		t.Error("r0 holds although r1 does")
	}
}

func TestALongCycleIsNamedInPart(t *testing.T) {
	f := interptest.New(t, chain(400)+"(rule ((r0)) ((r400)))")
	interptest.Fails(t, fault.Invalid, "and so on, from which the rule s1 changes r1, which its not-exists reads", func() { order(f) })
}

func TestANegationIsSemiNaiveUntilItsTableLosesARow(t *testing.T) {
	f := interptest.New(t, schema+"(rule ((a x) (not-exists (b x))) ((c x))) (a 1) (a 2) (a 3) (b 1) (run 1)")
	for _, step := range []struct {
		program string
		matches int64
	}{{"(run 1)", 2}, {"(a 4) (b 7) (run 1)", 3}, {"(push) (delete (b 1)) (pop) (run 1)", 3}, {"(delete (b 1)) (run 1) (check (c 1))", 7}} {
		if f.Run(step.program); f.Rules.Tally(0).Matches != step.matches {
			t.Errorf("after %s the rule has had %d matches, want %d", step.program, f.Rules.Tally(0).Matches, step.matches)
		}
	}
}
