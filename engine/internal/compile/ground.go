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
	// operands holds the registers of the calls that are open, and args those of the operations.
	operands, args []types.Reg
}

// noReg is the result of an expression at which the short cut has given up.
const noReg types.Reg = -1

func (g *ground) begin(src *fault.Source, form *syntax.Node) {
	p := &g.program
	*p = types.Program{Source: src, Access: types.AllAccess, Ops: p.Ops[:0], Consts: p.Consts[:0], Sorts: p.Sorts[:0]}
	g.operands, g.args = g.operands[:0], g.args[:0]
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
	p.Sorts, p.Regs = append(p.Sorts, sort), p.Regs+1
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

func (g *ground) push(r types.Reg) {
	if len(g.operands) == cap(g.operands) {
		budget.Reserve(g.scratch, &g.operands, 1)
	}
	g.operands = append(g.operands, r)
}

// emit adds an operation on the operands from a position on, and takes those away.
func (g *ground) emit(kind types.OpKind, n *syntax.Node, f *types.Func, p *prim.Instance, first int, out types.Reg) types.Reg {
	operands, ops := g.operands[first:], &g.program.Ops
	g.scratch.Spend(4 + len(operands))
	if len(*ops) == cap(*ops) {
		budget.Reserve(g.scratch, ops, 1)
	}
	if len(operands) > cap(g.args)-len(g.args) { // the earlier operations keep the old array, which stays charged
		g.args = budget.Make[types.Reg](g.scratch, max(len(operands), 2*cap(g.args), 64))[:0]
	}
	from := len(g.args)
	for _, r := range operands { //nolint:staticcheck // there are too few for a copy to pay
		g.args = append(g.args, r)
	}
	g.operands, *ops = g.operands[:first], (*ops)[:len(*ops)+1]
	op := &(*ops)[len(*ops)-1]
	op.Kind, op.Uniform, op.Out, op.Args, op.Offset, op.Func, op.Prim = kind, kind <= types.Lookup, out, g.args[from:], n.Offset, f, p
	return out
}

// expr adds the operations of an expression, which must have the sort want unless that is nil.
func (g *ground) expr(n *syntax.Node, want *value.Sort) (r types.Reg) {
	switch name := n.Head(); {
	case name != "":
		if f := g.catalog.Find(name).Func; f == nil {
			r = g.primitive(n, want)
		} else if !f.Slotted {
			r = g.call(n, f, n.Args())
		} else {
			return noReg
		}
	case len(n.Items()) > 0:
		return noReg
	case n.IsName():
		if f := g.catalog.Find(n.Text()).Global; f != nil && !n.Is("_") {
			r = g.call(n, f, nil)
			break
		}
		if n.Kind == syntax.Symbol {
			return noReg
		}
		fallthrough
	default:
		r = g.constant(check.Literal(n, g.catalog.Values))
	}
	if r == noReg || want != nil && g.program.Sorts[r] != want {
		return noReg
	}
	return r
}

// key pushes the arguments of f.
func (g *ground) key(f *types.Func, args []syntax.Node) bool {
	if len(args) != len(f.Inputs) {
		return false
	}
	if f.Slotted {
		g.push(g.constant(value.I64, f.Slot))
	}
	for i, sort := range f.Inputs {
		r := g.expr(&args[i], sort)
		if r == noReg {
			return false
		}
		g.push(r)
	}
	return true
}

func (g *ground) call(n *syntax.Node, f *types.Func, args []syntax.Node) types.Reg {
	first, kind := len(g.operands), types.Lookup
	if !g.key(f, args) {
		return noReg
	}
	if f.Constructor {
		kind = types.Intern
	}
	return g.emit(kind, n, f, nil, first, g.newReg(f.Output))
}

// primitive takes a call that just one overload fits.
func (g *ground) primitive(n *syntax.Node, want *value.Sort) types.Reg {
	candidates, first, args := g.catalog.Primitives(n.Head()), len(g.operands), n.Args()
	if len(candidates) == 0 || n.Head() == prim.MakeFunction {
		return noReg
	}
	for i := range args {
		r := g.expr(&args[i], nil)
		if r == noReg {
			return noReg
		}
		g.push(r)
	}
	var chosen *prim.Instance
	for _, p := range candidates {
		if g.scratch.Spend(1 + len(args)); !p.Takes(len(args)) || want != nil && p.Out != nil && p.Out != want {
			continue
		}
		fits, generic := true, p.Out == nil
		for i, r := range g.operands[first:] {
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
	return g.emit(types.Apply, n, nil, chosen, first, g.newReg(chosen.Out))
}

// action adds the operations of an action, and reports whether it could. For a let, it returns the register of the value.
func (g *ground) action(a *syntax.Action) (r types.Reg, ok bool) {
	switch a.Kind {
	case syntax.Let:
		r = g.expr(a.Right, nil)
		return r, r != noReg
	case syntax.Evaluate:
		return noReg, g.catalog.Lookup(a.Left.Head()) != nil && g.expr(a.Left, nil) != noReg
	case syntax.Set:
		if f := g.catalog.Lookup(a.Left.Head()); f != nil && !f.Constructor && g.key(f, a.Left.Args()) {
			r = g.expr(a.Right, f.Output)
			return noReg, r != noReg && g.emit(types.Set, a.Left, f, nil, 0, r) != noReg
		}
	default:
	}
	return noReg, false
}

// setGlobal adds the operation that gives a new global the value in a register.
func (g *ground) setGlobal(f *types.Func, name *syntax.Node, r types.Reg) {
	g.key(f, nil)
	g.emit(types.Set, name, f, nil, 0, r)
}
