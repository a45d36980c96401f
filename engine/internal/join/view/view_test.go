package view

import (
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/join/plan"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

func TestAReductionKeepsOnlyRowsWithPartnersUntilTheViewsClose(t *testing.T) {
	d := db.New(new(budget.Budget))
	edges := d.AddTable(&db.Schema{Columns: []*value.Sort{value.I64, value.I64, value.Unit}, Policy: db.KeepNew})
	d.Open()
	for node := range value.Value(100) {
		edges.Set([]value.Value{node, node + 1}, 0)
	}
	d.Settle()
	d.Open()
	d.NextEpoch()
	// The query asks for the paths of two edges from node 7.
	q := &types.Query{Regs: 5, Consts: []types.Const{{Reg: 0, Value: 7}}, Atoms: []types.Atom{{Args: []types.Reg{0, 1, 3}}, {Args: []types.Reg{1, 2, 4}}}}
	mem, env := d.Budget.Open(), prim.NewEnv(d, 0)
	v := New(d, plan.New(q, mem), mem)
	used := d.Budget.Used()
	if !v.Open(0) || !v.Reduce(&env, []value.Value{7, 0, 0, 0, 0}, false) {
		t.Fatal("nothing was reduced")
	}
	for i, want := range [][]value.Value{{7, 8}, {8, 9}} {
		if left := v.Atoms[i]; left.All != 1 || !slices.Equal(left.Key(left.Next(0, left.Len, left.Skip)), want) {
			t.Errorf("atom %d has %d rows, want only %v", i, left.All, want)
		}
	}
	if v.Close(); d.Budget.Used() != used || !v.Open(0) || v.Atoms[1].All != 100 {
		t.Errorf("closing has left %d bytes and %d rows", d.Budget.Used()-used, v.Atoms[1].All)
	}
}
