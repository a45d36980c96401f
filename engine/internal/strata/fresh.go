package strata

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/join/exec"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// While the tables of its subqueries stay as they are, a rule is semi-naive like any other. Once one changes in a way
// that could make a match of old rows, the rule searches all rows again. It then finds its old matches too. Mostly that
// does no harm, and otherwise the rule has a table of them, by which it leaves them out.

// Watch has a rule that has just been declared search all rows again whenever one of its subqueries' tables loses a row.
func Watch(d *db.DB, rule *types.Rule) {
	rule.Query.EachSubquery(func(s *types.Subquery) {
		s.Query.EachQuery(func(q *types.Query) {
			for _, atom := range q.Atoms {
				d.Tables[atom.Table].Watch(rule.ID)
			}
		})
	})
}

// Since returns the epoch from which on rows are new to a rule that waits.
func Since(d *db.DB, rule *types.Rule) db.Epoch {
	since := d.Watermark(rule.ID)
	gained := func(q *types.Query) {
		d.Budget.Spend(len(q.Atoms) / 4)
		for _, atom := range q.Atoms {
			if d.Tables[atom.Table].ChangedSince(since) {
				since = 0
			}
		}
	}
	rule.Query.EachSubquery(func(s *types.Subquery) {
		if s.Kind != types.NotExists {
			s.Query.EachQuery(gained)
			return
		}
		// More rows can only take matches away from a negation, unless a subquery inside it reads them.
		s.Query.EachSubquery(func(inner *types.Subquery) { inner.Query.EachQuery(gained) })
	})
	return since
}

// Fresh is a sink that passes on the matches which a rule has not yet acted on, and enters them in its table Fired.
type Fresh struct {
	to    exec.Sink
	fired *db.Table
	mem   *budget.Account
	// found has a bit for each row of fired that is a match still. It is nil unless the search is of all rows.
	found []uint64

	outputs, width int
	room           exec.Room
}

// NewFresh returns the sink for one search, whose request must ask for the query's Witness. It must be closed.
func NewFresh(d *db.DB, rule *types.Rule, to exec.Sink) *Fresh {
	return &Fresh{to: to, fired: d.Tables[rule.Fired.Table], mem: d.Budget.Open(), outputs: len(rule.Query.Outputs), width: len(rule.Fired.Inputs)}
}

// ExpectAll says that the search is of all rows, and so gives the old matches too.
func (f *Fresh) ExpectAll() { f.found = budget.Make[uint64](f.mem, int(f.fired.Len())/64+1) }

// Room is that of exec.Sink.
func (f *Fresh) Room() exec.Room {
	if f.room.Lanes == 0 {
		if f.room = f.to.Room(); f.room.Witnesses == nil {
			f.room.Witnesses, f.room.Stride = budget.Make[value.Value](f.mem, f.room.Lanes*f.width), f.width
		}
	}
	return f.room
}

// Flush is that of exec.Sink.
func (f *Fresh) Flush(n int) {
	room, kept := f.room, 0
	f.mem.Spend(n * (2 + f.width))
	for lane := range n {
		witness := room.Witnesses[lane*room.Stride:][:f.width]
		if row := f.fired.Find(witness); row == db.NoRow {
			f.fired.Fill(witness, 0)
		} else if f.found != nil && row < f.fired.Visible() {
			f.found[row/64] |= 1 << (row % 64)
			continue
		}
		for i := range f.outputs {
			room.Cells[i*room.Lanes+kept] = room.Cells[i*room.Lanes+lane]
		}
		copy(room.Witnesses[kept*room.Stride:], witness)
		kept++
	}
	if kept > 0 {
		f.to.Flush(kept)
	}
}

// Finish follows a search that has given all its matches. It forgets those that no longer hold, which are new if they come back.
func (f *Fresh) Finish() {
	for row := uint32(0); f.found != nil && row < f.fired.Visible(); row++ {
		if f.mem.Tick(); !f.fired.Dead(row) && f.found[row/64]>>(row%64)&1 == 0 {
			f.fired.Delete(f.fired.Rows().Key(row))
		}
	}
}

// Close refunds the sink's room.
func (f *Fresh) Close() { f.mem.Close() }
