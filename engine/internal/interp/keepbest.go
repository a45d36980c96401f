package interp

import (
	"github.com/egglogd/egglogd/engine/internal/compile"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// keepBest carries out keep-best. The rows that stay are deleted with the others and then added again, so that rules
// see them as new. They keep their classes, so the history still accounts for them, and nothing is recorded.
func keepBest(s *state.State, src *fault.Source, c *syntax.KeepBest) {
	d, mem := s.DB, s.Budget.Open()
	defer mem.Close()
	tables := make([]*types.Func, len(c.Tables))
	for i := range c.Tables {
		tables[i] = compile.Kept(s.Catalog, src, &c.Tables[i])
	}
	kept, depth := s.Reader.BestRows(tables, c.Sharing, mem), d.Open()
	eachRow := func(visit func(t *db.Table, row uint32)) {
		for _, t := range d.Tables {
			mem.Tick()
			for row := range t.Visible() {
				mem.Spend(t.Width())
				visit(t, row)
			}
		}
		d.Settle()
	}
	eachRow(func(t *db.Table, row uint32) {
		if !t.Dead(row) && (!t.Subsumed(row) || !kept.Has(t.ID, row)) {
			t.Delete(t.Row(row)[:t.Width()-1])
		}
	})
	if d.History != nil {
		d.History.Quiet = true
		defer func() { d.History.Quiet = false }()
	}
	// Dead rows keep their cells until the mark is committed.
	eachRow(func(t *db.Table, row uint32) {
		if t.Dead(row) && kept.Has(t.ID, row) {
			t.Set(t.Row(row)[:t.Width()-1], t.Out(row))
		}
	})
	d.Commit(depth)
}
