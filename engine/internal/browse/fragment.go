// Package browse reads parts of a database as they are, with each class as a handle: the values of expressions, pages
// of rows, and the neighbourhoods of classes. It also turns handles back into classes.
//
// It changes no row. What it returns depends only on the database's contents, so copies of a database give the same.
package browse

import (
	"github.com/egglogd/egglogd/engine/inspect"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// textBytes is how much of a class's cheapest term is given as text.
const textBytes = 200

// Detail says how much a fragment tells of cheapest terms; engine.EvaluateRequest describes the fields.
type Detail struct{ Cheapest, OmitTerms bool }

// Fragment builds one fragment of a database that does not change meanwhile.
type Fragment struct {
	db        *db.DB
	catalog   *types.Catalog
	handles   *Handles
	extractor *extract.Extractor
	builder   *extract.Builder
	mem       *budget.Account
	detail    Detail
	// newest is the epoch of the recent rows.
	newest db.Epoch

	out inspect.Fragment
	// classes lies beside out.Classes.
	classes []extract.Root
	// places has one more than a container's node, or than a class's index in classes.
	places value.Map
	// onClass, if it is set, is told the index of each class that a value mentions, unless its container has been built before.
	onClass func(index int)
}

// NewFragment starts a fragment that is charged to mem.
func NewFragment(d *db.DB, catalog *types.Catalog, handles *Handles, x *extract.Extractor, detail Detail, mem *budget.Account) *Fragment {
	return &Fragment{db: d, catalog: catalog, handles: handles, extractor: x, builder: extract.NewBuilder(x, mem), mem: mem, detail: detail, newest: d.NewestEpoch()}
}

// Root is the value of an expression, if it was Found.
type Root struct {
	Sort  *value.Sort
	Value value.Value
	Found bool
}

// AddRoots adds the values of some expressions.
func (f *Fragment) AddRoots(roots []Root) {
	for _, root := range roots {
		if root.Found {
			budget.Push(f.mem, &f.out.Values, f.value(root.Sort, root.Value))
		} else {
			budget.Push(f.mem, &f.out.Values, f.builder.Add(term.Node{Kind: term.Missing, Sort: sortName(root.Sort)}))
		}
	}
}

// sortName hides the private sorts of relations' rows.
func sortName(sort *value.Sort) string {
	if sort.Relation {
		return value.Unit.Name
	}
	return sort.Name
}

// isClass reports whether the values of a sort get handles.
func isClass(sort *value.Sort) bool { return sort.Kind == value.KindClass && !sort.Relation }

// value returns the node of a value.
func (f *Fragment) value(sort *value.Sort, v value.Value) term.ID {
	switch f.mem.Spend(4); {
	case sort.Relation:
		return f.builder.Value(value.Unit, 0, nil)
	case isClass(sort):
		index := f.class(sort, v)
		if f.onClass != nil {
			f.onClass(index)
		}
		return f.out.Classes[index].Node
	case !sort.IsContainer():
		return f.builder.Value(sort, v, nil)
	}
	key := value.KeyOf(sort, v)
	if place := f.places.Get(key); place != 0 {
		return term.ID(place - 1)
	}
	node := f.builder.Value(sort, v, f.value)
	*f.places.At(f.mem, key) = uint32(node) + 1
	return node
}

// class returns a class's index, and adds it if it is new.
func (f *Fragment) class(sort *value.Sort, v value.Value) int {
	if index := f.indexOf(v); index >= 0 {
		return index
	}
	f.mem.Charge(handleLength)
	node := f.builder.Add(term.Node{Kind: term.Handle, Sort: sort.Name, Text: f.handles.Name(v)})
	budget.Push(f.mem, &f.out.Classes, inspect.Class{Node: node})
	budget.Push(f.mem, &f.classes, extract.Root{Sort: sort, Value: v})
	*f.places.At(f.mem, value.Key(v)) = uint32(len(f.classes))
	return len(f.classes) - 1
}

// indexOf returns a class's index, or -1 if the fragment does not mention it.
func (f *Fragment) indexOf(class value.Value) int { return int(f.places.Get(value.Key(class))) - 1 }

// rowRef is a row of a table.
type rowRef struct {
	fn  *types.Func
	row uint32
}

// makesClasses reports whether a table's rows are e-nodes.
func makesClasses(fn *types.Func) bool { return fn.Constructor && !fn.Output.Relation }

// addRow appends a row, and returns its index.
func (f *Fragment) addRow(ref rowRef) int {
	t := f.db.Tables[ref.fn.Table]
	row := inspect.Row{
		Table: ref.fn.Name, Args: budget.Make[term.ID](f.mem, len(ref.fn.Inputs)), Value: f.value(ref.fn.Output, t.Out(ref.row)),
		Subsumed: t.Subsumed(ref.row), Recent: f.newest > 0 && ref.row >= t.Since(f.newest),
	}
	for i, sort := range ref.fn.Inputs {
		row.Args[i] = f.value(sort, t.Row(ref.row)[i])
	}
	if f.detail.Cheapest && makesClasses(ref.fn) {
		row.Cost, row.Best, row.HasCost = extract.Through(f.extractor, ref.fn, ref.row)
	}
	budget.Push(f.mem, &f.out.Rows, row)
	return len(f.out.Rows) - 1
}

// valueOf returns a global's value.
func (f *Fragment) valueOf(global *types.Func) (_ value.Value, ok bool) {
	f.mem.Spend(4)
	t := f.db.Tables[global.Table]
	if row := t.Find([]value.Value{global.Slot}); row != db.NoRow {
		return t.Out(row), true
	}
	return 0, false
}

// Finish describes the classes, and returns the fragment.
func (f *Fragment) Finish() *inspect.Fragment {
	if len(f.classes) > 0 {
		f.nameClasses()
	}
	if f.detail.Cheapest {
		f.extractClasses()
	}
	out := f.out
	out.DAG = f.builder.DAG
	return &out
}

func (f *Fragment) nameClasses() {
	for global := range f.catalog.Globals() {
		if v, ok := f.valueOf(global); ok && isClass(global.Output) && f.indexOf(v) >= 0 {
			budget.Push(f.mem, &f.out.Classes[f.indexOf(v)].Globals, global.Name)
		}
	}
}

func (f *Fragment) extractClasses() {
	for _, class := range f.classes {
		f.extractor.Reach(class)
	}
	terms := f.builder
	if f.detail.OmitTerms {
		terms = extract.NewBuilder(f.extractor, f.mem)
	}
	for i, class := range f.classes {
		if best, ok := terms.Best(class.Sort, class.Value); ok {
			f.mem.Spend(textBytes)
			c := &f.out.Classes[i]
			if c.Cost, c.Text = best.Cost, terms.DAG.Brief(best.Root, textBytes); !f.detail.OmitTerms {
				c.HasTerm, c.Term = true, best.Root
			}
			f.mem.Charge(len(c.Text))
		}
	}
}
