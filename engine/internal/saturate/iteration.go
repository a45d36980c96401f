package saturate

import (
	"slices"
	"time"

	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// verdict is what a scheduler lets a rule do in an iteration.
type verdict uint8

const (
	runs verdict = iota
	waits
	// catchesUp is to act on the held matches, without a search.
	catchesUp
)

// iterate matches every rule against the database as it stands, runs the actions and rebuilds.
// If admit is given, it decides for each rule that may match whether it runs.
func (r *Runner) iterate(s *schedule, admit func(*types.Rule, *join.Search, db.Epoch) verdict) {
	depth, holding := -1, r.catalog.HoldsMatches()
	s.heldBack = false
	sink := r.sink()
	r.db.Budget.Spend(len(s.rules))
	for _, rule := range s.rules {
		since := r.since(rule)
		var held *db.Table
		if holding {
			held = r.heldFor(rule)
		}
		if !r.mayMatch(rule, since) && held == nil {
			continue
		}
		if depth < 0 {
			depth, r.turns.clock = r.db.Open(), now()
			r.db.NextEpoch()
			sink.observed = r.rules.observedIn(s.ruleset, s.rules)
		}
		state := &r.rules.states[rule.ID]
		sink.aim(rule, r.beginTurn(rule, r.searchOf(rule)))
		if r.db.History != nil {
			if state.trace == nil {
				state.trace = types.NewTrace(rule.Query, rule.Actions)
			}
			sink.trace = state.trace
		}
		allowed := runs
		if admit != nil {
			allowed = admit(rule, state.search, since)
		}
		if s.heldBack = s.heldBack || allowed != runs; allowed == runs {
			r.profileTurn()
			state.search.Run(since, sink)
			r.db.RaiseWatermark(rule.ID)
		}
		if held != nil && allowed != waits {
			r.release(rule.Query, held, sink)
		}
		r.endTurn()
	}
	if depth >= 0 {
		r.beginSettling()
		r.db.Settle()
		if more := r.db.Classes()*extract.LeanBytesPerClass - r.reserve.Held(); more > 0 {
			r.reserve.Charge(more)
		}
		r.db.Commit(depth)
		r.measureTurns()
		r.countTurns()
	}
}

// since returns the epoch from which on rows are new to a rule.
func (r *Runner) since(rule *types.Rule) db.Epoch {
	if rule.Naive {
		return 0
	}
	return r.db.Watermark(rule.ID)
}

func (r *Runner) searchOf(rule *types.Rule) *join.Search {
	state := &r.rules.states[rule.ID]
	if state.search == nil {
		state.search = join.New(r.db, rule.Query)
	}
	r.sink().rule = rule
	state.search.OnDrop = r.applier.onDrop
	return state.search
}

// mayMatch reports whether all of a rule's tables have rows, and one has new ones.
func (r *Runner) mayMatch(rule *types.Rule, since db.Epoch) bool {
	state := &r.rules.states[rule.ID]
	if state.first == nil {
		if len(rule.Query.Atoms) == 0 {
			return since == 0
		}
		state.listTables(r.db, rule.Query)
	}
	if state.first.Live() == 0 {
		return false
	}
	fresh, tables := since == 0, state.tables
	r.db.Budget.Spend(len(tables) / 4)
	for i, t := range tables {
		if t.Live() == 0 {
			tables[0], tables[i], state.first = t, tables[0], t
			return false
		}
		fresh = fresh || t.ChangedSince(since)
	}
	return fresh
}

// listTables takes less room than the query's atoms do, so the rule's charge covers it.
func (s *ruleState) listTables(d *db.DB, q *types.Query) {
	d.Budget.Spend(len(q.Atoms))
	tables := make([]*db.Table, len(q.Atoms))
	for i := range q.Atoms {
		tables[i] = d.Tables[q.Atoms[i].Table]
	}
	slices.SortFunc(tables, func(a, b *db.Table) int { return a.ID - b.ID })
	s.tables, s.first = slices.Compact(tables), tables[0]
}

// RunOnce matches a rule that is not declared against the whole database, and runs its actions.
func (r *Runner) RunOnce(rule *types.Rule) {
	search := join.New(r.db, rule.Query)
	defer search.Close()
	depth, sink := r.db.Open(), r.sink()
	sink.aim(rule, &r.Matches)
	search.OnDrop = sink.onDrop
	sink.trace = r.machine.StateRule(rule)
	sink.observed = types.Observe([]*types.Rule{rule}, r.db.Budget)
	search.Run(0, sink)
	r.db.Settle()
	r.db.Commit(depth)
}

var processStart = time.Now()

// now reads only the monotonic clock, which takes half as long as time.Now does.
func now() time.Duration { return time.Since(processStart) }
