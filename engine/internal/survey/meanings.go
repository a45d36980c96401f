package survey

import (
	"bytes"
	"slices"

	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/codec"
	"github.com/egglogd/egglogd/engine/internal/compile"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// Subjects checks a program as Check does, and returns a verification that lacks only its verdicts. It also returns the
// rules and merge expressions, those of Request.Earlier first. They are of no use if there is an error.
func Subjects(catalog *types.Catalog, request Request, mem *budget.Account) (*analysis.Verification, []types.Subject) {
	m := &meanings{collecting: true}
	report := run(catalog, request, m, mem)
	errors := slices.DeleteFunc(report.Findings, func(f analysis.Finding) bool { return f.Severity != analysis.Error })
	return &analysis.Verification{Errors: errors, Files: report.Files, Meanings: m.count}, m.subjects
}

// meanings keeps the scopes of a program's meanings and, if it is collecting, what is to be held to them.
type meanings struct {
	collecting bool
	compiler   *compile.Compiler
	mem        *budget.Account
	scope      *types.Scope
	subjects   []types.Subject
	count      int
}

const scopeBytes = 512

// enter opens a scope, and returns the one around it.
func (m *meanings) enter() (outer *types.Scope) {
	m.mem.Charge(scopeBytes)
	outer, m.scope = m.scope, types.NewScope(m.scope)
	return outer
}

// leave ends the scopes within one, before the catalog forgets their tables.
func (m *meanings) leave(to *types.Scope) {
	var funcs []*types.Func
	if len(m.subjects) > 0 {
		m.mem.Charge(8 * len(m.compiler.Catalog.Funcs))
		m.mem.Spend(len(m.compiler.Catalog.Funcs))
		funcs = slices.Clone(m.compiler.Catalog.Funcs)
	}
	for ; m.scope != to; m.scope = m.scope.Outer {
		m.scope.Funcs = funcs
	}
}

// add takes a command that has just been compiled. For a for, it is given the rule.
func (m *meanings) add(src *fault.Source, command syntax.Command, rule *types.Rule) {
	if !m.collecting {
		return
	}
	subject := types.Subject{Rule: rule, At: src.At(command.Form().Offset), Scope: m.scope}
	switch c := command.(type) {
	case *syntax.Rule:
		if rule == nil {
			subject.Rule = m.compiler.Catalog.Rules[len(m.compiler.Catalog.Rules)-1]
		} else {
			rule.Name = c.Form().Brief()
			m.compiler.Catalog.Keep(rule.Actions)
		}
	case *syntax.Table:
		if subject.Func = m.compiler.Catalog.Lookup(c.Name.Text()); subject.Func.Constructor || c.Merge == nil && subject.Func.Collision != types.Unite {
			return
		}
	default:
		return
	}
	budget.Push(m.mem, &m.subjects, subject)
}

// give compiles a meaning into a scope.
func (m *meanings) give(scope *types.Scope, src *fault.Source, meaning *syntax.Meaning) {
	m.mem.Charge(scopeBytes)
	compile.Meaning(m.compiler, src, meaning, scope)
	m.count++
}

// define has an action compiled and, if it is a let, notes the expression of its global.
func (m *meanings) define(src *fault.Source, a *syntax.Action, compileAction func()) {
	if !m.collecting || a.Kind != syntax.Let {
		compileAction()
		return
	}
	p := m.compiler.Exprs(src, a.Right) // before the global's name can hide anything in it
	compileAction()
	global := m.compiler.Catalog.Find(a.Left.Text()).Global
	m.compiler.Catalog.Keep(p)
	m.scope.Globals[global.Slot] = types.Definition{Name: global.Name, Program: func() *types.Program { return p }}
}

// recall declares again what an engine has declared, from the text that its catalog keeps. An engine does not
// compile meanings, so this is the only way to learn them.
func (s *survey) recall(request Request) {
	var later []func()
	from, named := types.EmptyMark(), 0
	s.catalog.OnWarning = func(fault.Pos, string) {}
	for _, p := range append(slices.Clip(request.Pushed), Pushed{Catalog: request.Earlier.Mark()}) {
		scope := s.meanings.scope
		s.compiler.Load(s.saved(request.Earlier, from, p.Catalog), true, func(src *fault.Source, command syntax.Command) bool {
			// Compiling a meaning may add to the catalog, which must first come out as it was.
			if c, ok := command.(*syntax.Meaning); ok {
				budget.Push(s.mem, &later, func() { s.recallMeaning(src, c, scope) })
			}
			declared := s.compiler.Declare(src, command)
			if declared {
				s.meanings.add(src, command, nil)
			}
			return declared
		})
		for ; named < len(s.catalog.Decls()) && s.meanings.collecting; named++ {
			if d := s.catalog.Decl(named); d.Kind == types.GlobalDecl {
				s.mem.Charge(128)
				scope.Globals[d.Global.Slot] = s.meanings.recallGlobal(request.Earlier.Decl(named).Global, request.TermOf)
			}
		}
		if from = p.Catalog; p.Count > 0 {
			s.pushed = append(s.pushed, saved{s.catalog.Mark(), schedulersNamed(p.Schedulers), p.Count, s.meanings.enter()})
		}
	}
	for _, work := range later {
		work()
	}
}

// saved returns a reader of what a catalog has declared between two marks.
func (s *survey) saved(catalog *types.Catalog, from, to types.Mark) *codec.Reader {
	text := &chargedBuffer{mem: s.mem}
	w := codec.NewWriter(text, s.mem.Poll)
	catalog.Save(w, from, to, true)
	w.Close()
	return codec.NewReader(&text.data, s.mem)
}

type chargedBuffer struct {
	data bytes.Buffer
	mem  *budget.Account
}

func (b *chargedBuffer) Write(data []byte) (int, error) {
	b.mem.Charge(2 * len(data))
	return b.data.Write(data)
}

// recallMeaning reports a meaning's mistakes only if rules are to be held to it, since it is not part of the program.
func (s *survey) recallMeaning(src *fault.Source, c *syntax.Meaning, scope *types.Scope) {
	var errors fault.List
	if errors.Collect(func() { s.meanings.give(scope, src, c) }); s.meanings.collecting {
		s.findings.fail(errors.First)
	}
}

// recallGlobal defines a global by a term that it equals, since an engine does not keep the expression that was written.
func (m *meanings) recallGlobal(global *types.Func, termOf func(*types.Func) string) types.Definition {
	return types.Definition{Name: global.Name, Program: func() (p *types.Program) {
		mem := m.mem.Open()
		defer mem.Close()
		new(fault.List).Collect(func() { // a term that cannot be read back leaves the global unknown
			src := &fault.Source{Text: termOf(global)}
			if nodes := syntax.Read(src, syntax.DialectOf(m.compiler.Catalog.Extended), mem); len(nodes) == 1 {
				p = m.compiler.Exprs(src, &nodes[0])
			}
		})
		return p
	}}
}
