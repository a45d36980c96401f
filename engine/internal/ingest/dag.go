package ingest

import (
	"encoding/binary"
	"fmt"

	"github.com/egglogd/egglogd/engine/internal/action"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/compile"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// Row adds a row to a table. Its value, if it has one, is set in a function, or joins a constructor's class.
type Row struct {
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

// Insert adds every node of the DAG, and then the rows and the globals.
func (in *Inserter) Insert(rows []Row, globals []Global) {
	in.each("row", len(rows), func(i int) { in.expect(&rows[i]) })
	in.addNodes()
	in.each("row", len(rows), func(i int) { in.row(&rows[i]) })
	in.each("global", len(globals), func(i int) { in.global(globals[i]) })
}

// Value returns the sort and the value of a node that has been added or found.
func (in *Inserter) Value(id int) (*value.Sort, value.Value) { return in.sorts[id], in.values[id] }

// Roots tells visit what Insert has made of some nodes.
func (in *Inserter) Roots(ids []term.ID, visit func(i int, sort *value.Sort, v value.Value)) {
	in.each("root", len(ids), func(i int) {
		in.checkID(ids[i], len(in.dag))
		visit(i, in.sorts[ids[i]], in.values[ids[i]])
	})
}

// Inserter evaluates a DAG's nodes in order. It works under a mark, and its caller settles the database.
type Inserter struct {
	db      *db.DB
	catalog *types.Catalog
	machine *action.Machine
	mem     *budget.Account

	dag term.DAG
	// sorts holds what is wanted of the nodes that have yet to be added, and what the others are.
	sorts  []*value.Sort
	values []value.Value
	key    []value.Value
	calls  map[string]*types.Program
	// absent says which nodes Locate has not found.
	absent []bool

	statement *statement
}

// NewInserter returns an inserter whose working room is charged to mem.
func NewInserter(d *db.DB, catalog *types.Catalog, machine *action.Machine, dag term.DAG, mem *budget.Account) *Inserter {
	return &Inserter{
		db: d, catalog: catalog, machine: machine, mem: mem, dag: dag, statement: newStatement(d.History, len(dag), mem),
		sorts: budget.Make[*value.Sort](mem, len(dag)), values: budget.Make[value.Value](mem, len(dag)),
	}
}

// each visits n things, and says in a failure which it was.
func (in *Inserter) each(what string, n int, visit func(i int)) {
	i := 0
	failure := fault.Catch(func() {
		for ; i < n; i++ {
			in.db.Budget.Spend(8)
			visit(i)
		}
	})
	if failure != nil {
		failure.At, failure.Message = fault.Pos{}, fmt.Sprintf("%s %d: %s", what, i, failure.Message)
		panic(failure)
	}
}

func (in *Inserter) checkID(id term.ID, before int) {
	if int(id) >= before {
		fault.Raise(fault.Invalid, fault.Pos{}, "it refers to node %d, but only %d nodes come before it", id, before)
	}
}

// want notes the sort that a user of a node expects, which may settle a primitive's overload.
func (in *Inserter) want(id term.ID, sort *value.Sort) {
	if int(id) < len(in.sorts) && in.sorts[id] == nil && sort.IsContainer() {
		in.sorts[id] = sort
	}
}

func (in *Inserter) wantArgs(f *types.Func, args []term.ID) {
	for i, arg := range args[:min(len(args), len(f.Inputs))] {
		in.want(arg, f.Inputs[i])
	}
}

func (in *Inserter) expect(row *Row) {
	f := in.catalog.Func(row.Table, fault.Pos{})
	if in.wantArgs(f, row.Args); row.HasValue {
		in.want(row.Value, f.Output)
	}
}

// wantAll notes the sorts that the nodes have been given, and those that their users expect.
func (in *Inserter) wantAll() {
	for id := len(in.dag) - 1; id >= 0; id-- {
		n := &in.dag[id]
		if in.db.Budget.Spend(1 + len(n.Args)); n.Kind != term.Call {
			continue
		}
		if f := in.catalog.Lookup(n.Text); f != nil {
			in.wantArgs(f, n.Args)
			continue
		}
		if n.Sort != "" {
			in.sorts[id] = in.catalog.Sort(n.Sort)
		}
		// The calls that extraction writes for containers list their elements.
		if sort := in.sorts[id]; sort != nil && sort.IsContainer() && sort.Kind != value.KindFn && ListsElements(n.Text) && !in.catalog.Callable(n.Text) {
			for i, arg := range n.Args {
				in.want(arg, sort.Params[i%len(sort.Params)])
			}
		}
	}
}

// eachNode has evaluate give each node its sort and value, in order.
func (in *Inserter) eachNode(evaluate func(id int)) {
	in.wantAll()
	in.each("node", len(in.dag), func(id int) {
		evaluate(id)
		if said, sort := in.dag[id].Sort, in.sorts[id]; said != "" && said != sort.Name && in.catalog.Sort(said) != sort {
			panic(fault.New(fault.Type, fault.Pos{}, "", "its sort is %s, not %s", sort.Name, fault.Clip(said)).Because(fault.SortMismatch, ""))
		}
	})
}

func (in *Inserter) addNodes() {
	in.eachNode(func(id int) {
		if f := in.Constructor(id); f != nil {
			var node history.Pos
			in.sorts[id] = f.Output
			if in.values[id], node = in.statement.intern(in.db.Tables[f.Table], in.keyOf(f, in.dag[id].Args, id), in.dag[id].Args); in.statement != nil {
				in.statement.nodes[id] = node
			}
		} else if in.sorts[id], in.values[id] = in.node(id); in.statement != nil {
			in.stateOther(id)
		}
	})
}

// ListsElements reports whether a primitive makes a container of just its arguments.
func ListsElements(name string) bool {
	return name == "vec-of" || name == "set-of" || name == "map-of" || name == "multiset-of" || name == "pair" || name == "maybe-some"
}

// Constructor returns the constructor or relation that a node calls, or nil.
func (in *Inserter) Constructor(id int) *types.Func {
	if n := &in.dag[id]; n.Kind == term.Call {
		f := in.catalog.Lookup(n.Text)
		if f == nil && in.absent != nil {
			f = in.catalog.Fresh(n.Text) // only an extraction may name one
		}
		if f != nil && f.Constructor {
			return f
		}
	}
	return nil
}

// node evaluates a node that has no constructor.
func (in *Inserter) node(id int) (*value.Sort, value.Value) {
	n, store := &in.dag[id], in.db.Values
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
	case term.Handle:
		return in.sorts[id], in.values[id] // ResolveHandles has found them
	case term.Call:
	default:
		fault.Raise(fault.Invalid, fault.Pos{}, "it is neither a call nor a literal")
	}
	p := in.call(n, id)
	if in.statement != nil {
		in.machine.EvalStated(p, in.gather(n.Args), in.statement.refer(n.Args...))
	} else {
		in.machine.Eval(p, in.gather(n.Args)...)
	}
	return p.Results[0].Sort, in.machine.Result(0)
}

func (in *Inserter) gather(args []term.ID) []value.Value {
	in.key = in.key[:0]
	for _, arg := range args {
		budget.Push(in.mem, &in.key, in.values[arg])
	}
	return in.key
}

func (in *Inserter) checkSort(f *types.Func, what string, id term.ID, want *value.Sort) {
	if have := in.sorts[id]; have != want {
		panic(fault.New(fault.Type, fault.Pos{}, "", "%s takes %s as %s, but node %d is %s", f.Name, want.Name, what, id, have.Name).Because(fault.SortMismatch, ""))
	}
}

// keyOf checks a table's arguments, which must be among the first nodes, and returns their values.
func (in *Inserter) keyOf(f *types.Func, args []term.ID, nodes int) []value.Value {
	if len(args) != len(f.Inputs) {
		panic(fault.New(fault.Type, fault.Pos{}, "", "%s has %d arguments, but takes %d", f.Name, len(args), len(f.Inputs)).Because(fault.WrongArity, fault.Clip(f.Name)))
	}
	for i, arg := range args {
		if in.checkID(arg, nodes); in.sorts[arg] != f.Inputs[i] {
			in.checkSort(f, fmt.Sprint("argument ", i+1), arg, f.Inputs[i])
		}
	}
	return in.gather(args)
}

// call returns the program for a node that is not a constructor's, checking each distinct kind of call once.
func (in *Inserter) call(n *term.Node, id int) *types.Program {
	want, sorts := in.sorts[id], make([]*value.Sort, len(n.Args))
	kind := append(binary.AppendUvarint(nil, uint64(len(n.Text))), n.Text...)
	if want != nil {
		kind = binary.AppendUvarint(kind, uint64(want.ID))
	} else {
		kind = append(kind, 0)
	}
	kind = binary.AppendUvarint(kind, uint64(len(n.Args)))
	for i, arg := range n.Args {
		in.checkID(arg, id)
		sorts[i] = in.sorts[arg]
		kind = binary.AppendUvarint(kind, uint64(sorts[i].ID))
	}
	var literal *string
	if n.Text == prim.MakeFunction && len(n.Args) > 0 && in.dag[n.Args[0]].Kind == term.String {
		literal = &in.dag[n.Args[0]].Text
		kind = append(kind, *literal...)
	}
	p, ok := in.calls[string(kind)]
	if !ok {
		if n.Text == "" {
			fault.Raise(fault.Invalid, fault.Pos{}, "its call has no name")
		}
		if in.calls == nil {
			in.calls = map[string]*types.Program{}
		}
		in.mem.Charge(256 + 8*len(kind))
		p = compile.Call(in.catalog, n.Text, literal, sorts, want)
		in.calls[string(kind)] = p
	}
	return p
}

func (in *Inserter) row(row *Row) {
	f := in.catalog.Lookup(row.Table)
	if f.Slotted || row.HasValue && f.Output.Relation || !row.HasValue && !f.Constructor {
		fault.Raise(fault.Invalid, fault.Pos{}, "a function's row needs a value, a relation's takes none, and a global has no rows")
	}
	t, key := in.db.Tables[f.Table], in.keyOf(f, row.Args, len(in.dag))
	if !row.HasValue {
		in.statement.intern(t, key, row.Args)
		return
	}
	in.checkID(row.Value, len(in.dag))
	in.checkSort(f, "its value", row.Value, f.Output)
	in.statement.set(t, key, row.Args, in.values[row.Value], row.Value)
}

func (in *Inserter) global(g Global) {
	in.checkID(g.Node, len(in.dag))
	mem := in.db.Budget.Open()
	defer mem.Close()
	src := &fault.Source{Name: "<global>", Text: g.Name}
	names := syntax.Read(src, syntax.Standard, mem)
	if len(names) != 1 || !names[0].Is(g.Name) {
		fault.Raise(fault.Syntax, fault.Pos{}, "%q is not a name", fault.Clip(g.Name))
	}
	f := compile.Global(in.catalog, src, in.sorts[g.Node])
	in.statement.set(in.db.Tables[f.Table], []value.Value{f.Slot}, nil, in.values[g.Node], g.Node)
}
