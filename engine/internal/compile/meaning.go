package compile

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/check"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/resolve"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Meaning compiles a meaning, and adds it to a scope.
func Meaning(c *Compiler, src *fault.Source, cmd *syntax.Meaning, scope *types.Scope) {
	m := &meaning{Compiler: c, Meaning: cmd, src: src, scope: scope, r: c.Begin(src)}
	if cmd.Subject.Kind == syntax.List {
		m.ofTable()
	} else {
		m.ofSort()
	}
}

// meaning is one that is being compiled.
type meaning struct {
	*Compiler
	*syntax.Meaning
	src   *fault.Source
	scope *types.Scope
	r     *resolve.Resolver
}

func (m *meaning) refuse(n *syntax.Node, hint, format string, args ...any) {
	m.r.Errors.Add(fault.New(fault.Type, m.src.At(n.Offset), hint, format, args...))
	m.r.Errors.Raise()
}

func (m *meaning) ofSort() {
	sort, base := m.r.Sort(m.Subject), m.r.Sort(&m.Body[0])
	switch m.r.Errors.Raise(); {
	case sort.Kind != value.KindClass:
		m.refuse(m.Subject, "", "only a sort declared with sort or datatype can have a meaning, and %s is not one", m.Subject.Brief())
	case base.Kind >= value.KindClass:
		m.refuse(&m.Body[0], "write i64, bool, f64, BigInt or BigRat", "a class must stand for a value of a base sort, and %s is not one", m.Body[0].Brief())
	case m.scope.Base(sort) != sort:
		m.refuse(m.Subject, "", "%s already has a meaning", m.Subject.Brief())
	}
	m.scope.Sorts[sort] = base
}

func needsMeaning(sort *value.Sort) string {
	return "first write (meaning " + fault.Clip(sort.Name) + " BASE), with a base sort such as i64"
}

// table returns the table that the meaning is about, if it may have one of this form.
func (m *meaning) table() *types.Func {
	name := &m.Subject.Items()[0]
	f := m.r.Table(name)
	m.r.Errors.Raise()
	switch relation := f.Output.Relation; {
	case f.Slotted:
		m.refuse(name, "", "%s is a global, which stands for what its expression does", name.Brief())
	case len(m.Subject.Args()) != len(f.Inputs):
		m.refuse(m.Subject, "", "%s takes %s, but has %d", name.Brief(), types.Plural(len(f.Inputs), "argument"), len(m.Subject.Args()))
	case m.scope.Meaning(f) != nil:
		m.refuse(name, "", "%s already has a meaning", name.Brief())
	case relation && m.Output != nil:
		m.refuse(m.Output, "write (meaning "+m.Subject.Brief()+" FACT)", "%s is a relation, which holds no values", name.Brief())
	case !f.Constructor && m.Output == nil && f.Output != value.Unit:
		m.refuse(m.Subject, "write (meaning (= VARIABLE "+m.Subject.Brief()+") FACT)", "the meaning of a function needs a variable for its output")
	case f.Constructor && !relation && m.scope.Base(f.Output) == f.Output:
		m.refuse(name, needsMeaning(f.Output), "%s makes %s, and that sort has no meaning", name.Brief(), types.Article(f.Output))
	case (relation || !f.Constructor) && len(m.When) > 0:
		m.refuse(&m.When[0], "for a claim that holds only sometimes, write (if CONDITION FACT ())", "only a constructor's meaning takes :when")
	}
	return f
}

