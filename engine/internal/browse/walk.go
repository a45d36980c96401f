package browse

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// walker finds the classes that rows hold. It enters each container only once, however many rows hold that.
type walker struct {
	store   *value.Store
	mem     *budget.Account
	entered value.Map
}

// column visits the classes in one column of a table's live rows.
func (w *walker) column(t *db.Table, col int, visit func(row uint32, sort *value.Sort, class value.Value)) {
	sort := t.Columns[col]
	if w.mem.Tick(); !sort.Merges || sort.Relation {
		return
	}
	cells, width := t.Cells(), t.Width()
	for row := range t.Len() {
		switch w.mem.Tick(); {
		case t.Dead(row):
		case sort.IsContainer():
			w.container(row, sort, cells[int(row)*width+col], visit)
		default:
			visit(row, sort, cells[int(row)*width+col])
		}
	}
}

func (w *walker) container(row uint32, sort *value.Sort, v value.Value, visit func(uint32, *value.Sort, value.Value)) {
	entered := w.entered.At(w.mem, value.KeyOf(sort, v))
	if *entered != 0 {
		return
	}
	*entered = 1
	content := w.store.Content(v)
	for i, element := range content {
		w.mem.Tick()
		switch inner := w.store.SortAt(sort, content, i); {
		case inner == nil || !inner.Merges:
		case inner.IsContainer():
			w.container(row, inner, element, visit)
		case isClass(inner):
			visit(row, inner, element)
		}
	}
}
