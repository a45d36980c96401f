package state

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// policies gives the database's word for each way to settle a collision.
var policies = [...]db.Policy{
	types.Unite: db.Unite, types.Refuse: db.Refuse, types.KeepOld: db.KeepOld, types.KeepNew: db.KeepNew, types.Compute: db.Compute,
}

// schemaOf describes the table of a function to the database.
func schemaOf(f *types.Func) *db.Schema {
	policy := policies[f.Collision]
	schema := &db.Schema{Name: f.Name, Columns: f.Columns(), Policy: policy, Absorbs: absorption(policy, f.Merge), Nodes: f.Constructor && !f.Hidden && !f.Output.Relation}
	if f.Slotted {
		schema.Name = "a global"
	}
	if f.Prices != nil {
		schema.ConflictHint = "set-cost can give a row of " + fault.Clip(f.Prices.Name) + " only one cost, and rows whose arguments become equal are one row; " +
			"to keep the least, give with-dynamic-cost or the cost table the option :merge (min old new); to change a cost, first write (delete (" + fault.Clip(f.Name) + " …))"
	}
	return schema
}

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
func absorption(policy db.Policy, merge *types.Program) absorbs {
	switch {
	case policy == db.KeepOld:
		return func(*value.Store, value.Value, value.Value) bool { return true }
	case policy == db.Refuse:
		return func(_ *value.Store, old, proposed value.Value) bool { return old == proposed }
	case policy != db.Compute || len(merge.Ops) != 1:
		return nil
	}
	op, result := &merge.Ops[0], merge.Results[0]
	if op.Kind != types.Apply || op.Out != result.Reg || !slices.Equal(op.Args, []types.Reg{0, 1}) && !slices.Equal(op.Args, []types.Reg{1, 0}) {
		return nil
	}
	return lattices[latticeMerge{op.Prim.Builtin(), result.Sort}]
}
