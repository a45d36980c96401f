package check

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/resolve"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Action flattens an action.
func (k *Checker) Action(a *syntax.Action) {
	switch ref := resolve.Callee(a.Left); {
	case a.Kind == syntax.Let:
		k.let(a.Left, a.Right)
	case a.Kind == syntax.Union:
		k.union(a)
	case a.Kind == syntax.Panic:
		k.emit(types.Panic, a.Form(), nil, k.place(k.Expr(a.Left)), 0)
	case ref.Kind() == resolve.Define:
		k.let(&a.Left.Args()[0], &a.Left.Args()[1])
	case ref.Kind() == resolve.SetCost:
		k.setCost(&a.Left.Args()[0], &a.Left.Args()[1], k.catalog.Decl(ref.Index()).Func)
	case a.Kind == syntax.Evaluate || ref.Kind() == resolve.Wrong:
		if k.Expr(a.Left); a.Right != nil {
			k.Expr(a.Right)
		}
	default:
		k.change(a, k.catalog.Decl(ref.Index()).Func)
	}
}

func (k *Checker) let(name, expr *syntax.Node) {
	r := k.Expr(expr)
	k.Locals[resolve.Of(name).Index()] = r
}

// change flattens an action that sets, deletes or subsumes a row of f.
func (k *Checker) change(a *syntax.Action, f *types.Func) {
	switch {
	case a.Kind == syntax.Delete:
		k.emit(types.Delete, a.Left, f, k.key(f, a.Left), 0)
	case a.Kind == syntax.Subsume:
		k.emit(types.Subsume, a.Left, f, k.key(f, a.Left), 0)
	case !f.Constructor:
		key, out := k.key(f, a.Left), k.Expr(a.Right)
		k.Want(a.Right, out, f.Output, func() string { return fault.Clip(f.Name) + " holds " + types.Article(f.Output) })
		k.emit(types.Set, a.Left, f, key, out)
	case !f.Output.Relation:
		k.oldForm(a.Left, "set on a constructor", "union")
		k.union(a)
	default:
		k.oldForm(a.Left, "set on a relation", "the relation's call on its own")
		if k.Expr(a.Left); !k.assign(k.Expr(a.Right), value.Unit) {
			k.refuse(a.Right, "", "%s is a relation, which holds no values", fault.Clip(f.Name))
		}
	}
}

func (k *Checker) union(a *syntax.Action) {
	// A variable's class takes in a constructor's row directly.
	for _, sides := range [...][2]*syntax.Node{{a.Left, a.Right}, {a.Right, a.Left}} {
		class, call := sides[0], sides[1]
		if class.Kind != syntax.Symbol || resolve.Callee(call).Kind() != resolve.Table {
			continue
		}
		if f := k.catalog.Decl(resolve.Callee(call).Index()).Func; f.Constructor && !f.Output.Relation {
			key, out := k.key(f, call), k.Expr(class)
			k.alike(out, k.newReg(call, f.Output), class, call, "the two sides of a union ")
			k.emit(types.Equate, call, f, key, out)
			return
		}
	}
	left, right := k.Expr(a.Left), k.Expr(a.Right)
	k.alike(left, right, a.Left, a.Right, "the two sides of a union ")
	k.emit(types.Union, a.Form(), nil, k.place(left, right), 0)
}

func (k *Checker) setCost(call, cost *syntax.Node, prices *types.Func) {
	f := k.catalog.Decl(resolve.Callee(call).Index()).Func
	key := k.key(f, call)
	k.emit(types.Intern, call, f, key, k.newReg(call, f.Output))
	out := k.Expr(cost)
	k.Want(cost, out, value.I64, func() string { return "a cost is an i64" })
	k.emit(types.Set, call, prices, key, out)
}

// Finish reports what shows only once every sort is known: an action that no value of its sort allows, and a
// variable to which matching gives no value. It does nothing if the command has an error already.
func (k *Checker) Finish() {
	for i := 0; i < len(k.Actions) && k.Errors.First == nil; i++ {
		switch s := &k.Actions[i]; {
		case s.Kind == types.Subsume && !s.Func.Constructor:
			k.Errors.Add(fault.New(fault.Invalid, k.at(s.Node), "", "cannot subsume %s: only constructors and relations can be", fault.Clip(s.Func.Name)))
		case s.Kind != types.Union:
		case k.SortOf(k.args[s.from]).Relation:
			k.Errors.Add(fault.New(fault.Type, k.at(s.Node), "", "cannot union the rows of a relation"))
		case k.SortOf(k.args[s.from]).Kind != value.KindClass:
			k.Errors.Add(fault.New(fault.Type, k.at(s.Node), "",
				"cannot union values of %s: only a sort declared with sort or datatype has classes", fault.Clip(k.SortOf(k.args[s.from]).Name)))
		}
	}
	if k.Errors.First == nil && len(k.Nested) > 0 {
		k.finishSubqueries()
	}
	if k.Errors.First == nil && len(k.Variables) > 0 {
		k.checkGrounded(k.Patterns, nil, 0)
	}
	for i := 0; i < len(k.Nested) && k.Errors.First == nil; i++ {
		k.checkGrounded(k.Nested[i].Patterns, k.Nested[i].Params, i+1)
	}
}

// SetGlobal adds the step that gives a new global the value in a register.
func (k *Checker) SetGlobal(f *types.Func, name *syntax.Node, r Reg) {
	k.emit(types.Set, name, f, k.key(f, name), r)
}

// GiveFreshInputs makes the query's variables the arguments of each use of unstable-fresh!. It returns the
// constructors in the order of their steps.
func (k *Checker) GiveFreshInputs() (constructors []*types.Func) {
	if len(k.Freshes) == 0 {
		return nil
	}
	var variables []Reg
	var sorts []*value.Sort
	for i, v := range k.Variables {
		if v.InQuery {
			variables, sorts = append(variables, k.Locals[i]), append(sorts, k.SortOf(k.Locals[i]))
		}
	}
	for i := range k.Actions {
		s := &k.Actions[i]
		if s.Kind != types.Intern || resolve.Callee(s.Node).Kind() != resolve.Fresh {
			continue
		}
		if len(variables) >= types.MaxColumns {
			fault.Raise(fault.TooLarge, k.at(s.Node), "a rule with unstable-fresh! has fewer than %d variables", types.MaxColumns)
		}
		args := k.place(variables...)
		s.Func.Inputs, s.from, s.to, constructors = sorts, args.from, args.to, append(constructors, s.Func)
	}
	return constructors
}

// KeepTerms drops the actions from the first one that does more than build a term.
func (k *Checker) KeepTerms() {
	end := slices.IndexFunc(k.Actions, func(s Step) bool { return s.Kind > types.Apply || s.Prim != nil && s.Prim.Needs != 0 })
	if end < 0 {
		return
	}
	if s := &k.Actions[end]; s.Kind == types.Equate {
		s.Kind, s.Out, end = types.Intern, k.newReg(s.Node, s.Func.Output), end+1
	}
	k.Actions = k.Actions[:end]
}
