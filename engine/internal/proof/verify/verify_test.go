package verify_test

import (
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/proof/prooftest"
	"github.com/egglogd/egglogd/engine/internal/value"
)

type sketch = prooftest.Sketch

// apart fires the rule of that name on (F (A)), and assumes that it differs from the given constant.
func apart(k *sketch, other string) {
	rule, a, unit := k.Catalog.Rules[1], k.Apply("A"), k.Term(proof.Term{Sort: value.Unit})
	q, fa := rule.Query, k.Apply("F", a)
	bindings := prooftest.Unbound(q.Regs)
	bindings[q.Atoms[0].Args[0]], bindings[q.Atoms[0].Args[1]], bindings[q.Calls[0].Out] = a, fa, unit
	call := k.Term(proof.Term{Kind: proof.Call, Prim: q.Calls[0].Prim, Args: []proof.TermID{fa, k.Apply(other)}})
	k.Step(proof.Rule, fa, a, k.Step(proof.Given, fa, fa), k.Step(proof.Assumed, call, unit))
	s := k.Last()
	s.Rule, s.Bindings, s.Locals = rule, bindings, []proof.TermID{fa, a}
}

// merge adds the total 2 of (A) and the total 3 of another constant.
func merge(k *sketch, other string, sum int64) {
	row := func(key string, n int64) proof.TermID { return k.Apply("total", k.Apply(key), k.Int(n)) }
	old, proposed, merged := row("A", 2), row(other, 3), row("A", sum)
	k.Step(proof.Merge, merged, merged, k.Step(proof.Given, old, old), k.Step(proof.Given, proposed, proposed))
	s := k.Last()
	s.Func, s.Index, s.Locals = k.Catalog.Lookup("total"), -1, []proof.TermID{k.Int(2), k.Int(3), k.Int(sum)}
}

// elements concludes from (A) = (B) that two containers are equal. Their elements are constants or digits.
func elements(k *sketch, sort, left, right string) {
	build := func(elements string) proof.TermID {
		var args []proof.TermID
		for _, c := range elements {
			if c <= '9' {
				args = append(args, k.Int(int64(c-'0')))
			} else {
				args = append(args, k.Apply(string(c)))
			}
		}
		return k.Container(sort, args...)
	}
	k.Step(proof.Elements, build(left), build(right), k.Step(proof.Given, k.Apply("A"), k.Apply("B")))
}

func TestAStepIsAcceptedOnlyIfItFollows(t *testing.T) {
	for name, test := range map[string]struct {
		build   func(k *sketch)
		refusal string
	}{
		"a rule":                   {func(k *sketch) { k.Next(proof.Given, 1, 2) }, ""},
		"a false condition":        {func(k *sketch) { k.Next(proof.Given, 0, 1) }, "step 1 (rule next): > is undefined"},
		"wrong arithmetic":         {func(k *sketch) { k.Next(proof.Given, 1, 3) }, "+ has another result"},
		"a term that never was":    {func(k *sketch) { k.Next(proof.Refl, 1, 2) }, "does not show the existence"},
		"an assumption":            {func(k *sketch) { apart(k, "A") }, ""},
		"another assumption":       {func(k *sketch) { apart(k, "B") }, "premise 1 does not assume"},
		"a merge":                  {func(k *sketch) { merge(k, "A", 5) }, ""},
		"a wrong merge":            {func(k *sketch) { merge(k, "A", 6) }, "+ has another result"},
		"a merge of two keys":      {func(k *sketch) { merge(k, "B", 5) }, "premise 1 does not show a row"},
		"a set that collapses":     {func(k *sketch) { elements(k, "Es", "CAB", "BC") }, ""},
		"a set that loses a part":  {func(k *sketch) { elements(k, "Es", "CAB", "B") }, "does not follow"},
		"counts that add up":       {func(k *sketch) { elements(k, "Bag", "A1B2", "B3") }, ""},
		"counts that do not":       {func(k *sketch) { elements(k, "Bag", "A1B2", "B2") }, "does not follow"},
		"a count of zero":          {func(k *sketch) { elements(k, "Bag", "A0", "B0") }, "does not belong"},
		"a vector":                 {func(k *sketch) { elements(k, "Row", "AC", "BC") }, ""},
		"a vector out of order":    {func(k *sketch) { elements(k, "Row", "AC", "CB") }, "does not follow"},
		"keys that collide":        {func(k *sketch) { elements(k, "Dict", "A1B2", "B1") }, ""},
		"a value from nowhere":     {func(k *sketch) { elements(k, "Dict", "A1B2", "B3") }, "does not follow"},
		"a key that is lost":       {func(k *sketch) { elements(k, "Dict", "A1C2", "B1") }, "does not follow"},
		"a key without a value":    {func(k *sketch) { elements(k, "Dict", "A", "B") }, "layout"},
		"an argument's wrong sort": {func(k *sketch) { k.Apply("F", k.Int(1)) }, "wrong sort"},
		"a missing argument":       {func(k *sketch) { k.Apply("F") }, "arity"},
		"a term inside itself":     {func(k *sketch) { k.Apply("F", 0) }, "not an earlier value"},
		"a string that is not":     {func(k *sketch) { k.Term(proof.Term{Sort: value.String, Value: 99}) }, "not a literal"},
		"a circular step":          {func(k *sketch) { k.Step(proof.Sym, k.Int(1), k.Int(1), 0) }, "not an earlier step"},
		"no goal":                  {func(*sketch) {}, "no goal"},
		"a set in another order": {func(k *sketch) {
			k.Step(proof.Refl, k.Container("Es", k.Apply("A"), k.Apply("B")), k.Container("Es", k.Apply("B"), k.Apply("A"), k.Apply("B")))
		}, ""},
		"a global with two values": {func(k *sketch) {
			n := k.Apply("$g")
			k.Step(proof.Trans, k.Int(1), k.Int(2), k.Step(proof.Given, k.Int(1), n), k.Step(proof.Assumed, n, k.Int(2)))
		}, "step 2 (transitivity): it equates different literals"},
		"a function with two values": {func(k *sketch) {
			k.Step(proof.Given, k.Apply("total", k.Apply("A"), k.Int(1)), k.Apply("total", k.Apply("A"), k.Int(2)))
		}, "different rows"},
		"counts that overflow": {func(k *sketch) { k.Container("Bag", k.Apply("A"), k.Int(1<<62), k.Apply("A"), k.Int(1<<62)) }, "cannot hold"},
	} {
		k := prooftest.NewSketch()
		test.build(k)
		if err := k.Check(); (err == nil) != (test.refusal == "") || err != nil && !strings.Contains(err.Error(), test.refusal) {
			t.Errorf("%s: got %v, want %q", name, err, test.refusal)
		}
	}
}

