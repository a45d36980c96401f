package interp

import (
	"slices"
	"strconv"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/compile"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/ingest"
	"github.com/egglogd/egglogd/engine/internal/readout"
	"github.com/egglogd/egglogd/engine/internal/relate"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

func pointers(nodes []syntax.Node) []*syntax.Node {
	list := make([]*syntax.Node, len(nodes))
	for i := range nodes {
		list[i] = &nodes[i]
	}
	return list
}

// rootsAtOnce is how many expressions are checked together, which takes room in proportion.
const rootsAtOnce = 64

// evaluateRoots evaluates expressions and then a number of variants, which is zero if it is not given.
func evaluateRoots(s *state.State, src *fault.Source, exprs []*syntax.Node, count *syntax.Node) ([]readout.Root, int64) {
	if count != nil {
		exprs = append(exprs, count)
	}
	roots, depth := make([]readout.Root, 0, len(exprs)), s.DB.Open()
	for some := range slices.Chunk(exprs, rootsAtOnce) {
		program := s.Compiler.Exprs(src, some...)
		if last := len(some) - 1; some[last] == count {
			compile.RequireCount(src, count, program.Results[last].Sort)
		}
		s.Machine.Eval(program)
		for i, result := range program.Results {
			roots = append(roots, readout.Root{Sort: result.Sort, Value: s.Machine.Result(i), Source: src, Expr: some[i]})
		}
	}
	settle(s.DB, roots, depth)
	if count == nil {
		return roots, 0
	}
	variants := s.DB.Values.Int(roots[len(roots)-1].Value)
	if variants < 0 {
		fault.Raise(fault.Invalid, src.At(count.Offset), "cannot extract %d variants", variants)
	}
	return roots[:len(roots)-1], variants
}

// Terms has the fields of engine.Terms.
type Terms struct {
	Texts []string
	DAG   term.DAG
	Roots []term.ID
}

// addTerms evaluates terms, and returns their canonical values.
func addTerms(s *state.State, terms Terms, mem *budget.Account) []readout.Root {
	return addInput(s, terms, nil, nil, mem)
}

// addInput is addTerms that also adds some rows, and tells input of the terms unless that is nil.
func addInput(s *state.State, terms Terms, rows []ingest.Row, input *relate.Input, mem *budget.Account) []readout.Root {
	roots := budget.Make[readout.Root](mem, len(terms.Texts)+len(terms.Roots))
	inserter := newInserter(s, s.Reader.Handles(mem), terms.DAG, mem)
	depth := s.DB.Open()
	for i, text := range terms.Texts {
		src, expr := expression(s, "<term "+strconv.Itoa(i)+">", text, mem)
		p := s.Compiler.Root(src, expr)
		s.DB.History.Enter(src.At(0))
		if s.Machine.Eval(p); input != nil {
			input.AddExpression(p)
		}
		roots[i] = readout.Root{Sort: p.Results[0].Sort, Value: s.Machine.Result(0), Source: src, Expr: expr}
		if s.DB.History != nil {
			roots[i].Stated = s.Machine.Stated(0)
		}
	}
	s.DB.History.Enter(fault.Pos{})
	inserter.Insert(rows, nil)
	inserter.Roots(terms.Roots, func(i int, sort *value.Sort, v value.Value) {
		roots[len(terms.Texts)+i] = readout.Root{Sort: sort, Value: v, Node: terms.Roots[i], Stated: inserter.Stated(terms.Roots[i])}
	})
	if input != nil {
		input.SetDAG(terms.DAG, inserter, terms.Roots)
	}
	settle(s.DB, roots, depth)
	return roots
}

// expression reads text that must hold just one expression.
func expression(s *state.State, name, text string, mem *budget.Account) (*fault.Source, *syntax.Node) {
	src := &fault.Source{Name: name, Text: text}
	nodes := syntax.Read(src, syntax.DialectOf(s.Catalog.Extended), mem)
	if len(nodes) != 1 {
		fault.Raise(fault.Syntax, src.At(0), "expected one expression, but found %d", len(nodes))
	}
	return src, &nodes[0]
}

// settle ends the adding of roots under the mark at a depth, and makes their values canonical.
func settle(d *db.DB, roots []readout.Root, depth int) {
	d.Settle()
	for i := range roots {
		roots[i].Value = d.Canonical(roots[i].Sort, roots[i].Value)
	}
	d.Commit(depth)
}
