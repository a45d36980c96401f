package engine

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

// counting fills the relation k with the numbers below n.
func counting(n int) string {
	return fmt.Sprintf("(relation k (i64)) (ruleset fill) (rule ((k i) (< i %d)) ((k (+ i 1))) :ruleset fill) (k 0) (run fill %d)\n", n-1, n)
}

// Each program takes work in proportion to n, or nearly so, and so must its proofs.
func TestProofsTakeWorkCloseToLinear(t *testing.T) {
	const schema = "(datatype M (N i64) (S M) (P M M)) (sort V (Vec M)) (relation p (i64)) (relation q (M)) (function at (i64) M :merge old)\n"
	through := func(unions, use string) func(n int) string {
		return func(n int) string {
			return counting(n) + strings.ReplaceAll(unions+"(run 1) (p 0) (rule ((p i) (< i SIZE) "+use+") ((p (+ i 1)))) (run SIZE) (check (p SIZE))", "SIZE", fmt.Sprint(n))
		}
	}
	chain := func(n int, rest string) string {
		return strings.ReplaceAll("(set (at 0) (N 0)) (rule ((= x (at i)) (>= i 0) (< i SIZE)) ((set (at (+ i 1)) (S x)))) (run SIZE)"+rest, "SIZE", fmt.Sprint(n))
	}
	for name, program := range map[string]func(n int) string{
		"firings through one large class": through("(rule ((k i)) ((union (N i) (N (+ i 1))) (S (N i))))", "(= e (S (N i)))"),
		"firings between its members":     through("(rule ((k i)) ((union (N (- SIZE i)) (N (- (- SIZE i) 1)))))", "(= (N i) (N (% (* i 7919) SIZE)))"),
		"one row merged often": func(n int) string {
			return counting(n) + "(function total () i64 :merge (+ old new)) (rule ((k i)) ((set (total) 1))) (run 1) (check (total))"
		},
		"many rows merged into one": func(n int) string {
			return counting(n) + "(function sum (M) i64 :merge (+ old new)) (rule ((k i)) ((set (sum (N i)) 1) (union (N i) (N 0)))) (run 1) (check (sum (N 0)))"
		},
		"a chain that collapses": func(n int) string { return chain(n, "(union (at 0) (at 1)) (check (= (at 0) (at SIZE)))") },
		"two chains that meet and then collapse": func(n int) string {
			return chain(n, `(set (at -1) (N 1)) (rule ((= x (at i)) (< i 0) (>= i (- 0 SIZE))) ((set (at (- i 1)) (S x)))) (run SIZE)
				(let $a (at SIZE)) (let $b (at (- -1 SIZE))) (union (N 0) (N 1)) (union (N 0) (S (N 0))) (check (= $a $b))`)
		},
		"a container replaced often": func(n int) string {
			return "(relation holds (i64 V))" + numbered(n+1, "(N %[1]d)") + fmt.Sprintf("(holds 0 (vec-of (N %d))) (p 0)", n) +
				fmt.Sprintf("(rule ((p i) (< i %[1]d)) ((p (+ i 1)) (delete (N (- %[1]d i))) (union (N (- %[1]d i)) (N (- (- %[1]d i) 1))))) (run %[1]d) (check (holds 0 v))", n)
		},
		"a check after each union": func(n int) string {
			return numbered(n, "(union (S (N %[1]d)) (N -1)) (check (= (S (N %[1]d)) (N -1)))")
		},
		"a check after each iteration": func(n int) string {
			return "(rewrite (P a b) (P b a))" + numbered(n, "(P (N %[1]d) (N %[2]d)) (run 1) (check (P (N %[2]d) (N %[1]d)))")
		},
		"a check inside each push": func(n int) string {
			return numbered(n, "(S (N %[1]d))") + numbered(n, "(push) (union (N %[1]d) (N %[2]d)) (check (= (S (N %[1]d)) (S (N %[2]d)))) (pop)")
		},
		"a check after each pop": func(n int) string {
			return "(N 0)" + numbered(n, "(push) (S (N %[1]d))") + strings.Repeat("(pop) (check (N 0))", n)
		},
		"an explain for each global": func(n int) string {
			return numbered(n, "(let $g%[1]d (N %[1]d))\n") + "(rewrite (N i) (S (N i))) (run 1)" + numbered(n, "(explain (= $g%[1]d (S (N %[1]d))))")
		},
		"a check for each root of one command": func(n int) string {
			return "(multi-extract 1" + numbered(n, " (S (N %[1]d))") + ")" + numbered(n, "(check (S (N %[1]d)))")
		},
	} {
		var steps [2]int64
		for i, n := range []int{500, 2000} {
			result, err := New(Config{Proofs: true}).Run(t.Context(), Request{Program: schema + program(n), ProofTesting: true})
			if err != nil {
				t.Fatalf("%s: %v", name, err)
			}
			steps[i] = result.Stats.Steps
		}
		if steps[1] > 6*steps[0] {
			t.Errorf("%s takes %d steps, and %d at four times the size", name, steps[0], steps[1])
		}
	}
}

