package engine

import (
	"errors"
	"strings"
	"testing"
)

const costlySchema = `
(sort Ints (Vec i64)) (sort Bag (MultiSet i64)) (sort Range (UnstableFn (i64) Ints))
(relation size (String i64)) (relation wanted (String i64)) (relation named (Ints String)) (relation found (String))
(size "small" 3) (size "middling" 2000) (size "vast" 900000000)
(wanted "small" 0) (wanted "middling" 1) (wanted "vast" -1) (wanted "vast" -2)
(named (vec-range 3) "small") (named (vec-range 2000) "middling")
`

func eachOrder(facts []string, done int, visit func(query string)) {
	if done == len(facts) {
		visit(strings.Join(facts, " "))
	}
	for i := done; i < len(facts); i++ {
		facts[done], facts[i] = facts[i], facts[done]
		eachOrder(facts, done+1, visit)
		facts[done], facts[i] = facts[i], facts[done]
	}
}

func TestARejectedBindingCausesNoErrorAndNoLargeCost(t *testing.T) {
	e := New(Config{Memory: 64 << 20})
	mustRun(t, e, costlySchema)
	for _, costly := range []string{
		"(= v (vec-range n))",
		"(= v (vec-range (/ n 100)))",
		"(< 2 (vec-length (vec-range n)))",
		`(= v (unstable-app (unstable-fn "vec-range") n))`,
		"(= v (<< (bigint 1) n))",
		"(= v (pow (bigrat (bigint 3) (bigint 1)) (bigrat (bigint n) (bigint 1))))",
		"(= v (multiset-length (multiset-sum (multiset-single 0 (* n 9000000000)) (multiset-single 0 (* n 9000000000)))))",
	} {
		for _, rest := range [][]string{
			{"(< n 5000)"},
			{"(< (abs (bigrat (bigint n) (bigint 1))) (bigrat (bigint 5000) (bigint 1)))"},
			{"(wanted s k)", "(>= k 0)"},
			{"(named w s)"},
		} {
			eachOrder(append([]string{"(size s n)", costly}, rest...), 0, func(query string) {
				program := "(push) (rule (" + query + `) ((found s))) (run 1) (check (found "small") (found "middling")) (fail (check (found "vast")))` +
					"(fail (check " + query + ` (= s "vast"))) (pop)`
				if c := costOf(t, e, program); c.Steps > 100_000 {
					t.Errorf("%s takes %d steps", query, c.Steps)
				}
			})
		}
	}
}

func TestATableCanRejectWhatACostlyCallWouldBeComparedWith(t *testing.T) {
	e := New(Config{Memory: 64 << 20})
	mustRun(t, e, costlySchema+`(rule ((size s n) (named (vec-range n) s)) ((found s))) (run 1) (check (found "small") (found "middling"))`)
}

func TestALimitCountsIfTheRestOfTheQueryAcceptsTheBinding(t *testing.T) {
	e := New(Config{Memory: 64 << 20})
	mustRun(t, e, costlySchema)
	for query, want := range map[string]Kind{
		"(size s n) (wanted s k) (< k 0) (= v (vec-range n))":                 KindMemory,
		"(size s n) (wanted s k) (< k 0) (< (bigint 0) (<< (bigint 1) n))":    KindTooLarge,
		"(size s n) (named (vec-range 9000000000) s)":                         KindTooLarge,
		"(size s n) (named (vec-range 9000000000) s) (wanted s k) (< 1000 k)": KindCheck,
	} {
		_, err := e.Run(t.Context(), Request{Program: "(check " + query + ")"})
		if failure, ok := errors.AsType[*Error](err); !ok || failure.Kind != want {
			t.Errorf("%s gives %v, not %s", query, err, want)
		}
	}
}

func TestALargeCallThatGivesAKeyMakesNoCrossProduct(t *testing.T) {
	steps := func(rows int) int64 {
		e := New(Config{})
		mustRun(t, e, "(sort Ints (Vec i64)) (relation want (Ints i64)) (relation have (Ints)) (relation found (i64)) (let $long (vec-range 1000))"+
			numbered(20, "(want $long %[1]d) (have (vec-push $long %[1]d))")+numbered(rows, "(have (vec-of %[1]d))"))
		return costOf(t, e, "(rule ((want v n) (have (vec-push v n))) ((found n))) (run 1) (check (found 19))").Steps
	}
	if few, many := steps(1000), steps(20_000); many > 2*few {
		t.Errorf("%d steps beside 1,000 rows, and %d beside 20,000", few, many)
	}
}
