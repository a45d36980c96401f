package db

import (
	"sort"

	"github.com/egglogd/egglogd/engine/internal/index"
	"github.com/egglogd/egglogd/engine/internal/rowset"
)

// Rows returns the table's rows, which must not be changed.
func (t *Table) Rows() *rowset.Set { return &t.set }

// Width is the number of cells in a row.
func (t *Table) Width() int { return t.set.Width }

// Cells returns all rows' cells. It is valid until the next append.
func (t *Table) Cells() []Value { return t.set.Cells }

// Row returns a row's cells, key first.
func (t *Table) Row(row uint32) []Value { return t.set.Row(row) }

// Out returns a row's output.
func (t *Table) Out(row uint32) Value { return t.set.Out(row) }

// Len is the number of rows, dead ones included.
func (t *Table) Len() uint32 { return t.set.Len }

// Live is the number of rows that are not dead.
func (t *Table) Live() int { return t.set.Live }

// Dead reports whether a row has been deleted or replaced.
func (t *Table) Dead(row uint32) bool { return t.set.Dead(row) }

// Subsumed reports whether a row is hidden from rules and extraction.
func (t *Table) Subsumed(row uint32) bool { return t.set.Subsumed(row) }

// Skipped reports whether a reader passes over a row.
func (t *Table) Skipped(row uint32, skip rowset.Skip) bool { return t.set.Skipped(row, skip) }

// Next returns the first row from the given one on that is not Skipped, or at least hi.
func (t *Table) Next(row, hi uint32, skip rowset.Skip) uint32 { return t.set.Next(row, hi, skip) }

// Find returns the live row of a key, or NoRow.
func (t *Table) Find(key []Value) uint32 { return t.keys.Find(key) }

// Keys returns the index on the table's keys.
func (t *Table) Keys() *index.Keys { return &t.keys }

// Index returns one of the table's other indexes, which is filled only by Extend. The spec must not be changed afterwards.
func (t *Table) Index(spec index.Spec) *index.Groups {
	t.db.Budget.Spend(len(t.indexes) / 4)
	for _, x := range t.indexes {
		if x.Is(&spec) {
			return x
		}
	}
	x := index.NewGroups(&t.set, t.db.Budget, spec)
	t.indexes = append(t.indexes, x)
	return x
}

// ByOutput returns the index on the last column, with all rows in it. The table must have some.
func (t *Table) ByOutput(skip rowset.Skip) *index.Groups {
	if t.set.Hidden == 0 {
		skip = rowset.DeadOrHidden // as rules have it
	}
	if t.byOutput == nil || t.byOutput.Skip != skip {
		t.byOutput = t.Index(index.Spec{Cols: []int{t.set.Width - 1}, Skip: skip})
	}
	t.byOutput.Extend(t.set.Len)
	return t.byOutput
}

// Pass notes that a reader has passed so many Skipped rows in one of the table's indexes.
// If that has become costly, the next Settle takes them out.
func (t *Table) Pass(x *index.Groups, rows int) {
	if x.Pass(rows) {
		t.db.pending.prunes = append(t.db.pending.prunes, x)
	}
}

// Visible is the table's length when the innermost mark was opened: the rows that queries read.
func (t *Table) Visible() uint32 {
	if t.stamp >= t.db.serial && t.db.serial != 0 {
		return t.floor
	}
	return t.set.Len
}

// LiveVisible is the number of live rows that queries read. It is valid until Settle.
func (t *Table) LiveVisible() int { return t.set.Live - int(t.set.Len-t.Visible()) }

// ChangedSince reports whether any row is of an epoch or a later one.
func (t *Table) ChangedSince(epoch Epoch) bool { return t.after > epoch }

// EpochOf returns the epoch in which a row was added.
func (t *Table) EpochOf(row uint32) Epoch {
	return t.spans[sort.Search(len(t.spans), func(i int) bool { return t.spans[i].first > row })-1].epoch
}

// Since returns the first row of an epoch or a later one; Len if there is none.
func (t *Table) Since(epoch Epoch) uint32 {
	if !t.ChangedSince(epoch) {
		return t.set.Len
	}
	if last := len(t.spans) - 1; last == 0 || t.spans[last-1].epoch < epoch {
		return t.spans[last].first
	}
	return t.spans[sort.Search(len(t.spans), func(i int) bool { return t.spans[i].epoch >= epoch })].first
}
