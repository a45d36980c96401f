package extract

import (
	"github.com/egglogd/egglogd/engine/internal/extension"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

type rowID struct{ table, row uint32 }

// isPriced reports whether a row's terms have another cost than the sum of their parts.
func (x *Extractor) isPriced(f *types.Func, row uint32) bool {
	return x.IsPriced(f, x.db.Tables[f.Table].Rows().Key(row))
}

// IsPriced is isPriced for the row with a key, which need not exist.
func (x *Extractor) IsPriced(f *types.Func, key []value.Value) bool {
	return x.Pricer != nil || x.hasFormula(f, key)
}

// price returns the cost of a term whose top is such a row. CostOf is as Pricer.Price takes it.
func (x *Extractor) price(f *types.Func, row uint32, costOf func(i int) uint64) uint64 {
	return x.Price(f, x.db.Tables[f.Table].Rows().Key(row), costOf)
}

// Price is price for the row with a key, which need not exist.
func (x *Extractor) Price(f *types.Func, key []value.Value, costOf func(i int) uint64) uint64 {
	if x.Pricer == nil {
		return x.formulas.cost(f, key, costOf, x.mem)
	}
	return x.Pricer.Price(extension.Node{Name: f.Name, Sort: f.Output.Name, Cost: x.KeyCost(f, key)}, f.Inputs, key, costOf)
}

// pricedEdge is price for an edge whose children are settled. It asks a Pricer only once, so that the solver sees one cost
// for each edge even if the function is not pure.
func (x *Extractor) pricedEdge(e *edge) uint64 {
	id := rowID{uint32(e.fn.Table), e.row}
	cost, known := x.priced[id]
	if known {
		return cost
	}
	next := e.first
	cost = x.price(e.fn, e.row, func(int) uint64 {
		next++
		return x.vertices[x.children[next-1]].rank.cost
	})
	if x.Pricer == nil {
		return cost
	}
	if x.mem.Charge(48); x.priced == nil {
		x.priced = map[rowID]uint64{}
	}
	x.priced[id] = cost
	return cost
}
