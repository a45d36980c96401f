package saturate

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// followWithCommands is follow for a schedule that holds commands. Those run outside the limits on saturation, as
// they do between schedules. Once a limit is met, the rounds that have begun run their remaining commands, so each
// push gets its pop, and no other round begins.
//
// A command is not progress, and nor is what a pop undoes. A repeat still runs all its rounds, since its commands may print.
func (r *Runner) followWithCommands(s *schedule, p *preparation) (progress bool) {
	switch {
	case s.Kind == syntax.Perform:
		// A push saves the declared schedulers, and a pop restores them.
		r.rules.Schedulers = slices.Clone(p.declared)
		r.Perform(p.src, s.Commands)
		copy(p.declared, r.rules.Schedulers)
		return false
	case !s.hasCommands:
		if r.Stop == Completed {
			r.underLimits(func() { progress = r.follow(s, p) })
		}
		return progress
	}
	for round := int64(0); s.Kind != syntax.Repeat || round < s.Times; round++ {
		if s.Kind != syntax.Sequence && !r.withinLimits() {
			break
		}
		again := false
		for i := range s.steps {
			again = r.followWithCommands(&s.steps[i], p) && !s.steps[i].Undone || again
		}
		if progress = progress || again; s.Kind == syntax.Sequence || s.Kind == syntax.Saturate && !again {
			break
		}
	}
	return progress
}

// withinLimits reports whether saturation may go on. It notices an interrupt or the end of the time too.
func (r *Runner) withinLimits() bool {
	if r.Stop == Completed {
		r.underLimits(func() {})
	}
	return r.Stop == Completed
}
