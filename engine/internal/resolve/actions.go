package resolve

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/symtab"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// FreshWord is the name of the form that makes a new class for each match.
const FreshWord = "unstable-fresh!"

// RuleOf resolves a rule, and returns the ruleset that it names, or nil if that is wrong.
func (r *Resolver) RuleOf(rule *syntax.Rule) *types.Ruleset {
	r.Rule = rule
	r.Query(rule.Query, false)
	for i := range rule.Actions {
		r.Action(&rule.Actions[i])
	}
	if rule.Ruleset == nil {
		return r.catalog.Rulesets[0]
	}
	ruleset := r.Ruleset(rule.Ruleset)
	if ruleset != nil && ruleset.Combined {
		r.Errors.Add(fault.New(fault.Invalid, r.at(rule.Ruleset), "add the rule to one of its parts",
			"%s is a combined ruleset, which has no rules of its own", rule.Ruleset.Brief()))
	}
	return ruleset
}

// Ruleset resolves a ruleset's name. It returns nil after an error.
func (r *Resolver) Ruleset(name *syntax.Node) (ruleset *types.Ruleset) {
	d := r.catalog.Find(name.Text())
	if r.use(name, d, types.RulesetDecl); d.Ruleset == nil {
		r.Errors.Collect(func() { r.catalog.Ruleset(name.Text(), r.at(name)) })
	}
	return d.Ruleset
}

// Table resolves the name of a table, as print-size and input take it. It returns nil after an error.
func (r *Resolver) Table(name *syntax.Node) *types.Func {
	d := r.catalog.Find(name.Text())
	if r.use(name, d, types.TableDecl); d.Func == nil {
		r.Errors.Collect(func() { r.catalog.Func(name.Text(), r.at(name)) })
	}
	return d.Func
}

// Action resolves an action. A let binds a variable.
func (r *Resolver) Action(a *syntax.Action) {
	switch a.Kind {
	case syntax.Evaluate:
		r.evaluate(a)
	case syntax.Let:
		r.let(a.Left, a.Right)
	case syntax.Set:
		r.changed(a.Left, "set")
		r.Expr(a.Right)
	case syntax.Union:
		r.Expr(a.Left)
		r.Expr(a.Right)
	case syntax.Delete:
		r.changed(a.Left, "delete from")
	case syntax.Subsume:
		r.changed(a.Left, "subsume")
	case syntax.Panic:
	}
}

func (r *Resolver) let(name, expr *syntax.Node) {
	text := name.Text()
	hash := symtab.Hash(text)
	if i := r.names.Find(text, hash); i >= 0 && (text != "_" || !r.Variables[i].InQuery) {
		r.refuse(name, "", "variable %s is already bound", name.Brief())
	}
	r.Expr(expr)
	r.bind(name, hash, r.catalog.Decl(r.catalog.Number(text, hash)))
}

// changed resolves the call that names the row which an action changes. It returns the table, or nil after an error.
func (r *Resolver) changed(call *syntax.Node, verb string) *types.Func {
	name := call.Head()
	switch number := r.catalog.Number(name, symtab.Hash(name)); {
	case r.catalog.Decl(number).Func != nil:
		r.row(call, number)
		return r.catalog.Decl(number).Func
	case len(prim.Defs(name, r.catalog.Extended)) > 0 || len(r.catalog.Primitives(name)) > 0:
		call.Items()[0].Tie(uint32(Wrong))
		r.refuse(call, "", "cannot %s the primitive %s", verb, name)
	default:
		r.unknownFunction(call)
	}
	r.exprs(call.Args())
	return nil
}

