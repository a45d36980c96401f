package engine

import (
	"bufio"
	"context"
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/engine/egraph"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// ExportRequest says what Export copies. The zero value asks for everything.
type ExportRequest struct {
	// Roots are expressions whose classes are marked as the roots.
	Roots []string
	// MaxTables and MaxRows, if positive, bound the tables that are copied and the rows of each.
	MaxTables, MaxRows int
}

// absentCost is that of a node which no extractor should choose.
const absentCost = 1e18

// Export copies the e-graph, with the costs that extraction uses; an
// :unextractable row costs 10¹⁸. It leaves the engine as it was.
func (e *Engine) Export(ctx context.Context, request ExportRequest) (*egraph.Graph, error) {
	x := exporter{classes: map[extract.Root]int{}}
	_, err := e.serve(ctx, Request{}, func(r *run) {
		r.discard = true
		x.run = r
		x.export(request, r.addTerms(Terms{Texts: request.Roots}))
	})
	if err != nil {
		return nil, err
	}
	return &x.graph, nil
}

type exporter struct {
	*run
	graph   egraph.Graph
	classes map[extract.Root]int
	filled  []bool // by class: it has a node
}

func (x *exporter) export(request ExportRequest, roots []root) {
	costs, tables := x.currentExtractor(), 0
	for _, f := range x.catalog.Funcs {
		switch t := x.db.Tables[f.Table]; {
		case f.Slotted || t.Live() == 0:
		case request.MaxTables > 0 && tables == request.MaxTables:
			x.graph.Omitted = append(x.graph.Omitted, f.Name)
		default:
			tables++
			x.table(f, costs, request.MaxRows)
		}
	}
	for _, root := range roots {
		x.graph.Roots = append(x.graph.Roots, x.class(root.Sort, root.Value))
	}
	for f := range x.catalog.Globals() {
		x.budget.Tick()
		t := x.db.Tables[f.Table]
		if row := t.Find([]value.Value{f.Slot}); row < t.Len() {
			if class, ok := x.classes[extract.Root{Sort: f.Output, Value: t.Out(row)}]; ok {
				x.held.Charge(32)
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

func (x *exporter) table(f *types.Func, costs *extract.Extractor, maxRows int) {
	t, count := x.db.Tables[f.Table], 0
	for row := t.Next(0, t.Len(), 0); row < t.Len(); row = t.Next(row+1, t.Len(), 0) {
		if maxRows > 0 && count == maxRows {
			x.graph.Omitted = append(x.graph.Omitted, f.Name)
			return
		}
		n := egraph.Node{
			ID: "function-" + strconv.Itoa(count) + "-" + f.Name, Op: f.Name, Class: x.class(f.Output, t.Out(row)),
			Cost: float64(costs.RowCost(f, row)), Subsumed: t.Subsumed(row), Children: make([]int, len(f.Inputs)),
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
	x.budget.Spend(16 + 4*len(n.Children))
	x.held.Charge(len(n.ID) + 8*len(n.Children))
	budget.Push(x.held, &x.graph.Nodes, n)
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
	x.held.Charge(48 + len(id))
	budget.Push(x.held, &x.graph.Classes, egraph.Class{ID: id, Sort: sort.Name})
	budget.Push(x.held, &x.filled, false)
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
	x.held.Charge(len(n.Op))
	x.add(n)
	return place
}

func (x *exporter) container(sort *value.Sort, v value.Value, n *egraph.Node) {
	store := x.db.Values
	content := store.Content(v)
	n.Op = map[value.Kind]string{
		value.KindVec: "vec-of", value.KindSet: "set-of", value.KindMap: "map-of",
		value.KindMultiSet: "multiset-of", value.KindPair: "pair", value.KindFn: prim.MakeFunction,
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
			x.budget.Tick()
			budget.Push(x.held, &n.Children, child)
		}
	}
}

func (x *exporter) literal(sort *value.Sort, v value.Value) string {
	mem := x.budget.Open()
	defer mem.Close()
	b := x.currentExtractor().Builder(mem)
	best, _ := b.Best(sort, v)
	var text strings.Builder
	w := bufio.NewWriterSize(&text, 16)
	_ = term.NewPrinter(b.DAG).Print(w, best.Root) // a builder takes everything
	_ = w.Flush()
	return text.String()
}
