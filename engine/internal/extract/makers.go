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
// It asks each constructor's index, which costs little for a few classes. A sort may have
// hundreds of constructors, so once that has cost as much as reading all their rows, it groups them by class.
type makers struct {
	funcs []*types.Func // the non-empty, extractable constructors, as declared
	// patience is how many more lookups may find nothing.
	patience int
	first    value.Map // by class: its first link plus one
	links    []link
}

type link struct{ maker, row, next uint32 }

// lookupsPerRow is a little more than grouping a row costs, so that a sort of few constructors is never grouped.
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
	case x.lean != nil:
		if choice := x.lean[class]; choice.maker != 0 {
			budget.Push(x.mem, &x.edges, edge{fn: m.funcs[choice.maker-1], row: choice.row, vertex: id})
		}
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
