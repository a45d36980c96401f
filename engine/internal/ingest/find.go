package ingest

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/action"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// Peek evaluates an expression, and reports whether it has a value without any change to the rows. It leaves those as they were.
func Peek(d *db.DB, machine *action.Machine, p *types.Program, inputs ...value.Value) (_ value.Value, found bool) {
	version, depth := d.Version(), d.Open()
	failure := fault.Catch(func() { machine.Eval(p, inputs...) })
	if failure != nil && failure.Kind != fault.Undefined {
		panic(failure)
	}
	if failure != nil || d.Version() != version {
		d.Rollback(depth)
		return 0, false
	}
	d.Commit(depth)
	return machine.Result(0), true
}

// Find is like Roots, but adds no row. A node is not found if it needs a row that does not exist, or a value that is undefined.
func (in *Inserter) Find(ids []term.ID, visit func(i int, sort *value.Sort, v value.Value, found bool)) {
	absent := budget.Make[bool](in.mem, len(in.dag))
	in.eachNode(func(id int) { absent[id] = !in.find(id, absent) })
	in.each("root", len(ids), func(i int) {
		in.checkID(ids[i], len(in.dag))
		visit(i, in.sorts[ids[i]], in.values[ids[i]], !absent[ids[i]])
	})
}

// Locate finds the values of an extraction's nodes, and adds no row. A node is not found if its row is
// gone, or if it calls a primitive that the program has hidden.
func (in *Inserter) Locate() {
	in.absent = budget.Make[bool](in.mem, len(in.dag))
	in.wantAll()
	for id := range in.dag {
		n, found := &in.dag[id], false
		if in.db.Budget.Spend(8); n.Kind != term.Missing && !slices.ContainsFunc(n.Args, func(arg term.ID) bool { return in.absent[arg] }) {
			if failure := fault.Catch(func() { found = in.find(id, in.absent) }); failure != nil && !failure.Kind.InProgram() {
				panic(failure)
			}
		}
		in.absent[id] = !found || in.sorts[id].Name != n.Sort
	}
}

// Found reports whether a node has a value.
func (in *Inserter) Found(id int) bool { return in.absent == nil || !in.absent[id] }

// FindRows visits the row of each constructor in an extraction, and reports whether all of them exist.
func (in *Inserter) FindRows(visit func(f *types.Func, row uint32)) (whole bool) {
	if in.Locate(); slices.Contains(in.absent, true) {
		return false
	}
	for id := range in.dag {
		if f := in.Constructor(id); f != nil {
			in.db.Budget.Spend(8)
			visit(f, in.db.Tables[f.Table].Find(in.keyOf(f, in.dag[id].Args, id)))
		}
	}
	return true
}

// find checks a node and gives it its sort. It reports whether it could also give it a value.
func (in *Inserter) find(id int, absent []bool) (found bool) {
	n := &in.dag[id]
	if n.Kind != term.Call {
		in.sorts[id], in.values[id] = in.node(id)
		return true
	}
	complete := func() bool {
		for _, arg := range n.Args {
			if absent[arg] {
				return false
			}
		}
		return true
	}
	if f := in.Constructor(id); f != nil {
		t, key := in.db.Tables[f.Table], in.keyOf(f, n.Args, id)
		if in.sorts[id] = f.Output; !complete() {
			return false
		}
		row := t.Find(key)
		if row != db.NoRow {
			in.values[id] = t.Out(row)
		}
		return row != db.NoRow
	}
	p := in.call(n, id)
	if in.sorts[id] = p.Results[0].Sort; complete() {
		in.values[id], found = Peek(in.db, in.machine, p, in.gather(n.Args)...)
	}
	return found
}

// ResolveHandles finds the classes of the DAG's handles. It must be called before any row is added.
func (in *Inserter) ResolveHandles(class func(handle string) (*value.Sort, value.Value)) {
	in.each("node", len(in.dag), func(id int) {
		if n := &in.dag[id]; n.Kind == term.Handle {
			in.sorts[id], in.values[id] = class(n.Text)
		}
	})
}
