package check

import (
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// closures lists what (unstable-fn "NAME" FIRST…) could mean. There is a candidate for each pair of an
// UnstableFn sort and an overload of NAME whose inputs after FIRST… are the sort's inputs. makers holds one
// instance of unstable-fn for each UnstableFn sort. If there is no candidate, it has reported an error.
func (k *Checker) closures(n *syntax.Node, makers []*prim.Instance) (candidates []*prim.Instance, callees []prim.Callee) {
	if len(n.Args()) == 0 {
		k.refuse(n, "", "%s takes the name of a function, in quotes", prim.MakeFunction)
		return nil, nil
	}
	name, captured := &n.Args()[0], len(n.Args())-1
	if name.Kind != syntax.String {
		k.errors.Add(fault.New(fault.Invalid, k.at(name), "", "%s takes the name of a function as a literal string", prim.MakeFunction))
		return nil, nil
	}
	f, targets := k.catalog.Targets(name.Text())
	if len(targets) == 0 {
		k.errors.Add(types.Unknown(k.catalog, fault.Invalid, k.at(name), types.Wanted{What: "function", Fits: (*types.Decl).IsFunction}, name.Text()))
		return nil, nil
	}
	for _, maker := range makers {
		for _, target := range targets {
			k.scratch.Spend(captured + len(maker.Out.Params))
			first, ok := types.LeadingInputs(target, captured, maker.Out)
			if !ok {
				continue
			}
			k.scratch.Charge(128 + 8*captured)
			in := slices.Insert(first, 0, value.String)
			candidates, callees = append(candidates, &prim.Instance{Def: maker.Def, In: in, Out: maker.Out}), append(callees, types.Callee(f, target))
		}
	}
	if len(candidates) == 0 {
		hint := ""
		if f != nil {
			hint = "it is declared as " + types.DescribeFunc(f)
		}
		k.refuse(n, hint, "no declared UnstableFn sort fits %s with %s given",
			name.Brief(), types.Plural(captured, "argument"))
	}
	return candidates, callees
}

// bindTarget replaces the name in a call of unstable-fn by the index of its target.
func (k *Checker) bindTarget(s *Step, callee prim.Callee) {
	args := k.Args(s)
	target := &value.Target{Name: strings.Clone(s.Node.Args()[0].Text()), Sort: k.SortOf(s.Out), Callee: callee}
	for _, r := range args[1:] {
		target.Captured = append(target.Captured, k.SortOf(r))
	}
	args[0] = k.constant(s.Node, value.I64, value.Value(k.catalog.AddTarget(target)))
}
