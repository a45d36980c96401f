package engine

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// visitor is a sink that takes one match at a time.
type visitor struct {
	outputs []value.Value
	visit   func([]value.Value) bool
}

func (v *visitor) Columns() ([]value.Value, int) { return v.outputs, 1 }

// enough unwinds a search that has given all that is wanted.
var enough = &fault.Error{Kind: fault.Interrupted, Message: "enough matches"}

func (v *visitor) Flush(int) {
	if !v.visit(v.outputs) {
		panic(enough)
	}
}

// eachMatch visits a query's outputs, some perhaps more than once, until visit returns false.
func (r *run) eachMatch(q *types.Query, visit func([]value.Value) bool) {
	search := join.New(r.db, q)
	defer search.Close()
	depth := r.open()
	if failure := fault.Catch(func() { search.Run(0, &visitor{make([]value.Value, len(q.Outputs)), visit}) }); failure != nil && failure != enough {
		panic(failure)
	}
	r.commit(depth)
}

// printCheckedValues prints the values of the functions that a check has named, as in the egglog paper.
func (r *run) printCheckedValues(src *fault.Source, c *syntax.Check) {
	if !r.catalog.HasOldFunctions() {
		return
	}
	var calls []*syntax.Node
	q, sorts := r.catalog.Bindings(src, c.Facts, false, func(fact syntax.Fact) bool {
		f := r.catalog.Lookup(fact.Left.Head())
		printed := fact.Right == nil && f != nil && f.Output.Kind < value.KindClass && f.Output != value.Unit
		if printed {
			calls = append(calls, fact.Left)
		}
		return printed
	})
	if len(calls) == 0 {
		return
	}
	var first []value.Value
	r.eachMatch(q, func(values []value.Value) bool {
		first = values
		return false
	})
	for i, v := range first {
		r.print(root{extract.Root{Sort: sorts[i], Value: v}, src, calls[i], 0}, 0)
	}
}

// queryExtract extracts each value that a pattern matches.
func (r *run) queryExtract(src *fault.Source, c *syntax.Extract) {
	_, variants := r.roots(src, nil, c.Variants)
	q, sorts := r.catalog.Bindings(src, []syntax.Fact{{Form: c.Expr, Left: c.Expr}}, false, func(syntax.Fact) bool { return true })
	q.SeesSubsumed = false
	mem := r.budget.Open()
	defer mem.Close()
	var seen value.Map
	var values []value.Value
	r.eachMatch(q, func(outputs []value.Value) bool {
		if mark := seen.At(mem, value.Key(outputs[0])); *mark == 0 {
			*mark = 1
			budget.Push(mem, &values, outputs[0])
		}
		return true
	})
	for _, v := range values {
		r.print(root{extract.Root{Sort: sorts[0], Value: v}, src, c.Expr, 0}, variants)
	}
}
