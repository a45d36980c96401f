package types

import (
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// table returns the function that an action changes.
func (k *checker) table(call *syntax.Node, verb string) *Func {
	f := k.lookup(call.Head()).fn
	if f == nil && (len(prim.Defs(call.Head(), k.Extended)) > 0 || len(k.primitives(call.Head())) > 0) {
		k.refuse(call, "cannot %s the primitive %s", verb, call.Head())
	}
	if f == nil {
		k.unknownFunction(call)
	}
	return f
}

func (k *checker) action(a *syntax.Action) {
	switch a.Kind {
	case syntax.Evaluate:
		if name := a.Left.Head(); k.Extended && !k.Callable(name) && (k.rule == nil || name == "subsume") {
			syntax.RefuseMisshapen(k.src, a.Left, k.scratch)
		}
		if !k.extendedAction(a.Left) {
			k.expr(a.Left)
		}
	case syntax.Let:
		k.let(a.Left, a.Right)
	case syntax.Set:
		k.set(a)
	case syntax.Union:
		k.union(a)
	case syntax.Delete:
		s := k.key(k.table(a.Left, "delete from"), a.Left)
		s.kind = Delete
		k.emit(s)
	case syntax.Subsume:
		s := k.key(k.table(a.Left, "subsume"), a.Left)
		s.kind = Subsume
		k.emit(s)
	case syntax.Panic:
		s := step{kind: Panic, node: a.Form()}
		s.from, s.to = k.place(k.expr(a.Left))
		k.emit(s)
	}
}

func (k *checker) let(name, expr *syntax.Node) {
	if _, ok := k.vars[name.Text()]; ok {
		k.refuse(name, "variable %s is already bound", name.Brief())
	}
	k.bind(name, k.expr(expr))
}

func (k *checker) set(a *syntax.Action) {
	f := k.table(a.Left, "set")
	if f.Constructor {
		k.setConstructor(f, a)
		return
	}
	s := k.key(f, a.Left)
	s.kind, s.out = Set, k.expr(a.Right)
	if !k.assign(s.out, f.Output) {
		k.mismatch(a.Right, s.out, f.Output, fault.Clip(f.Name)+" holds "+article(f.Output))
	}
	k.emit(s)
}

func (k *checker) union(a *syntax.Action) {
	// A variable's class takes in a constructor's row directly.
	for _, sides := range [][2]*syntax.Node{{a.Left, a.Right}, {a.Right, a.Left}} {
		class, call := sides[0], sides[1]
		if f := k.lookup(call.Head()).fn; class.Kind == syntax.Symbol && f != nil && f.Constructor && !f.Output.Relation {
			s := k.key(f, call)
			s.kind, s.out = Equate, k.expr(class)
			k.alike(s.out, k.newReg(call, f.Output), class, call, "the two sides of a union ")
			k.emit(s)
			return
		}
	}
	left, right := k.expr(a.Left), k.expr(a.Right)
	k.alike(left, right, a.Left, a.Right, "the two sides of a union ")
	s := step{kind: Union, node: a.Form()}
	s.from, s.to = k.place(left, right)
	k.emit(s)
}

// extendedAction checks n if it is an action that egglog 3.0 would take for an unknown call.
func (k *checker) extendedAction(n *syntax.Node) bool {
	name := n.Head()
	if !k.Extended || name != "define" && name != "set-cost" || k.Callable(name) {
		return false
	}
	args := n.Args()
	switch {
	case name == "define" && k.rule == nil: // only eval gets here, where it would name a value for nothing
		fault.RaiseHint(fault.Type, k.at(n), "write let before the schedule", "a schedule cannot declare a global")
	case name == "define" && len(args) == 2 && args[0].IsName():
		k.oldForm(k.at(n), "define", syntax.DefineToday)
		k.let(&args[0], &args[1])
	case name == "set-cost" && len(args) == 2 && args[0].Head() != "":
		k.setCost(&args[0], &args[1])
	case name == "define":
		fault.Raise(fault.Syntax, k.at(n), "define takes a name and an expression")
	default:
		fault.Raise(fault.Syntax, k.at(n), "set-cost takes a constructor's call and a cost")
	}
	return true
}

func (k *checker) setCost(call, cost *syntax.Node) {
	f := k.table(call, "set the cost of")
	prices := k.lookup(syntax.CostTable + f.Name).fn
	if prices == nil || prices.Prices != f && f.PricedBy != prices {
		fault.RaiseHint(fault.Type, k.at(call), "declare it inside (with-dynamic-cost …)", "%s has no dynamic cost", fault.Clip(f.Name))
	}
	s := k.key(f, call)
	s.kind, s.out = Intern, k.newReg(call, f.Output)
	k.emit(s)
	s.kind, s.fn, s.out = Set, prices, k.expr(cost)
	if !k.assign(s.out, value.I64) {
		k.mismatch(cost, s.out, value.I64, "a cost is an i64")
	}
	k.emit(s)
}

func (k *checker) setConstructor(f *Func, a *syntax.Action) {
	if !f.Output.Relation {
		k.oldForm(k.at(a.Left), "set on a constructor", "union")
		k.union(a)
		return
	}
	k.oldForm(k.at(a.Left), "set on a relation", "the relation's call on its own")
	k.expr(a.Left)
	if r := k.expr(a.Right); !k.assign(r, value.Unit) {
		k.refuse(a.Right, "%s is a relation, which holds no values", fault.Clip(f.Name))
	}
}
