package check

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// inference resolves overloaded primitives by elimination. A call is resolved as soon as only one of its
// instances fits the sorts known so far. Until then it watches its registers, and is woken when one of them
// gets a sort. Nothing is guessed or undone, so the work is linear in the size of the command.
type inference struct {
	overloads []overload
	watches   []watch
	woken     []int32
}

// overload is a call of a primitive.
type overload struct {
	stepRef
	candidates []*prim.Instance
	// callees tells, for each candidate of unstable-fn, what the function value would call.
	callees []prim.Callee
	chosen  int // an index into candidates, or open or abandoned
	awake   bool
}

const (
	open      = -1
	abandoned = -2 // it has an error, or an argument has
)

// watchList is a linked list of the calls that wait for a register's sort. Its links are indexes into
// inference.watches plus one, and zero ends the list.
type watchList struct{ first, last int32 }

type watch struct{ overload, next int32 }

// assign gives a register a sort, and wakes the calls that wait for it. It reports false if the register
// already has a different sort.
func (k *Checker) assign(r Reg, sort *value.Sort) bool {
	root := k.root(r)
	if root.sort != nil {
		return root.sort == sort || root.sort == Unknown || sort == Unknown
	}
	root.sort = sort
	for link := root.watchers.first; link != 0; link = k.watches[link-1].next {
		if id := k.watches[link-1].overload; !k.overloads[id].awake {
			k.overloads[id].awake = true
			budget.Push(k.scratch, &k.woken, id)
		}
	}
	return true
}

// unify makes two registers have the same sort. It reports false if they already have different sorts.
func (k *Checker) unify(a, b Reg) bool {
	x, y := k.root(a), k.root(b)
	switch {
	case x.sort != nil:
		return k.assign(b, x.sort)
	case y.sort != nil:
		return k.assign(a, y.sort)
	case x != y:
		y.like = x.like
		k.join(&x.watchers, y.watchers)
	}
	return true
}

func (k *Checker) join(list *watchList, tail watchList) {
	switch {
	case tail.first == 0:
	case list.first == 0:
		*list = tail
	default:
		k.watches[list.last-1].next, list.last = tail.first, tail.last
	}
}

// Alike requires that the two sides of an equation, which are in registers, have one sort.
func (k *Checker) Alike(a, b Reg, left, right *syntax.Node) {
	k.alike(a, b, left, right, "the two sides of = ")
}

func (k *Checker) alike(a, b Reg, left, right *syntax.Node, what string) {
	if !k.unify(a, b) {
		k.refuseAs(fault.SortMismatch, "", right, "", "%smust have one sort, but %s is %s and %s is %s",
			what, left.Brief(), types.Article(k.SortOf(a)), right.Brief(), types.Article(k.SortOf(b)))
	}
}

// primitive flattens a call of a primitive.
func (k *Checker) primitive(n *syntax.Node, candidates []*prim.Instance) Reg {
	o, access := overload{candidates: candidates, chosen: open}, k.context.Query
	if !k.inQuery {
		if k.Naive {
			k.Access |= prim.Reads
		}
		access = k.Access
	}
	if missing := candidates[0].Needs &^ access; missing&prim.Writes != 0 {
		k.refuse(n, "", "%s changes the database, so a query cannot use it", n.Head())
	} else if missing != 0 {
		k.refuse(n, readHint(k.Rule), "%s reads the database, which is not allowed here", n.Head())
	}
	args, out := k.operands(n.Args()), k.newReg(n, nil)
	if n.Head() == prim.MakeFunction {
		if o.candidates, o.callees = k.closures(n, candidates); len(o.candidates) == 0 {
			k.assign(out, Unknown)
			return out
		}
	}
	o.stepRef = k.nextStep()
	s, id := k.emit(types.Apply, n, nil, args, out), int32(len(k.overloads))
	budget.Push(k.scratch, &k.overloads, o)
	if k.resolve(&k.overloads[id]) {
		return out
	}
	for _, r := range k.Args(s) {
		k.watch(r, id)
	}
	k.watch(out, id)
	return out
}

// watch has a call wait for a register's sort, unless that is known.
func (k *Checker) watch(r Reg, overload int32) {
	if root := k.root(r); root.sort == nil {
		budget.Push(k.scratch, &k.watches, watch{overload: overload})
		k.join(&root.watchers, watchList{int32(len(k.watches)), int32(len(k.watches))})
	}
}

