package lint

import (
	"math/big"
	"slices"
	"strconv"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// The engine merges values in an order of its own, once for each match, and again whenever a union brings two keys
// together. A merge expression that is not a lattice's join lets those accidents show. Some programs want that: they count
// the rows of a relation with (+ old new), or keep the latest value with new. These warnings are for the other cases.

const latticeHint = "a merge should give the same result in any order and any number of times, as min, max and set-union do"

// merge looks at a function's merge expression on its own.
func (l *Linter) merge(t *table) {
	if t.Collision != types.Compute {
		return
	}
	var ordered bool
	if ordered, t.counts = l.laws(t.Func); ordered {
		l.warnOfMerge(t, "the value of %s depends on the order in which matches are found")
	}
}

func (l *Linter) warnOfMerge(t *table, format string, args ...any) {
	l.warn(t.merge, UnstableMerge, latticeHint, format, append([]any{fault.Clip(t.Name)}, args...)...)
	t.merge = fault.Pos{}
}

// sets looks at the merge expressions of the functions that a rule sets.
func (l *Linter) sets(rule *types.Rule) {
	for i := range rule.Actions.Ops {
		op := &rule.Actions.Ops[i]
		if op.Kind != types.Set || l.tables[op.Func] == nil || l.tables[op.Func].merge.Source == nil {
			continue
		}
		t, why := l.tables[op.Func], ""
		switch {
		case t.counts && rule.Naive:
			why = "the value of %s changes in every iteration, since the naive rule on line %d finds all its matches again"
		case t.counts && l.matchesClasses(rule.Query):
			why = "the value of %s depends on how often a match is found, and a union can make the rule on line %d find one again"
		case (t.Collision == types.KeepOld || t.Collision == types.KeepNew) && l.setsSeveral(rule, op):
			why = "the value of %s depends on the order of matches, since the rule on line %d can set one key to several values"
		default:
			continue
		}
		l.mem.Spend(int(rule.At.Offset) / 64)
		l.warnOfMerge(t, why, rule.At.Place().Line)
	}
}

// matchesClasses reports whether a union can change a row that a query reads.
func (l *Linter) matchesClasses(q *types.Query) bool {
	l.mem.Spend(len(q.Sorts))
	return slices.ContainsFunc(q.Sorts, func(s *value.Sort) bool { return s != nil && s.Merges && !s.Relation })
}

// setsSeveral reports whether two matches can plainly give a set the same key and different values: the value
// comes from a column of a relation that the key does not fix. Where classes are involved, the rule's author
// usually knows that all matches agree.
func (l *Linter) setsSeveral(rule *types.Rule, set *types.Op) bool {
	q, p := rule.Query, rule.Actions
	if len(set.Args) == 0 || l.matchesClasses(q) {
		return false
	}
	fixed, fixedInActions := make([]bool, q.Regs), make([]bool, p.Regs)
	all := func(flags []bool, regs []types.Reg) bool {
		return !slices.ContainsFunc(regs, func(r types.Reg) bool { return !flags[r] })
	}
	for _, c := range q.Consts {
		fixed[c.Reg] = true
	}
	for _, c := range p.Consts {
		fixedInActions[c.Reg] = true
	}
	for _, r := range set.Args {
		if int(r) < len(q.Outputs) {
			fixed[q.Outputs[r]] = true
		} else if !fixedInActions[r] {
			return false // the key is computed, and may fix anything
		}
	}
	for grew := true; grew; {
		l.mem.Spend(q.Regs)
		grew = false
		follow := func(args []types.Reg, out types.Reg) {
			if !fixed[out] && all(fixed, args) {
				fixed[out], grew = true, true
			}
		}
		for _, atom := range q.Atoms {
			follow(atom.Args[:len(atom.Args)-1], atom.Args[len(atom.Args)-1])
		}
		for _, call := range q.Calls {
			follow(call.Args, call.Out)
			if fixed[call.Out] && call.Prim.Out != value.Unit { // as in (= n (+ m 1)), which fixes m
				for _, r := range call.Args {
					follow(nil, r)
				}
			}
		}
	}
	for i, r := range q.Outputs {
		fixedInActions[i] = fixed[r]
	}
	for i := range p.Ops {
		if op := &p.Ops[i]; op.Kind <= types.Apply {
			fixedInActions[op.Out] = all(fixedInActions, op.Args)
		}
	}
	return !fixedInActions[set.Out]
}

// laws says whether a computed merge is known to depend on the order of the values, and on their number.
func (l *Linter) laws(f *types.Func) (ordered, counts bool) {
	samples := samplesOf(f.Output, l.catalog.Values)
	if samples == nil {
		if op := f.Merge.Ops; len(op) == 1 && op[0].Kind == types.Apply && len(op[0].Args) == 2 && op[0].Args[0]+op[0].Args[1] == 1 {
			name := op[0].Prim.Builtin()
			return name == "vec-append" || name == "set-diff" || name == "multiset-subtract", name == "multiset-sum"
		}
		return false, false
	}
	differ := func(x, y []value.Value) bool {
		a, defined := l.fold(f.Merge, x)
		b, alsoDefined := l.fold(f.Merge, y)
		return defined && alsoDefined && a != b
	}
	for _, a := range samples {
		for _, b := range samples {
			ordered = ordered || differ([]value.Value{a, b}, []value.Value{b, a})
			counts = counts || differ([]value.Value{a, b}, []value.Value{a, b, b})
			for _, c := range samples {
				ordered = ordered || differ([]value.Value{a, b, c}, []value.Value{a, c, b})
			}
		}
	}
	return ordered, counts
}

// samplesOf returns a few values of a base sort, on which arithmetic is exact. It returns nil for any other sort.
func samplesOf(sort *value.Sort, store *value.Store) (samples []value.Value) {
	for _, n := range []int64{1, 2, 3, 12} {
		switch sort.Kind {
		case value.KindBool:
			samples = append(samples, value.FromBool(n > 2))
		case value.KindI64:
			samples = append(samples, store.FromInt(n))
		case value.KindF64:
			samples = append(samples, store.FromFloat(float64(n)))
		case value.KindString:
			samples = append(samples, store.FromString(strconv.FormatInt(n, 10)))
		case value.KindBigInt:
			samples = append(samples, store.FromBig(big.NewInt(n)))
		case value.KindBigRat, value.KindRational:
			samples = append(samples, store.FromRatio(store.FromBig(big.NewInt(n)), store.FromBig(big.NewInt(1))))
		default:
		}
	}
	return samples
}

// fold merges values from left to right. It reports false unless the expression is defined on them, and is a short one
// that calls only built-in primitives on base values.
func (l *Linter) fold(merge *types.Program, values []value.Value) (result value.Value, defined bool) {
	const mostOps = 16
	env, regs := prim.Env{Store: l.catalog.Values, Budget: l.catalog.Budget}, make([]value.Value, merge.Regs)
	for _, c := range merge.Consts {
		regs[c.Reg] = c.Value
	}
	result = values[0]
	for _, next := range values[1:] {
		regs[0], regs[1] = result, next
		for i := range merge.Ops {
			op := &merge.Ops[i]
			if i == mostOps || op.Kind != types.Apply || op.Prim.Builtin() == "" || merge.Sorts[op.Out].Kind >= value.KindForeign {
				return 0, false
			}
			args := make([]value.Value, len(op.Args))
			for j, r := range op.Args {
				args[j] = regs[r]
			}
			if estimate := prim.EstimateOf(op.Prim); estimate != nil && estimate(&env, op.Prim, args) > cheap {
				return 0, false
			}
			if regs[op.Out], defined = op.Prim.Apply(&env, op.Prim, args); !defined {
				return 0, false
			}
		}
		result = regs[merge.Results[0].Reg]
	}
	return result, true
}

// cheap is the most work that fold spends on one call.
const cheap = 1000
