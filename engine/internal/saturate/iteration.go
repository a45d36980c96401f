package saturate

import (
	"slices"
	"time"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/strata"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// joiner returns one for the request's rules, with which the applier is ready too. It must be returned.
func (r *Runner) joiner() *join.Joiner {
	if r.applier == nil {
		r.applier = &applier{machine: r.machine, budget: r.db.Budget, time: &r.Apply}
		r.applier.onDrop = (&dropWarner{applier: r.applier, warn: r.catalog.OnWarning}).onDrop
	}
	j := join.Borrow(r.db)
	j.OnDrop = r.applier.onDrop
	return j
}

// iterateOnce runs and counts an iteration of a step. Waiting says that a rule is still held back.
func (r *Runner) iterateOnce(s *schedule, p *preparation) (changed, progress, waiting bool) {
	if r.admitIteration(); s.scheduler != nil {
		r.holdMatches(s, p)
	}
	version, before := r.db.Version(), r.db.Progress()
	if s.scheduler != nil || s.idleAt != version+1 {
		waiting = r.retryWithoutGarbage(s)
	}
	if changed = version != r.db.Version(); !changed {
		s.idleAt = version + 1
	}
	r.Iterations, r.Changed = r.Iterations+1, r.Changed || changed
	return changed, before != r.db.Progress() && changed, waiting || changed && s.deferred
}

// tidy follows each whole iteration, once the caller has heard of it.
func (r *Runner) tidy(changed bool) {
	if r.control.Report >= ReportRules {
		r.sample()
	}
	if changed {
		r.collector.Poll()
	}
}

// retryWithoutGarbage runs an iteration. If that runs out of memory while dead values take
// a good part of it, it is undone, they are freed, and it runs once more.
func (r *Runner) retryWithoutGarbage(s *schedule) (waiting bool) {
	depth, steps := r.db.Depth(), r.allowance.Used
	failure := fault.Catch(func() { waiting = r.iterateUnder(s) })
	if failure == nil {
		return waiting
	}
	if failure.Kind == fault.Memory && r.db.Depth() > depth {
		r.abandon(depth)
		if r.collector.SweepYoung(1 + int(r.db.Budget.Used()/16)) {
			r.turns.reset()
			r.timeline.stopped.Stopped, r.allowance.Used = false, steps
			return r.iterateUnder(s)
		}
	}
	panic(failure)
}

// iterateUnder runs an iteration under the step's scheduler, if it has one.
func (r *Runner) iterateUnder(s *schedule) (waiting bool) {
	if s.scheduler != nil {
		return r.iterateWith(s)
	}
	r.iterate(s, nil)
	return false
}

// iterate matches every rule against the database as it stands, runs the actions and rebuilds.
// If there is a referee, it decides for each rule that may match whether it runs.
func (r *Runner) iterate(s *schedule, ref *referee) {
	if s.heldBack, s.deferred = false, false; !r.listDue(s, ref) {
		return
	}
	depth := r.db.Open()
	r.turns.clock = now()
	r.db.NextEpoch()
	r.takeTurns(s, ref)
	r.beginSettling()
	r.collector.Settle()
	if more := r.db.Classes()*extract.LeanBytesPerClass + r.keptForFinale() - r.reserve.Held(); more > 0 {
		r.reserve.Charge(more)
	}
	r.db.Commit(depth)
	r.measureTurns()
	r.countTurns()
}

// turnSteps is what a rule's turn counts for, even if it finds nothing.
const turnSteps = 16

// listDue lists the rules that may match, with their searches, and reports whether there are any.
func (r *Runner) listDue(s *schedule, ref *referee) bool {
	due, holding := &r.rules.due, r.catalog.HoldsMatches()
	due.rules, due.searches = due.rules[:0], due.searches[:0]
	r.db.Budget.Count(len(s.rules))
	for _, rule := range s.rules {
		state := &r.rules.states[rule.ID]
		if idle := state.first != nil && state.first.Live() == 0 || !r.mayMatch(rule, state); idle && (!holding || r.heldFor(rule) == nil) {
			continue
		}
		request := join.Request{Since: r.since(rule)}
		if r.db.History != nil {
			if state.trace == nil {
				state.trace = types.NewTrace(rule.Query, rule.Actions)
			}
			request.Witness = state.trace.Witness
		}
		if ref != nil {
			request.Most, request.Limited = ref.most(rule)
		}
		r.db.Budget.Deduct(turnSteps + int64(len(rule.Query.Atoms)))
		budget.Push(r.db.Budget, &due.rules, rule)
		budget.Push(r.db.Budget, &due.searches, join.Turn{Search: r.searchOf(rule), Request: request})
	}
	return len(due.rules) > 0
}

// takeTurns gives each rule that is due its turn.
func (r *Runner) takeTurns(s *schedule, ref *referee) {
	j, due, foreseen := r.joiner(), &r.rules.due, 0
	defer j.Return()
	r.applier.observed = r.rules.observedIn(s.ruleset, s.rules)
	s.strata.Begin()
	for i, rule := range due.rules {
		if i == foreseen && r.control.Report < ReportJoins {
			foreseen += j.Foresee(due.searches[i:])
		}
		if rule.Waits && !s.strata.Ready(r.db, rule) {
			s.heldBack, s.deferred = true, true
			continue
		}
		var trace *types.Trace
		if r.db.History != nil {
			trace = r.rules.states[rule.ID].trace
		}
		r.applier.aim(rule, trace, r.beginTurn(rule))
		turn, allowed := &due.searches[i], runs
		if ref != nil {
			allowed = ref.admit(rule)
		}
		if allowed == runs {
			turn.Request.Profile = r.profileTurn()
			if matches := findNew(j, rule, turn, r.applier); turn.Request.Limited && matches > turn.Request.Most {
				allowed = ref.ban(rule)
			} else {
				r.db.RaiseWatermark(rule.ID)
			}
		}
		if allowed != runs {
			s.heldBack = true
			s.strata.HoldBack(rule)
		}
		if allowed != waits && r.catalog.HoldsMatches() {
			r.release(rule)
		}
		r.endTurn()
	}
}

func (r *Runner) searchOf(rule *types.Rule) *join.Search {
	state := &r.rules.states[rule.ID]
	if state.search == nil {
		state.search = join.New(r.db, rule.Query)
	}
	return state.search
}

// RunOnce matches a rule that is not declared against the whole database, and runs its actions.
func (r *Runner) RunOnce(rule *types.Rule) {
	search, j := join.New(r.db, rule.Query), r.joiner()
	defer search.Close()
	defer j.Return()
	depth := r.db.Open()
	r.applier.aim(rule, r.machine.StateRule(rule), &r.Matches)
	r.applier.observed = types.Observe([]*types.Rule{rule}, r.db.Budget)
	// A helper must not read a negated table while the actions add to it.
	j.Run(search, join.Request{Witness: witnessOf(r.applier.trace), Alone: rule.Waits}, r.applier)
	r.db.Settle()
	r.db.Commit(depth)
}

// since returns the epoch from which on rows are new to a rule.
func (r *Runner) since(rule *types.Rule) db.Epoch {
	if rule.Naive {
		return 0
	} else if rule.Waits {
		return strata.Since(r.db, rule)
	}
	return r.db.Watermark(rule.ID)
}

// mayMatch reports whether all of a rule's tables have rows, and one has new ones.
func (r *Runner) mayMatch(rule *types.Rule, state *ruleState) bool {
	since := r.since(rule)
	if state.first == nil {
		if len(rule.Query.Atoms) == 0 {
			return since == 0
		}
		state.listTables(r.db, rule.Query)
	}
	fresh, tables := since == 0, state.tables
	r.db.Budget.Spend(len(tables) / 4)
	for i, t := range tables {
		if t.Live() == 0 {
			tables[0], tables[i], state.first = t, tables[0], t
			return false
		}
		// A turn counts against an allowance, so dead rows must not bring one about: a copy may lack them.
		fresh = fresh || t.ChangedSince(since) && (r.db.Budget.Allowance == nil || t.Next(t.Since(since), t.Len(), 0) < t.Len())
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

var processStart = time.Now()

// now reads only the monotonic clock, which takes half as long as time.Now does.
func now() time.Duration { return time.Since(processStart) }
