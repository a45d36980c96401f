package browse

import (
	"cmp"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/rowset"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// Page says which rows to list; engine.ListRowsRequest describes the fields.
type Page struct {
	Tables        []string
	Offset, Limit int64
}

const defaultPageRows = 1000

// AddPage adds a page of rows.
func (f *Fragment) AddPage(page Page) {
	if page.Offset < 0 || page.Limit < 0 {
		fault.Raise(fault.Invalid, fault.Pos{}, "an offset or a limit cannot be negative")
	}
	left := cmp.Or(page.Limit, defaultPageRows)
	for _, fn := range f.tables(page.Tables) {
		t, skip := f.db.Tables[fn.Table], max(page.Offset-f.out.Total, 0)
		if f.out.Total += int64(t.Live()); left == 0 || skip >= int64(t.Live()) {
			continue
		}
		for row := nthLive(t, int(skip), f.mem); row < t.Len() && left > 0; row = t.Next(row+1, t.Len(), 0) {
			f.addRow(rowRef{fn, row})
			left--
		}
	}
}

// tables returns the tables of some names or, without names, all those of the schema.
func (f *Fragment) tables(names []string) (list []*types.Func) {
	// The constructors of unstable-fresh! have names that the catalog does not look up.
	byName := map[string]*types.Func{}
	for _, fn := range f.catalog.Funcs {
		switch f.mem.Spend(4); {
		case !listed(fn):
		case len(names) == 0:
			budget.Push(f.mem, &list, fn)
		case fn.Hidden:
			f.mem.Charge(48)
			byName[fn.Name] = fn
		}
	}
	for _, name := range names {
		fn := byName[name]
		if f.mem.Spend(4); fn == nil {
			fn = f.catalog.Func(name, fault.Pos{})
		}
		if fn.Slotted {
			fault.RaiseHint(fault.Invalid, fault.Pos{}, "evaluate it instead", "%s is a global, and has no rows", fault.Clip(name))
		}
		budget.Push(f.mem, &list, fn)
	}
	return list
}

// nthLive returns the live row that has n live rows before it. There must be one.
func nthLive(t *db.Table, n int, mem *budget.Account) (row uint32) {
	const block = 1024
	for ; ; row += block {
		mem.Spend(block / 64)
		live := t.Rows().Count(row, min(row+block, t.Len()), rowset.OnlyDead)
		if live > n {
			break
		}
		n -= live
	}
	for row = t.Next(row, t.Len(), 0); n > 0; n-- {
		row = t.Next(row+1, t.Len(), 0)
	}
	return row
}
