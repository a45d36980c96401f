package compile

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/check"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// ground is a short cut past the three passes for the commands that make up most of a compiler's input: terms
// without variables, whose sorts follow from their arguments and their places. It writes the operations in one
// walk, from the leaves up, and they are those that the passes would give. It gives up at anything that needs inference, a
// warning or an error, and leaves that command to the passes.
type ground struct {
	catalog *types.Catalog
	scratch *budget.Account
	program types.Program
	// args holds the arguments of the operations.
	args []types.Reg
}

// noReg is the result of an expression at which the short cut has given up.
const noReg types.Reg = -1

func (g *ground) begin(src *fault.Source, form *syntax.Node) {
	p := &g.program
	*p = types.Program{Source: src, Access: types.AllAccess, Ops: p.Ops[:0], Consts: p.Consts[:0], Sorts: p.Sorts[:0]}
	g.args = g.args[:0]
	// The lists of a large term would be copied many times as they grew.
	const largeText = 1 << 16
	if form.End()-form.Offset > largeText {
		lists, nodes := measure(form)
		budget.Reserve(g.scratch, &p.Ops, lists)
		budget.Reserve(g.scratch, &p.Sorts, nodes)
		budget.Reserve(g.scratch, &g.args, nodes)
	}
}

// measure counts the lists in an expression, and all its nodes but their first names.
func measure(n *syntax.Node) (lists, nodes int) {
	items := n.Items()
	for i := 1; i < len(items); i++ {
		l, n := measure(&items[i])
		lists, nodes = lists+l, nodes+n
	}
	return lists + min(len(items), 1), nodes + 1
}

func (g *ground) newReg(sort *value.Sort) types.Reg {
	p := &g.program
	if len(p.Sorts) == cap(p.Sorts) {
		budget.Reserve(g.scratch, &p.Sorts, 1)
	}
	p.Sorts = p.Sorts[:p.Regs+1]
	p.Sorts[p.Regs] = sort
	p.Regs++
	return types.Reg(p.Regs - 1)
}

func (g *ground) constant(sort *value.Sort, v value.Value) types.Reg {
	r, p := g.newReg(sort), &g.program
	if len(p.Consts) == cap(p.Consts) {
		budget.Reserve(g.scratch, &p.Consts, 1)
	}
	p.Consts = append(p.Consts, types.Const{Reg: r, Value: v})
	return r
}

// take returns room for the arguments of an operation.
func (g *ground) take(n int) []types.Reg {
	if n > cap(g.args)-len(g.args) { // the earlier operations keep the old array, which stays charged
		g.args = budget.Make[types.Reg](g.scratch, max(n, 2*cap(g.args), 64))[:0]
	}
	from := len(g.args)
	g.args = g.args[:from+n]
	return g.args[from:]
}

func (g *ground) emit(kind types.OpKind, n *syntax.Node, f *types.Func, args []types.Reg, out types.Reg) *types.Op {
	ops := &g.program.Ops
	if len(*ops) == cap(*ops) {
		budget.Reserve(g.scratch, ops, 1)
	}
	g.scratch.Spend(4 + len(args))
	*ops = (*ops)[:len(*ops)+1]
	op := &(*ops)[len(*ops)-1]
	op.Kind, op.Out, op.Args, op.Offset, op.Func, op.Prim = kind, out, args, n.Offset, f, nil
	return op
}

// expr adds the operations of an expression, which must have the sort want unless that is nil.
func (g *ground) expr(n *syntax.Node, want *value.Sort) types.Reg {
	var f *types.Func
	operands := n.Items()
	switch {
	case len(operands) > 0:
		if f = g.catalog.Lookup(operands[0].Text()); !operands[0].IsName() || f != nil && f.Slotted {
			return noReg
		} else if f == nil {
			return g.primitive(n, want)
		}
		operands = operands[1:]
	case n.IsName():
		if f = g.catalog.Find(n.Text()).Global; n.Is("_") || f == nil && n.Kind == syntax.Symbol {
			return noReg
		}
	}
	if f == nil {
		if sort, v := check.Literal(n, g.catalog.Values); want == nil || sort == want {
			return g.constant(sort, v)
		}
		return noReg
	}
	key, ok := g.key(f, operands)
	if !ok || want != nil && f.Output != want {
		return noReg
	}
	kind := types.Lookup
	if f.Constructor {
		kind = types.Intern
	}
	return g.emit(kind, n, f, key, g.newReg(f.Output)).Out
}

// key adds the operations of f's arguments, and returns their registers.
func (g *ground) key(f *types.Func, operands []syntax.Node) (key []types.Reg, ok bool) {
	switch {
	case len(operands) != len(f.Inputs):
		return nil, false
	case f.Slotted:
		key = g.take(1)
		key[0] = g.constant(value.I64, f.Slot)
	case len(operands) > 0:
		key = g.take(len(operands))
		for i, sort := range f.Inputs {
			if key[i] = g.expr(&operands[i], sort); key[i] == noReg {
				return nil, false
			}
		}
	}
	return key, true
}

// primitive takes a call that just one overload fits.
func (g *ground) primitive(n *syntax.Node, want *value.Sort) types.Reg {
	candidates, operands := g.catalog.Primitives(n.Head()), n.Args()
	if len(candidates) == 0 || n.Head() == prim.MakeFunction {
		return noReg
	}
	args := g.take(len(operands))
	for i := range operands {
		if args[i] = g.expr(&operands[i], nil); args[i] == noReg {
			return noReg
		}
	}
	var chosen *prim.Instance
	for _, p := range candidates {
		if g.scratch.Spend(1 + len(args)); !p.Takes(len(args)) || want != nil && p.Out != nil && p.Out != want {
			continue
		}
		fits, generic := true, p.Out == nil
		for i, r := range args {
			in := p.Input(i)
			fits, generic = fits && (in == nil || in == g.program.Sorts[r]), generic || in == nil
		}
		if fits && (chosen != nil || generic || p.Foreign) {
			return noReg
		} else if fits {
			chosen = p
		}
	}
	if chosen == nil {
		return noReg
	}
	if chosen.Extension {
		if form, _ := chosen.Retired(); form != "" {
			return noReg
		}
	}
	op := g.emit(types.Apply, n, nil, args, g.newReg(chosen.Out))
	op.Prim = chosen
	return op.Out
}

// action adds the operations of an action, and returns the register of its value.
func (g *ground) action(a *syntax.Action) types.Reg {
	if a.Kind == syntax.Let {
		return g.expr(a.Right, nil)
	}
	switch f := g.catalog.Lookup(a.Left.Head()); {
	case f != nil && a.Kind == syntax.Evaluate:
		return g.expr(a.Left, nil)
	case f != nil && a.Kind == syntax.Set && !f.Constructor:
		if key, ok := g.key(f, a.Left.Args()); ok {
			return g.emit(types.Set, a.Left, f, key, g.expr(a.Right, f.Output)).Out
		}
	}
	return noReg
}

// setGlobal adds the operation that gives a new global the value in a register.
func (g *ground) setGlobal(f *types.Func, name *syntax.Node, r types.Reg) {
	key, _ := g.key(f, nil)
	g.emit(types.Set, name, f, key, r)
}