// quoted writes (N n) as a command does.
func quoted(k *sketch, command *proof.Command, n int64) (proof.TermID, proof.ExprID) {
	term, literal := k.Apply("N", k.Int(n)), k.Expr(proof.Expr{Command: command, Term: k.Int(n)})
	return term, k.Expr(proof.Expr{Command: command, Term: term, Func: k.Terms[term].Func, Args: []proof.ExprID{literal}})
}

func TestAGivenStepIsHeldToItsCommandsText(t *testing.T) {
	union := func(k *sketch, c *proof.Command) proof.Step {
		one, first := quoted(k, c, 1)
		two, second := quoted(k, c, 2)
		return proof.Step{Left: one, Right: two, Operands: []proof.ExprID{first, second}}
	}
	exists := func(k *sketch, c *proof.Command) proof.Step {
		one, expr := quoted(k, c, 1)
		return proof.Step{Left: one, Right: one, Operands: []proof.ExprID{expr}}
	}
	byClass := func(k *sketch, c *proof.Command) proof.Step {
		one := k.Apply("N", k.Int(1))
		return proof.Step{Left: one, Right: one, Operands: []proof.ExprID{k.Expr(proof.Expr{Command: c, Term: one})}}
	}
	set := func(k *sketch, c *proof.Command) proof.Step {
		one, key := quoted(k, c, 1)
		row := k.Apply("total", one, k.Int(7))
		return proof.Step{Left: row, Right: row, Func: k.Terms[row].Func, Operands: []proof.ExprID{key, k.Expr(proof.Expr{Command: c, Term: k.Int(7)})}}
	}
	fromFile := func(k *sketch, _ *proof.Command) proof.Step {
		one := k.Apply("N", k.Int(1))
		return proof.Step{Left: one, Right: one}
	}
	for _, test := range []struct {
		build           func(*sketch, *proof.Command) proof.Step
		says, otherwise []string
	}{
		{union, []string{"(union (N 1) (N 2))", "(union (N +2) ; a comment\n (N 1))"}, []string{"(union (N 1) (N 3))", "(G (N 1) (N 2))", "(union (F (N 1)) (N 2))", "(union (N 1"}},
		{exists, []string{"(N 1)", "(extract (F (N 1)))"}, []string{"(N 2)", "(N 1.0)", `(N "1")`, "(F 1)", "(N (+ 0 1))"}},
		{byClass, []string{""}, []string{"(N 1)"}},
		{set, []string{"(set (total (N 1)) 7)"}, []string{"(set (total (N 1)) 8)", "(set (total (N 2)) 7)", "(let (total (N 1)) 7)", "(set (other (N 1)) 7)"}},
		{fromFile, []string{""}, []string{"(N 1)"}},
	} {
		for _, text := range slices.Concat(test.says, test.otherwise) {
			k := prooftest.NewSketch()
			command := &proof.Command{Text: text, Mem: k.DB.Budget.Open()}
			s := test.build(k, command)
			s.Command, k.Goals = command, []proof.StepID{0}
			k.Steps = append(k.Steps, s)
			if err := k.Check(); (err == nil) != slices.Contains(test.says, text) || err != nil && !strings.Contains(err.Error(), "the command does not say") {
				t.Errorf("%q gives %v", text, err)
			}
		}
	}
}

func TestADeepProofIsCheckedWithinTheBudget(t *testing.T) {
	k := prooftest.NewSketch()
	k.Deep(50_000)
	defer debug.SetMaxStack(debug.SetMaxStack(1 << 20))
	used, steps := k.DB.Budget.Used(), k.DB.Budget.Steps()
	if err := k.Check(); err != nil || k.DB.Budget.Steps()-steps < int64(len(k.Steps)) {
		t.Errorf("the check counted %d steps and said %v", k.DB.Budget.Steps()-steps, err)
	}
	k.DB.Budget.Limit = used + 4<<20
	if failure := fault.Catch(func() { _ = k.Check() }); failure == nil || failure.Kind != fault.Memory || k.DB.Budget.Used() != used {
		t.Errorf("with little memory, the check raised %v and kept %d bytes", failure, k.DB.Budget.Used()-used)
	}
}
