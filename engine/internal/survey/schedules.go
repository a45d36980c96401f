package survey

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/compile"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/resolve"
	"github.com/egglogd/egglogd/engine/internal/strata"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// schedules is what checking a schedule needs to know beyond the catalog.
type schedules struct {
	// schedulers lists those that can be named, the innermost last.
	schedulers []scheduler
	// parts has those of each combined ruleset that the program declares. They may be declared after it, so unnamed lists
	// those whose names the index has yet to be told of.
	parts   map[*types.Ruleset]parts
	unnamed []parts
	strata  strata.Cache
}

type scheduler struct {
	name string
	// symbol is its number in the index, if there is one.
	symbol int
}

type parts struct {
	src   *fault.Source
	names []syntax.Node
}

func schedulersNamed(names []string) (schedulers []scheduler) {
	for _, name := range names {
		schedulers = append(schedulers, scheduler{name, noSymbol})
	}
	return schedulers
}

func (s *survey) findScheduler(name *syntax.Node) *scheduler {
	s.mem.Spend(len(s.schedulers))
	for i := len(s.schedulers) - 1; i >= 0; i-- {
		if s.schedulers[i].name == name.Text() {
			return &s.schedulers[i]
		}
	}
	return nil
}

// schedule checks a schedule, which is a whole command if top is set.
func (s *survey) schedule(src *fault.Source, c *syntax.Schedule, top bool) {
	switch c.Kind {
	case syntax.Bind:
		if top && s.findScheduler(c.Scheduler) != nil {
			s.findings.fail(compile.RedeclaredScheduler(src, c.Scheduler))
		}
		budget.Push(s.mem, &s.schedulers, scheduler{c.Scheduler.Text(), s.index.scheduler(src, c)})
	case syntax.Step:
		s.step(src, c)
	case syntax.Perform:
		// A pop in a schedule leaves the schedulers of that schedule in place.
		schedulers := s.schedulers
		s.commands(src, c.Commands)
		s.schedulers = schedulers
	default:
		outer := len(s.schedulers)
		for _, step := range c.Steps {
			s.schedule(src, step, false)
		}
		s.schedulers = s.schedulers[:outer]
	}
}

func (s *survey) step(src *fault.Source, c *syntax.Schedule) {
	if c.Scheduler != nil {
		if found := s.findScheduler(c.Scheduler); found != nil {
			s.index.use(src, c.Scheduler, found.symbol)
		} else {
			s.findings.fail(compile.UnknownScheduler(src, c.Scheduler))
		}
	}
	if c.HasUntil {
		s.index.begin(src, c.Form())
		s.try(func() { s.compiler.Facts(src, c.Until, true) })
	}
	if c.Ruleset == nil {
		s.linter.Runs(s.catalog.Rulesets[0])
		s.stratify(s.catalog.Rulesets[0])
		return
	}
	whole := true
	seen := map[*types.Ruleset]bool{}
	for next := []parts{{src, []syntax.Node{*c.Ruleset}}}; len(next) > 0; next = next[1:] {
		for i := range next[0].names {
			s.mem.Spend(8)
			r := s.compiler.Begin(next[0].src)
			ruleset := r.Ruleset(&next[0].names[i])
			whole = whole && ruleset != nil
			if s.findings.fail(r.Errors.First); ruleset == nil || seen[ruleset] {
				continue
			}
			seen[ruleset] = true
			if s.linter.Runs(ruleset); ruleset.Combined {
				next = append(next, s.partsOf(ruleset, src, c.Ruleset))
			}
		}
	}
	if whole {
		s.stratify(s.catalog.Find(c.Ruleset.Text()).Ruleset)
	}
}

// stratify reports a rule of a ruleset that would wait for itself.
func (s *survey) stratify(ruleset *types.Ruleset) {
	s.try(func() { s.strata.Of(s.catalog, ruleset, s.catalog.Members(ruleset, fault.Pos{})) })
}

// partsOf returns the parts of a combined ruleset. If the engine had declared it, they are placed at the name that a step runs.
func (s *survey) partsOf(ruleset *types.Ruleset, src *fault.Source, run *syntax.Node) parts {
	p, ok := s.parts[ruleset]
	if !ok {
		p.src = src
		for _, name := range ruleset.Parts {
			p.names = append(p.names, syntax.Atom(syntax.Symbol, run.Offset, name))
		}
	}
	return p
}

// nameParts tells the index of the parts of the combined rulesets, before their declarations are lost.
func (s *survey) nameParts() {
	for _, p := range s.unnamed {
		for i := 0; i < len(p.names) && s.index != nil; i++ {
			if d := s.catalog.Find(p.names[i].Text()).Of(types.RulesetDecl); d != nil {
				s.index.Use(p.src, &p.names[i], resolve.Target{Decl: d})
			}
		}
	}
	s.unnamed = nil
}
