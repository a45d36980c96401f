package soundness

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/soundness/formula"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// translator runs the typed core of a rule on formulas instead of values, and so makes its statement.
type translator struct {
	*statement
	operands int
	// results has the operand of each call that has been made, so that a term which the actions share with the query is not new.
	results map[call]*operand
	// uses has the calls of each table whose results may be any values.
	uses map[*types.Func][]use
	// defining has the slots of the globals whose expressions are being translated.
	defining []value.Value
}

// call identifies a call of a table or a primitive, a global by its slot, or a constant.
type call struct {
	table     *types.Func
	primitive *prim.Def
	constant  *node
	slot      value.Value
	args      string
}

// place is where in a rule a call is made.
type place struct {
	// acts says that it is among the actions, and so concludes something.
	acts bool
	// tests says that it is in the condition of an if, where failing is no error.
	tests bool
	// where is the condition under which it is reached.
	where *node
}

// translate returns the statement of a subject. It raises TooLarge if that would be too large to search.
func translate(subject types.Subject, store *value.Store, mem *budget.Account) *statement {
	t := &translator{statement: &statement{Formula: formula.New(store, mem), scope: subject.Scope, mem: mem}, results: map[call]*operand{}, uses: map[*types.Func][]use{}}
	if subject.Rule == nil {
		t.merge(subject.Func)
	} else {
		t.run(subject.Rule.Actions, match(t, subject.Rule.Query), place{acts: true, where: t.True})
	}
	return t.statement
}

// merge assumes the claims of two rows with one key, and claims that of the row which takes their place.
func (t *translator) merge(f *types.Func) {
	var key []*operand
	for i, sort := range f.Inputs {
		key = append(key, t.variable(t.scope.Meaning(f).Names[i], sort))
	}
	outputs := []*operand{t.variable("old", f.Output), t.variable("new", f.Output)}
	for _, out := range outputs {
		delete(t.uses, f)
		t.row(use{f, key, out}, place{where: t.True})
	}
	switch at := (place{acts: true, where: t.True}); f.Collision {
	case types.Compute:
		t.row(use{f, key, t.run(f.Merge, outputs, at)[f.Merge.Results[0].Reg]}, at)
	case types.Unite:
		t.unite(outputs[0], outputs[1], t.True)
	default:
	}
}

const mostOperands = 10 * formula.MaxNodes

func (t *translator) operand(n *node, sort *value.Sort, text string) *operand {
	if t.operands++; t.operands > mostOperands {
		fault.Raise(fault.TooLarge, fault.Pos{}, "it has more than %d steps", mostOperands)
	}
	t.mem.Charge(160 + len(text))
	t.mem.Spend(32)
	return &operand{node: n, sort: sort, text: text, id: t.operands}
}

// rename returns the same operand under another text.
func (t *translator) rename(o *operand, text string) *operand {
	renamed := t.operand(nil, nil, text)
	*renamed = *o
	renamed.text = text
	return renamed
}

// list has counterexamples show the value of a node, unless that is only the number of a class or a container.
func (t *translator) list(name string, n *node, sort *value.Sort) {
	if n.Sort.Kind < value.KindClass && n.Sort != value.Unit {
		t.named = append(t.named, t.operand(n, sort, name))
	}
}

func (t *translator) variable(name string, sort *value.Sort) *operand {
	n := t.Variable(name, t.scope.Base(sort))
	t.list(name, n, sort)
	return t.operand(n, sort, name)
}

// unknown returns the result of something that cannot be checked. It may have any value.
func (t *translator) unknown(text string, sort *value.Sort, what string) *operand {
	t.unchecked = cmp.Or(t.unchecked, what)
	return t.operand(t.Variable("", t.scope.Base(sort)), sort, text)
}

func (t *translator) constant(sort *value.Sort, v value.Value) *operand {
	key := call{constant: t.Constant(sort, v)}
	if t.results[key] == nil {
		t.results[key] = t.operand(key.constant, sort, t.Env.Describe(sort, v))
	}
	return t.results[key]
}

func keyOf(f *types.Func, args []*operand) call {
	var ids []byte
	for _, arg := range args {
		ids = binary.AppendUvarint(ids, uint64(arg.id))
	}
	return call{table: f, args: string(ids)}
}

func textOf(name string, args []*operand) string {
	const enough = 32
	words := []string{fault.Clip(name)}
	for _, arg := range args[:min(len(args), enough)] {
		words = append(words, arg.text)
	}
	return fault.Clip("(" + strings.Join(words, " ") + ")")
}

func nodesOf(operands []*operand) []*node {
	nodes := make([]*node, len(operands))
	for i, o := range operands {
		nodes[i] = o.node
	}
	return nodes
}

func pick[R ~int32](regs []*operand, which []R) []*operand {
	picked := make([]*operand, len(which))
	for i, r := range which {
		picked[i] = regs[r]
	}
	return picked
}

