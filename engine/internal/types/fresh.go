package types

import (
	"fmt"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

const freshWord = "unstable-fresh!"

// freshClass is one use of unstable-fresh!. Each use gets a hidden constructor of its own, which is called on
// all the query's variables. So the same match always gives the same class.
type freshClass struct {
	step int
	fn   *Func
}

func (k *checker) freshClass(n *syntax.Node) Reg {
	k.experimental(k.at(n), n.Head())
	args := n.Args()
	if k.rule == nil || k.inQuery || len(args) == 0 {
		k.refuse(n, "write (unstable-fresh! SORT [:cost N] [:unextractable]), in a rule's actions")
	}
	f := &Func{Output: k.sort(k.src, &args[0]), Constructor: true, Hidden: true, Cost: 1, idempotent: true}
	if f.Output.Kind != value.KindClass {
		k.refuse(&args[0], "%s has no classes to make", fault.Clip(f.Output.Name))
	}
	given := map[string]bool{}
	for args = args[1:]; len(args) > 0; args = args[1:] {
		if given[args[0].Text()] {
			k.Warn(syntax.RepeatedOption(k.at(&args[0]), args[0].Text(), syntax.Auto))
		}
		given[args[0].Text()] = true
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
		if reg := &k.regs[r]; reg.inQuery && reg.node.Kind == syntax.Symbol && k.lookup(reg.node.Text()).global == nil {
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
