package lower

import (
	"github.com/egglogd/egglogd/engine/internal/check"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// subquery lowers the command's subquery with a number. It has the same registers as the query around it.
func (l *Lowerer) subquery(u *check.Unit, number int, access prim.Access) *types.Subquery {
	const regBytes = 8
	l.scratch.Charge(regBytes * len(u.Regs))
	l.scratch.Spend(len(u.Regs) / 4)
	checked, inner := &u.Nested[number], *u
	inner.Patterns, inner.Never = checked.Patterns, checked.Never
	s := &types.Subquery{Kind: u.Subqueries[number].Kind, Number: number + 1, Query: new(types.Query), Fold: checked.Fold}
	l.query(&inner, access, s.Query, s.Number)
	for _, r := range checked.Params {
		s.Params = append(s.Params, include(u, s.Query, r))
	}
	if s.Fold != nil {
		s.Query.Outputs = []Reg{include(u, s.Query, checked.Value)}
	}
	s.Query.Distinct = s.Kind != types.Count && s.Kind != types.Sum
	return s
}

// include returns the leader of a register, which it makes known to a query whose steps need not mention it.
func include(u *check.Unit, q *types.Query, r Reg) Reg {
	if r = u.Leader(r); q.Sorts[r] == nil {
		if q.Sorts[r] = u.SortOf(r); u.Regs[r].IsConst {
			q.Consts = append(q.Consts, u.Const(r, r))
		}
	}
	return r
}
