package extract

import (
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/rowset"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// makers finds the rows of a sort's classes.
//
// At first it looks a class up in each constructor's index, which is cheap when few classes are asked for. But
// a sort may have hundreds of constructors, and most lookups then find nothing. Once those have cost as much
// as reading all the rows would, it reads all the rows and groups them by class.
type makers struct {
	funcs []*types.Func // the non-empty, extractable constructors, as declared
	// patience is the number of lookups that may still find nothing before the rows are grouped.
	patience int
	grouped  bool
	rowLists
	named []*types.Func // funcs in order of name, once that is wanted
}

type link struct{ maker, row, next uint32 }

// lookupsPerRow is the cost of grouping one row, counted in lookups. It is set a little high, so that a sort
// with few constructors is never grouped.
const lookupsPerRow = 8

func (x *Extractor) addMaker(f *types.Func) {
	m := x.makers[f.Output]
	if m == nil {
		m = &makers{}
		x.makers[f.Output] = m
	}
	if f.CostBy != nil && x.formulas == nil {
		x.formulas = &formulas{env: prim.NewEnv(x.db, prim.Reads)}
	}
	x.rows += x.db.Tables[f.Table].Live()
	m.funcs, m.patience = append(m.funcs, f), m.patience+lookupsPerRow*x.db.Tables[f.Table].Live()
}

func (x *Extractor) lookUpRows(m *makers, class value.Value, id uint32) {
	for _, f := range m.funcs {
		x.mem.Tick()
		t, newest := x.db.Tables[f.Table], len(x.edges)
		index := t.ByOutput(rowset.DeadOrHidden)
		for at := index.Get(uint32(class)).First(); at != 0; at = index.Chain()[at-1] {
			if x.mem.Tick(); !t.Skipped(at-1, rowset.DeadOrHidden) {
				budget.Push(x.mem, &x.edges, edge{fn: f, row: at - 1, vertex: id})
			}
		}
		if slices.Reverse(x.edges[newest:]); len(x.edges) == newest {
			m.patience--
		}
	}
}

// rowLists has a list of rows for each of some classes.
type rowLists struct {
	first value.Map // by class: its first link plus one
	links []link
}

func (l *rowLists) prepend(mem *budget.Account, class value.Value, maker, row uint32) {
	first := l.first.At(mem, value.Key(class))
	budget.Push(mem, &l.links, link{maker, row, *first})
	*first = uint32(len(l.links))
}

// addListed adds an edge for each listed row of a vertex's class, and reports whether there are any.
func (x *Extractor) addListed(l *rowLists, m *makers, id uint32) bool {
	first := l.first.Get(value.Key(x.vertices[id].value))
	for at := first; at != 0; at = l.links[at-1].next {
		x.mem.Tick()
		budget.Push(x.mem, &x.edges, edge{fn: m.funcs[l.links[at-1].maker], row: l.links[at-1].row, vertex: id})
	}
	return first != 0
}

// addRows adds the edges of a class's vertex, in order of declaration and then of row.
func (x *Extractor) addRows(id uint32) {
	class, m := x.vertices[id].value, x.makers[x.vertices[id].sort]
	switch {
	case m == nil:
	case x.lean != nil && x.lean[class].cost == Overflow && x.sums():
		x.lookUpRows(m, class, id) // the sweeps could not tell them apart
	case x.lean != nil:
		if choice := x.lean[class]; choice.maker != 0 {
			budget.Push(x.mem, &x.edges, edge{fn: m.funcs[choice.maker-1], row: choice.row, vertex: id})
		}
	case x.floors != nil && !x.vertices[id].whole:
		x.addListed(&x.floors.cheapest, m, id)
	case x.floors != nil && x.addListed(&x.floors.all, m, id):
	case m.patience > 0:
		x.lookUpRows(m, class, id)
	default:
		if !m.grouped {
			x.groupRows(m)
		}
		x.addListed(&m.rowLists, m, id)
	}
}

func (x *Extractor) groupRows(m *makers) {
	for maker, f := range slices.Backward(m.funcs) {
		t := x.db.Tables[f.Table]
		for row := t.Len(); row > 0; {
			row--
			if x.mem.Tick(); !t.Skipped(row, rowset.DeadOrHidden) {
				m.prepend(x.mem, t.Out(row), uint32(maker), row)
			}
		}
	}
	m.grouped = true
}

// placeByName returns a constructor's place among those of its sort, in order of name.
func (m *makers) placeByName(f *types.Func, mem *budget.Account) uint64 {
	byName := func(a, b *types.Func) int { return strings.Compare(a.Name, b.Name) }
	if m.named == nil {
		m.named = budget.Clone(mem, m.funcs)
		budget.SortFunc(mem.Budget, m.named, byName)
	}
	place, _ := slices.BinarySearchFunc(m.named, f, byName)
	return uint64(place)
}
