// Package relate relates the answer of a call to the terms that were sent: it finds what those cost, which of
// their nodes each node of the answer equals, and what some tables say of the answer's nodes.
//
// It keeps cells of the database while rules run. Its caller must therefore open a mark once the terms
// are in, so that no sweep of dead values renumbers them.
package relate

import (
	"github.com/egglogd/egglogd/engine/internal/action"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/ingest"
	"github.com/egglogd/egglogd/engine/internal/readout"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// Parts are the parts of an engine that this package reads.
type Parts struct {
	DB      *db.DB
	Catalog *types.Catalog
	Machine *action.Machine
	Reader  *readout.Reader
}

// Input is the terms of one call, as they were sent.
type Input struct {
	Parts
	mem   *budget.Account
	nodes []node
	// dag is the nodes of the request's DAG.
	dag   []node
	args  []uint32
	roots []uint32
	// order lists the nodes that the roots reach, each after its parts.
	order []uint32
	// containers has what each container has become, once the rules have run.
	containers value.Map
}

type kind uint8

const (
	literal kind = iota
	constructor
	// listing is a container that is written as a list of its elements.
	listing
	// opaque is a class or a container that is not spelt out, such as a global. Its one part, if it has one, is its cheapest term.
	opaque
)

type node struct {
	kind kind
	fn   *types.Func
	sort *value.Sort
	// value is the one that the node had when it was added.
	value value.Value
	// Its parts are Input.args[first:end].
	first, end uint32
}

// NewInput returns an empty input, which is charged to mem.
func NewInput(parts Parts, mem *budget.Account) *Input { return &Input{Parts: parts, mem: mem} }

func (in *Input) partsOf(id uint32) []uint32 { return in.args[in.nodes[id].first:in.nodes[id].end] }

// leaf returns the node of a value that has no parts.
func leaf(sort *value.Sort, v value.Value) node {
	if sort.Kind >= value.KindClass {
		return node{kind: opaque, sort: sort, value: v}
	}
	return node{sort: sort, value: v}
}

// addCall adds a node. F is the table that it calls, or else nil, and lists says that it is a listing.
func addCall[ID ~uint32 | ~int32](in *Input, n node, f *types.Func, lists bool, args []ID, place func(ID) uint32) uint32 {
	if n.first = uint32(len(in.args)); f != nil && f.Constructor {
		n.kind, n.fn = constructor, f
	} else if lists && n.sort.IsContainer() {
		n.kind = listing
	} else {
		args = nil
	}
	in.mem.Spend(1 + len(args))
	for _, arg := range args {
		budget.Push(in.mem, &in.args, place(arg))
	}
	n.end = uint32(len(in.args))
	budget.Push(in.mem, &in.nodes, n)
	return uint32(len(in.nodes) - 1)
}

// addDAG adds the nodes that an inserter has evaluated, and returns the place of the first.
func (in *Input) addDAG(dag term.DAG, evaluated *ingest.Inserter, extracted bool) (base uint32) {
	base = uint32(len(in.nodes))
	budget.Reserve(in.mem, &in.nodes, len(dag))
	for id := range dag {
		n, f := &dag[id], evaluated.Constructor(id)
		sort, v := evaluated.Value(id)
		if !evaluated.Found(id) {
			budget.Push(in.mem, &in.nodes, node{kind: opaque, sort: value.Unit})
			continue
		}
		// An extraction spells out every container. The name with which a function value begins costs nothing.
		args, lists := n.Args, extracted || ingest.ListsElements(n.Text)
		if extracted && sort.Kind == value.KindFn {
			args = args[1:]
		}
		addCall(in, leaf(sort, v), f, lists, args, func(arg term.ID) uint32 { return base + uint32(arg) })
	}
	return base
}

// SetDAG takes the request's DAG, once an inserter has added it.
func (in *Input) SetDAG(dag term.DAG, added *ingest.Inserter, roots []term.ID) {
	base := in.addDAG(dag, added, false)
	in.dag = in.nodes[base:]
	for _, root := range roots {
		budget.Push(in.mem, &in.roots, base+uint32(root))
	}
}

// AddExpression takes the program of a root, which the machine has just evaluated.
func (in *Input) AddExpression(p *types.Program) {
	places := budget.Make[uint32](in.mem, p.Regs)
	defer budget.Free(in.mem, &places)
	place := func(r types.Reg) uint32 { return places[r] }
	for _, c := range p.Consts {
		places[c.Reg] = addCall(in, leaf(p.Sorts[c.Reg], in.Machine.Register(c.Reg)), nil, false, nil, place)
	}
	for i := range p.Ops {
		if op := &p.Ops[i]; op.Kind <= types.Apply {
			lists := op.Prim != nil && ingest.ListsElements(op.Prim.Builtin())
			places[op.Out] = addCall(in, leaf(p.Sorts[op.Out], in.Machine.Register(op.Out)), op.Func, lists, op.Args, place)
		}
	}
	budget.Push(in.mem, &in.roots, places[p.Results[0].Reg])
}

// reach lists the nodes that some roots reach, each after its parts. It skips those whose mark is the given one, and gives it to the others.
func (in *Input) reach(roots, marks []uint32, mark uint32, list *[]uint32) {
	type frame struct{ id, next uint32 }
	var stack []frame
	defer budget.Free(in.mem, &stack)
	enter := func(id uint32) {
		if in.mem.Tick(); marks[id] != mark {
			marks[id] = mark
			budget.Push(in.mem, &stack, frame{id, in.nodes[id].first})
		}
	}
	for _, root := range roots {
		for enter(root); len(stack) > 0; {
			if top := &stack[len(stack)-1]; top.next < in.nodes[top.id].end {
				top.next++
				enter(in.args[top.next-1])
			} else {
				budget.Push(in.mem, list, top.id)
				stack = stack[:len(stack)-1]
			}
		}
	}
}

func (in *Input) putInOrder() {
	marks := budget.Make[uint32](in.mem, len(in.nodes))
	defer budget.Free(in.mem, &marks)
	in.order = in.order[:0]
	in.reach(in.roots, marks, 1, &in.order)
}

// Complete must follow the last term, once the database has settled. It finds the cheapest terms of what the roots do not
// spell out, by way of try. If that gives up, the cost of those is too large to tell.
func (in *Input) Complete(costs readout.Costs, try func(work func()) bool) {
	in.putInOrder()
	var ids []uint32
	var unspelt []readout.Root
	for _, id := range in.order {
		if n := &in.nodes[id]; n.kind == opaque {
			budget.Push(in.mem, &ids, id)
			budget.Push(in.mem, &unspelt, readout.Root{Sort: n.sort, Value: in.DB.Canonical(n.sort, n.value), Optional: true})
		}
	}
	if len(ids) == 0 {
		return
	}
	work := in.DB.Budget.Open()
	defer work.Close()
	var terms []uint32
	if !try(func() {
		best := in.Reader.Extract(costs, unspelt, 0, work)
		base := in.addDAG(best.DAG, in.locate(best.DAG, work), true)
		for _, t := range best.Terms {
			budget.Push(work, &terms, base+uint32(t.Root))
		}
	}) {
		return
	}
	budget.Reserve(in.mem, &in.args, len(ids))
	for i, id := range ids {
		in.nodes[id].first, in.nodes[id].end = uint32(len(in.args)), uint32(len(in.args)+1)
		in.args = append(in.args, terms[i])
	}
	in.putInOrder()
}

// locate finds the values of an extraction's nodes.
func (in *Input) locate(dag term.DAG, mem *budget.Account) *ingest.Inserter {
	found := ingest.NewInserter(in.DB, in.Catalog, in.Machine, dag, mem)
	found.Locate()
	return found
}

// now returns what a value of the input has become. The database can tell that only of the containers in its rows.
func (in *Input) now(sort *value.Sort, v value.Value) value.Value {
	if !sort.IsContainer() || !sort.Merges {
		return in.DB.Canonical(sort, v)
	}
	if known := in.containers.Get(value.Key(v)); known != 0 {
		return value.Value(known - 1)
	}
	store := in.DB.Values
	content := budget.Clone(in.mem, store.Content(v))
	defer budget.Free(in.mem, &content)
	for i, cell := range content {
		if inner := store.SortAt(sort, content, i); inner != nil {
			in.mem.Tick()
			content[i] = in.now(inner, cell)
		}
	}
	draft := store.Draft(sort, len(content))
	draft.Add(content...)
	next := draft.Normalize()
	*in.containers.At(in.mem, value.Key(v)) = uint32(next) + 1
	return next
}
