package saturate

import (
	"time"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// turns measures the present iteration, in which each rule that may match has one turn.
//
// It takes differences of counts that the database keeps anyway, so it adds nothing to the cost of a
// match. A stopped iteration is measured before it is rolled back, and counts like any other.
type turns struct {
	list []turn
	// running says that the last turn goes on, and the others are the counts at its start.
	running  bool
	rows     int
	progress uint64
	applied  time.Duration
	// clock is when the last turn ended, or else when the iteration began.
	clock time.Duration
	// settling says that all turns are over, and that their sets are being applied.
	settling bool
	// targets has the functions that those sets go to.
	targets map[*db.Table]target
}

type turn struct {
	entry                 int // in the journal
	matches, rows, unions int64
	time                  time.Duration
	stopped               bool
}

// target is a function's size before an iteration's sets were applied, and their number.
type target struct{ rows, sets int64 }

// beginTurn returns the place in which to count the turn's matches.
func (r *Runner) beginTurn(rule *types.Rule) *int64 {
	t := &r.turns
	budget.Push(r.journal.mem, &t.list, turn{entry: r.rules.enter(r.journal, rule)})
	t.running, t.rows, t.progress, t.applied = true, r.db.Rows(), r.db.Progress(), r.Apply
	return &t.list[len(t.list)-1].matches
}

func (r *Runner) lastEntry() *Entry {
	return &r.journal.entries[r.turns.list[len(r.turns.list)-1].entry]
}

// profileTurn returns where the turn's search is to record its work, or nil if that is not wanted.
func (r *Runner) profileTurn() *join.Profile {
	if r.control.Report < ReportJoins {
		return nil
	}
	entry := r.lastEntry()
	if entry.Profile == nil {
		entry.Profile = join.NewProfile(r.journal.mem, stageNamer{r.db, entry.Rule.Query}.atom)
	}
	return entry.Profile
}

func (r *Runner) endTurn() {
	t, end := &r.turns, now()
	last := &t.list[len(t.list)-1]
	// Until Settle, the only progress is a new row or a union.
	last.rows = int64(r.db.Rows() - t.rows)
	last.unions = int64(r.db.Progress()-t.progress) - last.rows
	last.time = end - t.clock
	r.Search += last.time - (r.Apply - t.applied)
	t.running, t.clock = false, end
}

// eachSet visits each set action that has run in this iteration, with its turn and its function.
func (r *Runner) eachSet(visit func(*turn, *db.Table)) {
	for i := range r.turns.list {
		turn := &r.turns.list[i]
		if turn.matches == 0 {
			continue
		}
		ops := r.journal.entries[turn.entry].Rule.Actions.Ops
		for j := range ops {
			if ops[j].Kind == types.Set {
				visit(turn, r.db.Tables[ops[j].Func.Table])
			}
		}
	}
}

// beginSettling notes the sizes of the functions that the turns have set.
func (r *Runner) beginSettling() {
	t := &r.turns
	r.eachSet(func(turn *turn, table *db.Table) {
		if t.targets == nil {
			t.targets = map[*db.Table]target{}
		}
		t.targets[table] = target{int64(table.Live()), t.targets[table].sets + turn.matches}
	})
	t.settling = true
}

// shareNewRows divides each function's growth among the turns that set it, in proportion to their sets.
func (r *Runner) shareNewRows() {
	r.eachSet(func(turn *turn, table *db.Table) {
		left := r.turns.targets[table]
		share := int64(float64(max(int64(table.Live())-left.rows, 0)) * (float64(turn.matches) / float64(left.sets)))
		turn.rows += share
		r.turns.targets[table] = target{left.rows + share, left.sets - turn.matches}
	})
}

// measureTurns completes the turns' figures once their iteration has ended or has been stopped. It cannot fail.
func (r *Runner) measureTurns() {
	t := &r.turns
	if t.running {
		t.list[len(t.list)-1].stopped = true
		r.endTurn()
	}
	if t.settling {
		r.Rebuild += now() - t.clock
		if t.settling = false; len(t.targets) > 0 {
			r.shareNewRows()
			clear(t.targets)
		}
	}
}

// countTurns adds the measured turns to the journal and the tallies. It cannot fail.
func (r *Runner) countTurns() {
	for _, turn := range r.turns.list {
		r.rules.count(r.journal, turn)
		r.Matches += turn.matches
	}
	r.turns.reset()
}

// reset forgets the measured turns.
func (t *turns) reset() { t.list = t.list[:0] }

// blame points an error that has no place, such as that of a value which has grown too large, at the rule that caused it.
func (r *Runner) blame(failure *fault.Error) {
	if failure.At.Source != nil || failure.Kind != fault.TooLarge && failure.Kind != fault.Invalid && failure.Kind != fault.Extension {
		return
	}
	if r.turns.running {
		failure.At = r.lastEntry().Rule.At
		return
	}
	var busiest *turn
	r.eachSet(func(turn *turn, table *db.Table) {
		if table.Policy == db.Compute && (busiest == nil || turn.matches > busiest.matches) {
			busiest = turn
		}
	})
	if busiest != nil {
		if failure.At = r.journal.entries[busiest.entry].Rule.At; failure.Hint == "" {
			failure.Hint = "this happened while values were merged at the end of an iteration, in which this rule had set the most"
		}
	}
}
