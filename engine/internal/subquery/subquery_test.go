package subquery_test

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/interp/interptest"
)

// steps returns the work of a program.
func steps(f *interptest.Fixture, program string) int64 {
	before := f.Budget.Steps()
	f.Run(program)
	return f.Budget.Steps() - before
}

// withRows returns a state that has n nodes. Each has an edge to the next, and the node 0 has one to all.
func withRows(t *testing.T, n int) *interptest.Fixture {
	return interptest.New(t, fmt.Sprintf(`(relation node (i64)) (relation edge (i64 i64)) (relation out (i64 i64)) (relation ask (i64))
		(sort Ints (Vec i64)) (ruleset setup) (node 0)
		(rule ((node n) (< n %d)) ((node (+ n 1)) (edge n (+ n 1)) (edge 0 n)) :ruleset setup) (run-schedule (saturate setup))`, n))
}

func TestEachWayTakesTimeInProportionToTheRows(t *testing.T) {
	for _, facts := range []string{
		"(node n) (not-exists (edge n n)) (= k 0)",
		"(node n) (not-exists (edge _ n)) (= k 0)",
		"(edge a n) (= k (sum m (edge a m)))", // the large group comes up for each of its rows
		"(edge a n) (= k (count (edge a m) (node m) (> m 3)))",
		"(node n) (= k (maximum m (edge m _)))",
		"(node n) (= k (count (node m) (= n (/ m 2))))",
		"(node n) (not-exists (edge n m) (not-exists (edge m _))) (= k 0)",
	} {
		program := "(rule (" + facts + ") ((out n k))) (run 1)"
		if small, large := steps(withRows(t, 500), program), steps(withRows(t, 4000), program); large > 12*small {
			t.Errorf("%s takes %d steps, and %d with eight times the rows", facts, small, large)
		}
	}
}

func TestAnAggregateIsNotRedoneUntilItsTablesChange(t *testing.T) {
	const rows = 4000
	f := withRows(t, rows)
	first := steps(f, "(rule ((ask n) (= k (sum m (edge _ m) (node m)))) ((out n k))) (ask 0) (run 1)")
	// Neither later iterations nor later requests do it again.
	again := steps(f, "(rule ((ask n) (< n 10)) ((ask (+ n 1)))) (run 20)") + steps(f, "(ask 20) (run 1)")
	if f.Rows("out") != 12 || again > first/8 {
		t.Errorf("the first sum took %d steps, and the other %d took %d", first, f.Rows("out")-1, again)
	}
	f.Run("(delete (edge 0 7)) (ask 30) (run 1) (check (out 0 a) (out 30 (- a 7)))")
}

func TestAResultIsForgottenWhenItsTableIsRolledBack(t *testing.T) {
	f := withRows(t, 100)
	// After the pop, the table has as many rows as before it, and the large sum's cell goes to another number.
	f.Run(`(rule ((ask n) (= k (sum m (edge 0 m)))) ((out n k)))
		(push) (edge 0 5000000000) (ask 1) (run 1) (check (out 1 5000004950)) (pop)
		(edge 0 6000000000) (ask 1) (run 1) (check (out 1 6000004950))`)
	f.Run(`(rule ((ask n) (= k (sum (* m 1000000000) (node m)))) ((out n k)))
		(push) (run 1) (pop) (out 9 7000000000) (out 9 8000000000) (run 1) (check (out 1 5050000000000))`)
}

func TestACostlyFormWaitsForTheFactsThatRejectItsArguments(t *testing.T) {
	f := withRows(t, 10)
	f.Run("(ask 3) (ask 1000000000000) (edge 3 3) (check (ask n) (= 11 (count (node m) (vec-length (vec-range n)))) (edge n _))")
	f.Run("(rule ((ask n) (= k (count (node m) (vec-length (vec-range n)))) (edge n _)) ((out n k))) (run 1) (check (out 3 11))")
}

func TestASumOfFloatsIsTheExactSumRounded(t *testing.T) {
	rng, spell := rand.New(rand.NewPCG(1, 0)), strings.NewReplacer("+Inf", "inf", "-Inf", "-inf")
	for round := range 60 {
		var program strings.Builder
		exact := new(big.Rat)
		for i := range 50 {
			// The exponents lie close together, or far apart, or so high that partial sums overflow.
			x := math.Ldexp(2*rng.Float64()-1, []int{rng.IntN(20), rng.IntN(2000) - 1074, 1023 - rng.IntN(2)}[round%3])
			exact.Add(exact, new(big.Rat).SetFloat64(x))
			fmt.Fprintf(&program, "(x %d %s)", i, strconv.FormatFloat(x, 'e', -1, 64))
		}
		want, _ := exact.Float64()
		interptest.New(t, "(relation x (i64 f64))"+program.String()+"(check (= (sum v (x _ v)) "+spell.Replace(strconv.FormatFloat(want, 'e', -1, 64))+"))")
	}
}

func TestWhatARuleRemembersIsRefundedWithIt(t *testing.T) {
	f := withRows(t, 2000)
	const program = "(push) (rule ((node n) (= k (count (node m) (= n (/ m 2)))) (sum m (edge n m) (node m))) ((out n k))) (run 1) (pop)"
	f.Run(program)
	before := f.Budget.Used()
	if f.Run(program); f.Budget.Used() != before {
		t.Errorf("the memory in use went from %d to %d", before, f.Budget.Used())
	}
}
