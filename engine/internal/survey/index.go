package survey

import (
	"cmp"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/check"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/lex"
	"github.com/egglogd/egglogd/engine/internal/resolve"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// index ties each name that is written to a symbol. It is a compile.Observer. A nil index does nothing.
type index struct {
	catalog *types.Catalog
	mem     *budget.Account
	symbols []analysis.Symbol
	uses    []analysis.Use
	// numbers gives the symbol of a *types.Decl, a *value.Sort or a builtin.
	numbers map[any]int
	// seen holds the places of the uses. Sugar makes the passes visit some names twice.
	seen map[fault.Pos]bool

	// form is the present command, and variables are the uses of its variables, which have no sorts yet.
	form      analysis.Span
	variables []variableUse
}

type variableUse struct {
	name     *syntax.Node
	variable int
}

// builtin is an overload of a primitive. It has no signature if an error has kept the checker from choosing one.
type builtin struct{ name, signature string }

const (
	noSymbol = -1
	// entryBytes is what a symbol or a use is charged.
	entryBytes = 192
)

func newIndex(catalog *types.Catalog, mem *budget.Account) *index {
	return &index{catalog: catalog, mem: mem, numbers: map[any]int{}, seen: map[fault.Pos]bool{}}
}

func spanOf(src *fault.Source, n *syntax.Node) analysis.Span {
	return analysis.Span{File: src.Name, Start: int(n.Offset), End: int(n.End())}
}

// nameSpan returns the place of a name, without any quotes. It is zero for a name that sugar has made up.
func nameSpan(src *fault.Source, name *syntax.Node) analysis.Span {
	start := int(name.Offset)
	if name.Kind == syntax.String {
		start++
	}
	end := start + len(name.Text())
	if start == end || !strings.HasPrefix(src.Text[start:], name.Text()) || name.Kind != syntax.String && lex.AtomEnd(src.Text, end) != end {
		return analysis.Span{}
	}
	return analysis.Span{File: src.Name, Start: start, End: end}
}

func (x *index) begin(src *fault.Source, form *syntax.Node) {
	if x != nil {
		x.form, x.variables = spanOf(src, form), x.variables[:0]
	}
}

func (x *index) add(symbol analysis.Symbol) int {
	x.mem.Charge(entryBytes + len(symbol.Signature))
	x.symbols = append(x.symbols, symbol)
	return len(x.symbols) - 1
}

// isNew reports whether a name is written in the text, and has no use yet.
func (x *index) isNew(src *fault.Source, name *syntax.Node) bool {
	return nameSpan(src, name).End != 0 && !x.seen[src.At(name.Offset)]
}

func (x *index) use(src *fault.Source, name *syntax.Node, symbol int) {
	if x != nil && symbol != noSymbol && x.isNew(src, name) {
		x.mem.Charge(entryBytes)
		x.mem.Spend(16)
		x.seen[src.At(name.Offset)] = true
		x.uses = append(x.uses, analysis.Use{Span: nameSpan(src, name), Symbol: symbol})
	}
}

// introduce adds the symbol that a form declares. If the form has been checked before, as that of a file that is included
// again after a pop, it returns the symbol of that time.
func (x *index) introduce(src *fault.Source, name, form *syntax.Node, kind analysis.Kind, signature string) int {
	key := struct {
		at   fault.Pos
		name string
	}{src.At(name.Offset), name.Text()}
	symbol, ok := x.numbers[key]
	if !ok {
		symbol = x.add(analysis.Symbol{Name: name.Text(), Kind: kind, Signature: signature, At: nameSpan(src, name), Form: spanOf(src, form)})
		x.numbers[key] = symbol
	}
	x.use(src, name, symbol)
	return symbol
}

// declare is told of a declaration that the program has made, or has failed to make.
func (x *index) declare(src *fault.Source, name *syntax.Node, kind analysis.Kind, form *syntax.Node, d *types.Decl) {
	if x != nil {
		known, signature := describe(d)
		x.numbers[d] = x.introduce(src, name, form, cmp.Or(known, kind), signature)
	}
}

// describe gives the kind and the signature of a declaration, as far as they are known.
func describe(d *types.Decl) (analysis.Kind, string) {
	switch f := d.Func; {
	case d.Kind == types.SortDecl:
		return analysis.Sort, types.DescribeContainer(d.Sort)
	case d.Kind == types.GlobalDecl:
		return analysis.Global, d.Global.Output.Name
	case d.Kind == types.PrimitiveDecl:
		return analysis.Primitive, types.DescribeInstance(d.Prim)
	case d.Kind == types.RulesetDecl:
		return analysis.Ruleset, ""
	case d.Kind != types.TableDecl:
		return "", ""
	case f.Output.Relation:
		return analysis.Relation, types.DescribeSorts(f.Inputs, "")
	case f.Constructor:
		return analysis.Constructor, types.DescribeSorts(f.Inputs, "") + " " + f.Output.Name
	default:
		return analysis.Function, types.DescribeSorts(f.Inputs, "") + " " + f.Output.Name
	}
}

// rule is told of a rule that has been declared.
func (x *index) rule(src *fault.Source, c *syntax.Rule) {
	items := c.Form().Items()
	for i := len(items) - 2; i > 0 && x != nil && c.Name != ""; i-- {
		if items[i].Is(":name") {
			x.introduce(src, &items[i+1], c.Form(), analysis.Rule, "")
			return
		}
	}
}

// scheduler is told of a let-scheduler, and returns its symbol.
func (x *index) scheduler(src *fault.Source, c *syntax.Schedule) int {
	if x == nil {
		return noSymbol
	}
	return x.introduce(src, c.Scheduler, c.Form(), analysis.Scheduler, "")
}

// placeless returns the symbol of something that the program has not declared.
func (x *index) placeless(key any, name string, kind analysis.Kind, signature string) int {
	symbol, ok := x.numbers[key]
	if !ok {
		symbol = x.add(analysis.Symbol{Name: name, Kind: kind, Signature: signature})
		x.numbers[key] = symbol
	}
	return symbol
}

// Use is told what a name stands for.
func (x *index) Use(src *fault.Source, name *syntax.Node, to resolve.Target) {
	switch {
	case to.Decl != nil:
		symbol, ok := x.numbers[to.Decl]
		if !ok {
			kind, signature := describe(to.Decl)
			symbol = x.placeless(to.Decl, to.Decl.Name, kind, signature)
		}
		x.use(src, name, symbol)
	case to.Sort != nil:
		x.use(src, name, x.placeless(to.Sort, to.Sort.Name, analysis.Sort, ""))
	default:
		budget.Push(x.mem, &x.variables, variableUse{name, to.Variable})
	}
}

// Checked gives the variables their symbols, and the primitives their overloads.
func (x *index) Checked(u *check.Unit) {
	symbols := slices.Repeat([]int{noSymbol}, len(u.Variables))
	for _, use := range x.variables {
		v, symbol := &u.Variables[use.variable], &symbols[use.variable]
		if !v.Named || v.Param && use.name == v.Name || !x.isNew(u.Source, use.name) {
			continue
		}
		if *symbol == noSymbol {
			*symbol = x.add(x.variable(u, use.variable))
		}
		x.use(u.Source, use.name, *symbol)
	}
	x.variables = x.variables[:0]
	lists := [][]check.Step{u.Patterns, u.Actions}
	for i := range u.Nested {
		lists = append(lists, u.Nested[i].Patterns)
	}
	for _, c := range u.Conditionals {
		lists = append(lists, c.Parts[0].Steps, c.Parts[1].Steps, c.Parts[2].Steps)
	}
	for _, steps := range lists {
		for _, step := range steps {
			if step.Kind != types.Apply || resolve.Callee(step.Node).Kind() != resolve.Primitive || !x.isNew(u.Source, &step.Node.Items()[0]) {
				continue
			}
			p := builtin{name: step.Node.Head()}
			if step.Prim != nil {
				p.signature = types.DescribeInstance(step.Prim)
			}
			x.use(u.Source, &step.Node.Items()[0], x.placeless(p, p.name, analysis.Primitive, p.signature))
		}
	}
}

func (x *index) variable(u *check.Unit, i int) analysis.Symbol {
	v := &u.Variables[i]
	symbol := analysis.Symbol{Name: v.Name.Text(), Kind: analysis.Variable, Form: x.form}
	if !v.Param {
		symbol.At = nameSpan(u.Source, v.Name)
	}
	if r := u.Locals[i]; r != check.NoReg && u.SortOf(r) != nil && u.SortOf(r) != check.Unknown {
		symbol.Signature = u.SortOf(r).Name
	}
	return symbol
}

// loose takes each name in a form that could not be resolved for a use of its latest declaration.
func (x *index) loose(src *fault.Source, n *syntax.Node) {
	if x == nil {
		return
	}
	if x.mem.Tick(); n.IsName() {
		if d := x.catalog.Find(n.Text()); d.Kind != types.Undeclared {
			x.Use(src, n, resolve.Target{Decl: d})
		}
	}
	for i := range n.Items() {
		x.loose(src, &n.Items()[i])
	}
}

func (x *index) addTo(report *analysis.Report) {
	if x == nil {
		return
	}
	rank := map[string]int{}
	for i, file := range report.Files {
		rank[file.Name] = i
	}
	budget.SortFunc(x.mem.Budget, x.uses, func(a, b analysis.Use) int {
		if a.File != b.File {
			return rank[a.File] - rank[b.File]
		}
		return a.Start - b.Start
	})
	report.Symbols, report.Uses = x.symbols, x.uses
}
