package interp

import (
	"cmp"

	"github.com/egglogd/egglogd/engine/internal/compile"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/ingest"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/saturate"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// Program is a program with what it needs to run; engine.Request describes the fields.
type Program struct {
	Name, Text    string
	LinesBefore   int
	Files         Files
	FactDirectory string
	Desugar       bool
	ProofTesting  bool
	SplitListing  func(rows int64) (partRows int64)
	Watch         []string
	OnImprovement func(index int, best *output.Extraction) error
}

// Run runs a program as one request.
func (in *Interpreter) Run(call Call, p Program) (Result, error) {
	return in.change(call, func(r *request) {
		files := fileSystem{p.Files, p.FactDirectory, r.state.Catalog.Extended}
		s := &script{
			state: r.state, mark: &r.mark, runner: r.runner, follower: &r.follower, collector: &r.collector, files: files, desugar: p.Desugar, proofTesting: p.ProofTesting,
			printer: printer{r.state, &r.sink, &r.standby, files, p.SplitListing}, culprit: culprit{r.state, r.standby.plan}, facts: fileBuffer{mem: r.held},
		}
		failure := fault.Catch(func() {
			if p.ProofTesting {
				prover{r.state}.requireHistory("proof testing")
			}
			w := newWatcher(r.state, p.Watch, p.OnImprovement, r.held)
			r.follower.watcher = w
			saved := fault.Source{Name: cmp.Or(p.Name, "<program>"), Text: p.Text, LinesBefore: p.LinesBefore}
			s.name = saved.Name
			s.source(syntax.Decode(saved, files.extended, r.held), len(p.Watch) == 0)
			s.facts.release()
			w.finish()
		})
		if failure != nil {
			warnOfZeros(s.state, s.at)
			if failure.At.Source == nil {
				failure.At = s.at
			}
			panic(failure)
		}
	})
}

// script goes through a program's commands, and hands each to the part that carries it out.
type script struct {
	state     *state.State
	mark      *requestMark
	runner    *saturate.Runner
	follower  *follower
	collector *db.Collector
	printer   printer
	culprit   culprit
	files     fileSystem
	// facts is kept from one input to the next while only declarations come between, since
	// fresh memory costs more than reading a file into it.
	facts   fileBuffer
	desugar bool
	// proofTesting has each check that holds proved too.
	proofTesting bool

	name      string    // of the program
	at        fault.Pos // of the running command
	declared  bool      // the running form has declared something
	including []string  // the files whose commands are running
	failing   int       // the number of enclosing (fail …) commands
}

// source runs a source's commands. Last says that nothing follows them in the request.
//
// Snapshots hold declarations as text, so the catalog is given the text of each form that declares.
func (s *script) source(src *fault.Source, last bool) {
	catalog := s.state.Catalog
	place, placed := *src, uint32(0) // place has the lines and columns before the offset placed
	for part := range syntax.Parse(src, catalog.Extended, s.state.Budget) {
		s.warnOf(part)
		commands := part.Commands
		for i, form := range part.Forms {
			before := catalog.BeginForm()
			if s.declared = false; form.Commands == 1 && !s.desugar {
				s.printer.foresee(src, commands)
			}
			s.commands(src, commands[:form.Commands], last && part.Last && i == len(part.Forms)-1)
			if commands = commands[form.Commands:]; !s.declared {
				continue
			}
			place.Text = src.Text[placed:form.Start]
			start := place.At(uint32(len(place.Text))).Place()
			place.Text, place.LinesBefore, place.ColumnsBefore, placed = src.Text[form.Start:form.End], start.Line-1, start.Column-1, form.Start
			catalog.Declared(place, syntax.DialectOf(catalog.Extended), before)
		}
	}
	s.declared = false // an include declares nothing itself
}

func (s *script) warnOf(program *syntax.Program) {
	for _, w := range program.Warnings {
		s.state.Catalog.Warn(w)
	}
}

func (s *script) commands(src *fault.Source, commands []syntax.Command, last bool) {
	for i, c := range commands {
		s.at = src.At(c.Form().Offset)
		s.state.DB.History.Enter(s.at)
		s.collector.Poll()
		if s.desugar && s.printer.desugar(src, c) {
			continue
		}
		if pop, ok := c.(*syntax.Pop); ok {
			s.mark.pop(pop.Count, last && i == len(commands)-1)
		} else {
			s.command(src, c)
		}
		warnOfZeros(s.state, s.at)
	}
}

func (s *script) command(src *fault.Source, command syntax.Command) {
	if s.state.Budget.Spend(32); s.state.Declare(src, command) {
		s.declared = true
		return
	}
	if _, isInput := command.(*syntax.Input); !isInput {
		s.facts.release()
	}
	switch c := command.(type) {
	case *syntax.Deferred:
		mem := s.state.Budget.Open()
		defer mem.Close()
		expansion := s.state.Compiler.Expand(src, c, mem)
		s.warnOf(expansion)
		s.commands(src, expansion.Commands, false)
	case *syntax.Rule:
		rule := s.state.Rule(src, c)
		rule.Name = c.Form().Brief()
		s.changeRows(func() { s.runner.RunOnce(rule) })
	case *syntax.Action:
		program := s.state.Compiler.Action(src, c)
		s.changeRows(func() { s.evaluate(program) })
	case *syntax.Schedule:
		s.follower.follow(src, c, s.failing > 0, func(commands []syntax.Command) { s.perform(src, commands) })
	case *syntax.KeepBest:
		keepBest(s.state, src, c)
	case *syntax.SetOption:
		s.state.Rules.SetOption(src, c)
	case *syntax.Check:
		if s.proofTesting {
			prover{s.state}.facts(src, c.Facts, c.Form(), s.failing > 0, nil, nil)
		} else {
			checker{s.state, src}.check(c, s.failing > 0)
		}
		s.printer.checkedValues(src, c)
	case *syntax.Prove:
		mem := s.state.Budget.Open()
		defer mem.Close()
		s.printer.sink.emit(prover{s.state}.command(src, c, s.failing > 0, mem), mem)
	case *syntax.Push:
		s.state.Push(c.Count)
	case *syntax.Fail:
		s.fail(src, c)
	case *syntax.Input:
		s.input(src, c)
	case *syntax.Include:
		s.include(src, c)
	default:
		s.printer.command(src, command)
	}
}

// perform carries out commands that stand in the running schedule.
func (s *script) perform(src *fault.Source, commands []syntax.Command) {
	schedule := s.at
	s.commands(src, commands, false)
	s.at = schedule
	s.state.DB.History.Enter(s.at)
}

// changeRows runs a command that may end in a conflict, and finds out more about one unless it is expected.
func (s *script) changeRows(command func()) {
	if s.failing > 0 {
		command()
	} else {
		s.culprit.retracing(command)
	}
}

// evaluate runs a command's actions as an iteration of their own.
func (s *script) evaluate(p *types.Program) {
	d := s.state.DB
	depth := d.Open()
	s.state.Machine.Eval(p)
	d.Settle()
	d.Commit(depth)
}

func (s *script) fail(src *fault.Source, c *syntax.Fail) {
	depth := s.state.Open()
	s.failing++
	failure := fault.Catch(func() {
		// A pop that could succeed is not carried out, since it would close our mark.
		if pop, ok := c.Command.(*syntax.Pop); ok {
			s.state.CheckPop(pop.Count)
		} else {
			s.command(src, c.Command)
		}
	})
	s.failing--
	if failure == nil {
		panic(fault.New(fault.Check, src.At(c.Form().Offset), "", "%s should have failed, but did not", c.Command.Form().Brief()).Because(fault.DidNotFail, ""))
	}
	if !failure.Kind.Expected() {
		panic(failure)
	}
	s.state.Rollback(depth)
	s.state.Reader.Forget()
	s.declared = false
	s.keepTerms(src, c.Command)
}

// keepTerms adds the terms that a command built before it failed as expected.
// egglog 3.0 keeps them, and programs' table sizes show it.
func (s *script) keepTerms(src *fault.Source, failed syntax.Command) {
	d := s.state.DB
	depth := d.Open()
	if failure := fault.Catch(func() { s.state.Machine.Eval(s.state.Compiler.Terms(src, failed)) }); failure != nil && !failure.Kind.Expected() {
		panic(failure)
	}
	d.Settle()
	d.Commit(depth)
}

// mostKept bounds the room that an input leaves for the next.
const mostKept = 4 << 20

func (s *script) input(src *fault.Source, c *syntax.Input) {
	f := s.state.Catalog.Func(c.Name.Text(), src.At(c.Name.Offset))
	columns := compile.InputColumns(s.state.Catalog, f, src.At(c.Name.Offset))
	mem := s.state.Budget.Open()
	defer mem.Close()
	file := s.files.readText(s.files.factPath(c.File.Text()), src.At(c.File.Offset), &s.facts, mem)
	s.changeRows(func() { ingest.Facts(s.state.DB, s.state.Catalog, f, columns, file, c.FactFormat) })
	if cap(s.facts.data) > mostKept {
		s.facts.release()
	}
}

func (s *script) include(src *fault.Source, c *syntax.Include) {
	name, runs := compile.Included(s.state.Catalog, src, c, s.name, s.including, s.failing > 0)
	if !runs {
		return
	}
	at := src.At(c.File.Offset)
	compile.RequireIncludable(name, at, s.including)
	mem := s.state.Budget.Open()
	defer mem.Close()
	s.including = append(s.including, name)
	s.source(s.files.readText(name, at, &fileBuffer{mem: mem}, mem), false)
	s.including = s.including[:len(s.including)-1]
}