func (m *meaning) ofTable() {
	f := m.table()
	result := &types.Meaning{TakesOutput: m.Output != nil}
	facts, expr := slices.Concat(m.When, m.Body), (*syntax.Node)(nil)
	if f.Constructor && !f.Output.Relation && m.Output == nil {
		if facts, expr = m.When, &m.Body[0]; len(m.Body) > 1 {
			m.refuse(&m.Body[1], "put the facts that make a term well formed in :when (FACT…)", "a term stands for one expression")
		}
	}
	sorts := m.variables(f)
	bindings := make([]*syntax.Action, len(facts))
	for i := range facts {
		bindings[i] = m.resolveFact(&facts[i])
	}
	if expr != nil {
		m.r.Expr(expr)
		m.refuseTables(expr)
	}
	for i := range facts {
		m.refuseTables(&facts[i])
	}
	for i, sort := range sorts {
		v := m.r.Variables[i]
		if result.Names = append(result.Names, v.Name.Text()); v.Reused && sort.Kind == value.KindClass {
			m.refuse(v.Name, needsMeaning(sort), "%s is %s, and that sort has no meaning", v.Name.Brief(), types.Article(sort))
		}
	}
	params := make([]types.Reg, len(sorts))
	var results []types.Reg
	u := m.check(check.Context{Actions: prim.Reads, Lasting: true}, func(k *check.Checker) {
		for i, sort := range sorts {
			params[i] = k.Param(i, sort)
		}
		results, result.Facts = nil, nil
		flatten := func(n *syntax.Node) types.MeaningExpr {
			from := len(k.Actions)
			results = append(results, k.Expr(n))
			return types.MeaningExpr{Reg: types.Reg(len(results) - 1), From: from, To: len(k.Actions)}
		}
		for i := range facts {
			fact := types.MeaningFact{Form: &facts[i], Binds: bindings[i] != nil}
			if b := bindings[i]; fact.Binds {
				fact.Sides = append(fact.Sides, flatten(b.Right))
				k.Locals[resolve.Of(b.Left).Index()] = results[len(results)-1]
			}
			for j, sides := 0, sidesOf(&facts[i]); j < len(sides) && !fact.Binds; j++ {
				if fact.Sides = append(fact.Sides, flatten(&sides[j])); j > 0 {
					k.Alike(results[len(results)-2], results[len(results)-1], &sides[j-1], &sides[j])
				}
			}
			result.Facts = append(result.Facts, fact)
		}
		if base := m.scope.Base(f.Output); expr != nil {
			result.Value = new(flatten(expr))
			k.Want(expr, results[len(results)-1], base, func() string { return types.Article(f.Output) + " stands for " + types.Article(base) })
		}
	})
	for _, fact := range result.Facts {
		if sort := u.SortOf(results[fact.Sides[0].Reg]); fact.Form.Head() == "" && sort != value.Bool && sort != value.Unit {
			m.refuse(fact.Form, "write a test or an equation, such as (= VARIABLE "+fact.Form.Brief()+")",
				"%s is %s, and as a fact it would always hold", fact.Form.Brief(), types.Article(sort))
		}
	}
	m.finish(result, m.lowerer.Program(u, params, results))
	m.scope.Tables[f] = result
}

// variables declares those of the subject, and returns the sorts of the values that they stand for.
func (m *meaning) variables(f *types.Func) (sorts []*value.Sort) {
	for i, sort := range f.Columns() {
		name := m.Output
		if i < len(f.Inputs) {
			name = &m.Subject.Args()[i]
		}
		if name != nil {
			resolve.MeaningVariable(m.r, name)
			sorts = append(sorts, m.scope.Base(sort))
		}
	}
	return sorts
}

func sidesOf(fact *syntax.Node) []syntax.Node {
	if fact.Head() == "=" && len(fact.Args()) > 1 {
		return fact.Args()
	}
	return []syntax.Node{*fact}
}

// resolveFact returns the let that a fact amounts to, if it equates a new variable with an expression.
func (m *meaning) resolveFact(fact *syntax.Node) *syntax.Action {
	sides := sidesOf(fact)
	if len(sides) == 1 {
		m.r.Expr(fact)
		return nil
	}
	for i := 0; i < 2 && len(sides) == 2; i++ {
		name := &sides[i]
		known := slices.ContainsFunc(m.r.Variables, func(v resolve.Variable) bool { return v.Name.Text() == name.Text() })
		if m.scratch.Spend(len(m.r.Variables)); name.Kind == syntax.Symbol && !known && m.Catalog.Find(name.Text()).Global == nil && m.mentionedLater(name) {
			let := &syntax.Action{Kind: syntax.Let, Left: name, Right: &sides[1-i]}
			m.r.Action(let)
			return let
		}
	}
	for i := range sides {
		m.r.Expr(&sides[i])
	}
	return nil
}

// mentionedLater reports whether a name appears again in the meaning. One that does not is more likely a slip than a new variable.
func (m *meaning) mentionedLater(name *syntax.Node) bool {
	var mentions func(n syntax.Node) bool
	mentions = func(n syntax.Node) bool {
		m.scratch.Tick()
		return n.Is(name.Text()) && n.Offset != name.Offset || slices.ContainsFunc(n.Items(), mentions)
	}
	return mentions(*m.Form())
}

// refuseTables looks at a resolved expression. It comes before the check of sorts, which would only complain of a table's arguments.
func (m *meaning) refuseTables(n *syntax.Node) {
	m.scratch.Tick()
	for i := range n.Items() {
		m.refuseTables(&n.Items()[i])
	}
	if !n.IsName() {
		return
	}
	var f *types.Func
	if ref := resolve.Of(n); ref.Kind() == resolve.Table {
		f = m.Catalog.Decl(ref.Index()).Func
	} else if ref.Kind() == resolve.Global {
		f = m.Catalog.Decl(ref.Index()).Global
	}
	if f != nil && (!f.Slotted || f.Output.Merges) {
		m.refuse(n, "write what that stands for, or share the expression in a primitive",
			"a meaning is made of primitives and base values, and cannot use %s", n.Brief())
	}
}

// finish gives a meaning its program. Until then, each of its expressions has the number of a result in place of a register.
func (m *meaning) finish(result *types.Meaning, p *types.Program) {
	for _, fact := range result.Facts {
		for i := range fact.Sides {
			fact.Sides[i].Reg = p.Results[fact.Sides[i].Reg].Reg
		}
	}
	if result.Value != nil {
		result.Value.Reg = p.Results[result.Value.Reg].Reg
	}
	m.Catalog.Keep(p)
	result.Program = p
}
