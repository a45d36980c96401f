package soundness

import (
	"cmp"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// apply returns the result of a primitive's call, which has a sort.
func apply(t *translator, p *prim.Instance, args []*operand, sort *value.Sort, at place) *operand {
	key := keyOf(nil, args)
	if key.primitive = p.Def; t.results[key] != nil && t.results[key].sort == sort && !at.tests {
		return t.results[key]
	}
	out, a := t.operand(nil, sort, textOf(p.Name, args)), application{t, args, at}
	switch {
	case p.Parts() != nil:
		a.conditional(p.Parts(), out)
	case p.Body() != nil:
		result := a.body(p.Body())
		out.node, out.open, out.operator = result.node, result.open, result.operator
	case slices.Contains([]string{"value-eq", "!=", "bool-!=", "ordering-min", "ordering-max"}, p.Builtin()):
		out.node = a.comparison(p.Builtin())
	case p.Needs == 0 && isBase(sort) && !slices.ContainsFunc(args, func(arg *operand) bool { return !isBase(arg.sort) }):
		out.node = t.Call(p, nodesOf(args)...)
	default:
		// Where it is defined is not known either. An action is taken to succeed, or every such rule would seem to fail.
		if out.node = t.unknown(out.text, sort, p.Name).node; !at.acts || at.tests {
			out.node = t.When(t.Variable("", value.Bool), out.node)
		}
		if at.acts && (p.Needs&prim.Writes != 0 || p.Calls()) {
			t.leaveUnjudged("what " + p.Name + " does")
		}
	}
	for _, arg := range args {
		if out.open = cmp.Or(out.open, arg.open); arg.sort.Kind != value.KindClass {
			out.node = t.Strict(out.node, arg.node)
		}
	}
	if at.where == t.True && !at.tests {
		t.results[key] = out
	}
	return out
}

func isBase(sort *value.Sort) bool { return sort.Kind < value.KindClass }

// application is a primitive's call that is being translated.
type application struct {
	*translator
	args []*operand
	at   place
}

// body translates the expression of a declared primitive, or a part of a conditional.
func (a application) body(b *prim.Body) *operand {
	regs, read := budget.Make[*operand](a.mem, len(b.Sorts)), make([]bool, len(b.Sorts))
	copy(regs, a.args)
	found := a.True // whether the rows that it looks up exist
	for _, l := range b.Literals {
		if l.Pin != 0 {
			l.Value = a.Env.Pinned(l.Pin)
		}
		regs[l.Reg] = a.constant(b.Sorts[l.Reg], l.Value)
	}
	for _, s := range b.Steps {
		args := pick(regs, s.Args)
		if s.Prim != nil {
			regs[s.Out] = apply(a.translator, s.Prim, args, b.Sorts[s.Out], a.at)
		} else if f := a.scope.Funcs[s.Table]; s.Constructor || f.Slotted {
			regs[s.Out] = a.table(f, args, a.at)
		} else {
			regs[s.Out] = a.unknown(textOf(f.Name, args), f.Output, "a lookup of "+f.Name+" in a primitive or an if")
			found = a.And(found, a.Variable("", value.Bool))
		}
		for _, r := range s.Args {
			read[r] = isBase(b.Sorts[r]) && s.Prim != nil
		}
	}
	result := a.rename(regs[b.Result], regs[b.Result].text)
	for _, s := range b.Steps {
		if !read[s.Out] && isBase(b.Sorts[s.Out]) {
			result.node = a.Strict(result.node, regs[s.Out].node)
		}
	}
	if !a.at.acts || a.at.tests {
		result.node = a.When(found, result.node)
	}
	return result
}

func (a application) conditional(parts *[3]*prim.Body, out *operand) {
	test := application{a.translator, a.args, place{a.at.acts, true, a.at.where}}.body(parts[0]).node
	holds, decided := a.Defined(test), a.True
	if test.Sort == value.Bool {
		holds, decided = a.Equal(test, a.True), holds
	}
	branch := func(part *prim.Body, condition *node) *operand {
		return application{a.translator, a.args, place{a.at.acts, a.at.tests, a.And(a.at.where, decided, condition)}}.body(part)
	}
	then, otherwise := branch(parts[1], holds), branch(parts[2], a.Not(holds))
	out.node, out.text = a.When(decided, a.If(holds, then.node, otherwise.node)), textOf("if …", []*operand{then, otherwise})
	out.open, out.operator = cmp.Or(then.open, otherwise.open), cmp.Or(then.operator, otherwise.operator)
	if out.sort.Kind == value.KindClass && a.at.acts {
		a.claim(a.at.where, decided, out.open, "the condition of "+out.text+" is undefined, which stops the run")
	}
}

// comparison translates the primitives that take two values of any sort.
func (a application) comparison(name string) *node {
	x, y := a.args[0], a.args[1]
	if name == "ordering-min" || name == "ordering-max" {
		if isBase(x.sort) {
			a.unchecked = cmp.Or(a.unchecked, name)
		}
		return a.If(a.Variable("", value.Bool), x.node, y.node)
	}
	same := a.Equal(x.node, y.node)
	if x.sort != x.node.Sort {
		// One class stands for one value, but two classes may well stand for the same.
		same = a.Or(same, a.And(a.Not(a.Defined(x.node)), a.Not(a.Defined(y.node))))
		if x.id != y.id {
			same = a.And(a.Variable("", value.Bool), same)
		}
	}
	switch unit := a.Constant(value.Unit, 0); name {
	case "value-eq":
		return a.When(same, unit)
	case "!=":
		return a.When(a.Not(same), unit)
	default:
		return a.Not(same)
	}
}
