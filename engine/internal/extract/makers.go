package extract

import (
	"math"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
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
	first    value.Map // by class: its first link plus one
	links    []link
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
	m.funcs, m.patience = append(m.funcs, f), m.patience+lookupsPerRow*x.db.Tables[f.Table].Live()
}

// addRows adds the edges of a class's vertex, in order of declaration and then of row.
func (x *Extractor) addRows(id uint32) {
	class, m := x.vertices[id].value, x.makers[x.vertices[id].sort]
	switch {
	case m == nil:
	case x.lean != nil && x.lean[class].cost == Overflow && x.Pricer == nil:
		x.lookUpRows(m, class, id) // the sweeps could not tell them apart
	case x.lean != nil:
		if choice := x.lean[class]; choice.maker != 0 {
			budget.Push(x.mem, &x.edges, edge{fn: m.funcs[choice.maker-1], row: choice.row, vertex: id})
		}
	case x.floors != nil:
		x.floors.addCheapestRows(m, class, id)
	case m.patience > 0:
		x.lookUpRows(m, class, id)
	default:
		if m.links == nil {
			x.groupRows(m)
		}
		for at := m.first.Get(value.Key(class)); at != 0; at = m.links[at-1].next {
			x.mem.Tick()
			budget.Push(x.mem, &x.edges, edge{fn: m.funcs[m.links[at-1].maker], row: m.links[at-1].row, vertex: id})
		}
	}
}

func (x *Extractor) lookUpRows(m *makers, class value.Value, id uint32) {
	for _, f := range m.funcs {
		x.mem.Tick()
		t, newest := x.db.Tables[f.Table], len(x.edges)
		index := t.Index(len(f.Inputs))
		index.Extend(t.Len())
		for at := index.Get(uint32(class)).First(); at != 0; at = index.Chain()[at-1] {
			if x.mem.Tick(); !t.Skipped(at-1, math.MaxUint64) {
				budget.Push(x.mem, &x.edges, edge{fn: f, row: at - 1, vertex: id})
			}
		}
		if slices.Reverse(x.edges[newest:]); len(x.edges) == newest {
			m.patience--
		}
	}
}

func (x *Extractor) groupRows(m *makers) {
	budget.Reserve(x.mem, &m.links, 1) // so that it is not nil even if every row is skipped
	for maker, f := range slices.Backward(m.funcs) {
		t := x.db.Tables[f.Table]
		for row := t.Len(); row > 0; {
			row--
			if x.mem.Tick(); !t.Skipped(row, math.MaxUint64) {
				first := m.first.At(x.mem, value.Key(t.Out(row)))
				budget.Push(x.mem, &m.links, link{uint32(maker), row, *first})
				*first = uint32(len(m.links))
			}
		}
	}
}
