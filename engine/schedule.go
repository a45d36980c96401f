package engine

import (
	"math"
	"slices"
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
	// scheduler is the place of the one that a step runs with, or that a Bind makes.
	scheduler **backOff
}

// saturation is a request's progress against its limits.
type saturation struct {
	saturating bool
	// settled is the depth that a stop rolls back to.
	settled int
	saved   []savedTally
	// reserve holds back the memory that extracting a best term needs at the least.
	reserve *budget.Account
}

// preparation makes a schedule ready.
type preparation struct {
	*run
	src      *fault.Source
	mem      *budget.Account
	searches []*join.Search
	// scope lists the places of the schedulers that can be named, the innermost last.
	scope []**backOff
}

func (p *preparation) close() {
	p.mem.Close()
	for _, search := range p.searches {
		search.Close()
	}
}

func (p *preparation) prepare(s *schedule, c *syntax.Schedule) {
	*s = schedule{Schedule: c, at: p.src.At(c.Form().Offset), steps: budget.Make[schedule](p.mem, len(c.Steps))}
	if c.HasUntil {
		s.until = join.New(p.db, p.catalog.Facts(p.src, c.Until, true))
		p.searches = append(p.searches, s.until)
	}
	if c.Kind == syntax.Bind {
		s.scheduler = new(newBackOff(c))
		p.scope = append(p.scope, s.scheduler)
		return
	}
	if c.Scheduler != nil {
		s.scheduler = p.findScheduler(c.Scheduler)
	}
	outer := len(p.scope)
	for i, step := range c.Steps {
		p.prepare(&s.steps[i], step)
	}
	p.scope = p.scope[:outer]
}

func (r *run) saturate(src *fault.Source, c *syntax.Schedule) {
	if c.Kind == syntax.Bind {
		r.declareScheduler(src, c)
		return
	}
	p := preparation{run: r, src: src, mem: r.budget.Open()}
	defer p.close()
	declared := slices.Clone(r.schedulers)
	for i := range declared {
		p.scope = append(p.scope, &declared[i])
	}
	var whole schedule
	if p.prepare(&whole, c); r.Stop == Completed {
		r.underLimits(func() { r.follow(&whole, p.mem) })
	}
	r.schedulers = declared
}

// underLimits runs iterations until they end or a limit stops them.
func (r *run) underLimits(iterations func()) {
	r.dropExtractor()
	r.saturating, r.settled, r.reserve = true, len(r.marks), r.budget.Open()
	r.budget.Growing = true
	if r.Limits.Rows > 0 {
		r.db.MaxRows = int(min(r.Limits.Rows, math.MaxInt))
	}
	failure := fault.Catch(func() {
		r.budget.Poll()
		iterations()
	})
	r.saturating, r.budget.Growing, r.db.MaxRows = false, false, math.MaxInt
	r.reserve.Close()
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
	if s.Kind == syntax.Bind {
		*s.scheduler = newBackOff(s.Schedule)
		return false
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
	allowed := r.Limits.Iterations <= 0 || r.Stats.Iterations < r.Limits.Iterations
	if allowed && r.governor != nil {
		var err error
		allowed, err = r.governor.Iteration()
		fault.Abort(err)
	}
	if !allowed {
		fault.Raise(fault.Iterations, fault.Pos{}, "out of iterations")
	}
	version, progress := r.db.Version(), r.db.Progress()
	waiting := false
	if s.scheduler != nil {
		waiting = r.iterateWith(s.scheduler, s.rules)
	} else if s.idleAt != version+1 {
		r.iterate(s.rules, nil)
	}
	r.Stats.Iterations++
	if version == r.db.Version() {
		s.idleAt = version + 1
		return waiting
	}
	changed := progress != r.db.Progress()
	r.lookAtWatches()
	return changed || waiting
}
