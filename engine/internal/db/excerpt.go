package db

import "github.com/egglogd/egglogd/engine/internal/budget"

// Excerpt returns a table that belongs to no database, with copies of some live rows, for a search to read. It must be closed.
func (t *Table) Excerpt(rows []uint32) *Table {
	b := t.db.Budget
	x := &Table{Schema: t.Schema, ID: -1, db: t.db, rowSet: rowSet{width: t.width, n: uint32(len(rows)), live: len(rows)}}
	x.cells = budget.Make[Value](b, len(rows)*t.width)
	budget.Fill(b, &x.cells, func() {
		for i, row := range rows {
			b.Tick()
			copy(x.Row(uint32(i)), t.Row(row))
		}
		x.states = budget.Make[rowStates](b, (len(rows)+63)/64)
	})
	return x
}

// CloseExcerpt refunds an excerpt, with the indexes that it has got.
func (t *Table) CloseExcerpt() { t.freeArrays() }
