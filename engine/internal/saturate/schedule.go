package saturate

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/compile"
	"github.com/egglogd/egglogd/engine/internal/db"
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
	at      fault.Pos
	ruleset *types.Ruleset
	rules   []*types.Rule
	// idleAt is one more than the database's version when the step last ran and changed nothing.
	idleAt uint64
	// heldBack says that a scheduler kept a rule from running when the step last ran.
	heldBack bool
	// scheduler is the place of the one that a step runs with, or that a Bind makes.
	scheduler **BackOff
	// hasCommands says that a command stands in the schedule, at any depth.
	hasCommands bool
}

// preparation makes a schedule ready.
type preparation struct {
	db       *db.DB
	catalog  *types.Catalog
	src      *fault.Source
	mem      *budget.Account
	searches []*join.Search
	// scope lists the places of the schedulers that can be named, the innermost last.
	scope []**BackOff
	// fallback is the place of the scheduler for steps that name none, or nil.
	fallback **BackOff
	// declared has the places of the schedulers that commands have declared.
	declared []*BackOff
	whole    *syntax.Schedule
	// losing caches fragile.
	losing map[int]bool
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
		s.until = join.New(p.db, compile.Until(p.catalog, p.src, c.Until))
		p.searches = append(p.searches, s.until)
	}
	if c.Kind == syntax.Bind {
		s.scheduler = new(newBackOff(c))
		p.scope = append(p.scope, s.scheduler)
		return
	}
	if c.Scheduler != nil {
		s.scheduler = p.findScheduler(c.Scheduler)
	} else {
		s.scheduler = p.fallback
	}
	outer := len(p.scope)
	s.hasCommands = c.Kind == syntax.Perform
	for i, step := range c.Steps {
		p.prepare(&s.steps[i], step)
		s.hasCommands = s.hasCommands || s.steps[i].hasCommands
	}
	p.scope = p.scope[:outer]
}

// Run follows a schedule, or declares the scheduler that it binds.
func (r *Runner) Run(src *fault.Source, c *syntax.Schedule) {
	if c.Kind == syntax.Bind {
		r.rules.declareScheduler(src, c)
		return
	}
	p := preparation{db: r.db, catalog: r.catalog, src: src, mem: r.db.Budget.Open(), declared: slices.Clone(r.rules.Schedulers), whole: c}
	defer p.close()
	defer r.db.Values.Unpin(r.db.Values.Mark()) // the literals of :until
	for i := range p.declared {
		if p.scope = append(p.scope, &p.declared[i]); p.declared[i].holdsOptions() {
			p.fallback = &p.declared[i]
		}
	}
	var whole schedule
	if p.prepare(&whole, c); r.Stop == Completed {
		r.followAndReport(&whole, &p)
	}
	r.rules.Schedulers = p.declared
}

func (r *Runner) followAndReport(whole *schedule, p *preparation) {
	reporting, before := r.control.Report >= ReportRules, r.Iterations
	if r.Saturated = false; reporting {
		r.enterAll()
	}
	r.followWithCommands(whole, p)
	if r.Saturated = r.Stop == Completed && whole.saturated(r.db.Version()); reporting {
		r.review(before)
	}
}

// follow runs a schedule without commands, and reports whether it made progress.
func (r *Runner) follow(s *schedule, p *preparation) (progress bool) {
	r.db.Budget.Tick()
	if s.Kind == syntax.Step {
		return r.step(s, p)
	}
	if s.Kind == syntax.Bind {
		*s.scheduler = newBackOff(s.Schedule)
		return false
	}
	for round := int64(0); s.Kind != syntax.Repeat || round < s.Times; round++ {
		again := false
		for i := range s.steps {
			again = r.follow(&s.steps[i], p) || again
		}
		if progress = progress || again; !again || s.Kind == syntax.Sequence {
			break
		}
	}
	return progress
}

func (r *Runner) step(s *schedule, p *preparation) bool {
	if s.ruleset == nil {
		name := ""
		if s.Ruleset != nil {
			name, s.at.Offset = s.Ruleset.Text(), s.Ruleset.Offset
		}
		s.ruleset = r.catalog.Ruleset(name, s.at)
		if s.rules = r.catalog.Members(s.ruleset, s.at); s.ruleset.Combined {
			p.mem.Charge(8 * cap(s.rules))
		}
	}
	if s.until != nil && s.until.Holds() {
		return false
	}
	if r.admitIteration(); s.scheduler != nil {
		r.holdMatches(s, p)
	}
	version, progress := r.db.Version(), r.db.Progress()
	waiting := false
	if s.scheduler != nil {
		r.retryWithoutGarbage(func() { waiting = r.iterateWith(s) })
	} else if s.idleAt != version+1 {
		r.retryWithoutGarbage(func() { r.iterate(s, nil) })
	}
	r.Iterations++
	if r.Changed = r.Changed || version != r.db.Version(); r.OnIteration != nil {
		r.OnIteration(s.ruleset, version != r.db.Version(), s.heldBack || waiting)
	}
	if r.control.Report >= ReportRules {
		r.sample()
	}
	if version == r.db.Version() {
		s.idleAt = version + 1
		return waiting
	}
	changed := progress != r.db.Progress()
	if r.collector.Poll(); r.OnChange != nil {
		r.OnChange()
	}
	return changed || waiting
}
