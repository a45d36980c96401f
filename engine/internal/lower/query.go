// Package lower turns a checked command into the typed core.
//
// It finds no errors. The order of the registers and operations that it gives a rule is part of the format of
// snapshots; see types.Trace.
package lower

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/check"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/symtab"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Reg numbers a register.
type Reg = types.Reg

// Lowerer has the room that lowering reuses from one command to the next.
type Lowerer struct {
	scratch *budget.Account
	// seen has an entry for each step that shareSteps keeps.
	seen symtab.Table[uint64]
	// number holds each register's number in the program plus one.
	number, inputs []Reg
	flags          []bool
	consts         []types.Const
	// transient is the program that is run once, before the next is made.
	transient programRoom
}

// New returns a lowerer whose room is charged to scratch.
func New(scratch *budget.Account) Lowerer { return Lowerer{scratch: scratch} }

// cleared returns n zero elements, in *room if that is large enough.
func cleared[T any](mem *budget.Account, room *[]T, n int) []T {
	*room = (*room)[:0]
	budget.Reserve(mem, room, n)
	*room = (*room)[:n]
	clear(*room)
	return *room
}

// exact returns a copy of a list without spare room, or nil for an empty one.
func exact[T any](list []T) []T {
	if len(list) == 0 {
		return nil
	}
	return append(make([]T, 0, len(list)), list...)
}

// Query lowers the facts. The query has no outputs yet.
func (l *Lowerer) Query(u *check.Unit, access prim.Access) *types.Query {
	q := new(types.Query)
	l.query(u, access, q, 0)
	return q
}

// query lowers the patterns of the subquery that within counts from 1, or else those of the command.
func (l *Lowerer) query(u *check.Unit, access prim.Access, q *types.Query, within int) {
	// Merging two steps can make other steps identical. A few passes find nearly all of them, and a duplicate that
	// remains only makes the query slower.
	for range 3 {
		if !l.shareSteps(u) {
			break
		}
	}
	cells, calls := 0, 0
	for i := range u.Patterns {
		if cells += len(u.Args(&u.Patterns[i])) + 1; u.Patterns[i].Kind == types.Apply {
			calls++
		}
	}
	*q = types.Query{
		Regs: len(u.Regs), Never: u.Never, Access: access, Sorts: make([]*value.Sort, len(u.Regs)),
		Atoms: make([]types.Atom, 0, len(u.Patterns)-calls), Calls: make([]types.Call, 0, calls),
	}
	regs, consts := make([]Reg, 0, cells), l.consts[:0]
	for i := range u.Patterns {
		s, first := &u.Patterns[i], len(regs)
		regs = append(append(regs, u.Args(s)...), s.Out)
		args := slices.Clip(regs[first:])
		for j, r := range args {
			r = u.Leader(r)
			if args[j] = r; q.Sorts[r] != nil {
				continue
			}
			if q.Sorts[r] = u.SortOf(r); u.Regs[r].IsConst {
				consts = append(consts, u.Const(r, r))
			}
		}
		if last := len(args) - 1; s.Kind == types.Apply {
			q.Calls = append(q.Calls, types.Call{Prim: s.Prim, Args: args[:last], Out: args[last]})
		} else {
			q.Atoms = append(q.Atoms, types.Atom{Table: s.Func.Table, Args: args, Constructor: s.Func.Constructor, Left: s.Left})
		}
	}
	q.Consts, q.Variables, l.consts = exact(consts), variables(u, q, within), consts
	for i, call := 0, 0; i < len(u.Patterns) && len(u.Nested) > 0; i++ {
		if number := check.SubqueryOf(&u.Patterns[i]); number >= 0 {
			q.Calls[call].Subquery, q.Nests = l.subquery(u, number, access), true
		}
		call += int(value.FromBool(u.Patterns[i].Kind == types.Apply))
	}
}

// variables lists the named variables that a query uses, in order of appearance.
func variables(u *check.Unit, q *types.Query, within int) []types.Variable {
	count := 0
	for i := range u.Variables {
		if v := &u.Variables[i]; v.MatchedIn(within) && v.Named {
			count++
		}
	}
	named := make([]types.Variable, 0, count)
	for i := range u.Variables {
		if v, r := &u.Variables[i], u.Leader(u.Locals[i]); v.MatchedIn(within) && v.Named && q.Sorts[r] != nil {
			named = append(named, types.Variable{Name: v.Name.Text(), Reg: r})
		}
	}
	return named
}

// shareSteps removes each step that applies the same function to the same arguments as an earlier one, and
// equates their results. It reports whether any registers were newly equated.
func (l *Lowerer) shareSteps(u *check.Unit) (merged bool) {
	if len(u.Patterns) < 2 {
		return false
	}
	l.seen.Truncate(0)
	for i := range u.Patterns {
		s := &u.Patterns[i]
		var hash uint64
		if s.Func != nil {
			hash = uint64(s.Func.Table + 1)
		} else {
			hash = uint64(symtab.Hash(s.Prim.Name)) << 32
		}
		args := u.Args(s)
		l.scratch.Spend(4 + len(args))
		for j, r := range args {
			args[j] = u.Leader(r)
			hash = value.Scatter(hash) + uint64(args[j])
		}
		short := uint32(value.Scatter(hash))
		if j := l.seen.Find(hash, short); j >= 0 {
			if earlier := &u.Patterns[j]; earlier.Func == s.Func && earlier.Prim == s.Prim && slices.Equal(u.Args(earlier), args) {
				merged = merged || u.Leader(earlier.Out) != u.Leader(s.Out)
				u.Equate(earlier.Out, s.Out)
				continue
			}
		}
		if j := l.seen.Add(hash, short); j != i {
			u.Patterns[j] = *s
		}
	}
	u.Patterns = u.Patterns[:l.seen.Len()]
	return merged
}

// Want makes registers the outputs of a query, and returns their sorts.
func Want(u *check.Unit, q *types.Query, outputs []Reg) []*value.Sort {
	sorts := make([]*value.Sort, len(outputs))
	for i, r := range outputs {
		r = u.Leader(r)
		if q.Outputs, sorts[i] = append(q.Outputs, r), u.SortOf(r); u.Regs[r].IsConst && !slices.Contains(q.Consts, u.Const(r, r)) {
			q.Consts = append(q.Consts, u.Const(r, r))
		}
	}
	return sorts
}
