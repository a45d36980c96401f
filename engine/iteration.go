package engine

import (
	"time"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// iterate matches every rule against the database as it stands, runs the actions and rebuilds.
// If admit is given, it decides for each rule that may match whether it runs.
func (r *run) iterate(rules []*types.Rule, admit func(*types.Rule, *join.Search, db.Epoch) bool) {
	depth := -1
	var clock time.Time
	sink := applier{run: r}
	r.budget.Spend(len(rules))
	for _, rule := range rules {
		since := r.db.Watermark(rule.ID)
		if rule.Naive {
			since = 0
		}
		if !r.mayMatch(rule, since) {
			continue
		}
		if depth < 0 {
			depth, clock = r.open(), time.Now()
			r.db.NextEpoch()
		}
		state := &r.rules[rule.ID]
		if state.search == nil {
			state.search = join.New(r.db, rule.Query)
		}
		applied := r.Stats.Apply
		sink.actions = rule.Actions
		matches := int64(0)
		if admit == nil || admit(rule, state.search, since) {
			matches = state.search.Run(since, &sink)
			r.db.RaiseWatermark(rule.ID)
		}
		now := time.Now()
		r.count(rule.ID, matches, now.Sub(clock))
		r.Stats.Search += now.Sub(clock) - (r.Stats.Apply - applied)
		clock = now
	}
	if depth >= 0 {
		r.db.Settle()
		if more := r.db.Classes()*extract.LeanBytesPerClass - r.reserve.Held(); more > 0 {
			r.reserve.Charge(more)
		}
		r.commit(depth)
		r.Stats.Rebuild += time.Since(clock)
	}
}

// mayMatch reports whether all of a rule's tables have rows, and one has new ones.
func (r *run) mayMatch(rule *types.Rule, since db.Epoch) bool {
	atoms, state := rule.Query.Atoms, &r.rules[rule.ID]
	if len(atoms) > 0 && r.db.Tables[atoms[state.blocker].Table].Live() == 0 {
		return false
	}
	fresh := since == 0
	r.budget.Spend(len(atoms) / 4)
	for i := range atoms {
		t := r.db.Tables[atoms[i].Table]
		if t.Live() == 0 {
			state.blocker = i
			return false
		}
		fresh = fresh || t.ChangedSince(since)
	}
	return fresh
}

// applier runs a rule's actions on its matches.
type applier struct {
	*run
	actions *types.Program
}

func (a *applier) Columns() ([]value.Value, int) { return a.machine.Load(a.actions) }

func (a *applier) Flush(n int) {
	start := time.Now()
	a.machine.Run(n)
	a.Stats.Apply += time.Since(start)
}

// tally is what a rule has done, for print-stats.
type tally struct {
	matches int64
	time    time.Duration
	// by is the last request to have changed it; that has saved what it was.
	by *budget.Account
}

type savedTally struct {
	rule int
	was  tally
}

func (r *run) count(rule int, matches int64, took time.Duration) {
	t := &r.rules[rule].tally
	if t.by != r.held {
		budget.Push(r.held, &r.saved, savedTally{rule, *t})
	}
	*t = tally{t.matches + matches, t.time + took, r.held}
	r.Stats.Matches += matches
}

func (r *run) restoreTallies() {
	for i := len(r.saved) - 1; i >= 0; i-- {
		if saved := r.saved[i]; saved.rule < len(r.rules) && r.rules[saved.rule].by == r.held {
			r.rules[saved.rule].tally = saved.was
		}
	}
}
