package engine

import (
	"math"
	"time"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// schedule is a syntax.Schedule made ready to run.
type schedule struct {
	*syntax.Schedule
	steps []schedule
	until *join.Search
	// A step looks its rules up when it first runs.
	at       fault.Pos
	resolved bool
	rules    []*types.Rule
	// idleAt is one more than the database's version when the step last ran and changed nothing.
	idleAt uint64
}

// saturation is a request's progress against its limits.
type saturation struct {
	saturating bool
	// settled is the depth that a stop rolls back to.
	settled int
	saved   []savedTally
}

func (r *run) saturate(src *fault.Source, c *syntax.Schedule) {
	mem := r.budget.Open()
	var searches []*join.Search
	defer func() {
		mem.Close()
		for _, search := range searches {
			search.Close()
		}
	}()
	var prepare func(s *schedule, c *syntax.Schedule)
	prepare = func(s *schedule, c *syntax.Schedule) {
		*s = schedule{Schedule: c, at: src.At(c.Form().Offset), steps: budget.Make[schedule](mem, len(c.Steps))}
		if c.HasUntil {
			s.until = join.New(r.db, r.catalog.Facts(src, c.Until, true))
			searches = append(searches, s.until)
		}
		for i, step := range c.Steps {
			prepare(&s.steps[i], step)
		}
	}
	var root schedule
	prepare(&root, c)
	if r.Stop == Completed {
		r.underLimits(func() { r.follow(&root, mem) })
	}
}

// underLimits runs iterations until they end or a limit stops them.
func (r *run) underLimits(iterations func()) {
	r.dropExtractor()
	r.saturating, r.settled = true, len(r.marks)
	r.budget.Limit = r.config.Memory - r.config.Memory/4
	if r.Limits.Rows > 0 {
		r.db.MaxRows = int(min(r.Limits.Rows, math.MaxInt))
	}
	failure := fault.Catch(func() {
		r.budget.Poll()
		iterations()
	})
	r.saturating, r.budget.Limit, r.db.MaxRows = false, r.config.Memory, math.MaxInt
	if failure == nil {
		return
	}
	reason, ok := map[fault.Kind]StopReason{
		fault.Iterations: IterationLimit, fault.Rows: RowLimit, fault.Time: TimeLimit,
		fault.Memory: MemoryLimit, fault.Interrupted: Interrupted,
	}[failure.Kind]
	if !ok {
		panic(failure)
	}
	if r.Stop = reason; len(r.marks) > r.settled {
		r.rollback(r.settled)
	}
	r.dropExtractor()
	if reason == MemoryLimit {
		r.closeSearches(r.rules)
		r.db.DropIndexes()
	}
}

const progressInterval = 100 * time.Millisecond

func (r *run) checkLimits() {
	select {
	case <-r.Interrupt:
		fault.Raise(fault.Interrupted, fault.Pos{}, "interrupted")
	default:
	}
	if r.Limits.Time <= 0 && r.OnProgress == nil {
		return
	}
	now := time.Now()
	if r.Limits.Time > 0 && now.Sub(r.started) >= r.Limits.Time {
		fault.Raise(fault.Time, fault.Pos{}, "out of time")
	}
	if r.OnProgress != nil && now.Sub(r.lastProgress) >= progressInterval {
		stats := r.Stats
		stats.Steps, stats.Elapsed = r.budget.Steps()-r.stepsBefore, now.Sub(r.started)
		stats.Rows, stats.Memory = int64(r.db.Rows()), r.budget.Used()
		r.lastProgress = now
		fault.Abort(r.OnProgress(stats))
	}
}

// follow runs a schedule and reports whether it made progress.
func (r *run) follow(s *schedule, mem *budget.Account) (progress bool) {
	r.budget.Tick()
	if s.Kind == syntax.Step {
		return r.step(s, mem)
	}
	for round := int64(0); s.Kind != syntax.Repeat || round < s.Times; round++ {
		again := false
		for i := range s.steps {
			again = r.follow(&s.steps[i], mem) || again
		}
		if progress = progress || again; !again || s.Kind == syntax.Sequence {
			break
		}
	}
	return progress
}

func (r *run) step(s *schedule, mem *budget.Account) bool {
	if !s.resolved {
		name := ""
		if s.Ruleset != nil {
			name, s.at.Offset = s.Ruleset.Text, s.Ruleset.Offset
		}
		ruleset := r.catalog.Ruleset(name, s.at)
		if s.rules, s.resolved = r.catalog.Members(ruleset, s.at), true; ruleset.Combined {
			mem.Charge(8 * cap(s.rules))
		}
	}
	if s.until != nil && r.holds(s.until) {
		return false
	}
	if r.Limits.Iterations > 0 && r.Stats.Iterations >= r.Limits.Iterations {
		fault.Raise(fault.Iterations, fault.Pos{}, "out of iterations")
	}
	version, progress := r.db.Version(), r.db.Progress()
	if s.idleAt != version+1 {
		r.iterate(s.rules)
	}
	r.Stats.Iterations++
	if version == r.db.Version() {
		s.idleAt = version + 1
		return false
	}
	changed := progress != r.db.Progress()
	r.lookAtWatches()
	return changed
}
