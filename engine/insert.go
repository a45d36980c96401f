package engine

import (
	"context"
	"encoding/binary"
	"fmt"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// InsertRequest is data in bulk.
//
// A call in the DAG names a constructor, a relation, a primitive, a function that
// has a value there, or a global. A node needs its Sort only where neither its
// arguments nor its users tell which overload of a primitive it is, but a Sort
// that is given must be right.
type InsertRequest struct {
	DAG     term.DAG
	Rows    []InsertRow
	Globals []Global
}

// InsertRow adds a row to a table. Its value, if it has one, is set in a function, or joins a constructor's class.
type InsertRow struct {
	Table    string
	Args     []term.ID
	HasValue bool
	Value    term.ID
}

// Global gives a node a name, as let does.
type Global struct {
	Name string
	Node term.ID
}

// Insert adds every node of a DAG, and then the rows and globals, all or nothing and in linear time.
func (e *Engine) Insert(ctx context.Context, request InsertRequest) (Result, error) {
	return e.serve(ctx, Request{}, func(r *run) {
		depth := r.open()
		l := r.newLoader(request.DAG)
		l.each("row", len(request.Rows), func(i int) { l.expect(&request.Rows[i]) })
		l.load()
		l.each("row", len(request.Rows), func(i int) { l.row(&request.Rows[i]) })
		l.each("global", len(request.Globals), func(i int) { l.global(request.Globals[i]) })
		r.db.Settle()
		r.commit(depth)
	})
}

// loader evaluates a DAG's nodes in order.
type loader struct {
	*run
	dag term.DAG
	// sorts holds what is wanted of the nodes that have yet to be loaded, and what the others are.
	sorts  []*value.Sort
	values []value.Value
	key    []value.Value
	calls  map[string]*types.Program
}

func (r *run) newLoader(dag term.DAG) *loader {
	return &loader{run: r, dag: dag, sorts: budget.Make[*value.Sort](r.held, len(dag)), values: budget.Make[value.Value](r.held, len(dag))}
}

// each visits n things, and says in a failure which it was.
func (l *loader) each(what string, n int, visit func(i int)) {
	i := 0
	failure := fault.Catch(func() {
		for ; i < n; i++ {
			l.budget.Spend(8)
			visit(i)
		}
	})
	if failure != nil {
		failure.At, failure.Message = fault.Pos{}, fmt.Sprintf("%s %d: %s", what, i, failure.Message)
		panic(failure)
	}
}

func (l *loader) checkID(id term.ID, before int) {
	if int(id) >= before {
		fault.Raise(fault.Invalid, fault.Pos{}, "it refers to node %d, but only %d nodes come before it", id, before)
	}
}

// want notes the sort that a user of a node expects, which may settle a primitive's overload.
func (l *loader) want(id term.ID, sort *value.Sort) {
	if int(id) < len(l.sorts) && l.sorts[id] == nil && sort.IsContainer() {
		l.sorts[id] = sort
	}
}

func (l *loader) wantArgs(f *types.Func, args []term.ID) {
	for i, arg := range args[:min(len(args), len(f.Inputs))] {
		l.want(arg, f.Inputs[i])
	}
}

func (l *loader) expect(row *InsertRow) {
	f := l.catalog.Func(row.Table, fault.Pos{})
	if l.wantArgs(f, row.Args); row.HasValue {
		l.want(row.Value, f.Output)
	}
}

func (l *loader) load() {
	for id := len(l.dag) - 1; id >= 0; id-- {
		n := &l.dag[id]
		if l.budget.Spend(1 + len(n.Args)); n.Kind != term.Call {
			continue
		}
		if f := l.catalog.Lookup(n.Text); f != nil {
			l.wantArgs(f, n.Args)
			continue
		}
		if n.Sort != "" {
			l.sorts[id] = l.catalog.Sort(n.Sort)
		}
		// The calls that extraction writes for containers list their elements.
		if sort := l.sorts[id]; sort != nil && sort.IsContainer() && sort.Kind != value.KindFn && listsElements(n.Text) {
			for i, arg := range n.Args {
				l.want(arg, sort.Params[i%len(sort.Params)])
			}
		}
	}
	l.each("node", len(l.dag), func(id int) {
		l.sorts[id], l.values[id] = l.node(id)
		if said, sort := l.dag[id].Sort, l.sorts[id]; said != "" && said != sort.Name && l.catalog.Sort(said) != sort {
			fault.Raise(fault.Type, fault.Pos{}, "its sort is %s, not %s", sort.Name, fault.Clip(said))
		}
	})
}

func listsElements(name string) bool {
	return name == "vec-of" || name == "set-of" || name == "map-of" || name == "multiset-of" || name == "pair"
}

func (l *loader) node(id int) (*value.Sort, value.Value) {
	n, store := &l.dag[id], l.db.Values
	switch n.Kind {
	case term.Unit:
		return value.Unit, 0
	case term.Bool:
		return value.Bool, value.FromBool(n.Int != 0)
	case term.Int:
		return value.I64, store.FromInt(n.Int)
	case term.Float:
		return value.F64, store.FromFloat(n.Float)
	case term.String:
		syntax.CheckUTF8(&fault.Source{Text: n.Text})
		return value.String, store.FromString(n.Text)
	case term.Call:
	default:
		fault.Raise(fault.Invalid, fault.Pos{}, "it is neither a call nor a literal")
	}
	if f := l.catalog.Lookup(n.Text); f != nil && f.Constructor {
		return f.Output, l.db.Tables[f.Table].Intern(l.keyOf(f, n.Args, id))
	}
	p := l.call(n, id)
	l.machine.Eval(p, l.gather(n.Args)...)
	return p.Results[0].Sort, l.machine.Result(0)
}

func (l *loader) gather(args []term.ID) []value.Value {
	l.key = l.key[:0]
	for _, arg := range args {
		budget.Push(l.held, &l.key, l.values[arg])
	}
	return l.key
}

func (l *loader) checkSort(f *types.Func, what string, id term.ID, want *value.Sort) {
	if have := l.sorts[id]; have != want {
		fault.Raise(fault.Type, fault.Pos{}, "%s takes %s as %s, but node %d is %s", f.Name, want.Name, what, id, have.Name)
	}
}

// keyOf checks a table's arguments, which must be among the first nodes, and returns their values.
func (l *loader) keyOf(f *types.Func, args []term.ID, nodes int) []value.Value {
	if len(args) != len(f.Inputs) {
		fault.Raise(fault.Type, fault.Pos{}, "%s has %d arguments, but takes %d", f.Name, len(args), len(f.Inputs))
	}
	for i, arg := range args {
		if l.checkID(arg, nodes); l.sorts[arg] != f.Inputs[i] {
			l.checkSort(f, fmt.Sprint("argument ", i+1), arg, f.Inputs[i])
		}
	}
	return l.gather(args)
}

// call returns the program for a node that is not a constructor's, checking each distinct kind of call once.
func (l *loader) call(n *term.Node, id int) *types.Program {
	want, sorts := l.sorts[id], make([]*value.Sort, len(n.Args))
	kind := append(binary.AppendUvarint(nil, uint64(len(n.Text))), n.Text...)
	if want != nil {
		kind = binary.AppendUvarint(kind, uint64(want.ID))
	} else {
		kind = append(kind, 0)
	}
	kind = binary.AppendUvarint(kind, uint64(len(n.Args)))
	for i, arg := range n.Args {
		l.checkID(arg, id)
		sorts[i] = l.sorts[arg]
		kind = binary.AppendUvarint(kind, uint64(sorts[i].ID))
	}
	var literal *string
	if n.Text == prim.MakeFunction && len(n.Args) > 0 && l.dag[n.Args[0]].Kind == term.String {
		literal = &l.dag[n.Args[0]].Text
		kind = append(kind, *literal...)
	}
	p, ok := l.calls[string(kind)]
	if !ok {
		if n.Text == "" {
			fault.Raise(fault.Invalid, fault.Pos{}, "its call has no name")
		}
		if l.calls == nil {
			l.calls = map[string]*types.Program{}
		}
		l.held.Charge(256 + 8*len(kind))
		p = l.catalog.Call(n.Text, literal, sorts, want)
		l.calls[string(kind)] = p
	}
	return p
}

func (l *loader) row(row *InsertRow) {
	f := l.catalog.Lookup(row.Table)
	if f.Slotted || row.HasValue && f.Output.Relation || !row.HasValue && !f.Constructor {
		fault.Raise(fault.Invalid, fault.Pos{}, "a function's row needs a value, a relation's takes none, and a global has no rows")
	}
	t, key := l.db.Tables[f.Table], l.keyOf(f, row.Args, len(l.dag))
	if !row.HasValue {
		t.Intern(key)
		return
	}
	l.checkID(row.Value, len(l.dag))
	l.checkSort(f, "its value", row.Value, f.Output)
	t.Set(key, l.values[row.Value])
}

func (l *loader) global(g Global) {
	l.checkID(g.Node, len(l.dag))
	mem := l.budget.Open()
	defer mem.Close()
	src := &fault.Source{Name: "<global>", Text: g.Name}
	names := syntax.Read(src, mem)
	if len(names) != 1 || !names[0].Is(g.Name) {
		fault.Raise(fault.Syntax, fault.Pos{}, "%q is not a name", fault.Clip(g.Name))
	}
	f := l.catalog.DeclareGlobal(src, &names[0], l.sorts[g.Node], false)
	l.db.Tables[f.Table].Set([]value.Value{f.Slot}, l.values[g.Node])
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
	l := r.newLoader(terms.DAG)
	l.load()
	l.each("root", len(terms.Roots), func(i int) {
		id := terms.Roots[i]
		l.checkID(id, len(terms.DAG))
		roots[len(terms.Texts)+i] = root{Root: extract.Root{Sort: l.sorts[id], Value: l.values[id]}, node: id}
	})
	r.db.Settle()
	for i := range roots {
		roots[i].Value = r.db.Canonical(roots[i].Sort, roots[i].Value)
	}
	r.commit(depth)
	return roots
}
