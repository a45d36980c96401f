package resolve

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/symtab"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// These methods say what is wrong with a name, and what to write instead.

func (r *Resolver) unknownSort(name *syntax.Node) {
	wanted := types.Wanted{What: "sort", Fits: func(d *types.Decl) bool { return d.Sort != nil }, Hint: foreignHint("sort", name.Text())}
	wanted.Others, _ = r.catalog.Extensions.Names()
	for _, sort := range builtinSorts {
		wanted.Others = append(wanted.Others, sort.Name)
	}
	r.Errors.Add(types.Unknown(r.catalog, fault.Type, r.at(name), wanted, name.Text()))
}

func (r *Resolver) unknownFunction(call *syntax.Node) {
	c, head, name := r.catalog, &call.Items()[0], call.Head()
	d, defs := c.Find(name), prim.Defs(name, c.Extended)
	head.Tie(uint32(Wrong))
	r.use(head, d, types.SortDecl, types.RulesetDecl)
	wanted := types.Wanted{What: "function", Fits: (*types.Decl).IsFunction, Hint: foreignHint("function", name)}
	_, wanted.Others = c.Extensions.Names()
	wanted.Others = append(wanted.Others, builtinNames(c.Extended)...)
	switch {
	case d.Kind == types.Broken || len(defs) > 0 && hasBroken(c): // the broken one may be the sort that it works on
		r.Errors.Add(&fault.Error{Kind: fault.Type, Code: fault.Consequence, At: r.at(head)})
	case syntax.IsSchedule(name):
		r.refuse(head, "as a command, write (run-schedule "+call.Brief()+")", "%s is a schedule, and not a command or a function", name)
	case d.Ruleset != nil:
		r.refuse(head, "to run it, write (run "+head.Brief()+" N)", "%s is a ruleset, not a function", head.Brief())
	case r.declaring != nil && name == r.declaring.Name.Text():
		r.refuse(head, "for recursion, declare a function and rules that set it", "the primitive %s cannot call itself", head.Brief())
	case name == "let" && c.Extended:
		r.refuse(head, "inside an expression, write (let* ((NAME EXPR)…) BODY)", "let is not a function, and cannot be used here")
	case name == "=":
		hint := "in an action write union or set, and to test an equality write check"
		if r.conditionals > 0 {
			hint = "for a bool write (if " + call.Brief() + " true false), and for the opposite write !="
		} else if r.inQuery {
			hint = "for a bool write bool-=, and for the opposite of a fact write != or not-exists"
		}
		r.refuse(head, hint, "= is not a function: it can only be a whole fact of a query, or the condition of an if")
	case syntax.Replacement(name) != "":
		r.refuse(head, syntax.Replacement(name), "%s is not supported here", name)
	case len(defs) == 0 && len(prim.Defs(name, true)) > 0:
		r.refuse(head, syntax.AutoHint, "%s is not in egglog 3.0", name)
	case len(defs) > 0:
		r.refuse(head, "declare one with sort; the primitive takes "+defs[0].Signature, "%s works on no sort that is declared", name)
	case slices.Contains(wanted.Others, name):
		r.refuse(head, "", "%s is not a function, and cannot be used here", name)
	default:
		r.Errors.Add(types.Unknown(c, fault.Type, r.at(head), wanted, name))
	}
}

func hasBroken(c *types.Catalog) bool {
	c.Budget.Spend(len(c.Decls()))
	return slices.ContainsFunc(c.Decls(), func(d *types.Decl) bool { return d.Kind == types.Broken })
}

// builtinNames lists the commands of egglog 3.0, and the primitives.
func builtinNames(extended bool) []string {
	names := syntax.Keywords(false)
	if extended {
		names = append(names, types.SubqueryWords...)
	}
	for _, def := range prim.All(extended) {
		names = append(names, def.Name)
	}
	return names
}