// evaluate resolves a call, or an action that egglog 3.0 would take for an unknown call.
func (r *Resolver) evaluate(a *syntax.Action) {
	n, name := a.Left, a.Left.Head()
	special := a.Misshapen != nil || r.catalog.Extended && (name == "define" || name == "set-cost")
	if name == "" || r.catalog.Callable(name) || !special && !r.seemsMisspelt(name) {
		r.Expr(n)
		return
	}
	head, args := &n.Items()[0], n.Args()
	switch head.Tie(uint32(Opaque)); {
	case !special:
		r.unknownFunction(n)
		if head.Tie(uint32(Opaque)); len(args) > 0 && args[0].IsName() && types.Distance(name, "let", r.catalog.Budget) <= 1 {
			r.declare(&args[0], symtab.Hash(args[0].Text()))
		}
	case a.Misshapen != nil:
		r.Errors.Add(new(*a.Misshapen))
	case name == "define" && r.Rule == nil: // only eval gets here, where it would name a value for nothing
		r.refuse(n, "write let before the schedule", "a schedule cannot declare a global")
	case name == "define" && len(args) == 2 && args[0].IsName():
		head.Tie(uint32(Define))
		r.report(r.catalog.OldForm(r.at(n), "define", syntax.DefineToday))
		r.let(&args[0], &args[1])
	case name == "set-cost" && len(args) == 2 && args[0].Head() != "":
		head.Tie(uint32(r.setCost(&args[0])))
		r.Expr(&args[1])
	case name == "define":
		r.Errors.Add(fault.New(fault.Syntax, r.at(n), "", "define takes a name and an expression"))
	default:
		r.Errors.Add(fault.New(fault.Syntax, r.at(n), "", "set-cost takes a constructor's call and a cost"))
	}
}

// seemsMisspelt reports whether an action's first word, which the program has not declared, is no primitive and
// may have been meant for a keyword. What follows it need then not be expressions.
func (r *Resolver) seemsMisspelt(name string) bool {
	if _, nests := types.SubqueryKindOf(name); nests && r.catalog.Extended || name == FreshWord || isExpressionForm(name) || len(r.catalog.Primitives(name)) > 0 {
		return false
	}
	return r.Rule == nil || slices.ContainsFunc([]string{"let", "set", "union", "delete", "subsume", "panic"}, func(word string) bool {
		return types.Distance(name, word, r.catalog.Budget) <= 1
	})
}

func (r *Resolver) setCost(call *syntax.Node) Ref {
	f := r.changed(call, "set the cost of")
	if Callee(call).Kind() != Table {
		return Ref(Opaque)
	}
	name := syntax.CostTable + f.Name
	number := r.catalog.Number(name, symtab.Hash(name))
	if prices := r.catalog.Decl(number).Func; prices == nil || prices.Prices != f && f.PricedBy != prices {
		r.refuse(call, "declare it inside (with-dynamic-cost …)", "%s has no dynamic cost", fault.Clip(f.Name))
		return Ref(Opaque)
	}
	return refTo(SetCost, number)
}

// freshClass resolves a use of unstable-fresh!. Each use gets a hidden constructor of its own, which is called on
// all the query's variables. So the same match always gives the same class.
func (r *Resolver) freshClass(n *syntax.Node) Ref {
	args := n.Args()
	if !r.experimental(n, FreshWord) {
		return Ref(Opaque)
	}
	if r.Rule == nil || r.inQuery || len(args) == 0 {
		r.refuse(n, "", "write (unstable-fresh! SORT [:cost N] [:unextractable]), in a rule's actions")
		return Ref(Opaque)
	}
	f := &types.Func{Output: r.Sort(&args[0]), Constructor: true, Cost: 1}
	if f.Output == nil {
		return Ref(Opaque)
	}
	if f.Output.Kind != value.KindClass {
		r.refuse(&args[0], "", "%s has no classes to make", fault.Clip(f.Output.Name))
	}
	given := map[string]bool{}
	for args = args[1:]; len(args) > 0; args = args[1:] {
		if given[args[0].Text()] {
			r.catalog.Warn(syntax.RepeatedOption(r.at(&args[0]), args[0].Text(), syntax.Auto))
		}
		switch given[args[0].Text()] = true; {
		case args[0].Is(":unextractable"):
			f.Unextractable = true
		case args[0].Is(":cost") && len(args) > 1 && args[1].Kind == syntax.Int && args[1].Int() >= 0:
			f.Cost, args = uint64(args[1].Int()), args[1:]
		default:
			r.Errors.Add(fault.New(fault.Syntax, r.at(&args[0]), "", "expected :cost N or :unextractable, but found %s", args[0].Brief()))
			return Ref(Opaque)
		}
	}
	r.Freshes = append(r.Freshes, f)
	return refTo(Fresh, len(r.Freshes)-1)
}
