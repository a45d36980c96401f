package types

import (
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// closures lists what (unstable-fn "NAME" FIRST…) could mean. There is a candidate for each pair of an
// UnstableFn sort and an overload of NAME whose inputs after FIRST… are the sort's inputs. makers holds one
// instance of unstable-fn for each UnstableFn sort.
func (k *checker) closures(n *syntax.Node, makers []*prim.Instance) (candidates []*prim.Instance, callees []prim.Callee) {
	if len(n.Args()) == 0 {
		k.refuse(n, "%s takes the name of a function, in quotes", prim.MakeFunction)
	}
	name, captured := &n.Args()[0], len(n.Args())-1
	if name.Kind != syntax.String {
		fault.Raise(fault.Invalid, k.at(name), "%s takes the name of a function as a literal string", prim.MakeFunction)
	}
	f, targets := k.callable(name.Text())
	if len(targets) == 0 {
		k.unknown(fault.Invalid, k.at(name), "function", name.Text(), decl.isFunction)
	}
	for _, maker := range makers {
		for _, target := range targets {
			k.scratch.Spend(captured + len(maker.Out.Params))
			first, ok := leadingInputs(target, captured, maker.Out)
			if !ok {
				continue
			}
			k.scratch.Charge(128 + 8*captured)
			in := slices.Insert(first, 0, value.String)
			candidates, callees = append(candidates, &prim.Instance{Def: maker.Def, In: in, Out: maker.Out}), append(callees, callee(f, target))
		}
	}
	if len(candidates) == 0 {
		hint := ""
		if f != nil {
			hint = "it is declared as " + describeFunc(f)
		}
		fault.RaiseHint(fault.Type, k.at(n), hint, "no declared UnstableFn sort fits %s with %s given",
			name.Brief(), plural(captured, "argument"))
	}
	return candidates, callees
}

// callable returns the function of a name, if there is one, and the overloads that a function value of that name may call.
func (c *Catalog) callable(name string) (*Func, []*prim.Instance) {
	f := c.lookup(name).fn
	switch {
	case f != nil && !f.Slotted && f.Output.Relation && c.Extended:
		return f, []*prim.Instance{{In: f.Inputs, Out: value.Unit}}
	case f != nil && !f.Slotted:
		return f, []*prim.Instance{{In: f.Inputs, Out: f.Output}}
	case name == prim.MakeFunction:
		return f, nil
	}
	return f, c.primitives(name)
}

func callee(f *Func, overload *prim.Instance) prim.Callee {
	if overload.Def == nil {
		return prim.Callee{Table: f.Table}
	}
	return prim.Callee{Prim: overload}
}

// leadingInputs returns the sorts of the first n inputs of target. It reports false unless the remaining
// inputs and the output are those of the function sort fn.
func leadingInputs(target *prim.Instance, n int, fn *value.Sort) ([]*value.Sort, bool) {
	rest := len(fn.Params) - 1
	if !target.Takes(n + rest) {
		return nil, false
	}
	var anySort *value.Sort
	for i, sort := range fn.Params {
		want := target.Out
		if i < rest {
			want = target.Input(n + i)
		}
		if want == nil && anySort == nil {
			anySort = sort
		}
		if want != sort && (want != nil || anySort != sort) {
			return nil, false
		}
	}
	first := make([]*value.Sort, n)
	for i := range first {
		if first[i] = target.Input(i); first[i] == nil {
			first[i] = anySort
		}
	}
	return first, true
}

// bindTarget replaces the name in a call of unstable-fn by the index of its target.
func (k *checker) bindTarget(s *step, callee prim.Callee) {
	args, store := k.argsOf(s), k.db.Values
	target := &value.Target{Name: strings.Clone(s.node.Args()[0].Text()), Sort: k.sortOf(s.out), Callee: callee}
	for _, r := range args[1:] {
		target.Captured = append(target.Captured, k.sortOf(r))
	}
	k.scratch.Spend(len(store.Targets))
	index := slices.IndexFunc(store.Targets, func(t *value.Target) bool {
		// A name may have meant a primitive until the program declared something that hides it.
		return t.Sort == target.Sort && t.Name == target.Name && slices.Equal(t.Captured, target.Captured) &&
			definition(t.Callee.(prim.Callee)) == definition(callee)
	})
	if index < 0 {
		k.mem.Charge(declBytes + 8*len(args))
		index, store.Targets = len(store.Targets), append(store.Targets, target)
	}
	args[0] = k.constant(s.node, value.I64, value.Value(index))
}

// definition returns that of the primitive which is called, or nil for a table.
func definition(c prim.Callee) *prim.Def {
	if c.Prim == nil {
		return nil
	}
	return c.Prim.Def
}
