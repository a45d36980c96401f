package types

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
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
	inQuery    bool
	step       int
	candidates []*prim.Instance
	// callees tells, for each candidate of unstable-fn, what the function value would call.
	callees []prim.Callee
	chosen  int // -1 until it is resolved
	awake   bool
}

// watchList is a linked list of the calls that wait for a register's sort. Its links are indexes into
// inference.watches plus one, and zero ends the list.
type watchList struct{ first, last int32 }

type watch struct{ overload, next int32 }

func (k *checker) root(r Reg) *register {
	for k.regs[r].like != r {
		k.regs[r].like = k.regs[k.regs[r].like].like
		r = k.regs[r].like
	}
	return &k.regs[r]
}

func (k *checker) sortOf(r Reg) *value.Sort { return k.root(r).sort }

// assign gives a register a sort, and wakes the calls that wait for it. It reports false if the register
// already has a different sort.
func (k *checker) assign(r Reg, sort *value.Sort) bool {
	root := k.root(r)
	if root.sort != nil {
		return root.sort == sort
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
func (k *checker) unify(a, b Reg) bool {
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

func (k *checker) join(list *watchList, tail watchList) {
	switch {
	case tail.first == 0:
	case list.first == 0:
		*list = tail
	default:
		k.watches[list.last-1].next, list.last = tail.first, tail.last
	}
}

func (k *checker) alike(a, b Reg, left, right *syntax.Node, what string) {
	if !k.unify(a, b) {
		k.refuse(right, "%smust have one sort, but %s is %s and %s is %s",
			what, left.Brief(), article(k.sortOf(a)), right.Brief(), article(k.sortOf(b)))
	}
}

// primitive flattens a call of anything but a declared function.
func (k *checker) primitive(n *syntax.Node) Reg {
	o := overload{inQuery: k.inQuery, candidates: k.primitives(n.Head()), chosen: -1}
	if len(o.candidates) == 0 {
		k.unknownFunction(n)
	}
	if k.naive {
		k.access |= prim.Reads
	}
	if missing := o.candidates[0].Needs &^ k.access; missing&prim.Writes != 0 {
		k.refuse(n, "%s changes the database, so a query cannot use it", n.Head())
	} else if missing != 0 {
		fault.RaiseHint(fault.Type, k.at(n), k.readHint(), "%s reads the database, which is not allowed here", n.Head())
	}
	s := step{kind: Apply, node: n}
	s.from, s.to = k.operands(n.Args())
	s.out = k.newReg(n, nil)
	if n.Head() == prim.MakeFunction {
		o.candidates, o.callees = k.closures(n, o.candidates)
	}
	o.step = len(*k.steps())
	k.emit(s)
	id := int32(len(k.overloads))
	budget.Push(k.scratch, &k.overloads, o)
	if k.resolve(&k.overloads[id]) {
		return s.out
	}
	for _, r := range append(slices.Clip(k.argsOf(&s)), s.out) {
		if root := k.root(r); root.sort == nil {
			budget.Push(k.scratch, &k.watches, watch{overload: id})
			k.join(&root.watchers, watchList{int32(len(k.watches)), int32(len(k.watches))})
		}
	}
	return s.out
}

func (k *checker) stepOf(o *overload) *step {
	if o.inQuery {
		return &k.patterns[o.step]
	}
	return &k.actions[o.step]
}

// fits reports whether the sorts known so far allow an instance.
func (k *checker) fits(p *prim.Instance, s *step) bool {
	args := k.argsOf(s)
	k.scratch.Spend(1 + len(args))
	if !p.Takes(len(args)) {
		return false
	}
	var anySort *value.Sort
	allows := func(want *value.Sort, r Reg) bool {
		have := k.sortOf(r)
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
	return allows(p.Out, s.out)
}

// resolve settles a call if just one of its candidates fits.
func (k *checker) resolve(o *overload) bool {
	s, chosen := k.stepOf(o), -1
	for i, p := range o.candidates {
		if k.fits(p, s) {
			if chosen >= 0 {
				return false
			}
			chosen = i
		}
	}
	if chosen < 0 {
		k.noOverload(o, s)
	}
	p, first := o.candidates[chosen], Reg(-1)
	impose := func(r Reg, sort *value.Sort) {
		if sort == nil && first < 0 {
			first = r
		}
		if sort == nil && !k.unify(first, r) || sort != nil && !k.assign(r, sort) {
			k.noOverload(o, s) // one variable stands where two sorts are wanted
		}
	}
	for i, r := range k.argsOf(s) {
		impose(r, p.Input(i))
	}
	impose(s.out, p.Out)
	if o.chosen, s.prim = chosen, p; p.Extension {
		if form, today := p.Retired(); form != "" {
			k.oldForm(k.at(s.node), form, today)
		}
	}
	return true
}

func (k *checker) resolveWoken() {
	for i := 0; i < len(k.woken); i++ {
		o := &k.overloads[k.woken[i]]
		if o.awake = false; o.chosen < 0 {
			k.resolve(o)
		}
	}
	k.woken = k.woken[:0]
}

// solve finishes inference, once every step has been seen.
func (k *checker) solve() {
	k.resolveWoken()
	// A call that egglog 3.0 resolves must not be ambiguous here only because we have more overloads. So each open
	// call is tried again with only the overloads of egglog 3.0.
	for i := range k.overloads {
		o := &k.overloads[i]
		if o.chosen >= 0 || o.callees != nil {
			continue
		}
		core := slices.DeleteFunc(slices.Clone(o.candidates), func(p *prim.Instance) bool { return p.Extension || !k.fits(p, k.stepOf(o)) })
		if len(core) > 0 {
			o.candidates = core
			k.resolve(o)
			k.resolveWoken()
		}
	}
	for i := range k.overloads {
		if o := &k.overloads[i]; o.chosen < 0 {
			k.ambiguous(o, k.stepOf(o))
		}
	}
	for r := range k.regs {
		if k.sortOf(Reg(r)) == nil {
			k.refuse(k.regs[r].node, "nothing says what sort %s has", describeNode(k.regs[r].node))
		}
	}
	for r := 0; k.Extensions != nil && r < len(k.regs); r++ {
		k.adopt(k.sortOf(Reg(r)))
	}
	for i := range k.overloads {
		if o := &k.overloads[i]; o.callees != nil {
			k.bindTarget(k.stepOf(o), o.callees[o.chosen])
		}
	}
}
