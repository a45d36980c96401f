package lint

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/types"
)

// match is what is known to hold when a rule's actions start.
type match struct {
	query *types.Query
	// same gives the register of the query that each register of the actions equals, or unmatched.
	same []types.Reg
}

const unmatched types.Reg = -1

func newMatch(rule *types.Rule) match {
	q, p := rule.Query, rule.Actions
	m := match{q, slices.Repeat([]types.Reg{unmatched}, p.Regs)}
	copy(m.same, q.Outputs)
	for _, c := range p.Consts {
		for _, known := range q.Consts {
			if known.Value == c.Value && q.Sorts[known.Reg] == p.Sorts[c.Reg] {
				m.same[c.Reg] = known.Reg
			}
		}
	}
	return m
}

// result returns the register in which the query has the result of an operation's call, or unmatched.
func (m match) result(op *types.Op) types.Reg {
	agree := func(args []types.Reg) bool {
		return slices.EqualFunc(op.Args, args, func(ours, theirs types.Reg) bool { return m.same[ours] == theirs })
	}
	for _, atom := range m.query.Atoms {
		if last := len(atom.Args) - 1; op.Func != nil && atom.Table == op.Func.Table && agree(atom.Args[:last]) {
			return atom.Args[last]
		}
	}
	for _, call := range m.query.Calls {
		if call.Prim == op.Prim && agree(call.Args) {
			return call.Out
		}
	}
	return unmatched
}

// noChange warns of a rule whose actions only state what its query has found, and reports whether it has.
func (l *Linter) noChange(rule *types.Rule) bool {
	q, p := rule.Query, rule.Actions
	l.mem.Spend(len(q.Consts) * len(p.Consts) / 4)
	m := newMatch(rule)
	for i := range p.Ops {
		l.mem.Spend(len(q.Atoms) + len(q.Calls))
		idle := false
		switch op := &p.Ops[i]; op.Kind {
		case types.Intern, types.Lookup, types.Apply:
			m.same[op.Out] = m.result(op)
			idle = m.same[op.Out] != unmatched && (op.Prim == nil || !op.Prim.Calls())
		case types.Equate, types.Set:
			idle = op.Func.Idempotent && m.same[op.Out] != unmatched && m.result(op) == m.same[op.Out]
		case types.Union:
			idle = op.Args[0] == op.Args[1] || m.same[op.Args[0]] != unmatched && m.same[op.Args[0]] == m.same[op.Args[1]]
		default:
		}
		if !idle {
			return false
		}
	}
	if len(p.Ops) == 0 {
		l.warn(rule.At, NoChange, "", "this rule changes nothing: it has no action that could")
	} else {
		l.warn(rule.At, NoChange, "", "this rule changes nothing: what it states holds of every match already")
	}
	return true
}
