package proof_test

import (
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/proof/verify"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

const declarations = `(datatype E (A) (B) (C) (N i64) (F E) (G E E))
	(sort Es (Set E)) (sort Bag (MultiSet E)) (sort Row (Vec E)) (sort Dict (Map E i64))
	(function total (E) i64 :merge (+ old new)) (let $g 1)
	(rule ((= e (N n)) (> n 0)) ((union e (N (+ n 1)))) :name "next")
	(rule ((= x (F y)) (!= x y)) ((union x y)) :name "apart")`

// sketch builds proofs by hand over the declarations.
type sketch struct {
	proof.Proof
	catalog *types.Catalog
	db      *db.DB
}

func newSketch() *sketch {
	d, src := db.New(new(budget.Budget)), &fault.Source{Name: "sketch.egg", Text: declarations}
	k := &sketch{catalog: types.NewCatalog(d, types.Options{}), db: d}
	for part := range syntax.Parse(src, false, d.Budget) {
		for _, command := range part.Commands {
			switch c := command.(type) {
			case *syntax.Sort:
				k.catalog.DeclareSort(src, c)
			case *syntax.Table:
				k.catalog.DeclareTable(src, c)
			case *syntax.Rule:
				k.catalog.DeclareRule(src, c)
			case *syntax.Action:
				k.catalog.Action(src, c)
			}
		}
	}
	return k
}

func (k *sketch) term(t proof.Term) proof.TermID {
	k.Terms = append(k.Terms, t)
	return proof.TermID(len(k.Terms) - 1)
}

func (k *sketch) int(i int64) proof.TermID {
	return k.term(proof.Term{Sort: value.I64, Value: k.db.Values.FromInt(i)})
}

func (k *sketch) apply(name string, args ...proof.TermID) proof.TermID {
	f := k.catalog.Lookup(name)
	t := proof.Term{Kind: proof.Apply, Func: k.catalog.Funcs[f.Table], Args: args}
	if proof.Equational(f) {
		t.Sort = f.Output
	}
	if f.Slotted {
		t.Args = []proof.TermID{k.int(int64(f.Slot))}
	}
	return k.term(t)
}

func (k *sketch) container(sort string, args ...proof.TermID) proof.TermID {
	return k.term(proof.Term{Kind: proof.Container, Sort: k.catalog.Sort(sort), Args: args})
}

func (k *sketch) step(kind proof.Kind, left, right proof.TermID, premises ...proof.StepID) proof.StepID {
	k.Steps = append(k.Steps, proof.Step{Kind: kind, Left: left, Right: right, Premises: premises})
	k.Goals = []proof.StepID{proof.StepID(len(k.Steps) - 1)}
	return k.Goals[0]
}

func (k *sketch) last() *proof.Step { return &k.Steps[len(k.Steps)-1] }

func (k *sketch) check() error {
	return verify.Check(&k.Proof, k.catalog.Funcs, k.db.Values, k.db.Budget)
}

func unbound(n int) []proof.TermID { return slices.Repeat([]proof.TermID{proof.NoTerm}, n) }

// next fires the rule of that name on (N n), whose premise is of the given kind, and claims that n+1 is sum.
func (k *sketch) next(premise proof.Kind, n, sum int64) {
	rule, from := k.catalog.Rules[0], k.apply("N", k.int(n))
	q, p := rule.Query, rule.Actions
	bindings, locals := unbound(q.Regs), unbound(p.Regs)
	bindings[q.Atoms[0].Args[0]], bindings[q.Atoms[0].Args[1]] = k.int(n), from
	bindings[q.Calls[0].Args[1]], bindings[q.Calls[0].Out] = k.int(0), k.term(proof.Term{Sort: value.Unit})
	for i, r := range q.Outputs {
		locals[i] = bindings[r]
	}
	locals[p.Ops[0].Args[1]], locals[p.Ops[0].Out] = k.int(1), k.int(sum)
	k.step(proof.Rule, from, k.apply("N", k.int(sum)), k.step(premise, from, from))
	s := k.last()
	s.Rule, s.Index, s.Bindings, s.Locals = rule, 1, bindings, locals
}

// apart fires the rule of that name on (F (A)), and assumes that it differs from the given constant.
func (k *sketch) apart(other string) {
	rule, a, unit := k.catalog.Rules[1], k.apply("A"), k.term(proof.Term{Sort: value.Unit})
	q, fa := rule.Query, k.apply("F", a)
	bindings := unbound(q.Regs)
	bindings[q.Atoms[0].Args[0]], bindings[q.Atoms[0].Args[1]], bindings[q.Calls[0].Out] = a, fa, unit
	call := k.term(proof.Term{Kind: proof.Call, Prim: q.Calls[0].Prim, Args: []proof.TermID{fa, k.apply(other)}})
	k.step(proof.Rule, fa, a, k.step(proof.Given, fa, fa), k.step(proof.Assumed, call, unit))
	s := k.last()
	s.Rule, s.Bindings, s.Locals = rule, bindings, []proof.TermID{fa, a}
}

// merge adds the total 2 of (A) and the total 3 of another constant.
func (k *sketch) merge(other string, sum int64) {
	row := func(key string, n int64) proof.TermID { return k.apply("total", k.apply(key), k.int(n)) }
	old, proposed, merged := row("A", 2), row(other, 3), row("A", sum)
	k.step(proof.Merge, merged, merged, k.step(proof.Given, old, old), k.step(proof.Given, proposed, proposed))
	s := k.last()
	s.Func, s.Index, s.Locals = k.catalog.Lookup("total"), -1, []proof.TermID{k.int(2), k.int(3), k.int(sum)}
}

// elements concludes from (A) = (B) that two containers are equal. Their elements are constants or digits.
func (k *sketch) elements(sort, left, right string) {
	build := func(elements string) proof.TermID {
		var args []proof.TermID
		for _, c := range elements {
			if c <= '9' {
				args = append(args, k.int(int64(c-'0')))
			} else {
				args = append(args, k.apply(string(c)))
			}
		}
		return k.container(sort, args...)
	}
	k.step(proof.Elements, build(left), build(right), k.step(proof.Given, k.apply("A"), k.apply("B")))
}

func TestAStepIsAcceptedOnlyIfItFollows(t *testing.T) {
	for name, test := range map[string]struct {
		build   func(k *sketch)
		refusal string
	}{
		"a rule":                   {func(k *sketch) { k.next(proof.Given, 1, 2) }, ""},
		"a false condition":        {func(k *sketch) { k.next(proof.Given, 0, 1) }, "step 1 (rule next): > is undefined"},
		"wrong arithmetic":         {func(k *sketch) { k.next(proof.Given, 1, 3) }, "+ has another result"},
		"a term that never was":    {func(k *sketch) { k.next(proof.Refl, 1, 2) }, "does not show the existence"},
		"an assumption":            {func(k *sketch) { k.apart("A") }, ""},
		"another assumption":       {func(k *sketch) { k.apart("B") }, "premise 1 does not assume"},
		"a merge":                  {func(k *sketch) { k.merge("A", 5) }, ""},
		"a wrong merge":            {func(k *sketch) { k.merge("A", 6) }, "+ has another result"},
		"a merge of two keys":      {func(k *sketch) { k.merge("B", 5) }, "premise 1 does not show a row"},
		"a set that collapses":     {func(k *sketch) { k.elements("Es", "CAB", "BC") }, ""},
		"a set that loses a part":  {func(k *sketch) { k.elements("Es", "CAB", "B") }, "does not follow"},
		"counts that add up":       {func(k *sketch) { k.elements("Bag", "A1B2", "B3") }, ""},
		"counts that do not":       {func(k *sketch) { k.elements("Bag", "A1B2", "B2") }, "does not follow"},
		"a count of zero":          {func(k *sketch) { k.elements("Bag", "A0", "B0") }, "does not belong"},
		"a vector":                 {func(k *sketch) { k.elements("Row", "AC", "BC") }, ""},
		"a vector out of order":    {func(k *sketch) { k.elements("Row", "AC", "CB") }, "does not follow"},
		"keys that collide":        {func(k *sketch) { k.elements("Dict", "A1B2", "B1") }, ""},
		"a value from nowhere":     {func(k *sketch) { k.elements("Dict", "A1B2", "B3") }, "does not follow"},
		"a key that is lost":       {func(k *sketch) { k.elements("Dict", "A1C2", "B1") }, "does not follow"},
		"a key without a value":    {func(k *sketch) { k.elements("Dict", "A", "B") }, "layout"},
		"an argument's wrong sort": {func(k *sketch) { k.apply("F", k.int(1)) }, "wrong sort"},
		"a missing argument":       {func(k *sketch) { k.apply("F") }, "arity"},
		"a term inside itself":     {func(k *sketch) { k.apply("F", 0) }, "not an earlier value"},
		"a string that is not":     {func(k *sketch) { k.term(proof.Term{Sort: value.String, Value: 99}) }, "not a literal"},
		"a circular step":          {func(k *sketch) { k.step(proof.Sym, k.int(1), k.int(1), 0) }, "not an earlier step"},
		"no goal":                  {func(*sketch) {}, "no goal"},
		"a set in another order": {func(k *sketch) {
			k.step(proof.Refl, k.container("Es", k.apply("A"), k.apply("B")), k.container("Es", k.apply("B"), k.apply("A"), k.apply("B")))
		}, ""},
		"a global with two values": {func(k *sketch) {
			n := k.apply("$g")
			k.step(proof.Trans, k.int(1), k.int(2), k.step(proof.Given, k.int(1), n), k.step(proof.Given, n, k.int(2)))
		}, "step 2 (transitivity): it equates different literals"},
		"a function with two values": {func(k *sketch) {
			k.step(proof.Given, k.apply("total", k.apply("A"), k.int(1)), k.apply("total", k.apply("A"), k.int(2)))
		}, "different rows"},
		"counts that overflow": {func(k *sketch) { k.container("Bag", k.apply("A"), k.int(1<<62), k.apply("A"), k.int(1<<62)) }, "cannot hold"},
	} {
		k := newSketch()
		test.build(k)
		if err := k.check(); (err == nil) != (test.refusal == "") || err != nil && !strings.Contains(err.Error(), test.refusal) {
			t.Errorf("%s: got %v, want %q", name, err, test.refusal)
		}
	}
}

// deep concludes from (A) = (B) that the two are equal under n calls of F.
func (k *sketch) deep(n int) {
	a, b := k.apply("A"), k.apply("B")
	equal := k.step(proof.Given, a, b)
	for range n {
		a, b = k.apply("F", a), k.apply("F", b)
		equal = k.step(proof.Congr, a, b, k.step(proof.Refl, a, a), equal)
	}
}

func TestADeepProofIsCheckedWithinTheBudget(t *testing.T) {
	k := newSketch()
	k.deep(50_000)
	defer debug.SetMaxStack(debug.SetMaxStack(1 << 20))
	used, steps := k.db.Budget.Used(), k.db.Budget.Steps()
	if err := k.check(); err != nil || k.db.Budget.Steps()-steps < int64(len(k.Steps)) {
		t.Errorf("the check counted %d steps and said %v", k.db.Budget.Steps()-steps, err)
	}
	k.db.Budget.Limit = used + 4<<20
	if failure := fault.Catch(func() { _ = k.check() }); failure == nil || failure.Kind != fault.Memory || k.db.Budget.Used() != used {
		t.Errorf("with little memory, the check raised %v and kept %d bytes", failure, k.db.Budget.Used()-used)
	}
}
