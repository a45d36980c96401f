package engine

import (
	"fmt"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// root is a value to extract, with the expression that gave it, or else its node in a DAG.
type root struct {
	extract.Root
	src  *fault.Source
	expr *syntax.Node
	node term.ID
}

func (of root) hasNoTerm() {
	at, what := fault.Pos{}, fmt.Sprint("node ", of.node)
	if of.expr != nil {
		at, what = of.src.At(of.expr.Offset), of.expr.Brief()
	}
	fault.RaiseHint(fault.NoTerm, at, "each of its terms is endless, or has a part that is subsumed, deleted or :unextractable",
		"%s has no term to extract", what)
}

func pointers(nodes []syntax.Node) []*syntax.Node {
	list := make([]*syntax.Node, len(nodes))
	for i := range nodes {
		list[i] = &nodes[i]
	}
	return list
}

// rootsAtOnce is how many expressions are checked together, which takes room in proportion.
const rootsAtOnce = 64

// roots evaluates expressions and then a number of variants, which is zero if it is not given.
func (r *run) roots(src *fault.Source, exprs []*syntax.Node, count *syntax.Node) ([]root, int64) {
	if count != nil {
		exprs = append(exprs, count)
	}
	roots, depth := make([]root, 0, len(exprs)), r.open()
	for some := range slices.Chunk(exprs, rootsAtOnce) {
		program := r.catalog.Exprs(src, some...)
		if last := len(some) - 1; some[last] == count && program.Results[last].Sort != value.I64 {
			fault.Raise(fault.Type, src.At(count.Offset), "the number of variants must be an i64, but %s is not", count.Brief())
		}
		r.machine.Eval(program)
		for i, result := range program.Results {
			roots = append(roots, root{extract.Root{Sort: result.Sort, Value: r.machine.Result(i)}, src, some[i], 0})
		}
	}
	r.settle(roots, depth)
	if count == nil {
		return roots, 0
	}
	variants := r.db.Values.Int(roots[len(roots)-1].Value)
	if variants < 0 {
		fault.Raise(fault.Invalid, src.At(count.Offset), "cannot extract %d variants", variants)
	}
	return roots[:len(roots)-1], variants
}

// Terms are expressions given as text, or as roots in a DAG as in InsertRequest, or both: then Texts come first.
type Terms struct {
	Texts []string
	DAG   term.DAG
	Roots []term.ID
}

// addTerms evaluates terms, and returns their canonical values.
func (r *run) addTerms(terms Terms) []root {
	roots := budget.Make[root](r.held, len(terms.Texts)+len(terms.Roots))
	depth := r.open()
	for i, text := range terms.Texts {
		src, expr := r.expression(fmt.Sprintf("<term %d>", i), text)
		p := r.catalog.Exprs(src, expr)
		r.machine.Eval(p)
		roots[i] = root{extract.Root{Sort: p.Results[0].Sort, Value: r.machine.Result(0)}, src, expr, 0}
	}
	in := r.newInserter(terms.DAG)
	in.addNodes()
	in.each("root", len(terms.Roots), func(i int) {
		id := terms.Roots[i]
		in.checkID(id, len(terms.DAG))
		roots[len(terms.Texts)+i] = root{Root: extract.Root{Sort: in.sorts[id], Value: in.values[id]}, node: id}
	})
	r.settle(roots, depth)
	return roots
}

// expression reads text that must hold just one expression.
func (r *run) expression(name, text string) (*fault.Source, *syntax.Node) {
	src := &fault.Source{Name: name, Text: text}
	nodes := syntax.Read(src, r.held)
	if len(nodes) != 1 {
		fault.Raise(fault.Syntax, src.At(0), "expected one expression, but found %d", len(nodes))
	}
	return src, &nodes[0]
}

// settle ends the adding of roots under the mark at a depth, and makes their values canonical.
func (r *run) settle(roots []root, depth int) {
	r.db.Settle()
	for i := range roots {
		roots[i].Value = r.db.Canonical(roots[i].Sort, roots[i].Value)
	}
	r.commit(depth)
}
