package check

import (
	"math"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/resolve"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// A subquery shares the command's inference of sorts, but not its equations: what it equates is not equal outside.
// So it has a register of its own for each variable that is fixed inside it.

// Subquery is a checked negation or aggregate.
type Subquery struct {
	// Patterns are its steps, which Finish takes out of the command's.
	Patterns []Step
	// Params has a register for each argument of its call, and Value is that of the expression that it folds.
	Params []Reg
	Value  Reg
	Never  bool
	Fold   *prim.Instance

	out Reg
}

// subquery flattens the command's subquery with a number, and returns the register of its result.
func (k *Checker) subquery(number int) Reg {
	form, s := &k.Subqueries[number], &k.Nested[number]
	if s.Params != nil { // it is the middle of a chain of equations
		return s.out
	}
	outside := make([]Reg, len(form.Fixed))
	s.Params = make([]Reg, len(form.Fixed))
	for i, v := range form.Fixed {
		if k.Locals[v] == NoReg {
			k.Locals[v] = k.newReg(k.Variables[v].Name, nil)
		}
		outside[i], s.Params[i] = k.Locals[v], k.newReg(k.Variables[v].Name, nil)
		k.unify(outside[i], s.Params[i])
		k.Locals[v] = s.Params[i]
	}
	within, never := k.within, k.Never
	k.within, k.Never = uint16(number+1), false
	for _, fact := range form.Facts {
		k.Fact(fact)
	}
	switch k.inQuery = true; form.Kind {
	case types.NotExists:
		s.out = k.newReg(form.Node, value.Unit)
	case types.Count:
		s.out = k.newReg(form.Node, value.I64)
	default:
		s.Value, s.out = k.Expr(form.Value), k.newReg(form.Node, nil)
		k.unify(s.Value, s.out)
	}
	s.Never, k.within, k.Never = k.Never, within, never
	for i, v := range form.Fixed {
		k.Locals[v] = outside[i]
	}
	k.emit(types.Apply, form.Node, nil, k.place(outside...), s.out).Prim = prim.Subquery(form.Kind.String(), k.describe(form))
	return s.out
}

// describe returns the text that prim.Subquery takes.
func (k *Checker) describe(form *resolve.Subquery) string {
	names := make([]string, len(form.Fixed))
	for i, v := range form.Fixed {
		names[i] = k.Variables[v].Name.Text()
	}
	text := []byte("(" + strings.Join(names, " ") + ")")
	for i := range form.Node.Args() {
		text = form.Node.Args()[i].Append(append(text, ' '), math.MaxInt)
	}
	k.scratch.Charge(len(text))
	k.scratch.Spend(len(text) / 16)
	return string(text)
}

// subqueryHint is for a primitive in a query that is given a fact, as its namesake in another Datalog would be.
func (k *Checker) subqueryHint(call *syntax.Node, args []Reg) string {
	isFact := func(r Reg) bool { return k.SortOf(r) != nil && (k.SortOf(r).Relation || k.SortOf(r) == value.Unit) }
	hint := subqueryHints[call.Head()]
	if hint == "" || len(args) == 0 || !k.Regs[args[0]].InQuery || !slices.ContainsFunc(args, isFact) {
		return ""
	}
	return hint
}

var subqueryHints = map[string]string{
	"not": "to require that some facts have no match, write (not-exists FACT…)",
	"min": "for the least value over some matches, write (minimum EXPR FACT…)",
	"max": "for the greatest value over some matches, write (maximum EXPR FACT…)",
}

// SubqueryOf returns the number of the subquery that a step calls, or -1.
func SubqueryOf(s *Step) int {
	if s.Prim == nil || s.Prim.Operator == nil {
		return -1
	}
	return resolve.Callee(s.Node).Index()
}

// folds names the primitive with which each kind combines two values.
var folds = map[types.SubqueryKind]string{types.Sum: "+", types.Minimum: "min", types.Maximum: "max"}

// numbers are the sorts that can be folded. In each, the order of the values makes no difference.
var numbers = []*value.Sort{value.I64, value.F64, value.BigInt, value.BigRat}

// finishSubqueries gives each subquery its steps and its fold, once every sort is known.
func (k *Checker) finishSubqueries() {
	outside := k.Patterns[:0]
	for _, step := range k.Patterns {
		if SubqueryOf(&step) >= 0 {
			for _, r := range k.Args(&step) {
				step.Prim.In = append(step.Prim.In, k.SortOf(r))
			}
			step.Prim.Out = k.SortOf(step.Out)
		}
		if step.within == 0 {
			outside = append(outside, step)
		} else {
			budget.Push(k.scratch, &k.Nested[step.within-1].Patterns, step)
		}
	}
	k.Patterns = outside
	for i := range k.Nested {
		form, s := &k.Subqueries[i], &k.Nested[i]
		if form.Value == nil {
			continue
		}
		sort := k.SortOf(s.Value)
		if !slices.Contains(numbers, sort) {
			k.Errors.Add(k.typeError(form.Value, "", "%s takes an i64, f64, BigInt or BigRat from each match, but %s is %s",
				form.Kind, form.Value.Brief(), types.Article(sort)))
			continue
		}
		// A program's own + or min does not change what the form means.
		overloads := prim.Instances(folds[form.Kind], false, nil, k.scratch)
		s.Fold = overloads[slices.IndexFunc(overloads, func(p *prim.Instance) bool { return p.Out == sort })]
	}
}

// beginSubqueries makes room for those of a new attempt.
func (k *Checker) beginSubqueries() {
	for i := range k.Nested {
		budget.Free(k.scratch, &k.Nested[i].Patterns)
	}
	k.Nested, k.within = k.Nested[:0], 0
	for range k.Subqueries {
		budget.Push(k.scratch, &k.Nested, Subquery{})
	}
}
