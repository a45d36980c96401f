package saturate

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// Journal holds what each rule has done in one request, and its tally as the request found it.
// Marks do not cover tallies, because pop leaves them as they are.
type Journal struct {
	mem     *budget.Account
	entries []Entry
}

// Entry is what a rule has done in one request, in a stopped iteration too.
type Entry struct {
	Rule *types.Rule
	Tally
	Rows, Unions, Searches int64
	// Stopped says that the rule was running when its iteration was stopped.
	Stopped bool
	// EmptyTable, from ReportRules on, names a table without rows in the query of a rule that has not matched.
	EmptyTable string
	// Profile is nil below ReportJoins, and until the rule is searched.
	Profile *join.Profile

	was Tally
}

// Entries lists the rules that have had a turn or, from ReportRules on, that existed when a schedule ran.
func (j *Journal) Entries() []Entry { return j.entries }

// enter returns the index of a rule's entry, which it makes if need be.
func (r *Rules) enter(j *Journal, rule *types.Rule) int {
	state := &r.states[rule.ID]
	if state.savedIn != j {
		budget.Push(j.mem, &j.entries, Entry{Rule: rule, was: state.tally})
		state.savedIn, state.entry = j, len(j.entries)-1
	}
	return state.entry
}

func (r *Rules) count(j *Journal, t turn) {
	e := &j.entries[t.entry]
	e.Rows, e.Unions, e.Searches, e.Stopped = e.Rows+t.rows, e.Unions+t.unions, e.Searches+1, t.stopped
	for _, tally := range [...]*Tally{&e.Tally, &r.states[e.Rule.ID].tally} {
		tally.Matches += t.matches
		tally.Time += t.time
	}
}

// Restore gives the rules back the tallies that they had before a request. After a pop, a new rule
// may have had the number of an old one; the first entry for a number is then the old rule's.
func (r *Rules) Restore(j *Journal) {
	for i := range j.entries {
		if e := &j.entries[i]; e.Rule.ID < len(r.states) && r.states[e.Rule.ID].savedIn == j {
			r.SetTally(e.Rule.ID, e.was)
		}
	}
}

// Changed lists the rules whose tallies a request has changed, and which still exist.
func (r *Rules) Changed(j *Journal) (rules []int) {
	for i := range j.entries {
		if e := &j.entries[i]; e.Searches > 0 && e.Rule.ID < len(r.states) {
			rules = append(rules, e.Rule.ID)
		}
	}
	return rules
}

// Release lets go of the entries once the request can no longer be undone. The rules' states still point to the journal.
func (j *Journal) Release() { j.entries = nil }
