// Package compile takes one command at a time through the front end's passes: resolve, check and lower.
//
// It adds declarations to a catalog, and returns the typed core of everything else. It touches no database. For a
// command with mistakes it raises the first, from which the others can be reached, and the caller must roll the catalog back.
package compile

import (
	"strconv"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/check"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/lower"
	"github.com/egglogd/egglogd/engine/internal/resolve"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Compiler compiles the commands of one catalog. It keeps its room from one command to the next, until Rest.
type Compiler struct {
	Catalog *types.Catalog
	// Observer may be nil.
	Observer Observer

	scratch  *budget.Account
	resolver resolve.Resolver
	checker  check.Checker
	lowerer  lower.Lowerer
	ground   ground
}

// Observer is a tool that wants to know what the passes find.
type Observer interface {
	// Use is told what a name stands for. A variable is one of the Unit that is next passed to Checked.
	Use(src *fault.Source, name *syntax.Node, to resolve.Target)
	// Checked is given each command or part of one that has expressions, also if it has errors.
	Checked(*check.Unit)
}

// New returns a compiler for a catalog.
func New(catalog *types.Catalog) *Compiler {
	c := &Compiler{Catalog: catalog, scratch: catalog.Budget.Open()}
	c.Rest()
	return c
}

// Rest frees the compiler's room.
func (c *Compiler) Rest() {
	c.scratch.Close()
	c.resolver, c.checker, c.lowerer = resolve.New(c.Catalog, c.scratch), check.New(c.Catalog, c.scratch), lower.New(c.scratch)
	c.ground = ground{catalog: c.Catalog, scratch: c.scratch}
}

// Begin starts on a command, and returns the resolver for it. The caller must raise its errors.
func (c *Compiler) Begin(src *fault.Source) *resolve.Resolver {
	const mostKept = 4 << 20 // the room of a large command is not kept for the next
	if c.scratch.Held() > mostKept {
		c.Rest()
	}
	r := &c.resolver
	if r.Begin(src); c.Observer != nil && r.OnUse == nil {
		r.OnUse = func(name *syntax.Node, to resolve.Target) { c.Observer.Use(r.Source, name, to) }
	}
	return r
}

// check checks the command that has been resolved, and raises the errors of both passes.
func (c *Compiler) check(context check.Context, flatten func(k *check.Checker)) *check.Unit {
	k := &c.checker
	k.Check(&c.resolver.Command, context, func() { flatten(k) })
	if k.Finish(); c.Observer != nil {
		c.Observer.Checked(&k.Unit)
	}
	k.Errors.Raise()
	return &k.Unit
}

// asCommand is the context of an action that is a command.
var asCommand = check.Context{Actions: types.AllAccess}

// Action compiles an action that is a command. A let declares its global.
// The program is valid only until the next call.
func (c *Compiler) Action(src *fault.Source, a *syntax.Action) *types.Program {
	r := c.Begin(src)
	if c.Observer == nil {
		g := &c.ground
		g.begin(src, a.Form())
		if result := g.action(a); result != noReg {
			if a.Kind == syntax.Let {
				g.setGlobal(c.global(a.Left, g.program.Sorts[result], a.Defines()), a.Left, result)
			}
			return &g.program
		}
	}
	if a.Kind != syntax.Let {
		r.Action(a)
		return c.lowerer.Transient(c.check(asCommand, func(k *check.Checker) { k.Action(a) }))
	}
	var result types.Reg
	r.Expr(a.Right)
	u := c.check(asCommand, func(k *check.Checker) { result = k.Expr(a.Right) })
	c.checker.SetGlobal(c.global(a.Left, u.SortOf(result), a.Defines()), a.Left, result)
	return c.lowerer.Transient(u)
}

// Terms returns a program that builds the terms that an action or an extract begins with, and stops before the
// first step that has any other effect. The fail command uses it to keep the terms of a command that failed.
func (c *Compiler) Terms(src *fault.Source, command syntax.Command) *types.Program {
	r, k := c.Begin(src), &c.checker
	var expr *syntax.Node
	flatten := func() {}
	switch cmd := command.(type) {
	case *syntax.Action:
		if cmd.Kind == syntax.Let {
			expr = cmd.Right
		} else {
			r.Action(cmd)
			flatten = func() { k.Action(cmd) }
		}
	case *syntax.Extract:
		if !cmd.Matching {
			expr = cmd.Expr
		}
	}
	if expr != nil {
		r.Expr(expr)
		flatten = func() { k.Expr(expr) }
	}
	k.Check(&r.Command, asCommand, flatten)
	r.Errors.Raise()
	k.KeepTerms()
	return c.lowerer.Program(&k.Unit, nil, nil)
}

// Root is Exprs for one expression. The program is valid only until the next call.
func (c *Compiler) Root(src *fault.Source, expr *syntax.Node) *types.Program {
	if c.Begin(src); c.Observer == nil {
		g := &c.ground
		g.begin(src, expr)
		if result := g.expr(expr, nil); result != noReg {
			g.program.Results = []types.Result{{Reg: result, Sort: g.program.Sorts[result]}}
			return &g.program
		}
	}
	return c.Exprs(src, expr)
}

// Exprs compiles expressions whose values a command needs; they are the program's results.
func (c *Compiler) Exprs(src *fault.Source, exprs ...*syntax.Node) *types.Program {
	r, results := c.Begin(src), make([]types.Reg, len(exprs))
	for _, n := range exprs {
		r.Expr(n)
	}
	u := c.check(asCommand, func(k *check.Checker) {
		for i, n := range exprs {
			results[i] = k.Expr(n)
		}
	})
	return c.lowerer.Program(u, nil, results)
}

// Call compiles a call of name on arguments of the given sorts, which become the program's inputs. If literal is
// not nil it is the first argument, which unstable-fn needs to know in advance. If want is not nil, the result
// must have that sort.
func Call(catalog *types.Catalog, name string, literal *string, sorts []*value.Sort, want *value.Sort) *types.Program {
	c := New(catalog)
	defer c.Rest()
	r, items := c.Begin(&fault.Source{}), budget.Make[syntax.Node](c.scratch, 1+len(sorts))
	call, inputs := new(syntax.ListOf(0, items)), make([]types.Reg, len(sorts))
	items[0] = syntax.Atom(syntax.Symbol, 0, name)
	for i := range sorts {
		items[1+i] = syntax.Atom(syntax.Symbol, 0, "argument "+strconv.Itoa(i+1))
		r.Param(&items[1+i])
	}
	if literal != nil {
		items[1] = syntax.Atom(syntax.String, 0, *literal)
	}
	var result types.Reg
	r.Expr(call)
	u := c.check(asCommand, func(k *check.Checker) {
		for i, sort := range sorts {
			inputs[i] = k.Param(i, sort)
		}
		if result = k.Expr(call); want != nil {
			k.Want(call, result, want, func() string { return types.Article(want) + " is wanted" })
		}
	})
	return c.lowerer.Program(u, inputs, []types.Reg{result})
}
