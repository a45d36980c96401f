package survey

import (
	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/engine/internal/compile"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// compile takes a command that holds no others through the front end, and shows it to the linter.
func (s *survey) compile(src *fault.Source, command syntax.Command) (ok bool) {
	mark, decls := s.catalog.Mark(), len(s.catalog.Decls())
	ok = s.try(func() {
		if c, isMeaning := command.(*syntax.Meaning); isMeaning {
			s.meanings.give(s.meanings.scope, src, c)
		} else if s.compiler.Declare(src, command) {
			s.declared(src, command)
			s.meanings.add(src, command, nil)
		} else if a, isAction := command.(*syntax.Action); isAction {
			s.meanings.define(src, a, func() { s.linter.Actions(s.compiler.Action(src, a)) })
		} else {
			s.operands(src, command)
		}
	})
	name, kind := declaredName(command)
	switch {
	case !ok:
		if s.catalog.RollbackAlone(mark); name != nil {
			s.breakName(src, name, kind, command.Form(), s.contradicts(command))
		} else if a, isAction := command.(*syntax.Action); isAction && a.Kind == syntax.Evaluate {
			s.salvage(src, a.Form(), false)
		}
	case len(s.catalog.Decls()) > decls:
		s.index.declare(src, name, kind, command.Form(), s.catalog.Decl(decls))
	}
	return ok
}

// declaredName returns the name that a command declares, or nil.
func declaredName(command syntax.Command) (*syntax.Node, analysis.Kind) {
	switch c := command.(type) {
	case *syntax.Sort:
		return c.Name, analysis.Sort
	case *syntax.Table:
		return c.Name, [...]analysis.Kind{syntax.Function: analysis.Function, syntax.Constructor: analysis.Constructor, syntax.Relation: analysis.Relation}[c.Kind]
	case *syntax.Primitive:
		return c.Name, analysis.Primitive
	case *syntax.Ruleset:
		return c.Name, analysis.Ruleset
	case *syntax.Action:
		if c.Kind == syntax.Let {
			return c.Left, analysis.Global
		}
	}
	return nil, ""
}

// declared shows the linter a declaration that has just been made.
func (s *survey) declared(src *fault.Source, command syntax.Command) {
	if s.findings.expecting {
		return
	}
	switch c := command.(type) {
	case *syntax.Table:
		s.linter.Table(src, c, s.catalog.Lookup(c.Name.Text()))
	case *syntax.Primitive:
		s.linter.Primitive(s.catalog.Find(c.Name.Text()).Prim)
	case *syntax.Ruleset:
		ruleset := s.catalog.Find(c.Name.Text()).Ruleset
		if s.linter.Ruleset(src.At(c.Name.Offset), ruleset); c.Combined {
			s.parts[ruleset], s.unnamed = parts{src, c.Parts}, append(s.unnamed, parts{src, c.Parts})
		}
	case *syntax.Rule:
		s.index.rule(src, c)
		s.linter.Rule(src, c, s.catalog.Rules[len(s.catalog.Rules)-1], s.compiler.LastVariables())
	}
}

// operands checks the names and expressions of any other command.
func (s *survey) operands(src *fault.Source, command syntax.Command) {
	switch c := command.(type) {
	case *syntax.Rule:
		rule := s.compiler.Rule(src, c)
		s.linter.Rule(src, c, rule, s.compiler.LastVariables())
		s.meanings.add(src, c, rule)
	case *syntax.Check:
		s.compiler.Facts(src, c.Facts, false)
	case *syntax.Prove:
		if c.Constructor == nil {
			s.compiler.Facts(src, c.Facts, false)
		} else {
			compile.Provable(s.catalog, src, s.table(src, c.Constructor))
		}
	case *syntax.Extract:
		if s.count(src, c.Variants); c.Matching {
			s.compiler.Facts(src, []syntax.Fact{{Form: c.Expr, Left: c.Expr}}, false)
		} else {
			s.linter.Actions(s.compiler.Exprs(src, c.Expr))
		}
	case *syntax.MultiExtract:
		s.count(src, c.Variants)
		s.exprs(src, c.Exprs)
	case *syntax.Output:
		s.exprs(src, c.Exprs)
	case *syntax.KeepBest:
		for i := range c.Tables {
			s.try(func() { compile.Kept(s.catalog, src, s.table(src, &c.Tables[i])) })
		}
	case *syntax.PrintFunction:
		s.table(src, c.Name)
	case *syntax.PrintSize:
		s.listed(src, c.Name)
	case *syntax.PrintTableStats:
		s.listed(src, c.Name)
	case *syntax.Input:
		f := s.catalog.Lookup(s.table(src, c.Name).Text())
		compile.InputColumns(s.catalog, f, src.At(c.Name.Offset))
		s.linter.Fills(f)
	}
}

// table returns a name if it is a table's, and otherwise raises.
func (s *survey) table(src *fault.Source, name *syntax.Node) *syntax.Node {
	r := s.compiler.Begin(src)
	r.Table(name)
	r.Errors.Raise()
	return name
}

func (s *survey) listed(src *fault.Source, name *syntax.Node) {
	if name != nil {
		compile.Listed(s.catalog, src, s.table(src, name))
	}
}

func (s *survey) exprs(src *fault.Source, exprs []syntax.Node) {
	for i := range exprs {
		s.try(func() { s.linter.Actions(s.compiler.Exprs(src, &exprs[i])) })
	}
}

// count checks a number of variants, which may be nil.
func (s *survey) count(src *fault.Source, count *syntax.Node) {
	if count != nil {
		s.try(func() { compile.RequireCount(src, count, s.compiler.Exprs(src, count).Results[0].Sort) })
	}
}
