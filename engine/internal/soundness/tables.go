package soundness

import (
	"cmp"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// use is the call of a table on some operands.
type use struct {
	f    *types.Func
	args []*operand
	out  *operand
}

// nameOf returns a table's name as the program has it.
func nameOf(f *types.Func) string {
	if strings.HasPrefix(f.Name, types.FreshTable) {
		return "unstable-fresh!"
	}
	return f.Name
}

// table returns the result of a table's call.
func (t *translator) table(f *types.Func, args []*operand, at place) *operand {
	if f.Slotted {
		return t.global(f, args[0].node.Value)
	}
	key := keyOf(f, args)
	if known := t.results[key]; known != nil {
		return known
	}
	var out *operand
	switch text := textOf(f.Name, args); {
	case f.Output.Relation:
		out = t.operand(t.Constant(value.Unit, 0), f.Output, text)
		t.row(use{f, args, out}, at)
	case f.Constructor:
		out = t.term(f, args, at)
	default:
		if f.Default != nil && at.acts { // the lookup adds the row if it is missing
			t.row(use{f, args, t.run(f.Default, nil, at)[f.Default.Results[0].Reg]}, at)
		}
		out = t.variable(text, f.Output)
		t.row(use{f, args, out}, place{where: at.where})
	}
	if at.where == t.True && !at.tests {
		t.results[key] = out
	}
	return out
}

// mostDefining bounds how deep globals are followed into the globals that define them.
const mostDefining = 1000

// global returns what a global's expression comes to.
func (t *translator) global(holder *types.Func, slot value.Value) *operand {
	definition, key := t.scope.Global(slot), call{table: holder, slot: slot}
	if t.results[key] != nil {
		return t.results[key]
	}
	var p *types.Program
	if definition.Program != nil && !slices.Contains(t.defining, slot) && len(t.defining) < mostDefining {
		p = definition.Program()
	}
	if p == nil {
		t.results[key] = t.unknown(definition.Name, holder.Output, "the global "+definition.Name)
		return t.results[key]
	}
	t.defining = append(t.defining, slot)
	inner := t.run(p, nil, place{where: t.True})[p.Results[0].Reg]
	t.defining = t.defining[:len(t.defining)-1]
	t.guards = append(t.guards, t.Defined(inner.node))
	t.results[key] = t.rename(inner, definition.Name)
	return t.results[key]
}

// fact is one of a meaning's facts, as a condition.
type fact struct {
	holds *node
	text  string
}

// spell prints a part of a meaning with a rule's operands in place of its variables, which may have the names of the rule's own.
func spell(n *syntax.Node, names []string, inputs []*operand, room int) string {
	if i := slices.Index(names, n.Text()); i >= 0 && n.Kind == syntax.Symbol {
		return inputs[i].text
	} else if n.Head() == "" {
		return n.Brief()
	}
	text := "(" + fault.Clip(n.Head())
	for i := range n.Args() {
		if len(text) > room {
			return text + " …)"
		}
		text += " " + spell(&n.Args()[i], names, inputs, room-len(text))
	}
	return text + ")"
}

// mean applies a table's meaning. It reports false if the table has none that fits.
func (t *translator) mean(u use) (facts []fact, result *node, ok bool) {
	m := t.scope.Meaning(u.f)
	if m == nil {
		return nil, nil, false
	}
	var inputs []*operand
	for i, o := range append(slices.Clip(u.args), u.out) {
		if i == len(u.args) && !m.TakesOutput {
			break
		}
		// A scope that has been popped may have given a sort another meaning than the scope around it does later.
		if sort := m.Program.Sorts[i]; sort != o.node.Sort && sort.Kind != value.KindClass {
			return nil, nil, false
		}
		inputs = append(inputs, t.operand(o.node, o.node.Sort, o.text))
	}
	regs := t.run(m.Program, inputs, place{where: t.True})
	valueOf := func(e types.MeaningExpr) *node { return t.strictly(regs[e.Reg].node, regs, m.Program.Ops[e.From:e.To]) }
	for _, f := range m.Facts {
		first := valueOf(f.Sides[0])
		holds := t.Defined(first)
		if len(f.Sides) == 1 && first.Sort == value.Bool && !f.Binds {
			holds = t.Equal(first, t.True)
		} else if len(f.Sides) > 1 {
			holds = t.True
		}
		for _, side := range f.Sides[1:] {
			holds = t.And(holds, t.Equal(first, valueOf(side)))
		}
		const room = 160
		t.mem.Spend(room + len(inputs))
		facts = append(facts, fact{holds, spell(f.Form, m.Names, inputs, room)})
	}
	if m.Value != nil {
		result = valueOf(*m.Value)
	}
	return facts, result, result == nil || result.Sort == t.scope.Base(u.f.Output)
}

// strictly returns a node that is undefined wherever one of some operations is.
func (t *translator) strictly(n *node, regs []*operand, ops []types.Op) *node {
	read := map[types.Reg]bool{}
	var unread []*node
	for _, op := range slices.Backward(ops) {
		if !read[op.Out] {
			unread = append(unread, regs[op.Out].node)
		}
		for _, r := range op.Args {
			read[r] = true
		}
	}
	return t.Strict(n, unread...)
}

// term returns a constructor's term. In a query it is taken to be defined and well formed, and in actions that is claimed.
func (t *translator) term(f *types.Func, args []*operand, at place) *operand {
	out := t.operand(nil, f.Output, textOf(nameOf(f), args))
	m := t.scope.Meaning(f)
	anyValue := m == nil || m.Value == nil
	if anyValue {
		t.leaveOpen(use{f, args, out}, at)
	}
	facts, result, ok := t.mean(use{f, args, out})
	if ok && !anyValue {
		out.node = result
	} else if !anyValue {
		t.leaveOpen(use{f, args, out}, at)
	}
	out.node = t.Strict(out.node, nodesOf(args)...)
	for _, arg := range args {
		out.open = cmp.Or(out.open, arg.open)
	}
	if !at.acts {
		t.assumeTerm(use{f, args, out}, facts, at.where)
		return out
	}
	for _, arg := range args {
		if arg.sort.Kind != value.KindClass && !at.tests {
			t.claim(at.where, t.Defined(arg.node), arg.open, "it builds "+out.text+" from a value that is undefined, which stops the run", arg)
		}
	}
	ready := t.And(at.where, t.allDefined(args))
	for _, fact := range facts {
		t.claim(ready, fact.holds, out.open, "it builds "+out.text+", which is not well formed because "+fact.text+" does not hold", args...)
	}
	t.claim(ready, t.Defined(out.node), out.open, "it builds a term that is undefined", out)
	return out
}

// leaveOpen lets a term stand for any value.
func (t *translator) leaveOpen(u use, at place) {
	u.out.node = t.Variable(u.out.text, t.scope.Base(u.f.Output))
	t.list(u.out.text, u.out.node, u.f.Output)
	t.congruent(use{u.f, u.args, t.operand(u.out.node, u.f.Output, u.out.text)})
	takesClasses := slices.ContainsFunc(u.f.Inputs, func(sort *value.Sort) bool { return sort.Merges })
	if takesClasses {
		u.out.operator = u.f
	}
	if at.acts && (takesClasses || u.f.Hidden || t.scope.Meaning(u.f) != nil) {
		u.out.open = u.f
	}
	if u.out.node.Sort == u.f.Output && at.acts {
		t.leaveUnjudged("the sort " + u.f.Output.Name)
	} else if t.scope.Meaning(u.f) == nil && (takesClasses || len(u.args) == 0) {
		t.silent = append(t.silent, u.f)
	}
}

// congruent assumes that a table's call has the same result as any earlier one on equal arguments.
func (t *translator) congruent(u use) {
	for _, earlier := range t.uses[u.f] {
		same := make([]*node, len(u.args))
		for i, arg := range u.args {
			same[i] = t.Equal(arg.node, earlier.args[i].node)
		}
		t.guards = append(t.guards, t.Or(t.Not(t.And(same...)), t.Equal(u.out.node, earlier.out.node)))
	}
	t.uses[u.f] = append(t.uses[u.f], u)
}

func (t *translator) assumeTerm(u use, facts []fact, where *node) {
	elsewhere := t.Not(where)
	for _, fact := range facts {
		// A fact about an argument that is undefined says nothing.
		excuses := []*node{elsewhere, fact.holds}
		if slices.ContainsFunc(u.args, func(arg *operand) bool { return !arg.node.Total }) {
			reached := t.Reach(fact.holds)
			for _, arg := range u.args {
				if fact.holds == t.False || slices.Contains(reached, arg.node) {
					excuses = append(excuses, t.Not(t.Defined(arg.node)))
				}
			}
		}
		t.strict, t.lax = append(t.strict, t.Or(elsewhere, fact.holds)), append(t.lax, t.Or(excuses...))
	}
	t.strict = append(t.strict, t.Or(elsewhere, t.Defined(u.out.node)))
}

// row assumes what a row of a relation or a function claims or, in actions, claims it.
func (t *translator) row(u use, at place) {
	facts, _, ok := t.mean(u)
	if !at.acts {
		// Two classes may stand for one value, and yet have different rows.
		if !u.f.Constructor && !slices.ContainsFunc(u.args, func(arg *operand) bool { return arg.sort != arg.node.Sort }) {
			t.congruent(u)
		}
		for _, fact := range facts {
			t.guards = append(t.guards, t.Or(t.Not(at.where), fact.holds))
		}
		if !ok {
			t.silent = append(t.silent, u.f)
		}
		return
	}
	if !ok && !strings.HasPrefix(u.f.Name, syntax.CostTable) {
		t.leaveUnjudged(u.f.Name)
	}
	text, operands, blind := textOf(u.f.Name, u.args), u.args, (*types.Func)(nil)
	if !u.f.Constructor {
		text, operands = fault.Clip("(= "+u.out.text+" "+text+")"), append(slices.Clip(operands), u.out)
	}
	for _, o := range operands {
		blind = cmp.Or(blind, o.open, o.operator)
	}
	// A primitive that fails stops the run, and then no row is added.
	ready := t.And(at.where, t.allDefined(operands))
	for _, fact := range facts {
		t.claim(ready, fact.holds, blind, "it concludes "+text+", whose claim "+fact.text+" does not hold", operands...)
	}
}

// claim adds the claim that one condition holds wherever another does.
func (t *translator) claim(where, holds *node, blind *types.Func, reason string, shown ...*operand) {
	t.mem.Charge(128 + len(reason))
	t.claims = append(t.claims, claim{t.And(where, t.Not(holds)), reason, shown, blind})
}
