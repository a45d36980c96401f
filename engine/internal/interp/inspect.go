package interp

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/inspect"
	"github.com/egglogd/egglogd/engine/internal/browse"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/ingest"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// Schema lists the sorts, tables and globals.
func Schema(in *Interpreter, call Call) (schema *inspect.Schema, err error) {
	_, err = in.serve(call, discard, func(r *request) { schema = browse.Schema(r.state.DB, r.state.Catalog, r.held) })
	return schema, err
}

// Evaluate looks up the values of some terms, and leaves the state as it was.
func Evaluate(in *Interpreter, call Call, terms Terms, detail browse.Detail) (*inspect.Fragment, error) {
	return browseWith(in, call, terms, detail, (*browse.Fragment).AddRoots)
}

// ListRows reads a page of rows, and leaves the state as it was.
func ListRows(in *Interpreter, call Call, page browse.Page, detail browse.Detail) (*inspect.Fragment, error) {
	return browseWith(in, call, Terms{}, detail, func(f *browse.Fragment, _ []browse.Root) { f.AddPage(page) })
}

// Explore reads the part of the e-graph around some terms, and leaves the state as it was.
func Explore(in *Interpreter, call Call, terms Terms, bounds browse.Bounds, detail browse.Detail) (*inspect.Fragment, error) {
	return browseWith(in, call, terms, detail, func(f *browse.Fragment, roots []browse.Root) { f.Explore(roots, bounds) })
}

func browseWith(in *Interpreter, call Call, terms Terms, detail browse.Detail, fill func(*browse.Fragment, []browse.Root)) (out *inspect.Fragment, err error) {
	_, err = readWithHandles(in, call, func(r *request, handles *browse.Handles) {
		roots := findTerms(r.state, handles, terms, r.held)
		out = r.state.Reader.Browse(handles, detail, r.held, func(f *browse.Fragment) { fill(f, roots) })
	})
	return out, err
}

// readWithHandles serves a request that is undone at its end, and keeps for the next one what handles have had to compute.
func readWithHandles(in *Interpreter, call Call, work func(*request, *browse.Handles)) (Result, error) {
	var handles *browse.Handles
	result, err := in.serve(call, discard, func(r *request) {
		handles = r.state.Reader.Handles(r.held)
		work(r, handles)
	})
	if handles != nil {
		handles.Restored()
	}
	return result, err
}

// newInserter prepares to evaluate a DAG. The request must not have changed any row yet, since the DAG may have handles.
func newInserter(s *state.State, handles *browse.Handles, dag term.DAG, mem *budget.Account) *ingest.Inserter {
	inserter := ingest.NewInserter(s.DB, s.Catalog, s.Machine, dag, mem)
	inserter.ResolveHandles(handles.Class)
	return inserter
}

// findTerms is addTerms that adds no row.
func findTerms(s *state.State, handles *browse.Handles, terms Terms, mem *budget.Account) []browse.Root {
	roots := budget.Make[browse.Root](mem, len(terms.Texts)+len(terms.Roots))
	for i, text := range terms.Texts {
		p := s.Compiler.Exprs(expression(s, fmt.Sprintf("<term %d>", i), text, mem))
		roots[i].Sort = p.Results[0].Sort
		roots[i].Value, roots[i].Found = ingest.Peek(s.DB, s.Machine, p)
	}
	newInserter(s, handles, terms.DAG, mem).Find(terms.Roots, func(i int, sort *value.Sort, v value.Value, found bool) {
		roots[len(terms.Texts)+i] = browse.Root{Sort: sort, Value: v, Found: found}
	})
	return roots
}

// nameClasses declares a global for each of some handles.
func nameClasses(s *state.State, handles *browse.Handles, classes map[string]string, mem *budget.Account) {
	if len(classes) == 0 {
		return
	}
	dag, globals := budget.Make[term.Node](mem, len(classes)), budget.Make[ingest.Global](mem, len(classes))
	for i, name := range slices.Sorted(maps.Keys(classes)) {
		if mem.Tick(); !strings.HasPrefix(name, "$") {
			fault.Raise(fault.Invalid, fault.Pos{}, "the name of a class must start with $, and %q does not", fault.Clip(name))
		}
		handles.Class(classes[name]) // the inserter's error would speak of a node
		dag[i], globals[i] = term.Node{Kind: term.Handle, Text: classes[name]}, ingest.Global{Name: name, Node: term.ID(i)}
	}
	depth := s.DB.Open()
	newInserter(s, handles, dag, mem).Insert(nil, globals)
	s.DB.Settle()
	s.DB.Commit(depth)
}

// handlesOf gives the handles of rows of values, whose columns have the given sorts. A value that is no class has none.
func handlesOf(handles *browse.Handles, sorts []*value.Sort, values []value.Value, count int, mem *budget.Account) [][]string {
	rows, all := budget.Make[[]string](mem, count), budget.Make[string](mem, len(values))
	for i, v := range values {
		if sort := sorts[i%len(sorts)]; sort.Kind == value.KindClass && !sort.Relation {
			all[i] = handles.Name(v)
			mem.Spend(8)
			mem.Charge(len(all[i]))
		}
	}
	for i := range rows {
		rows[i] = slices.Clip(all[i*len(sorts):][:len(sorts)])
	}
	return rows
}
