package resolve

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// A variable that the rest of a query has is fixed inside a negation or an aggregate, even if the rest comes later.
// So each such form is resolved only after all the facts around it.

// The bounds on one command's subqueries. Each has room for all the command's registers, and a search runs inside another.
const (
	maxSubqueries    = 1024
	maxSubqueryDepth = 32
)

// Subquery is a negation or an aggregate.
type Subquery struct {
	Node *syntax.Node
	Kind types.SubqueryKind
	// Value is the expression that it folds, or nil.
	Value *syntax.Node
	Facts []syntax.Fact
	// Fixed lists the variables from outside that it mentions, in order of appearance.
	Fixed []int

	// scope has the variables of the let* forms around it.
	scope []int
}

// startsSubquery reports whether a call's name, which is no table's, begins a subquery. Its declaration, if any, is d.
// A global of that name is meant only if the call has no arguments.
func (r *Resolver) startsSubquery(call *syntax.Node, d *types.Decl) bool {
	_, isWord := types.SubqueryKindOf(call.Head())
	return isWord && (d.Func == nil || len(call.Args()) > 0 && r.inQuery && r.catalog.Extended) &&
		d.Kind != types.Broken && len(r.catalog.Primitives(call.Head())) == 0
}

// subquery checks the shape of a form, and leaves its names to subqueries.
func (r *Resolver) subquery(n *syntax.Node) Ref {
	word, args := n.Head(), n.Args()
	if ref := Callee(n); ref.Kind() == Nested && r.inQuery && ref.Index() < len(r.Subqueries) && r.Subqueries[ref.Index()].Node == n {
		return ref // it is the middle of a chain of equations
	}
	if !r.experimental(n, word) {
		return Ref(Opaque)
	}
	s, shape := Subquery{Node: n}, "("+word+" FACT…)"
	if s.Kind, _ = types.SubqueryKindOf(word); s.Kind >= types.Sum {
		if shape = "(" + word + " EXPR FACT…)"; len(args) > 0 {
			s.Value, args = &args[0], args[1:]
		}
	}
	switch {
	case !r.inQuery && s.Kind == types.NotExists:
		r.refuse(n, "make it a fact of a rule or a check", "%s can stand only in a query", word)
	case !r.inQuery:
		r.refuse(n, "give it a name in the query of a rule or a for, as in (= n "+shape+")", "%s can stand only in a query", word)
	case r.conditionals > 0 && s.Kind == types.NotExists:
		r.refuse(n, "count the matches before the if, as in (let* ((n (count FACT…))) (if (= n 0) THEN ELSE))", "an if cannot hold %s", word)
	case r.conditionals > 0:
		r.refuse(n, "make it a fact of its own, or name its value before the if with let*", "an if cannot hold %s", word)
	case len(args) == 0:
		r.Errors.Add(fault.New(fault.Syntax, r.at(n), "write "+shape, "%s needs a fact to match", word))
	case len(r.Subqueries) == maxSubqueries:
		fault.Raise(fault.TooLarge, r.at(n), "a command may have %d negations and aggregates", maxSubqueries)
	default:
		if s.Facts = r.subqueryFacts(args, shape); s.Facts != nil {
			r.catalog.UseRecent()
			s.scope = budget.Clone(r.scratch, r.scope.variables)
			budget.Push(r.scratch, &r.Subqueries, s)
			return refTo(Nested, len(r.Subqueries)-1)
		}
	}
	return Ref(Opaque)
}

// subqueryFacts returns nil after an error.
func (r *Resolver) subqueryFacts(ns []syntax.Node, shape string) []syntax.Fact {
	facts := budget.Make[syntax.Fact](r.scratch, len(ns))
	for i := range ns {
		switch n := &ns[i]; {
		case n.Head() == "":
			r.Errors.Add(fault.New(fault.Syntax, r.at(n), "write "+shape, "expected a fact, but found %s", n.Brief()))
			return nil
		case n.Head() != "=":
			facts[i] = syntax.Fact{Form: n, Left: n}
		case len(n.Args()) == 2:
			facts[i] = syntax.Fact{Form: n, Left: &n.Args()[0], Right: &n.Args()[1]}
		default:
			r.Errors.Add(fault.New(fault.Syntax, r.at(n), "write (= EXPR EXPR)", "= takes 2 sides, but has %d", len(n.Args())))
			return nil
		}
	}
	return facts
}

// subqueries resolves those that the facts at one depth have, which are the last ones, from a number on.
func (r *Resolver) subqueries(from, depth int) {
	for i, end := from, len(r.Subqueries); i < end; i++ {
		s, first, nested := r.Subqueries[i], len(r.Variables), len(r.Subqueries)
		if depth == maxSubqueryDepth {
			fault.Raise(fault.TooLarge, r.at(s.Node), "negations and aggregates may stand %d deep in one another", maxSubqueryDepth)
		}
		for _, v := range s.scope {
			r.open(v)
		}
		if s.Value != nil {
			r.Expr(s.Value)
		}
		r.facts(s.Facts)
		r.scope.truncate(0)
		for v := first; v < len(r.Variables); v++ {
			r.Variables[v].Within = i + 1
		}
		locals := len(r.Variables)
		r.subqueries(nested, depth+1)
		for v := first; v < locals; v++ {
			r.Variables[v].InQuery = false
			r.names.Forget(v)
		}
		r.Subqueries[i].Fixed = r.mentioned(nil, s.Node, first)
	}
}

// mentioned appends the variables below a number that an expression has, unless the list has them.
func (r *Resolver) mentioned(list []int, n *syntax.Node, below int) []int {
	if r.scratch.Spend(1 + len(list)/8); n.IsName() {
		if ref := Of(n); ref.Kind() == Local && ref.Index() < below && !slices.Contains(list, ref.Index()) {
			list = append(list, ref.Index())
		}
	}
	for i := 1; i < len(n.Items()); i++ {
		list = r.mentioned(list, &n.Items()[i], below)
	}
	return list
}

// localHint is for an unknown variable, in case some subquery has one of that name.
func (r *Resolver) localHint(name string) string {
	for i := range r.Variables {
		if v := &r.Variables[i]; v.Within > 0 && v.Name.Text() == name {
			return "the " + v.Name.Brief() + " inside " + r.Subqueries[v.Within-1].Kind.String() + " is local to it; to fix it there, bind it with a fact outside"
		}
	}
	return ""
}

// NegationHint is for a call of not in a query, whose argument is a fact and not a bool.
func NegationHint(c *types.Catalog, fact *syntax.Node) string {
	if !c.Extended {
		return "to require that a fact has no match, use --dialect auto and write (not-exists " + fact.Brief() + ")"
	}
	return "to require that a fact has no match, write (not-exists " + fact.Brief() + ")"
}
