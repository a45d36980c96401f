package db

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/history"
)

// While History is set, no row is added and no class united without a record. Whoever makes a change
// may describe it, with the log Quiet. Otherwise it is described here, whichever path it has come by.

// describing reports whether the database must describe the changes that it is asked for.
func (d *DB) describing() bool { return d.History != nil && !d.History.Quiet }

func (t *Table) describeRow(kind history.Kind, key []Value, out Value) {
	t.db.History.State(kind, t.ID, key...)
	t.db.History.Append(out)
}

// collide unites a constructor's row's own class with another class for the same key.
func (t *Table) collide(row uint32, own, class Value) {
	d := t.db
	switch {
	case own == class:
	case d.pending.inRound:
		budget.Push(d.Budget, &d.pending.unions, union{uint32(t.ID), row, own, class})
	case d.unite(t.Output(), own, class) && d.History != nil:
		d.History.Append(history.Header(history.Congruent, t.ID), own, class)
		d.History.Append(t.set.Key(row)...)
	}
}

// EquateTelling is EquateBatch for a caller that describes the changes. It puts the history's effect for each key in effects.
func (t *Table) EquateTelling(keys, classes, effects []Value, apart bool) {
	d, n := t.db, t.set.Width-1
	for i, hash := range t.keys.Begin(&d.scratch.batch, keys, n, len(classes)) {
		key, class := keys[i*n:][:n], classes[i]
		switch row, at := t.keys.Seek(key, hash); {
		case row == NoRow && apart:
			own := d.NewClass()
			t.add(at, key, own)
			d.unite(t.Output(), own, class)
			effects[i] = own | history.Fresh
		case row == NoRow:
			t.add(at, key, class)
			effects[i] = history.Added
		case t.Deletable && row < t.Visible():
			t.staged.add(t, key, class, false)
			effects[i] = history.Added
		case d.unite(t.Output(), t.Out(row), class):
			effects[i] = t.Out(row)
		default:
			effects[i] = history.Nothing
		}
	}
}

// Redundant reports whether a set needs no record, because it cannot bring about a row that the history lacks.
func (t *Table) Redundant(key []Value, out Value) bool {
	if t.Policy == Compute && t.Absorbs == nil {
		return false
	}
	row := t.Find(key)
	return row != NoRow && (t.Out(row) == out || t.Absorbs != nil && !t.Deletable && t.Absorbs(t.db.Values, t.Out(row), out))
}

// StartHistory begins to record. The rows that exist become assumptions.
func (d *DB) StartHistory() {
	d.History = history.New(d.Budget)
	for _, t := range d.Tables {
		t.describeLoaded(0)
	}
}

// describeLoaded describes the live rows from some row on as ones whose reasons are unknown.
func (t *Table) describeLoaded(from uint32) {
	log := t.db.History
	defer log.From(log.From(history.Loading))
	for row := t.Next(from, t.set.Len, 0); row < t.set.Len; row = t.Next(row+1, t.set.Len, 0) {
		t.db.Budget.Spend(t.set.Width)
		t.describeRow(history.Row, t.set.Key(row), t.Out(row))
	}
}

// StopHistory forgets all that has been recorded.
func (d *DB) StopHistory() {
	if d.History != nil {
		d.History.Truncate(0)
		d.History = nil
	}
}
