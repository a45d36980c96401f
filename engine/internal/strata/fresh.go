package strata

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/join/exec"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// While the tables of its subqueries stay as they are, a rule is semi-naive like any other. Once one changes in a way
// that could make a match of old rows, the rule searches all rows again. It then finds its old matches too. Mostly that
// does no harm, and otherwise the rule has a table of them, by which it leaves them out. A match is old only if it has held
// at every turn since the rule acted on it, and none of its rows has been added again.

// Watch has a rule that has just been declared search all rows again whenever one of its subqueries' tables loses a row.
// One that restates also watches its own matches, which lose a row when a union changes one.
func Watch(d *db.DB, rule *types.Rule) {
	if restates(rule) {
		d.Tables[rule.Fired.Table].Watch(rule.ID)
	}
	rule.Query.EachSubquery(func(s *types.Subquery) {
		s.Query.EachQuery(func(q *types.Query) {
			for _, atom := range q.Atoms {
				d.Tables[atom.Table].Watch(rule.ID)
			}
		})
	})
}

// restates reports whether a rule must act on its old matches too, because it keeps a function of classes up to date with
// the merge new. A union leaves that function with either class's value, though the match for the united class may be old.
func restates(rule *types.Rule) bool {
	if rule.Fired == nil || !rule.Query.Distinct {
		return false
	}
	unitable := func(sort *value.Sort) bool { return sort.Merges }
	overwrites := func(op types.Op) bool {
		return op.Kind == types.Set && op.Func.Collision == types.KeepNew && slices.ContainsFunc(op.Func.Inputs, unitable)
	}
	deletes := func(op types.Op) bool { return op.Kind == types.Delete }
	return slices.ContainsFunc(rule.Actions.Ops, overwrites) && !slices.ContainsFunc(rule.Actions.Ops, deletes)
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
		if s.Kind != types.NotExists || rule.Fired != nil { // it must forget the matches that a negation no longer has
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
	found    []uint64
	restates bool

	db    *db.DB
	query *types.Query
	// columns has the register of each cell of a witness. Regs and key are room for looking up a match's rows.
	columns   []types.Reg
	regs, key []value.Value
	room      exec.Room
}

// NewFresh returns the sink for one search, whose request must ask for its Witness. It must be closed.
func NewFresh(d *db.DB, rule *types.Rule, to exec.Sink) *Fresh {
	return &Fresh{
		to: to, fired: d.Tables[rule.Fired.Table], mem: d.Budget.Open(), restates: restates(rule),
		db: d, query: rule.Query, columns: rule.Query.Witness(),
	}
}

// Witness lists the registers that tell one match from another.
func (f *Fresh) Witness() []types.Reg { return f.columns }

// ExpectAll says that the search is of all rows, and so gives the old matches too.
func (f *Fresh) ExpectAll() {
	f.found, f.regs = budget.Make[uint64](f.mem, int(f.fired.Len())/64+1), budget.Make[value.Value](f.mem, f.query.Regs)
	for _, c := range f.query.Consts {
		f.regs[c.Reg] = c.In(f.db.Values)
	}
}

// Room is that of exec.Sink.
func (f *Fresh) Room() exec.Room {
	if f.room.Lanes == 0 {
		if f.room = f.to.Room(); f.room.Witnesses == nil {
			f.room.Witnesses, f.room.Stride = budget.Make[value.Value](f.mem, f.room.Lanes*len(f.columns)), len(f.columns)
		}
	}
	return f.room
}

// Flush is that of exec.Sink.
func (f *Fresh) Flush(n int) {
	room, kept := f.room, 0
	f.mem.Spend(n * (2 + len(f.columns)))
	for lane := range n {
		witness := room.Witnesses[lane*room.Stride:][:len(f.columns)]
		if !f.enter(witness) {
			continue
		}
		for i := range f.query.Outputs {
			room.Cells[i*room.Lanes+kept] = room.Cells[i*room.Lanes+lane]
		}
		copy(room.Witnesses[kept*room.Stride:], witness)
		kept++
	}
	if kept > 0 {
		f.to.Flush(kept)
	}
}

// enter reports whether the rule is to act on a match. Unless it restates, the match's row of fired has the epoch in which it last did.
func (f *Fresh) enter(witness []value.Value) (acts bool) {
	row := f.fired.Find(witness)
	known := row < f.fired.Visible()
	if known && f.found != nil {
		f.found[row/64] |= 1 << (row % 64)
	}
	switch {
	case row == db.NoRow:
		f.fired.Fill(witness, 0)
	case !known || f.restates:
	case f.found != nil && !f.hasRowSince(witness, f.fired.EpochOf(row)):
		return false
	default:
		f.fired.Set(witness, f.fired.Out(row)^1) // another output has the row replaced
	}
	return true
}

// hasRowSince reports whether a match has a row of an epoch or a later one.
func (f *Fresh) hasRowSince(witness []value.Value, epoch db.Epoch) bool {
	for i, r := range f.columns {
		f.regs[r] = witness[i]
	}
	f.mem.Spend(len(f.query.Atoms))
	for _, atom := range f.query.Atoms {
		if t := f.db.Tables[atom.Table]; t.ChangedSince(epoch) {
			f.key = f.key[:0]
			for _, r := range atom.Args[:len(atom.Args)-1] {
				budget.Push(f.mem, &f.key, f.regs[r])
			}
			if f.mem.Spend(len(f.key)); t.Find(f.key) >= t.Since(epoch) {
				return true
			}
		}
	}
	return false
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