func TestExplainCallsAfterSmallChangesSoonReadOnlyThose(t *testing.T) {
	e := New(Config{Proofs: true})
	mustRun(t, e, arithmetic+numbered(5000, "(Add (Num %[1]d) (Var \"x\"))")+"(run 1)")
	stepsOf := func(query string) int64 {
		before := e.in.State.Budget.Steps()
		explained(t, e, query)
		return e.in.State.Budget.Steps() - before
	}
	first := stepsOf(`(Add (Var "x") (Num 1))`)
	for i := range 20 {
		mustRun(t, e, fmt.Sprintf(`(Add (Var "y") (Num %d)) (run 1)`, i))
		if steps := stepsOf(fmt.Sprintf(`(Add (Num %d) (Var "y"))`, i)); i >= 10 && steps > first/20 {
			t.Errorf("the first call takes %d steps, and call %d takes %d", first, i, steps)
		}
	}
}

func TestTheKeptIndexGivesWayWhenMemoryIsShort(t *testing.T) {
	for memory, kept := range map[int64]bool{64 << 20: true, 2 << 20: false} {
		e := New(Config{Proofs: true, Memory: memory})
		mustRun(t, e, arithmetic+numbered(5000, "(Num %[1]d)"))
		before := e.in.State.Budget.Used()
		if explained(t, e, "(Num 1)"); (e.in.State.Budget.Used() > before+32<<10) != kept {
			t.Errorf("with %d bytes, a proof leaves %d in use", memory, e.in.State.Budget.Used()-before)
		}
	}
}

// An engine that has proved things after every change, including those that were undone, must
// give the same proofs as a copy that reads the history afresh.
func TestAKeptIndexGivesTheProofsOfAFreshOne(t *testing.T) {
	eachSeed(t, 60, func(t *testing.T, rng *rand.Rand) {
		g := &generator{Rand: rng, deletes: true, ordered: true}
		e, pushed := New(Config{Proofs: true}), int64(0)
		mustRun(t, e, randomSchema)
		for step := 0; step < 30 && e.in.State.DB.Rows() < manyRows; step++ {
			mustRun(t, e, pushOrPop(g, &pushed)+g.commands(3))
			g.binding = true
			query := g.fact(0) + g.fact(1)
			g.binding, g.classes, g.ints = false, nil, nil
			if rng.IntN(3) == 0 {
				_, _ = e.Run(t.Context(), Request{Program: g.commands(3) + "(explain (= 1 1)) (check (= 1 2))", Limits: Limits{Rows: 2 * manyRows}})
			}
			// The copy matches as the engine does, and so is asked about the same match.
			fork, _ := e.Fork(t.Context())
			got, err := e.Explain(t.Context(), ExplainRequest{Query: query})
			want, fresh := fork.Explain(t.Context(), ExplainRequest{Query: query})
			if fmt.Sprint(err) != fmt.Sprint(fresh) || err == nil && got.Text != want.Text {
				t.Fatalf("%s gives %v, %v, and in a copy %v, %v", query, got, err, want, fresh)
			}
		}
	})
}
