package saturate

import (
	"math"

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

// referee applies a scheduler in one iteration, and makes its next state.
type referee struct {
	BackOff
	runner *Runner
	// over says that the limit of set-option had been passed when the iteration began, and behind that a rule has caught up.
	over, behind bool
}

func (r *referee) full() bool {
	if r.holdsOptions() { // its limit counts the rows of all tables, and only between iterations
		return r.over
	}
	return r.BackOff.full(r.runner.db)
}

// most returns how many matches a rule may have without being banned, if there is such a limit.
func (r *referee) most(rule *types.Rule) (matches int64, limited bool) {
	return r.mostMatches(r.Bans[rule.ID]), r.MatchLimit < math.MaxInt64
}

// admit says what a rule may do, as far as that does not depend on its matches.
func (r *referee) admit(rule *types.Rule) verdict {
	if r.Bans[rule.ID].Wait > 0 || r.full() {
		return waits
	}
	if !r.HoldMatches {
		return runs
	}
	switch owed := r.runner.owed(rule); {
	case owed == 0:
		return runs
	case owed <= r.mostMatches(r.Bans[rule.ID]):
		r.behind = true
		return catchesUp
	}
	return r.ban(rule)
}

func (r *referee) ban(rule *types.Rule) verdict {
	b := &r.Bans[rule.ID]
	*b = Ban{min(b.Times+1, MaxBans), max(doubled(r.BanLength, b.Times), 1)}
	return waits
}

// iterateWith runs an iteration under a scheduler, which it then replaces by its
// next state. It reports whether a rule is still held back.
func (r *Runner) iterateWith(s *schedule) (waiting bool) {
	place, rules := s.scheduler, s.rules
	next := &referee{BackOff: **place, runner: r}
	r.db.Budget.Count(r.rules.Len() / 8)
	next.Bans, next.over = make([]Ban, r.rules.Len()), int64(r.db.Rows()) > next.NodeLimit
	copy(next.Bans, (*place).Bans)
	for _, rule := range rules {
		b := &next.Bans[rule.ID]
		b.Wait = max(b.Wait-1, 0)
	}
	progress := r.db.Progress()
	r.iterate(s, next)
	*place = new(next.BackOff)
	least := int64(math.MaxInt64)
	for _, rule := range rules {
		if wait := next.Bans[rule.ID].Wait; wait > 0 {
			least, waiting = min(least, wait), true
		}
	}
	if waiting && progress == r.db.Progress() {
		// Nothing will happen until a ban ends, so skip to then.
		for _, rule := range rules {
			b := &next.Bans[rule.ID]
			b.Wait = max(b.Wait-least, 0)
		}
	}
	return (waiting || next.behind) && !next.full()
}