// unbound returns the error for a name in an action that is neither a variable nor a global.
func (r *Resolver) unbound(n *syntax.Node) *fault.Error {
	if failure := reserved(r.Source, n); failure != nil {
		return failure
	}
	name, d := n.Text(), r.catalog.Find(n.Text())
	failure := &fault.Error{Kind: fault.Type, Code: fault.UnknownName, At: r.at(n), Message: "unknown variable " + n.Brief(), Hint: cmp.Or(r.callHint(n), r.localHint(name))}
	failure = failure.Because(fault.Unknown+"variable", n.Brief())
	switch {
	case d.Kind == types.Broken:
		failure.Code = fault.Consequence
	case r.Rule.Word() == "birewrite" && d.Func == nil && r.localHint(name) == "":
		_, built := r.Rule.Sides()
		failure.Message, failure.Hint = failure.Message+": it is only on the "+built+" side", r.Rule.OneWayHint()
	case failure.Hint != "":
	case r.declaring != nil && name[0] != '$' && !d.Exists() && !slices.ContainsFunc(r.Variables, func(v Variable) bool { return !v.Param }):
		failure.Hint = argumentsHint(r.declaring)
	default:
		wanted := types.Wanted{What: "variable", Fits: func(d *types.Decl) bool { return d.Global != nil }, Hint: foreignHint("variable", name)}
		for i := range r.Variables {
			if v := &r.Variables[i]; v.Named && r.find(v.Name.Text(), symtab.Hash(v.Name.Text())) >= 0 {
				wanted.Others = append(wanted.Others, v.Name.Text())
			}
		}
		failure = types.Unknown(r.catalog, fault.Type, r.at(n), wanted, name)
	}
	return failure
}

// argumentsHint says how a primitive's body names its arguments.
func argumentsHint(cmd *syntax.Primitive) string {
	switch n := len(cmd.Inputs); n {
	case 0:
		return cmd.Name.Brief() + " has no arguments"
	case 1:
		return "the argument of " + cmd.Name.Brief() + " is called _0"
	default:
		return "the arguments of " + cmd.Name.Brief() + " are called _0 to _" + strconv.Itoa(n-1)
	}
}

// callHint is for a name that is not a value. If it is a table's or a primitive's, the hint says how to call it.
func (r *Resolver) callHint(name *syntax.Node) string {
	text := name.Text()
	switch d := r.catalog.Find(text); {
	case name.Kind != syntax.Symbol || d.Global != nil || r.find(text, symtab.Hash(text)) >= 0:
	case d.Func != nil && len(d.Func.Inputs) == 0:
		return "did you mean (" + name.Brief() + ")?"
	case d.Func != nil:
		return "a call needs parentheses: (" + name.Brief() + " " + types.DescribeSorts(d.Func.Inputs, "")[1:]
	case len(r.catalog.Primitives(text)) > 0:
		return "a call needs parentheses: (" + name.Brief() + " …)"
	}
	return ""
}

// HiddenHint is for a call that does not fit a table, in case a primitive of the same name was meant.
func HiddenHint(c *types.Catalog, name string) string {
	if c.Lookup(name) == nil || len(c.Primitives(name)) == 0 {
		return ""
	}
	return "the program's own " + name + " hides the primitive; rename it to use both"
}

// wrongArity reports a call of f with the wrong number of arguments, or its bare name, and resolves the arguments.
// One that is a table's name may be why there are too many, and is not a mistake of its own.
func (r *Resolver) wrongArity(n *syntax.Node, f *types.Func) {
	name, args := n, []syntax.Node(nil)
	if n.Kind == syntax.List {
		name, args = &n.Items()[0], n.Args()
	}
	name.Tie(uint32(Wrong))
	failure := fault.New(fault.Type, r.at(n), "it is declared as "+types.DescribeFunc(f),
		"%s takes %s, but has %d", fault.Clip(f.Name), types.Plural(len(f.Inputs), "argument"), len(args))
	r.Errors.Add(failure.Because(fault.WrongArity, fault.Clip(f.Name)))
	cause := HiddenHint(r.catalog, f.Name)
	for i := range args {
		r.scratch.Tick()
		if hint := r.callHint(&args[i]); hint != "" && len(args) > len(f.Inputs) {
			cause = cmp.Or(cause, hint)
			args[i].Tie(uint32(Wrong))
		} else {
			r.Expr(&args[i])
		}
	}
	if cause != "" {
		failure.Hint += "; " + cause
	}
}
