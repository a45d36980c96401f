package saturate

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/compile"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/strata"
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
	// strata is nil unless one of the rules may have to wait for others, and deferred says that one has when the step last ran.
	strata   *strata.Strata
	deferred bool
	// idleAt is one more than the database's version when the step last ran and changed nothing.
	idleAt uint64
	// heldBack says that a scheduler or the strata kept a rule from running when the step last ran.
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
