package check

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/resolve"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Conditional is an if. The steps of its parts take part in inference with all others, but are kept in lists of their
// own. Once the sorts are known they become a prim.Conditional, which one step of the enclosing list calls.
type Conditional struct {
	// Parts are the condition and the two branches.
	Parts [3]Part
	call  stepRef
}

// Part is an expression of a Conditional.
type Part struct {
	Steps  []Step
	result Reg
}

const conditionalBytes = 1024

// flattenIf flattens (if CONDITION THEN ELSE).
func flattenIf(k *Checker, n *syntax.Node) Reg {
	k.scratch.Charge(conditionalBytes)
	c, outer, args := new(Conditional), k.part, n.Args()
	for i := range c.Parts {
		k.part = &c.Parts[i]
		if i == 0 && resolve.Callee(&args[0]).Kind() == resolve.Equation {
			c.Parts[i].result = flattenEquation(k, &args[0])
		} else {
			c.Parts[i].result = k.Expr(&args[i])
		}
	}
	k.part = outer
	out := k.newReg(n, nil)
	k.alike(c.Parts[1].result, c.Parts[2].result, &args[1], &args[2], "the two branches of if ")
	k.unify(out, c.Parts[1].result)
	c.call = k.nextStep()
	k.emit(types.Apply, n, nil, span{}, out)
	budget.Push(k.scratch, &k.Conditionals, c)
	return out
}

func flattenEquation(k *Checker, n *syntax.Node) Reg {
	sides := k.operands(n.Args())
	k.alike(k.args[sides.from], k.args[sides.from+1], &n.Args()[0], &n.Args()[1], "the two sides of = ")
	s := k.emit(types.Apply, n, nil, sides, k.newReg(n, value.Unit))
	s.Prim = prim.Equality
	return s.Out
}

// flattenLet flattens (let* ((NAME EXPR)…) BODY).
func flattenLet(k *Checker, n *syntax.Node) Reg {
	for _, binding := range n.Args()[0].Items() {
		k.let(&binding.Items()[0], &binding.Items()[1])
	}
	return k.Expr(&n.Args()[1])
}

// checkCallInPart refuses a table's call that a part of a conditional cannot make.
func checkCallInPart(k *Checker, f *types.Func, n *syntax.Node) {
	switch {
	case k.inQuery && k.context.Query&prim.Reads == 0:
		k.refuse(n, "match it outside the if, and use a variable here; or "+readHint(k.Rule),
			"inside an if, %s is looked up and not matched, which this query may not do", fault.Clip(f.Name))
	case !k.inQuery && f.Default != nil:
		k.refuse(n, "look it up before the if, with let*", "an if cannot look up %s, which has a default", fault.Clip(f.Name))
	}
}

// close makes the primitive, and the arguments of its call. The conditionals within it must have been closed.
func (c *Conditional) close(k *Checker) {
	call := c.call.step()
	sort, test := k.SortOf(c.Parts[0].result), &call.Node.Args()[0]
	if row := k.unitRows && sort == value.Unit && k.Regs[c.Parts[0].result].IsConst; row || sort != value.Bool && sort != value.Unit {
		hint := "write a bool, an equation (= A B), or a test such as (< a b)"
		if sort.Relation {
			hint = "to act on whether a row exists, write one rule that matches it and one with not-exists"
		}
		k.refuse(test, hint, "%s is %s, and not a condition", test.Brief(), types.Article(sort))
		return
	}
	inputs := c.inputs(k)
	k.scratch.Charge(96 * len(inputs))
	in := make([]*value.Sort, len(inputs))
	for i, r := range inputs {
		in[i] = k.SortOf(r)
	}
	var bodies [3]*prim.Body
	for i := range c.Parts {
		bodies[i] = c.Parts[i].body(k, inputs, k.Regs[call.Out].InQuery)
	}
	args := k.place(inputs...)
	call.Prim, call.from, call.to = prim.Conditional(in, bodies), args.from, args.to
}

// inputs returns the registers that the parts take from outside, in order of appearance.
func (c *Conditional) inputs(k *Checker) (inputs []Reg) {
	known := map[Reg]bool{}
	read := func(r Reg) {
		if k.scratch.Spend(4); !known[r] && !k.Regs[r].IsConst {
			known[r], inputs = true, append(inputs, r)
		}
	}
	for _, part := range c.Parts {
		for i := range part.Steps {
			for _, r := range k.Args(&part.Steps[i]) {
				read(r)
			}
			known[part.Steps[i].Out] = true
		}
		read(part.result)
	}
	return inputs
}

// body numbers a part's registers anew. In a query, a constructor's row is only looked up.
func (p *Part) body(k *Checker, inputs []Reg, inQuery bool) *prim.Body {
	b, numbers := new(prim.Body), map[Reg]int32{}
	number := func(r Reg) int32 {
		if _, known := numbers[r]; !known {
			k.scratch.Charge(32)
			numbers[r], b.Sorts = int32(len(b.Sorts)), append(b.Sorts, k.SortOf(r))
			if reg := &k.Regs[r]; reg.IsConst {
				b.Literals = append(b.Literals, prim.Literal{Reg: numbers[r], Pin: reg.Pin, Value: reg.Value})
			}
		}
		return numbers[r]
	}
	for _, r := range inputs {
		number(r)
	}
	b.Steps = budget.Make[prim.Step](k.scratch, len(p.Steps))
	for i := range p.Steps {
		from, to := &p.Steps[i], &b.Steps[i]
		to.Args = budget.Make[int32](k.scratch, len(k.Args(from)))
		for j, r := range k.Args(from) {
			to.Args[j] = number(r)
		}
		to.Prim, to.Out, to.Offset, to.Constructor = from.Prim, number(from.Out), from.Node.Offset, from.Kind == types.Intern && !inQuery
		if from.Func != nil {
			to.Table = from.Func.Table
		}
	}
	b.Result = number(p.result)
	return b
}
