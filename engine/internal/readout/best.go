package readout

import (
	"time"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// RowSet is a set of rows, with a list of bits for each table.
type RowSet [][]uint64

// Has reports whether a row is in the set.
func (s RowSet) Has(table int, row uint32) bool {
	return s[table] != nil && s[table][row/64]&(1<<(row%64)) != 0
}

// BestRows returns the rows of some tables, together with those that make up the best terms of their values.
// It fails if one of the values has no term. The set is charged to mem.
func (r *Reader) BestRows(tables []*types.Func, sharing bool, mem *budget.Account) RowSet {
	defer r.timeExtraction(time.Now())
	defer r.useSums(sharing, nil)()
	rows, work := RowSet(budget.Make[[]uint64](mem, len(r.db.Tables))), r.db.Budget.Open()
	defer work.Close()
	keep := func(f *types.Func, row uint32) {
		if rows[f.Table] == nil {
			rows[f.Table] = budget.Make[uint64](mem, int(r.db.Tables[f.Table].Len()/64)+1)
		}
		rows[f.Table][row/64] |= 1 << (row % 64)
	}
	var roots []extract.Root
	var seen value.Map
	ends := make([]int, len(tables)) // of each table's roots
	for i, f := range tables {
		t := r.db.Tables[f.Table]
		for row := t.Next(0, t.Len(), 0); row < t.Len(); row = t.Next(row+1, t.Len(), 0) {
			work.Spend(t.Width())
			keep(f, row)
			for col, sort := range t.Columns {
				if !sort.Merges || sort.Relation && col == t.Width()-1 {
					continue
				}
				if v := t.Row(row)[col]; seen.Get(value.KeyOf(sort, v)) == 0 {
					*seen.At(work, value.KeyOf(sort, v)) = 1
					budget.Push(work, &roots, extract.Root{Sort: sort, Value: v})
				}
			}
		}
		ends[i] = len(roots)
	}
	choose := func() {
		x, table := r.current(), 0
		for _, root := range roots {
			x.Reach(root)
		}
		for i, root := range roots {
			for i >= ends[table] {
				table++
			}
			if work.Tick(); !x.HasTerm(root) {
				fault.RaiseHint(fault.NoTerm, fault.Pos{}, noTermHint, "a value in %s has no term to keep", fault.Clip(tables[table].Name))
			}
		}
		if sharing {
			extract.Choose(x, roots, r.commandEffort().spent(r.db.Budget))
		}
	}
	if failure := fault.Catch(choose); failure != nil {
		if failure.Kind != fault.Memory {
			panic(failure)
		}
		r.lean(nil, roots)
		choose()
	}
	r.extractor.EachChosenRow(roots, keep)
	return rows
}
