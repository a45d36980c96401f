package readout

import (
	"bufio"
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/engine/egraph"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// absentCost is that of a node which no extractor should choose.
const absentCost = 1e18

// Export copies the e-graph, charging mem. If they are positive, maxTables and maxRows
// bound the tables that are copied and the rows of each.
func (r *Reader) Export(roots []Root, maxTables, maxRows int, mem *budget.Account) *egraph.Graph {
	x := exporter{db: r.db, catalog: r.catalog, extractor: r.current(), mem: mem, classes: map[extract.Root]int{}}
	x.export(roots, maxTables, maxRows)
	return &x.graph
}

type exporter struct {
	db        *db.DB
	catalog   *types.Catalog
	extractor *extract.Extractor
	mem       *budget.Account

	graph   egraph.Graph
	classes map[extract.Root]int
	filled  []bool // by class: it has a node
}

func (x *exporter) export(roots []Root, maxTables, maxRows int) {
	tables := 0
	for _, f := range x.catalog.Funcs {
		switch t := x.db.Tables[f.Table]; {
		case f.Slotted || f.OfMatches || t.Live() == 0:
		case maxTables > 0 && tables == maxTables:
			x.graph.Omitted = append(x.graph.Omitted, f.Name)
		default:
			tables++
			x.table(f, maxRows)
		}
	}
	for _, root := range roots {
		x.graph.Roots = append(x.graph.Roots, x.class(root.Sort, root.Value))
	}
	for f := range x.catalog.Globals() {
		x.db.Budget.Tick()
		t := x.db.Tables[f.Table]
		if row := t.Find([]value.Value{f.Slot}); row < t.Len() {
			if class, ok := x.classes[extract.Root{Sort: f.Output, Value: t.Out(row)}]; ok {
				x.mem.Charge(32)
				x.graph.Classes[class].Globals = append(x.graph.Classes[class].Globals, f.Name)
			}
		}
	}
	for class, filled := range x.filled {
		if !filled {
			x.add(egraph.Node{ID: "dummy-" + x.graph.Classes[class].ID, Op: "[...]", Class: class, Cost: absentCost, Subsumed: true})
		}
	}
}

func (x *exporter) table(f *types.Func, maxRows int) {
	t, count := x.db.Tables[f.Table], 0
	for row := t.Next(0, t.Len(), 0); row < t.Len(); row = t.Next(row+1, t.Len(), 0) {
		if maxRows > 0 && count == maxRows {
			x.graph.Omitted = append(x.graph.Omitted, f.Name)
			return
		}
		n := egraph.Node{
			ID: "function-" + strconv.Itoa(count) + "-" + f.Name, Op: f.Name, Class: x.class(f.Output, t.Out(row)),
			Cost: float64(x.extractor.RowCost(f, row)), Subsumed: t.Subsumed(row), Children: make([]int, len(f.Inputs)),
		}
		if f.Constructor && f.Unextractable {
			n.Cost = absentCost
		}
		for i, sort := range f.Inputs {
			n.Children[i] = x.class(sort, t.Row(row)[i])
		}
		x.add(n)
		count++
	}
}

func (x *exporter) add(n egraph.Node) {
	x.db.Budget.Spend(16 + 4*len(n.Children))
	x.mem.Charge(len(n.ID) + 8*len(n.Children))
	budget.Push(x.mem, &x.graph.Nodes, n)
	x.filled[n.Class] = true
}

// class returns a value's place. Anything but a class gets its own node at once.
func (x *exporter) class(sort *value.Sort, v value.Value) int {
	place, ok := x.classes[extract.Root{Sort: sort, Value: v}]
	if ok {
		return place
	}
	place = len(x.graph.Classes)
	id := sort.Name + "-" + strconv.FormatUint(uint64(v), 10)
	if sort.Kind < value.KindClass && x.catalog.Sort(sort.Name) != sort {
		id = "built-in " + id // the program has its own sort of this name
	}
	x.mem.Charge(48 + len(id))
	budget.Push(x.mem, &x.graph.Classes, egraph.Class{ID: id, Sort: sort.Name})
	budget.Push(x.mem, &x.filled, false)
	x.classes[extract.Root{Sort: sort, Value: v}] = place
	if sort.Kind == value.KindClass {
		return place
	}
	n := egraph.Node{ID: egraph.PrimitivePrefix + id, Class: place}
	if sort.IsContainer() {
		x.container(sort, v, &n)
	} else {
		n.Op, n.Cost = x.literal(sort, v), 1
	}
	x.mem.Charge(len(n.Op))
	x.add(n)
	return place
}

func (x *exporter) container(sort *value.Sort, v value.Value, n *egraph.Node) {
	store := x.db.Values
	content := store.Content(v)
	n.Op = map[value.Kind]string{
		value.KindVec: "vec-of", value.KindSet: "set-of", value.KindMap: "map-of",
		value.KindMultiSet: "multiset-of", value.KindPair: "pair", value.KindFn: prim.MakeFunction,
		value.KindMaybe: value.MaybeMaker(len(content)),
	}[sort.Kind]
	for i, element := range content {
		inner, times := store.SortAt(sort, content, i), int64(1)
		switch {
		case sort.Kind == value.KindFn && i == 0:
			inner, element = value.String, store.FromString(store.Targets[element].Name)
		case inner == nil:
			continue
		case sort.Kind == value.KindMultiSet:
			times = store.Int(content[i+1])
		}
		for child := x.class(inner, element); times > 0; times-- {
			x.db.Budget.Tick()
			budget.Push(x.mem, &n.Children, child)
		}
	}
}

func (x *exporter) literal(sort *value.Sort, v value.Value) string {
	mem := x.db.Budget.Open()
	defer mem.Close()
	b := extract.NewBuilder(x.extractor, mem)
	best, _ := b.Best(sort, v)
	var text strings.Builder
	w := bufio.NewWriterSize(&text, 16)
	_ = term.NewPrinter(b.DAG).Print(w, best.Root) // a builder takes everything
	_ = w.Flush()
	return text.String()
}
