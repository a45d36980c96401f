// Package prooftest lets tests build proofs step by step.
package prooftest

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/proof/verify"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

const declarations = `(datatype E (A) (B) (C) (N i64) (F E) (G E E))
	(sort Es (Set E)) (sort Bag (MultiSet E)) (sort Row (Vec E)) (sort Dict (Map E i64))
	(function total (E) i64 :merge (+ old new)) (let $g 1)
	(rule ((= e (N n)) (> n 0)) ((union e (N (+ n 1)))) :name "next")
	(rule ((= x (F y)) (!= x y)) ((union x y)) :name "apart")`

// Sketch builds proofs by hand over the declarations.
type Sketch struct {
	proof.Proof
	Catalog *types.Catalog
	DB      *db.DB
}

// NewSketch returns an empty proof over a few tables, and the rules "next" and "apart".
func NewSketch() *Sketch {
	s, src := state.New(new(budget.Budget), types.Options{}), &fault.Source{Name: "sketch.egg", Text: declarations}
	k := &Sketch{Catalog: s.Catalog, DB: s.DB}
	for part := range syntax.Parse(src, false, s.Budget) {
		for _, command := range part.Commands {
			if !s.Declare(src, command) {
				s.Compiler.Action(src, command.(*syntax.Action))
			}
		}
	}
	return k
}

// Term adds a term.
func (k *Sketch) Term(t proof.Term) proof.TermID {
	k.Terms = append(k.Terms, t)
	return proof.TermID(len(k.Terms) - 1)
}

// Int adds an integer.
func (k *Sketch) Int(i int64) proof.TermID {
	return k.Term(proof.Term{Sort: value.I64, Value: k.DB.Values.FromInt(i)})
}

// Apply adds a call of a table, or a global.
func (k *Sketch) Apply(name string, args ...proof.TermID) proof.TermID {
	f := k.Catalog.Lookup(name)
	t := proof.Term{Kind: proof.Apply, Func: k.Catalog.Funcs[f.Table], Args: args}
	if proof.Equational(f) {
		t.Sort = f.Output
	}
	if f.Slotted {
		t.Args = []proof.TermID{k.Int(int64(f.Slot))}
	}
	return k.Term(t)
}

// Container adds a container of the named sort.
func (k *Sketch) Container(sort string, args ...proof.TermID) proof.TermID {
	return k.Term(proof.Term{Kind: proof.Container, Sort: k.Catalog.Sort(sort), Args: args})
}

// Expr adds an expression of a command.
func (k *Sketch) Expr(e proof.Expr) proof.ExprID {
	k.Exprs = append(k.Exprs, e)
	return proof.ExprID(len(k.Exprs) - 1)
}

// insert makes a Given step that of an input without text, which names its terms by handles.
func (k *Sketch) insert(s *proof.Step) {
	terms, right := []proof.TermID{s.Left, s.Right}, k.Terms[s.Right]
	if right.Kind == proof.Apply && !right.Func.Constructor {
		if s.Func, terms = right.Func, right.Args; right.Func.Slotted {
			terms = append(slices.Clip(terms), s.Left)
		}
	}
	s.Command = new(proof.Command)
	for _, term := range terms {
		s.Operands = append(s.Operands, k.Expr(proof.Expr{Command: s.Command, Term: term}))
	}
}

// Step adds a step, which becomes the goal.
func (k *Sketch) Step(kind proof.Kind, left, right proof.TermID, premises ...proof.StepID) proof.StepID {
	k.Steps = append(k.Steps, proof.Step{Kind: kind, Left: left, Right: right, Premises: premises})
	if kind == proof.Given {
		k.insert(k.Last())
	}
	if kind == proof.Rule {
		k.Last().Command = &proof.Command{Place: "sketch.egg:4"}
	}
	k.Goals = []proof.StepID{proof.StepID(len(k.Steps) - 1)}
	return k.Goals[0]
}

// Last returns the latest step.
func (k *Sketch) Last() *proof.Step { return &k.Steps[len(k.Steps)-1] }

// Check gives the proof to the checker.
func (k *Sketch) Check() error {
	return verify.Check(&k.Proof, k.Catalog, k.DB.Values, k.DB.Budget)
}

// Unbound returns n bindings without a term.
func Unbound(n int) []proof.TermID { return slices.Repeat([]proof.TermID{proof.NoTerm}, n) }

// Next fires the rule "next" on (N n), whose premise is of the given kind, and claims that n+1 is sum.
func (k *Sketch) Next(premise proof.Kind, n, sum int64) {
	rule, from := k.Catalog.Rules[0], k.Apply("N", k.Int(n))
	q, p := rule.Query, rule.Actions
	bindings, locals := Unbound(q.Regs), Unbound(p.Regs)
	bindings[q.Atoms[0].Args[0]], bindings[q.Atoms[0].Args[1]] = k.Int(n), from
	bindings[q.Calls[0].Args[1]], bindings[q.Calls[0].Out] = k.Int(0), k.Term(proof.Term{Sort: value.Unit})
	for i, r := range q.Outputs {
		locals[i] = bindings[r]
	}
	locals[p.Ops[0].Args[1]], locals[p.Ops[0].Out] = k.Int(1), k.Int(sum)
	k.Step(proof.Rule, from, k.Apply("N", k.Int(sum)), k.Step(premise, from, from))
	s := k.Last()
	s.Rule, s.Index, s.Bindings, s.Locals = rule, 1, bindings, locals
}

// Deep concludes from (A) = (B) that the two are equal under n calls of F.
func (k *Sketch) Deep(n int) {
	a, b := k.Apply("A"), k.Apply("B")
	equal := k.Step(proof.Given, a, b)
	for range n {
		a, b = k.Apply("F", a), k.Apply("F", b)
		equal = k.Step(proof.Congr, a, b, k.Step(proof.Refl, a, a), equal)
	}
}
