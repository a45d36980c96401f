package action_test

import (
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/action"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/interp/interptest"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

const schema = `(datatype E (N i64) (Add E E)) (relation r (i64))
	(function least (i64) i64 :merge (min old new)) (function sum () i64 :merge (+ old new))`

// actionsOf compiles actions whose one input is the number x.
func actionsOf(f *interptest.Fixture, actions string) *types.Program {
	return f.Rule(interptest.Parse[*syntax.Rule]("(rule ((r x)) (" + actions + "))")).Actions
}

// apply runs actions for each x below n, as one iteration, in batches of at most the given size.
func apply(f *interptest.Fixture, actions string, n, batch int) {
	m, depth := action.New(f.DB), f.DB.Open()
	inputs, lanes := m.Load(actionsOf(f, actions), nil, nil)
	for x := 0; x < n; {
		count := min(lanes, batch, n-x)
		for lane := range count {
			inputs[lane] = f.DB.Values.FromInt(int64(x + lane))
		}
		m.Run(count)
		x += count
	}
	f.DB.Settle()
	f.DB.Commit(depth)
}

func TestEachKindOfActionHasItsEffectInBatchesOfAnySize(t *testing.T) {
	const n = 300
	for actions, check := range map[string]string{
		"(Add (N x) (N (+ x 1)))":                 "(check (Add (N 0) (N 1)) (Add (N 299) (N 300))) (fail (check (Add (N 1) (N 0))))",
		"(set (least (% x 2)) (- 1000 x))":        "(check (= (least 0) 702) (= (least 1) 701))",
		"(set (sum) (+ x (* 2 5)))":               "(check (= (sum) 47850))",
		"(union (N x) (N (% x 3)))":               "(check (= (N 299) (N 2)) (!= (N 299) (N 1)))",
		"(let e (N x)) (union e (Add e (N -1)))":  "(check (= (N 7) (Add (N 7) (N -1))) (!= (N 7) (N 8)))",
		"(delete (r (* 2 x)))":                    "(check (r 1)) (fail (check (r 2)))",
		"(let e (N x)) (subsume (Add e e))":       "(rule ((Add a b)) ((panic \"seen\"))) (run 1) (check (Add (N 5) (N 5)))",
		"(set (least x) (+ x (least -1))) (r -1)": "(check (= (least 299) 339) (r -1))",
	} {
		for _, batch := range []int{1, 7, n} {
			f := interptest.New(t, schema+"(r 1) (r 2) (set (least -1) 40)")
			apply(f, actions, n, batch)
			f.Run(check)
		}
	}
}

func TestALookupDoesNotSeeASetOfItsOwnIteration(t *testing.T) {
	f := interptest.New(t, schema+"(set (least 0) 9)")
	apply(f, "(set (least 0) x) (set (sum) (least 0))", 4, 1)
	f.Run("(check (= (sum) 36) (= (least 0) 0))")
}

func TestALookupFillsInTheDefault(t *testing.T) {
	f := interptest.New(t, schema+"(function price (i64) i64 :merge (max old new) :default (+ 3 4)) (set (price 1) 100)")
	apply(f, "(set (sum) (price x))", 3, 3)
	f.Run("(check (= (sum) 114) (= (price 2) 7))")
}

func TestAFailingActionNamesItsCall(t *testing.T) {
	for _, c := range []struct {
		actions string
		kind    fault.Kind
		want    string
	}{
		{"(r (/ 6 (- x 2)))", fault.Undefined, "(/ 6 0) has no value"},
		{"(r (least x))", fault.Undefined, "(least 0) has no value"},
		{"(r x) (panic \"stop here\")", fault.Panic, "panic: stop here"},
	} {
		interptest.Fails(t, c.kind, c.want, func() { apply(interptest.New(t, schema), c.actions, 5, 5) })
	}
}

func TestMergeGivesTheValueOfTheExpression(t *testing.T) {
	f := interptest.New(t, schema+"(function diff () i64 :merge (- old new))")
	m, store := action.New(f.DB), f.DB.Values
	for name, want := range map[string]int64{"least": 3, "sum": 11, "diff": 5} {
		if got := store.Int(m.Merge(f.Func(name), nil, store.FromInt(8), store.FromInt(3))); got != want {
			t.Errorf("%s merges 8 and 3 into %d", name, got)
		}
	}
}

func TestRestGivesBackTheRoomOfALargeProgram(t *testing.T) {
	f := interptest.New(t, schema)
	m, program := action.New(f.DB), actionsOf(f, "(r "+strings.Repeat("(+ x ", 200)+"x"+strings.Repeat(")", 201))
	before := f.Budget.Used()
	if m.Load(program, nil, nil); f.Budget.Used() < before+32<<10 {
		t.Errorf("the registers are charged %d bytes", f.Budget.Used()-before)
	}
	if m.Rest(); f.Budget.Used() != before {
		t.Errorf("%d bytes are kept", f.Budget.Used()-before)
	}
}
