// Package survey checks a whole program without running it.
//
// It takes every command through the front end as running would, follows includes, push and pop, and goes on after
// an error. A name whose declaration had an error is remembered as such, so that one mistake gives one message.
package survey

import (
	"slices"

	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/compile"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/lint"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// Request is a program, and what its engine had before it beyond the catalog.
type Request struct {
	Name string
	// Open returns the decoded text of the program, for a position without a source, or else of a file that is included there.
	Open func(name string, at fault.Pos) *fault.Source
	// Symbols asks for the report's symbols and uses.
	Symbols bool
	// Schedulers are the names of those that have been declared.
	Schedulers []string
	// Pushed lists the states that pop can return to, the oldest first.
	Pushed []Pushed
	// Earlier, if it is set, is the engine's own catalog, and the one that is checked against is empty. The
	// declarations are then made again, with their meanings.
	Earlier *types.Catalog
	// TermOf returns the value of one of Earlier's globals as an expression, or "". Only Subjects needs it.
	TermOf func(global *types.Func) string
}

// Pushed is a state that push has saved Count times.
type Pushed struct {
	Catalog    types.Mark
	Schedulers []string
	Count      int64
}

// survey is a check in progress.
type survey struct {
	compiler *compile.Compiler
	catalog  *types.Catalog
	mem      *budget.Account
	open     func(name string, at fault.Pos) *fault.Source
	findings *findings
	linter   *lint.Linter
	meanings *meanings
	index    *index // nil unless symbols are wanted

	name string // of the program
	// including lists the files whose commands are being checked.
	including []string
	pushed    []saved
	schedules
}

// saved is a state that push has saved count times.
type saved struct {
	mark       types.Mark
	schedulers []scheduler
	count      int64
	scope      *types.Scope
}

// Check checks a program against a catalog, to which it adds. The catalog must belong to no database. It raises
// only if the budget does, and charges the report to mem.
func Check(catalog *types.Catalog, request Request, mem *budget.Account) *analysis.Report {
	return run(catalog, request, new(meanings), mem)
}

func run(catalog *types.Catalog, request Request, m *meanings, mem *budget.Account) *analysis.Report {
	s := &survey{name: request.Name, compiler: compile.New(catalog), catalog: catalog, mem: mem, open: request.Open, findings: newFindings(mem), meanings: m}
	defer s.compiler.Rest()
	defer s.strata.Clear()
	m.compiler, m.mem, m.scope = s.compiler, mem, types.NewScope(nil)
	if request.Earlier != nil {
		s.recall(request)
	} else {
		for _, p := range request.Pushed {
			s.pushed = append(s.pushed, saved{p.Catalog, schedulersNamed(p.Schedulers), p.Count, m.enter()})
		}
	}
	catalog.Warner, s.linter = fault.Warner{OnEvery: s.findings.warn}, lint.New(catalog, mem)
	s.schedulers, s.parts = schedulersNamed(request.Schedulers), map[*types.Ruleset]parts{}
	if request.Symbols {
		s.index = newIndex(catalog, mem)
		s.compiler.Observer = s.index
	}
	s.file(request.Name, fault.Pos{})
	if s.nameParts(); !s.findings.failed {
		s.linter.Finish()
	}
	m.leave(nil)
	report := s.findings.report()
	s.index.addTo(report)
	return report
}

// try does some work, and reports the mistakes that it raises.
func (s *survey) try(work func()) (ok bool) {
	var errors fault.List
	errors.Collect(work)
	s.findings.fail(errors.First)
	return errors.First == nil
}

// file checks the program, or a file that is included at a position.
func (s *survey) file(name string, at fault.Pos) {
	file := s.findings.files[name]
	if !s.try(func() {
		compile.RequireIncludable(name, at, s.including)
		if file == nil {
			file = syntax.ParseFile(s.open(name, at), syntax.DialectOf(s.catalog.Extended), s.mem)
			s.findings.addFile(file)
			for _, w := range file.Warnings {
				s.catalog.Warn(w)
			}
		}
	}) {
		s.findings.incomplete = s.findings.incomplete || file == nil
		return
	}
	if at.Source != nil {
		s.including = append(s.including, name)
		defer func() { s.including = s.including[:len(s.including)-1] }()
	}
	muted := s.findings.muted
	for _, form := range file.Forms {
		s.findings.muted = form.Broken
		if s.commands(file.Source, form.Commands); form.Broken {
			s.salvage(file.Source, form.Node, true)
		}
	}
	s.findings.muted = muted
}

func (s *survey) commands(src *fault.Source, commands []syntax.Command) {
	var failed *syntax.Node
	if s.findings.told = nil; len(commands) > 1 {
		if _, ok := commands[len(commands)-1].(*syntax.Table); ok {
			s.findings.told = map[string]bool{}
		}
	}
	for _, command := range commands {
		if rule, ok := command.(*syntax.Rule); ok && rule.Reversed && rule.Form() == failed {
			continue // the other direction has the same mistakes
		}
		if !s.command(src, command) {
			failed = command.Form()
		}
	}
}

// command checks a command, and reports whether it is right.
func (s *survey) command(src *fault.Source, command syntax.Command) (ok bool) {
	s.mem.Spend(32)
	s.index.begin(src, command.Form())
	switch c := command.(type) {
	case *syntax.Include:
		s.include(src, c)
	case *syntax.Deferred:
		s.expand(src, c)
	case *syntax.Schedule:
		s.schedule(src, c, true)
	case *syntax.Push:
		budget.Push(s.mem, &s.pushed, saved{s.catalog.Mark(), slices.Clip(s.schedulers), c.Count, s.meanings.enter()})
	case *syntax.Pop:
		return s.try(func() { s.pop(src, c) })
	case *syntax.Fail:
		s.fail(src, c)
	default:
		return s.compile(src, command)
	}
	return true
}

func (s *survey) include(src *fault.Source, c *syntax.Include) {
	var name string
	var runs bool
	if s.try(func() { name, runs = compile.Included(s.catalog, src, c, s.name, s.including, s.findings.expecting) }); runs {
		s.file(name, src.At(c.File.Offset))
	}
}

func (s *survey) expand(src *fault.Source, c *syntax.Deferred) {
	var expansion *syntax.Program
	if !s.try(func() { expansion = s.compiler.Expand(src, c, s.mem) }) {
		s.salvage(src, c.Form(), false)
		return
	}
	for _, w := range expansion.Warnings {
		s.catalog.Warn(w)
	}
	s.commands(src, expansion.Commands)
}

func (s *survey) pop(src *fault.Source, c *syntax.Pop) {
	left, top := c.Count, len(s.pushed)
	for ; left > 0 && top > 0; top-- {
		s.mem.Tick()
		left -= s.pushed[top-1].count
	}
	if left > 0 {
		fault.Raise(fault.Invalid, src.At(c.Form().Offset), "cannot pop %d, with %d pushed", c.Count, c.Count-left)
	}
	if c.Count == 0 {
		return
	}
	s.nameParts()
	to := s.pushed[top]
	s.meanings.leave(to.scope)
	if to.count = -left; to.count > 0 {
		s.meanings.enter()
	}
	s.catalog.RollbackAlone(to.mark)
	s.pushed, s.schedulers = append(s.pushed[:top], to), to.schedulers
}

// fail checks a command that is expected to fail. Only a mistake that fail would not absorb is one.
func (s *survey) fail(src *fault.Source, c *syntax.Fail) {
	mark, pushed, schedulers, expecting := s.catalog.Mark(), s.pushed, s.schedulers, s.findings.expecting
	scope, subjects := s.meanings.enter(), len(s.meanings.subjects)
	if _, pops := c.Command.(*syntax.Pop); !pops {
		s.findings.expecting = true
		s.command(src, c.Command)
	}
	s.meanings.scope, s.meanings.subjects = scope, s.meanings.subjects[:subjects]
	s.catalog.RollbackAlone(mark)
	s.pushed, s.schedulers, s.findings.expecting = pushed, schedulers, expecting
}
