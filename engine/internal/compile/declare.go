package compile

import (
	"cmp"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/check"
	"github.com/egglogd/egglogd/engine/internal/codec"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/lower"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Declare carries out a command if it only adds to the catalog, and reports whether it did.
func (c *Compiler) Declare(src *fault.Source, command syntax.Command) bool {
	switch cmd := command.(type) {
	case *syntax.Sort:
		c.declareSort(src, cmd)
	case *syntax.Table:
		c.declareTable(src, cmd)
	case *syntax.Primitive:
		c.declarePrimitive(src, cmd)
	case *syntax.Meaning:
		c.Catalog.NoteMeaning() // running ignores it, and a tool calls Meaning instead
	case *syntax.Ruleset:
		c.declareRuleset(src, cmd)
	case *syntax.Rule:
		if cmd.Once {
			return false
		}
		c.declareRule(src, cmd)
	default:
		return false
	}
	return true
}

// Expand gives the commands that a form stands for, where that depends on what has been declared.
func (c *Compiler) Expand(src *fault.Source, form *syntax.Deferred, mem *budget.Account) *syntax.Program {
	return form.Expand(src, c.Catalog.Callable(form.Form().Head()), mem)
}

func (c *Compiler) declareSort(src *fault.Source, cmd *syntax.Sort) {
	r := c.Begin(src)
	sort := &value.Sort{Name: r.NewSort(cmd.Name), Kind: value.KindClass, Merges: true}
	if cmd.Container != nil {
		r.Container(cmd.Container, sort)
	}
	r.Errors.Raise()
	c.Catalog.Add(&types.Decl{Name: sort.Name, Kind: types.SortDecl, Sort: c.Catalog.AddSort(sort), Leaders: strings.Clone(cmd.Leaders)})
}

func (c *Compiler) declareRuleset(src *fault.Source, cmd *syntax.Ruleset) {
	r := c.Begin(src)
	ruleset := &types.Ruleset{Name: r.NewRuleset(cmd.Name), Combined: cmd.Combined}
	r.Errors.Raise()
	for _, part := range cmd.Parts {
		ruleset.Parts = append(ruleset.Parts, strings.Clone(part.Text()))
	}
	c.Catalog.Add(&types.Decl{Name: ruleset.Name, Kind: types.RulesetDecl, Ruleset: c.Catalog.AddRuleset(ruleset)})
}

// global declares a global of the command that has begun. If old is set, a name without $ gets no warning.
func (c *Compiler) global(name *syntax.Node, sort *value.Sort, old bool) *types.Func {
	text := c.resolver.NewGlobal(name, old)
	c.resolver.Errors.Raise()
	return c.Catalog.AddGlobal(text, sort)
}

// Global declares a global whose name is the whole of a source, and whose value its caller will set.
func Global(catalog *types.Catalog, src *fault.Source, sort *value.Sort) *types.Func {
	c := New(catalog)
	c.Begin(src)
	return c.global(new(syntax.Atom(syntax.Symbol, 0, src.Text)), sort, false)
}

// declarePrimitive checks the body before it declares the name, so a primitive cannot call itself.
func (c *Compiler) declarePrimitive(src *fault.Source, cmd *syntax.Primitive) {
	r := c.Begin(src)
	name, in, out := r.NewPrimitive(cmd.Name), r.Arguments(cmd), r.Sort(cmd.Output)
	r.Body(cmd)
	c.Catalog.Add(&types.Decl{Name: name, Kind: types.PrimitiveDecl, Prim: c.define(name, cmd.Body, in, out, cmd.Name.Brief()+" gives ")})
}

// define compiles a resolved expression into a primitive that the catalog keeps. Its arguments are as for function.
func (c *Compiler) define(name string, expr *syntax.Node, in []*value.Sort, out *value.Sort, giving string) *prim.Instance {
	p := c.function(expr, types.AllAccess, in, out, giving)
	for i := range p.Ops {
		if op := &p.Ops[i]; op.Kind == types.Lookup && op.Func.Default != nil {
			fault.RaiseHint(fault.Type, p.Source.At(op.Offset), "pass its value as an argument", "a primitive cannot look up %s, which has a default", fault.Clip(op.Func.Name))
		}
	}
	c.Catalog.Keep(p)
	return prim.Define(name, in, out, lower.Body(p))
}

// function compiles a resolved expression, whose first variables are its inputs. A sort that had an error is nil.
func (c *Compiler) function(expr *syntax.Node, access prim.Access, in []*value.Sort, out *value.Sort, giving string) *types.Program {
	params := make([]types.Reg, len(in))
	var result types.Reg
	u := c.check(check.Context{Actions: access, Lasting: true}, func(k *check.Checker) {
		for i, sort := range in {
			params[i] = k.Param(i, cmp.Or(sort, check.Unknown))
		}
		result = k.Expr(expr)
		k.Want(expr, result, cmp.Or(out, check.Unknown), func() string { return giving + types.Article(out) })
	})
	return c.lowerer.Program(u, params, []types.Reg{result})
}

// Load reads saved declarations into the catalog. It passes each saved command to declare, which must pass it on to Declare.
func (c *Compiler) Load(r *codec.Reader, dialects bool, declare func(*fault.Source, syntax.Command) bool) {
	c.Catalog.Load(r, dialects, loader{c, declare})
}

// loader is a types.Redeclarer.
type loader struct {
	compiler *Compiler
	declare  func(*fault.Source, syntax.Command) bool
}

// Command carries out the declarations of a saved command, and nothing else.
func (l loader) Command(src *fault.Source, dialect syntax.Dialect) {
	mem := l.compiler.Catalog.Budget.Open()
	defer mem.Close()
	var declare func(*syntax.Program)
	declare = func(program *syntax.Program) {
		for _, c := range program.Commands {
			if deferred, ok := c.(*syntax.Deferred); ok {
				declare(l.compiler.Expand(src, deferred, mem))
			} else if file, ok := c.(*syntax.Include); ok {
				l.compiler.Catalog.AddImport(file.File.Text())
			} else {
				mem.Spend(32)
				l.declare(src, c)
			}
		}
	}
	for part := range syntax.ParseAs(src, dialect, mem.Budget) {
		declare(part)
	}
}

func (l loader) SortInPlace(text string) {
	src, mem := &fault.Source{Text: text}, l.compiler.Catalog.Budget.Open()
	defer mem.Close()
	nodes := syntax.Read(src, syntax.Standard, mem)
	codec.Require(len(nodes) == 1 && nodes[0].Head() != "", "a sort is malformed")
	r := l.compiler.Begin(src)
	r.Sort(&nodes[0])
	r.Errors.Raise()
}

func (l loader) Global(name string, sort *value.Sort) {
	l.compiler.Begin(&fault.Source{Text: name})
	l.compiler.global(new(syntax.Atom(syntax.Symbol, 0, name)), sort, true)
}