func (t *translator) allDefined(operands []*operand) *node {
	conditions := nodesOf(operands)
	for i, n := range conditions {
		conditions[i] = t.Defined(n)
	}
	return t.And(conditions...)
}

// run translates a program, and returns its registers.
func (t *translator) run(p *types.Program, inputs []*operand, at place) []*operand {
	regs := budget.Make[*operand](t.mem, p.Regs)
	copy(regs, inputs)
	for _, c := range p.Consts {
		regs[c.Reg] = t.constant(p.Sorts[c.Reg], c.In(t.Env.Store))
	}
	for i := range p.Ops {
		switch op, args := &p.Ops[i], pick(regs, p.Ops[i].Args); op.Kind {
		case types.Intern, types.Lookup:
			regs[op.Out] = t.table(op.Func, args, at)
		case types.Apply:
			regs[op.Out] = apply(t, op.Prim, args, p.Sorts[op.Out], at)
		case types.Equate:
			t.unite(regs[op.Out], t.table(op.Func, args, at), at.where)
		case types.Union:
			t.unite(args[0], args[1], at.where)
		case types.Set:
			if !op.Func.Slotted {
				t.row(use{op.Func, args, regs[op.Out]}, at)
			} else {
				t.leaveUnjudged(op.Func.Name)
			}
		case types.Delete, types.Subsume, types.Panic: // these conclude nothing
		}
	}
	return regs
}

// matcher translates a query. A register holds the result of the first step that produces it, or else is a variable.
type matcher struct {
	*translator
	query *types.Query
	regs  []*operand
	names map[types.Reg]string
	// steps are the calls and then the atoms, and producers gives the index of the step that produces a register.
	steps     []step
	producers map[types.Reg]int
}

type step struct {
	f       *types.Func
	call    *types.Call
	args    []types.Reg
	out     types.Reg
	started bool
}

// match assumes a query, and returns its outputs.
func match(t *translator, q *types.Query) []*operand {
	if len(q.Calls)+len(q.Atoms) > formula.MaxNodes {
		fault.Raise(fault.TooLarge, fault.Pos{}, "it has more than %d steps", formula.MaxNodes)
	}
	m := &matcher{translator: t, query: q, regs: budget.Make[*operand](t.mem, q.Regs), names: map[types.Reg]string{}, producers: map[types.Reg]int{}}
	if q.Never {
		t.guards = append(t.guards, t.False)
	}
	for _, c := range q.Consts {
		m.regs[c.Reg] = t.constant(q.Sorts[c.Reg], c.In(t.Env.Store))
	}
	for i := range q.Calls {
		m.steps = append(m.steps, step{call: &q.Calls[i], args: q.Calls[i].Args, out: q.Calls[i].Out})
	}
	for _, a := range q.Atoms {
		m.steps = append(m.steps, step{f: t.scope.Funcs[a.Table], args: a.Args[:len(a.Args)-1], out: a.Args[len(a.Args)-1]})
	}
	for i, s := range slices.Backward(m.steps) {
		m.producers[s.out] = i
	}
	for _, v := range slices.Backward(q.Variables) {
		m.names[v.Reg] = v.Name
	}
	for _, v := range q.Variables {
		m.reg(v.Reg)
	}
	for i := range m.steps {
		m.take(i)
	}
	for _, r := range q.Outputs {
		m.reg(r)
	}
	return pick(m.regs, q.Outputs)
}

func (m *matcher) reg(r types.Reg) *operand {
	if i, produced := m.producers[r]; m.regs[r] == nil && produced {
		m.take(i)
	}
	if m.regs[r] == nil { // nothing produces it, or it is among the arguments of what does
		m.regs[r] = m.variable(cmp.Or(m.names[r], "_"), m.query.Sorts[r])
	}
	return m.regs[r]
}

// take assumes a step, after those that produce its arguments.
func (m *matcher) take(i int) {
	s := &m.steps[i]
	if s.started {
		return
	}
	s.started = true
	args, at, name := make([]*operand, len(s.args)), place{where: m.True}, m.names[s.out]
	for j, r := range s.args {
		args[j] = m.reg(r)
	}
	var out *operand
	switch {
	case s.call != nil:
		out = apply(m.translator, s.call.Prim, args, m.query.Sorts[s.out], at)
		m.guards = append(m.guards, m.Defined(out.node))
	case s.f.Constructor || s.f.Slotted:
		out = m.table(s.f, args, at)
	default:
		if m.producers[s.out] == i && m.regs[s.out] == nil {
			m.regs[s.out] = m.variable(cmp.Or(name, textOf(s.f.Name, args)), s.f.Output)
		}
		m.results[keyOf(s.f, args)] = m.reg(s.out)
		m.row(use{s.f, args, m.regs[s.out]}, at)
		return
	}
	switch {
	case m.regs[s.out] != nil:
		m.assumeSame(m.regs[s.out], out)
	case name != "" && out.sort.Kind != value.KindClass:
		m.regs[s.out] = m.rename(out, name)
		m.list(name, out.node, out.sort)
	default:
		m.regs[s.out] = out
	}
}
