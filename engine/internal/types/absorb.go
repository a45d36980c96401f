package types

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// absorbs is the type of db.Schema.Absorbs.
type absorbs = func(s *value.Store, old, proposed value.Value) bool

type latticeMerge struct {
	name string
	sort *value.Sort
}

// lattices lists the merges that only ever move a value one way, each with the test of a value that would
// not move it. A NaN compares as false, so it is left to the merge itself.
var lattices = map[latticeMerge]absorbs{
	{"min", value.I64}:  func(s *value.Store, old, proposed value.Value) bool { return s.Int(old) <= s.Int(proposed) },
	{"max", value.I64}:  func(s *value.Store, old, proposed value.Value) bool { return s.Int(old) >= s.Int(proposed) },
	{"&", value.I64}:    func(s *value.Store, old, proposed value.Value) bool { return s.Int(old)&^s.Int(proposed) == 0 },
	{"|", value.I64}:    func(s *value.Store, old, proposed value.Value) bool { return s.Int(proposed)&^s.Int(old) == 0 },
	{"min", value.F64}:  func(s *value.Store, old, proposed value.Value) bool { return s.Float(old) <= s.Float(proposed) },
	{"max", value.F64}:  func(s *value.Store, old, proposed value.Value) bool { return s.Float(old) >= s.Float(proposed) },
	{"and", value.Bool}: func(_ *value.Store, old, proposed value.Value) bool { return old <= proposed },
	{"or", value.Bool}:  func(_ *value.Store, old, proposed value.Value) bool { return old >= proposed },
}

// absorption returns the test by which a table can drop a set before merging it, or nil if its merge has none.
func absorption(policy db.Policy, merge *Program) absorbs {
	switch {
	case policy == db.KeepOld:
		return func(*value.Store, value.Value, value.Value) bool { return true }
	case policy == db.Refuse:
		return func(_ *value.Store, old, proposed value.Value) bool { return old == proposed }
	case policy != db.Compute || len(merge.Ops) != 1:
		return nil
	}
	op, result := &merge.Ops[0], merge.Results[0]
	if op.Kind != Apply || op.Out != result.Reg || !slices.Equal(op.Args, []Reg{0, 1}) && !slices.Equal(op.Args, []Reg{1, 0}) {
		return nil
	}
	return lattices[latticeMerge{op.Prim.Builtin(), result.Sort}]
}
