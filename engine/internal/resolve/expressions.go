package resolve

import (
	"strconv"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/symtab"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// This file has if, let*, and the arguments of declared primitives.

// scope holds the variables of the let* forms that are open. They hide all others.
type scope struct {
	names symtab.Table[string]
	// variables has the index in Command.Variables of each entry of names.
	variables []int
}

func (s *scope) truncate(n int) {
	s.names.Truncate(n)
	s.variables = s.variables[:n]
}

// open brings a variable of a let* into scope.
func (r *Resolver) open(variable int) {
	name := r.Variables[variable].Name.Text()
	r.scratch.Charge(symtab.EntryBytes)
	r.scratch.Tick()
	r.scope.names.Add(name, symtab.Hash(name))
	budget.Push(r.scratch, &r.scope.variables, variable)
}

// find returns the index of the variable that a name stands for, or -1.
func (r *Resolver) find(name string, hash uint32) int {
	if i := r.scope.names.Find(name, hash); i >= 0 {
		return r.scope.variables[i]
	}
	return r.names.Find(name, hash)
}

func isExpressionForm(name string) bool { return name == prim.If || name == syntax.LetWord }

// expressionForm resolves an if or a let*.
func (r *Resolver) expressionForm(n *syntax.Node) Kind {
	if !r.experimental(n, n.Head()) {
		return Opaque
	}
	if r.catalog.UseRecent(); n.Head() == prim.If {
		return r.conditional(n)
	}
	return r.bindings(n)
}

func (r *Resolver) misshapen(n *syntax.Node, usage, format string, args ...any) Kind {
	r.Errors.Add(fault.New(fault.Syntax, r.at(n), "write "+usage, format, args...))
	return Opaque
}

func (r *Resolver) conditional(n *syntax.Node) Kind {
	args := n.Args()
	if len(args) != 3 {
		return r.misshapen(n, "(if CONDITION THEN ELSE)", "if takes 3 arguments, but has %d", len(args))
	}
	if r.conditionals == prim.MaxCallDepth {
		fault.Raise(fault.TooLarge, r.at(n), "conditionals nest more than %d deep", prim.MaxCallDepth)
	}
	test, equation := &args[0], args[0].Head() == "=" && !r.catalog.Callable("=")
	if equation && len(test.Args()) != 2 {
		return r.misshapen(test, "(= A B)", "in a condition, = takes 2 arguments, but has %d", len(test.Args()))
	}
	if r.conditionals++; equation {
		test.Items()[0].Tie(uint32(Equation))
		r.exprs(test.Args())
		args = args[1:]
	}
	r.exprs(args)
	r.conditionals--
	return If
}

func (r *Resolver) bindings(n *syntax.Node) Kind {
	if wrong := syntax.MisshapenLet(n); wrong != nil {
		return r.misshapen(wrong, "(let* ((NAME EXPR)…) BODY)", "let* takes a list of bindings and a body, and %s does not fit that", wrong.Brief())
	}
	outer := len(r.scope.variables)
	for _, binding := range n.Args()[0].Items() {
		name := &binding.Items()[0]
		r.Expr(&binding.Items()[1])
		r.checkVariable(name)
		r.declareUnlisted(name)
		r.Variables[len(r.Variables)-1].InQuery = false
		r.open(len(r.Variables) - 1)
	}
	r.Expr(&n.Args()[1])
	r.scope.truncate(outer)
	return Let
}

// checkVariable reports a name that a variable cannot have, and returns the name's hash.
func (r *Resolver) checkVariable(name *syntax.Node) uint32 {
	hash := symtab.Hash(name.Text())
	r.checkName(name, hash, r.catalog.Decl(r.catalog.Number(name.Text(), hash)))
	return hash
}

// isNamedArgument tells (x i64) from a container sort that is written in place, such as (Vec i64).
func isNamedArgument(input *syntax.Node) bool {
	_, _, container := value.ContainerKind(input.Head())
	return input.Head() != "" && len(input.Args()) == 1 && !container
}

// Arguments declares those of a primitive as the first variables, and returns their sorts.
func (r *Resolver) Arguments(cmd *syntax.Primitive) []*value.Sort {
	sorts := budget.Make[*value.Sort](r.scratch, len(cmd.Inputs))
	for i := range cmd.Inputs {
		input := &cmd.Inputs[i]
		if isNamedArgument(input) != isNamedArgument(&cmd.Inputs[0]) {
			r.misshapen(input, "(NAME SORT) for each", "a primitive names all its arguments or none")
		}
		if !isNamedArgument(input) {
			sorts[i] = r.Sort(input)
			r.Param(new(syntax.Atom(syntax.Symbol, input.Offset, "_"+strconv.Itoa(i))))
			continue
		}
		name := &input.Items()[0]
		hash := r.checkVariable(name)
		if !name.Is("_") && r.find(name.Text(), hash) >= 0 {
			r.refuse(name, "", "%s has two arguments named %s", cmd.Name.Brief(), name.Brief())
		}
		r.catalog.UseRecent()
		r.declare(name, hash)
		sorts[i] = r.Sort(&input.Items()[1])
	}
	return sorts
}

// Body resolves the expression of a declared primitive or of a :cost-by, after its arguments.
func (r *Resolver) Body(cmd *syntax.Primitive) {
	r.declaring = cmd
	r.Expr(cmd.Body)
}