// fits reports whether the sorts known so far allow an instance.
func (k *Checker) fits(p *prim.Instance, s *Step) bool {
	args := k.Args(s)
	k.scratch.Spend(1 + len(args))
	if !p.Takes(len(args)) {
		return false
	}
	var anySort *value.Sort
	allows := func(want *value.Sort, r Reg) bool {
		have := k.SortOf(r)
		if want == nil && anySort == nil {
			anySort = have
		}
		if want == nil {
			want = anySort
		}
		return have == nil || have == want
	}
	for i, r := range args {
		if !allows(p.Input(i), r) {
			return false
		}
	}
	return allows(p.Out, s.Out)
}

// resolve settles a call if just one of its candidates fits.
func (k *Checker) resolve(o *overload) bool {
	s, chosen := o.step(), open
	if k.failed() && (k.SortOf(s.Out) == Unknown || slices.ContainsFunc(k.Args(s), func(r Reg) bool { return k.SortOf(r) == Unknown })) {
		return k.abandon(o, s)
	}
	for i, p := range o.candidates {
		if k.fits(p, s) {
			if chosen >= 0 {
				return false
			}
			chosen = i
		}
	}
	if chosen == open {
		k.noOverload(o, s)
		return k.abandon(o, s)
	}
	p, first := o.candidates[chosen], Reg(-1)
	impose := func(r Reg, sort *value.Sort) bool {
		if sort == nil && first < 0 {
			first = r
		}
		return sort == nil && k.unify(first, r) || sort != nil && k.assign(r, sort)
	}
	agree := true
	for i, r := range k.Args(s) {
		agree = agree && impose(r, p.Input(i))
	}
	if !agree || !impose(s.Out, p.Out) { // one variable stands where two sorts are wanted
		k.noOverload(o, s)
		return k.abandon(o, s)
	}
	if o.chosen, s.Prim = chosen, p; p.Extension {
		if form, today := p.Retired(); form != "" {
			k.oldForm(s.Node, form, today)
		}
		if p.Recent() {
			k.catalog.UseRecent()
		}
	}
	return true
}

// abandon settles a call that cannot be resolved, so that nothing else is blamed for it.
func (k *Checker) abandon(o *overload, s *Step) bool {
	o.chosen = abandoned
	k.assign(s.Out, Unknown)
	return true
}

func (k *Checker) resolveWoken() {
	for i := 0; i < len(k.woken); i++ {
		o := &k.overloads[k.woken[i]]
		if o.awake = false; o.chosen == open {
			k.resolve(o)
		}
	}
	k.woken = k.woken[:0]
}

// solve finishes inference, once every step has been seen.
func (k *Checker) solve() {
	k.resolveWoken()
	// A call that egglog 3.0 resolves must not be ambiguous here only because we have more overloads. So each open
	// call is tried again with only the overloads of egglog 3.0.
	for i := range k.overloads {
		o := &k.overloads[i]
		if o.chosen != open || o.callees != nil {
			continue
		}
		core := slices.DeleteFunc(slices.Clone(o.candidates), func(p *prim.Instance) bool { return p.Extension || !k.fits(p, o.step()) })
		if len(core) > 0 {
			o.candidates = core
			k.resolve(o)
			k.resolveWoken()
		}
	}
	// After an error, a sort may be missing only because of it.
	for i := 0; i < len(k.overloads) && !k.failed(); i++ {
		if o := &k.overloads[i]; o.chosen == open {
			k.ambiguous(o, o.step())
		}
	}
	if k.failed() {
		return
	}
	for r := range k.Regs {
		if k.SortOf(Reg(r)) == nil {
			k.refuse(k.Regs[r].node, "", "nothing says what sort %s has", describeNode(k.Regs[r].node))
			return
		}
	}
	for r := 0; k.catalog.Extensions != nil && r < len(k.Regs); r++ {
		k.catalog.Adopt(k.SortOf(Reg(r)))
	}
	for i := range k.overloads {
		if o := &k.overloads[i]; o.callees != nil {
			k.bindTarget(o.step(), o.callees[o.chosen])
		}
	}
	for i := 0; i < len(k.Conditionals) && !k.failed(); i++ {
		k.Conditionals[i].close(k)
	}
	for i := 0; i < len(k.overloads) && !k.failed(); i++ {
		if s := k.overloads[i].step(); s.Prim.Extension {
			k.warnIfUndefined(s)
		}
	}
}
