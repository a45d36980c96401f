package types

import (
	"fmt"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// This file lowers the parts of the extended language that need sorts or declarations.

// oldForm warns of an old form, or refuses it if the language is not extended.
func (c *Catalog) oldForm(at fault.Pos, form, today string) {
	message := syntax.OldForm(form, today)
	if !c.Extended {
		fault.RaiseHint(fault.Type, at, syntax.AutoHint, "%s", message)
	}
	c.Warn(at, message, message)
}

func (c *Catalog) experimental(at fault.Pos, name string) {
	if !c.Extended {
		fault.RaiseHint(fault.Type, at, syntax.AutoHint, "%s is not in egglog 3.0", name)
	}
}

// HasOldFunctions reports whether a function is declared with no merge option.
func (c *Catalog) HasOldFunctions() bool { return c.old > 0 }

// sortInPlace returns the first sort of the shape that n describes, and declares one if there is none.
func (c *Catalog) sortInPlace(src *fault.Source, n *syntax.Node) *value.Sort {
	const longest = 1000
	c.oldForm(src.At(n.Offset), syntax.InPlaceForm, syntax.InPlaceToday)
	name := n.Append(nil, longest)
	if len(name) > longest {
		fault.Raise(fault.TooLarge, src.At(n.Offset), "a sort written in place has at most %d bytes", longest)
	}
	sort := &value.Sort{Name: string(name)}
	c.describeContainer(src, n, sort)
	c.mem.Spend(len(c.db.Values.Sorts))
	for _, known := range c.db.Values.Sorts {
		if known.Kind == sort.Kind && slices.Equal(known.Params, sort.Params) {
			return known
		}
	}
	c.mem.Charge(declBytes + len(name))
	return c.addSort(sort)
}

// maxDefaults bounds how deep defaults depend on one another, since evaluating them recurses.
const maxDefaults = 1000

func (c *Catalog) declareDefault(src *fault.Source, cmd *syntax.Table, f *Func) {
	expr := cmd.Default
	if expr == nil && cmd.Old && f.Output == value.Unit {
		expr = &syntax.Node{Offset: cmd.Name.Offset} // such a function was a relation
	}
	if expr == nil {
		return
	}
	f.Default = c.valueOf(src, expr, f.Output)
	for i := range f.Default.Ops {
		if used := f.Default.Ops[i].Func; used != nil {
			f.defaults = max(f.defaults, used.defaults+1)
		}
	}
	if f.defaults > maxDefaults {
		fault.Raise(fault.TooLarge, src.At(expr.Offset), "defaults depend on one another more than %d deep", maxDefaults)
	}
	c.keep(f.Default)
}

// extendedAction checks n if it is an action that egglog 3.0 would take for an unknown call.
func (k *checker) extendedAction(n *syntax.Node) bool {
	name := n.Head()
	if !k.Extended || name != "define" && name != "set-cost" || k.lookup(name).fn != nil {
		return false
	}
	args := n.Args()
	switch {
	case name == "define" && len(args) == 2 && args[0].Kind == syntax.Symbol:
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
	if prices == nil || prices.Prices != f {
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

// freshClass is a use of unstable-fresh!: a call of a constructor of its own on
// the query's variables, so that one match always gives one class.
type freshClass struct {
	step int
	fn   *Func
}

func (k *checker) freshClass(n *syntax.Node) Reg {
	k.experimental(k.at(n), n.Head())
	args := n.Args()
	if !k.inRule || k.inQuery || len(args) == 0 {
		k.refuse(n, "write (unstable-fresh! SORT [:cost N] [:unextractable]), in a rule's actions")
	}
	f := &Func{Output: k.sort(k.src, &args[0]), Constructor: true, Hidden: true, Cost: 1, idempotent: true}
	if f.Output.Kind != value.KindClass {
		k.refuse(&args[0], "%s has no classes to make", fault.Clip(f.Output.Name))
	}
	for args = args[1:]; len(args) > 0; args = args[1:] {
		switch {
		case args[0].Is(":unextractable"):
			f.Unextractable = true
		case args[0].Is(":cost") && len(args) > 1 && args[1].Kind == syntax.Int && args[1].Int() >= 0:
			f.Cost, args = uint64(args[1].Int()), args[1:]
		default:
			fault.Raise(fault.Syntax, k.at(&args[0]), "expected :cost N or :unextractable, but found %s", args[0].Brief())
		}
	}
	k.freshes = append(k.freshes, freshClass{len(k.actions), f})
	s := step{kind: Intern, node: n, fn: f, out: k.newReg(n, f.Output)}
	k.emit(s)
	return s.out
}

// declareFresh makes the constructors of a rule's fresh classes, once its variables have sorts.
func (k *checker) declareFresh() {
	if len(k.freshes) == 0 {
		return
	}
	var variables []Reg
	var sorts []*value.Sort
	for r := range Reg(len(k.regs)) {
		if reg := &k.regs[r]; reg.inQuery && reg.node.Kind == syntax.Symbol && k.lookup(reg.node.Text).fn == nil {
			variables, sorts = append(variables, r), append(sorts, k.sortOf(r))
		}
	}
	if len(variables) >= maxColumns {
		fault.Raise(fault.TooLarge, k.at(k.actions[k.freshes[0].step].node), "a rule with unstable-fresh! has fewer than %d variables", maxColumns)
	}
	for _, fresh := range k.freshes {
		f, s := fresh.fn, &k.actions[fresh.step]
		k.mem.Charge(declBytes + 8*len(sorts))
		f.Inputs = sorts
		k.addFresh(f)
		s.from, s.to = k.place(variables...)
	}
}

func (c *Catalog) addFresh(f *Func) {
	f.Name = fmt.Sprint("@fresh", len(c.Funcs))
	c.addTable(f, slices.Concat(f.Inputs, []*value.Sort{f.Output}), db.Unite)
}
