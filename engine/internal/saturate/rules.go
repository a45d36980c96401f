package saturate

import (
	"time"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/strata"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// Rules is what an engine keeps about its rules between requests, beyond their declarations.
type Rules struct {
	// Schedulers are those that let-scheduler has declared. The list is never changed, only replaced.
	Schedulers []*BackOff

	budget *budget.Budget
	states []ruleState // by the rule's ID
	// observed caches types.Observe until the rules change.
	observed map[*types.Ruleset]*types.Observed
	strata   strata.Cache
	// due is working room for the rules that have a turn in an iteration.
	due struct {
		rules    []*types.Rule
		searches []join.Turn
	}
}

type ruleState struct {
	search *join.Search // made when the rule first has something to match
	trace  *types.Trace // made when the rule's matches are first recorded
	// tables lists the query's tables, each once. The first is one that was empty when last seen, if any was.
	tables []*db.Table
	first  *db.Table // a copy of that first entry, which saves an idle rule a cache miss
	tally  Tally
	// savedIn is the last journal that had an entry for the rule, and entry is its index there.
	savedIn *Journal
	entry   int
}

// Tally is what a rule has done since it was declared.
type Tally struct {
	Matches int64
	Time    time.Duration
}

// NewRules returns the state of no rules.
func NewRules(b *budget.Budget) *Rules { return &Rules{budget: b} }

// Fork returns a copy, charged to b. The copy plans its searches afresh.
func (r *Rules) Fork(b *budget.Budget) *Rules {
	f := &Rules{Schedulers: r.Schedulers, budget: b, states: budget.Clone(b, r.states)}
	for i := range f.states {
		f.states[i].search, f.states[i].tables, f.states[i].first = nil, nil, nil
	}
	return f
}

// Rest frees what only a running request needs.
func (r *Rules) Rest() {
	budget.Free(r.budget, &r.due.rules)
	budget.Free(r.budget, &r.due.searches)
}

// Len is the number of rules.
func (r *Rules) Len() int { return len(r.states) }

// Add makes room for a rule that has just been declared.
func (r *Rules) Add() {
	budget.Push(r.budget, &r.states, ruleState{})
	r.observed = nil
}

func (r *Rules) observedIn(ruleset *types.Ruleset, members []*types.Rule) *types.Observed {
	const mostCached = 256
	o, ok := r.observed[ruleset]
	if !ok {
		if r.observed == nil || len(r.observed) == mostCached {
			r.observed = map[*types.Ruleset]*types.Observed{}
		}
		o = types.Observe(members, r.budget)
		r.observed[ruleset] = o
	}
	return o
}

// Truncate forgets the rules from n on.
func (r *Rules) Truncate(n int) {
	if n < len(r.states) {
		closeSearches(r.states[n:])
		r.states, r.observed = r.states[:n], nil
		r.strata.Clear()
	}
}

func closeSearches(states []ruleState) {
	for i := range states {
		if states[i].search != nil {
			states[i].search.Close()
			states[i].search = nil
		}
	}
}

// Tally returns what a rule has done.
func (r *Rules) Tally(rule int) Tally { return r.states[rule].tally }

// SetTally replaces a rule's tally by one that was stored.
func (r *Rules) SetTally(rule int, t Tally) { r.states[rule].tally, r.states[rule].savedIn = t, nil }
