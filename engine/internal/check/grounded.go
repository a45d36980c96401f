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

// checkGrounded requires that matching can give a value to every variable of the query, or of the subquery that within
// counts from 1. The params have theirs already.
func (k *Checker) checkGrounded(patterns []Step, params []Reg, within int) {
	k.scratch.Spend(len(k.Variables) / 4)
	budget.Reserve(k.scratch, &k.grounded, len(k.Regs))
	grounded := k.grounded[:len(k.Regs)]
	clear(grounded)
	for _, r := range params {
		grounded[k.Leader(r)] = true
	}
	// A call waits on one ungrounded argument at a time.
	type cursor struct{ step, arg int }
	var waiting map[Reg][]cursor
	ready := make([]cursor, 0, 16)
	for i := range patterns {
		if s := &patterns[i]; s.Kind == types.Apply {
			ready = append(ready, cursor{step: i})
		} else {
			for _, r := range k.Args(s) {
				grounded[k.Leader(r)] = true
			}
			grounded[k.Leader(s.Out)] = true
		}
	}
	known := func(r Reg) bool { return grounded[k.Leader(r)] || k.Regs[k.Leader(r)].IsConst }
	for i := 0; i < len(ready); i++ {
		c := ready[i]
		s := &patterns[c.step]
		args := k.Args(s)
		for c.arg < len(args) && known(args[c.arg]) {
			c.arg++
		}
		if out := k.Leader(s.Out); c.arg == len(args) {
			grounded[out], ready = true, append(ready, waiting[out]...)
			delete(waiting, out)
		} else if r := k.Leader(args[c.arg]); waiting == nil {
			waiting = map[Reg][]cursor{r: {c}}
		} else {
			waiting[r] = append(waiting[r], c)
		}
	}
	for i, v := range k.Variables {
		if v.MatchedIn(within) && !known(k.Locals[i]) && v.Name.Text() != syntax.RootName {
			k.Errors.Add(k.ungrounded(patterns, k.Locals[i]))
			return
		}
	}
}

// ungrounded returns the error for a variable of a query, in register r, to which matching gives no value.
func (k *Checker) ungrounded(patterns []Step, r Reg) *fault.Error {
	n, r := k.Regs[r].node, k.Leader(r)
	message, hint := "nothing in the query gives "+n.Brief()+" a value", "use it as an argument of a constructor, relation or function"
	user := slices.IndexFunc(patterns, func(s Step) bool {
		return slices.ContainsFunc(k.Args(&s), func(arg Reg) bool { return k.Leader(arg) == r })
	})
	switch {
	case k.Rule.IsRewrite() && k.Rule.Query[0].Right == n && n.Kind == syntax.Symbol:
		matched, _ := k.Rule.Sides()
		message = "the " + matched + " side is only the variable " + n.Brief() + ", and a pattern needs a constructor to match"
		hint = "put " + n.Brief() + " inside a constructor, or bind it with a relation in :when"
	case user >= 0 && SubqueryOf(&patterns[user]) >= 0:
		word := patterns[user].Prim.Name
		message += ": it is used outside " + word + " too, and so " + word + " cannot choose it"
		hint = "bind " + n.Brief() + " with a fact outside " + word + ", or give the one inside another name"
	case user >= 0:
		p := patterns[user].Prim
		message += ": " + p.Name + " is a primitive, which computes its result and cannot be matched as a pattern"
		hint = patternHint(p, n.Brief())
	}
	// The facts of :when follow both sides in the text, and are the same in both directions.
	if k.Rule.Word() == "birewrite" && (len(k.Rule.Query) == 1 || n.Offset < k.Rule.Query[1].Form.Offset) {
		hint = k.Rule.OneWayHint()
	}
	return fault.New(fault.Invalid, k.at(n), hint, "%s", message)
}

// patternHint says how to do without matching the primitive p, in which the variable x stands.
func patternHint(p *prim.Instance, x string) string {
	if p.Out == nil || p.Out == value.Unit {
		return "bind " + x + " with a constructor, relation or function as well"
	}
	const whole = "match the whole with a variable v, and take it apart with "
	switch p.Out.Kind {
	case value.KindVec:
		return whole + "facts such as (= 2 (vec-length v)) and (= " + x + " (vec-get v 0))"
	case value.KindSet:
		return whole + "set-length, set-get and set-contains"
	case value.KindMap:
		return whole + "map-get and map-contains"
	case value.KindMultiSet:
		return whole + "multiset-pick, multiset-count and multiset-remove"
	case value.KindPair:
		return whole + "(pair-first v) and (pair-second v)"
	case value.KindMaybe:
		return whole + "(= " + x + " (maybe-unwrap v))"
	case value.KindBigRat, value.KindRational:
		return whole + "(numer v) and (denom v), or compute " + x + " from v"
	default:
		return "bind " + x + " with a constructor, relation or function, or match the result with a variable v and compute " + x + " from v"
	}
}
