package db

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// A negation or an aggregate depends on the rows that a table lacks, too. These methods say whether a table
// has changed, or is about to.

// TableState is equal at two moments only if queries see the same rows at both. It may differ although they do.
type TableState struct {
	length, cuts uint32
	live, hidden int
}

// State returns that of the rows that queries see now. Their cells keep their meaning while Renumberings stays the same.
func (t *Table) State() TableState {
	return TableState{t.Visible(), t.cuts, t.LiveVisible(), t.set.Hidden}
}

// Renumberings counts the moments at which a cell may have come to stand for another value.
func (d *DB) Renumberings() uint64 { return d.renumberings }

func (d *DB) renumber() {
	d.version++
	d.renumberings++
}

// Watch has a rule's watermark fall to zero whenever one of the table's rows dies or is subsumed, since any old
// rows may then make a new match. The rule must be the latest.
func (t *Table) Watch(rule int) {
	if n := len(t.watchers); n == 0 || t.watchers[n-1] != rule {
		budget.Reserve(t.db.Budget, &t.db.watched, 1)
		t.watchers, t.db.watched = append(t.watchers, rule), append(t.db.watched, watch{t.ID, rule})
	}
}

// watch is an entry of a table's watchers. Its charge covers that too.
type watch struct{ table, rule int }

// lose must precede the death or the hiding of some rows.
func (t *Table) lose() {
	for _, rule := range t.watchers {
		if t.db.watermarks[rule] != 0 {
			t.db.setWatermark(rule, 0)
		}
	}
}

// unwatchFrom forgets what the rules from n on have watched.
func (d *DB) unwatchFrom(n int) {
	for last := len(d.watched) - 1; last >= 0 && d.watched[last].rule >= n; last-- {
		t := d.Tables[d.watched[last].table]
		t.watchers, d.watched = t.watchers[:len(t.watchers)-1], d.watched[:last]
	}
	budget.Trim(d.Budget, &d.watched)
}

// Uniting reports whether classes of a sort have been united since the last Settle.
func (d *DB) Uniting(sort *value.Sort) bool {
	return sort.ID < len(d.sorts) && len(d.sorts[sort.ID].retired) > 0
}

// Changing reports whether a row has been added under the innermost mark, or is to be deleted.
func (t *Table) Changing() bool {
	deletes := t.db.pending.deletes
	t.db.Budget.Spend(1 + len(deletes)/16)
	return t.Visible() < t.set.Len || slices.ContainsFunc(deletes, func(ref rowRef) bool { return int(ref.table) == t.ID })
}

// StagesChange reports whether some staged row will change the table, or unite classes. To tell, it may
// evaluate merge expressions, but only those that Settle would begin with.
func (t *Table) StagesChange() bool {
	n := t.set.Width - 1
	for _, block := range append(slices.Clip(t.staged.filled), t.staged.open) {
		for staged := range slices.Chunk(block, n+2) {
			t.db.Budget.Spend(1 + n/2)
			row, out := t.Find(staged[:n]), staged[n]
			switch {
			case row == NoRow || staged[n+1] != 0:
				return true
			case t.Policy == Unite || t.Policy == Refuse:
				if out != t.Out(row) {
					return true
				}
			case t.merge(row, t.Out(row), out) != t.Out(row):
				return true
			}
		}
	}
	return false
}
