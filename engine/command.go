package engine

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

func (r *run) command(src *fault.Source, command syntax.Command) {
	r.budget.Spend(32)
	switch c := command.(type) {
	case *syntax.Sort:
		r.catalog.DeclareSort(src, c)
	case *syntax.Table:
		r.catalog.DeclareTable(src, c)
	case *syntax.Ruleset:
		r.catalog.DeclareRuleset(src, c)
	case *syntax.Rule:
		r.rule(src, c)
	case *syntax.Deferred:
		mem := r.budget.Open()
		defer mem.Close()
		expansion := r.expand(src, c, mem)
		r.warnOf(expansion)
		r.commands(src, expansion.Commands, false)
	case *syntax.MultiExtract:
		r.multiExtract(src, c)
	case *syntax.Action:
		r.evaluate(r.catalog.Action(src, c))
	case *syntax.Schedule:
		r.saturate(src, c)
	case *syntax.Check:
		r.check(src, c)
	case *syntax.Extract:
		r.extract(src, c)
	case *syntax.Push:
		r.push(c.Count)
	case *syntax.Fail:
		r.fail(src, c)
	case *syntax.PrintFunction:
		r.printFunction(src, c)
	case *syntax.PrintSize:
		r.printSize(src, c)
	case *syntax.PrintStats:
		r.printStats(src, c)
	case *syntax.Input:
		r.input(src, c)
	case *syntax.Output:
		r.output(src, c)
	case *syntax.Include:
		r.include(src, c)
	}
}

func (r *run) rule(src *fault.Source, c *syntax.Rule) {
	if !c.Once {
		r.catalog.DeclareRule(src, c)
		budget.Push(r.budget, &r.rules, ruleState{})
		return
	}
	rule := r.catalog.Rule(src, c)
	search := join.New(r.db, rule.Query)
	defer search.Close()
	depth := r.open()
	r.Stats.Matches += search.Run(0, &applier{r, rule.Actions})
	r.db.Settle()
	r.commit(depth)
}

// evaluate runs a command's actions as an iteration of their own.
func (r *run) evaluate(p *types.Program) {
	depth := r.open()
	r.machine.Eval(p)
	r.db.Settle()
	r.commit(depth)
}

func (r *run) fail(src *fault.Source, c *syntax.Fail) {
	depth := r.open()
	r.failing++
	failure := fault.Catch(func() {
		// A pop that could succeed is not carried out, since it would close our mark.
		if pop, ok := c.Command.(*syntax.Pop); ok {
			r.checkPop(pop.Count)
		} else {
			r.command(src, c.Command)
		}
	})
	r.failing--
	if failure == nil {
		fault.Raise(fault.Check, src.At(c.Form().Offset), "%s should have failed, but did not", c.Command.Form().Brief())
	}
	if !failure.Kind.Expected() {
		panic(failure)
	}
	r.rollback(depth)
	r.declared = false
	r.dropExtractor() // it may have been stopped halfway
	r.keepTerms(src, c.Command)
}

// keepTerms adds the terms that a command built before it failed as expected.
// egglog 3.0 keeps them, and programs' table sizes show it.
func (r *run) keepTerms(src *fault.Source, failed syntax.Command) {
	depth := r.open()
	if failure := fault.Catch(func() { r.machine.Eval(r.catalog.Terms(src, failed)) }); failure != nil && !failure.Kind.Expected() {
		panic(failure)
	}
	r.db.Settle()
	r.commit(depth)
}
