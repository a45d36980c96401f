package resolve

import (
	"strings"
	"unicode/utf8"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/symtab"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Resolver resolves one command at a time. Its lists are reused from command to command.
type Resolver struct {
	Command
	// OnUse, if it is set, is told of each name that stands for something, except a built-in primitive.
	OnUse func(name *syntax.Node, to Target)

	catalog *types.Catalog
	scratch *budget.Account
	// names has an entry for each variable.
	names symtab.Table[string]
	scope scope
	// conditionals counts those around the expression at hand.
	conditionals int
	// declaring is nil unless the command declares a primitive, or a :cost-by, which is one.
	declaring *syntax.Primitive
	inQuery   bool
	// anyName lets a variable have the name of something declared.
	anyName bool
	// comparisons counts the work of nearestGlobal.
	comparisons int
}

// New returns a resolver for the commands of one request. Its lists are charged to scratch.
func New(catalog *types.Catalog, scratch *budget.Account) Resolver {
	return Resolver{catalog: catalog, scratch: scratch}
}

// Begin starts on a command of a source.
func (r *Resolver) Begin(src *fault.Source) {
	r.names.Truncate(0)
	r.scope.truncate(0)
	r.conditionals = 0
	r.Command = Command{Source: src, Variables: r.Variables[:0], Overloads: r.Overloads[:0], Subqueries: r.Subqueries[:0]}
	r.declaring, r.inQuery, r.anyName = nil, false, false
}

func (r *Resolver) at(n *syntax.Node) fault.Pos { return r.Source.At(n.Offset) }

// refuse reports a misused name, and goes on.
func (r *Resolver) refuse(n *syntax.Node, hint, format string, args ...any) {
	r.Errors.Add(fault.New(fault.Type, r.at(n), hint, format, args...))
}

// report adds an error, unless it is nil.
func (r *Resolver) report(failure *fault.Error) {
	if failure != nil {
		r.Errors.Add(failure)
	}
}

// use tells OnUse that a name stands for the latest of its declarations that is of one of the given kinds.
func (r *Resolver) use(name *syntax.Node, d *types.Decl, kinds ...types.DeclKind) {
	if r.OnUse == nil {
		return
	}
	if d.Kind == types.Broken && !d.Exists() {
		r.OnUse(name, Target{Decl: d})
	} else if own := d.Of(kinds...); own != nil {
		r.OnUse(name, Target{Decl: own})
	} else if own = d.Of(types.GlobalDecl, types.TableDecl, types.Broken); own != nil {
		r.OnUse(name, Target{Decl: own})
	}
}

// Query resolves facts, in which an unknown name is a new variable. If anyName is set, as it is for
// :until, a variable may have the name of a declaration.
func (r *Resolver) Query(facts []syntax.Fact, anyName bool) {
	r.inQuery, r.anyName = true, anyName
	r.facts(facts)
	r.subqueries(0, 0)
	if r.inQuery = false; r.Rule == nil {
		r.suspectSides(facts)
	}
}

func (r *Resolver) facts(facts []syntax.Fact) {
	for _, fact := range facts {
		if r.Expr(fact.Left); fact.Right != nil {
			r.Expr(fact.Right)
		}
	}
}

// Param declares a variable that the command's text does not, such as old in a merge expression.
func (r *Resolver) Param(name *syntax.Node) {
	r.declare(name, symtab.Hash(name.Text()))
	r.Variables[len(r.Variables)-1].Param = true
}

// Expr resolves an expression.
func (r *Resolver) Expr(n *syntax.Node) {
	if n.IsName() {
		r.name(n)
	} else if items := n.Items(); len(items) > 0 {
		r.call(n, items)
	}
}

func (r *Resolver) exprs(ns []syntax.Node) {
	r.scratch.Spend(1 + 2*len(ns))
	for i := range ns {
		r.Expr(&ns[i])
	}
}

func (r *Resolver) call(n *syntax.Node, items []syntax.Node) {
	head, args := &items[0], items[1:]
	if !head.IsName() {
		r.Errors.Add(fault.New(fault.Syntax, r.at(head), "", "expected a function's name, but found %s", head.Brief()))
		r.exprs(args)
		return
	}
	name := head.Text()
	number := r.catalog.Number(name, symtab.Hash(name))
	d := r.catalog.Decl(number)
	switch f := d.Func; {
	case f == nil && name == FreshWord:
		head.Tie(uint32(r.freshClass(n)))
	case (f == nil || f.Slotted) && r.startsSubquery(n, d):
		head.Tie(uint32(r.subquery(n)))
	case f != nil && (!f.Slotted || r.callsGlobal(n)):
		r.row(n, number)
	default:
		if candidates := r.catalog.Primitives(name); len(candidates) > 0 {
			head.Tie(uint32(refTo(Primitive, len(r.Overloads))))
			budget.Push(r.scratch, &r.Overloads, candidates)
			if d.Prim != nil {
				r.use(head, d, types.PrimitiveDecl)
			}
			if name == prim.MakeFunction && len(args) > 0 && args[0].Kind == syntax.String {
				r.use(&args[0], r.catalog.Find(args[0].Text()), types.TableDecl, types.PrimitiveDecl)
			}
		} else if isExpressionForm(name) && d.Kind != types.Broken {
			head.Tie(uint32(r.expressionForm(n)))
			return
		} else {
			r.unknownFunction(n)
		}
		r.exprs(args)
	}
}

// callsGlobal reports whether a call that starts with a global's name means that global. A global can be called
// without arguments, unless egglog 3.0 would take that for a primitive's call.
func (r *Resolver) callsGlobal(call *syntax.Node) bool {
	overloads := r.catalog.Primitives(call.Head())
	return len(overloads) == 0 || !isStandard(overloads) && len(call.Args()) == 0
}

// isStandard reports whether egglog 3.0 has any of a name's overloads.
func isStandard(overloads []*prim.Instance) bool {
	return len(overloads) > 0 && !overloads[0].Extension
}

// row resolves a call of the table that has a number.
func (r *Resolver) row(call *syntax.Node, number int) {
	d, head, args := r.catalog.Decl(number), &call.Items()[0], call.Args()
	r.use(head, d, types.TableDecl)
	if len(args) != len(d.Func.Inputs) {
		r.wrongArity(call, d.Func)
		return
	}
	head.Tie(uint32(refTo(Table, number)))
	r.exprs(args)
}

// name resolves a name that stands on its own.
func (r *Resolver) name(n *syntax.Node) {
	text := n.Text()
	if text == "_" {
		r.wildcard(n)
		return
	}
	hash := symtab.Hash(text)
	if i := r.find(text, hash); i >= 0 {
		r.Variables[i].Reused = r.Variables[i].Reused || n != r.Variables[i].Name
		r.tieLocal(n, i)
		return
	}
	number := r.catalog.Number(text, hash)
	switch d := r.catalog.Decl(number); {
	case d.Global != nil && len(d.Global.Inputs) > 0:
		r.wrongArity(n, d.Global)
	case d.Global != nil:
		n.Tie(uint32(refTo(Global, number)))
		r.use(n, d, types.GlobalDecl)
	case n.Kind != syntax.Symbol:
		n.Tie(uint32(Literal))
	case r.inQuery && d.Kind != types.Broken:
		r.bind(n, hash, d)
	default:
		n.Tie(uint32(Wrong))
		r.use(n, d, types.TableDecl)
		r.Errors.Add(r.unbound(n))
	}
}

func (r *Resolver) tieLocal(n *syntax.Node, index int) {
	if n.Tie(uint32(refTo(Local, index))); r.OnUse != nil {
		r.OnUse(n, Target{Variable: index})
	}
}

// wildcard gives each _ in the text a variable of its own. A node may be met twice, since :subsume repeats a
// rewrite's left side in an action.
func (r *Resolver) wildcard(n *syntax.Node) {
	switch ref := Of(n); {
	case ref.Kind() == Local && ref.Index() < len(r.Variables) && r.Variables[ref.Index()].Name == n:
	case r.inQuery:
		r.declareUnlisted(n)
	default:
		n.Tie(uint32(Wrong))
		r.refuse(n, "", "_ can stand only in a query")
	}
}

// declareUnlisted declares a variable that is never looked up among the names.
func (r *Resolver) declareUnlisted(name *syntax.Node) {
	r.declareAs(name, "", uint32(value.Scatter(uint64(len(r.Variables)))))
}

func (r *Resolver) declare(name *syntax.Node, hash uint32) { r.declareAs(name, name.Text(), hash) }

func (r *Resolver) declareAs(name *syntax.Node, key string, hash uint32) {
	if len(r.Variables) == cap(r.Variables) {
		r.scratch.Charge(symtab.EntryBytes * len(r.Variables))
		budget.Reserve(r.scratch, &r.Variables, 1)
	}
	r.Variables = append(r.Variables, Variable{Name: name, InQuery: r.inQuery, Named: name.Text() != "_" && name.Text() != syntax.RootName})
	r.tieLocal(name, r.names.Add(key, hash))
}

// bind declares a variable that the program has named. The name's declaration, if any, is d.
func (r *Resolver) bind(name *syntax.Node, hash uint32, d *types.Decl) {
	r.checkName(name, hash, d)
	r.declare(name, hash)
}

func (r *Resolver) checkName(name *syntax.Node, hash uint32, d *types.Decl) {
	text := name.Text()
	r.report(reserved(r.Source, name))
	switch bare, prefixed := strings.CutPrefix(text, "$"); {
	case r.anyName:
	case (d.Sort != nil || d.Func != nil || d.Ruleset != nil) && !r.mayShadow(name, *d): // any primitive's name is free
	case !prefixed:
		if f := r.catalog.FindPrefixed(bare, hash).Global; f != nil {
			r.refuse(name, "write "+fault.Clip(f.Name)+" for the global, or rename the variable", "variable %s is too like the global %s", name.Brief(), fault.Clip(f.Name))
		}
	}
	if first := text[0]; first < 'A' || first == '`' || first >= utf8.RuneSelf { // nearly every name is beyond suspicion
		if warned := r.inQuery && r.suspect(name); first == '$' && r.Rule != nil && !warned {
			r.badPrefix(name, "variable "+name.Brief()+" should not start with $, since it is not a global")
		}
	}
}
