// Package extract finds the cheapest terms of classes.
//
// It works on the part of the database that the roots reach, seen as a graph of
// vertices (classes and containers) and the edges that can make them (rows, and a
// container's content). Costs are settled cheapest first, from a priority queue.
// Nothing here recurses on a term.
package extract

import (
	"cmp"
	"math"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/extension"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Extractor extracts terms from one state of a database, and reuses the costs that it has already found. What
// it returns for a root does not depend on what it was asked before.
type Extractor struct {
	db     *db.DB
	mem    *budget.Account
	makers map[*value.Sort]*makers
	prices map[*types.Func]*db.Table // of the constructors with dynamic costs
	// Costs, if it is set before the first use, replaces some constructors' costs.
	Costs map[*types.Func]uint64
	// Pricer, if it is set before the first use, decides the costs of terms. It cannot be combined with Share.
	Pricer  *extension.Pricer
	priced  map[rowID]uint64
	version uint64
	// formulas is set if some constructor with rows has :cost-by.
	formulas *formulas
	// lean, if it is set, holds the one row to consider for each class.
	lean []leanChoice
	// floors, if it is set, says which rows are worth considering.
	floors *floors
	// narrowed says that floors have been tried, and rows is the number that extraction may use.
	narrowed bool
	rows     int

	place, wholes value.Map // a vertex's number plus one
	vertices      []vertex
	edges         []edge
	children      []uint32 // the edges' vertices, one edge after the other
	// So many vertices have their edges, and so many of them and of the edges are solved.
	explored, solved, solvedEdges int
	// tiers orders the edges that cost Overflow. It is empty until two of them compete.
	tiers []uint32
}

// rank orders terms by cost, then by tier, and then by depth. Depth counts the nodes at the top of a term that add nothing to
// its cost. It makes every term rank strictly above its children even when constructors cost 0, so that the
// chosen edges cannot form a cycle.
type rank struct {
	cost        uint64
	tier, depth uint32
}

// costsAs reports whether two terms cost the same.
func (a rank) costsAs(b rank) bool { return a.cost == b.cost && a.tier == b.tier }

// compareCosts is cmp.Compare for the costs of two terms.
func (a rank) compareCosts(b rank) int {
	return cmp.Or(cmp.Compare(a.cost, b.cost), cmp.Compare(a.tier, b.tier))
}

func (a rank) less(b rank) bool {
	return a.cost < b.cost || a.cost == b.cost && uint64(a.tier)<<32|uint64(a.depth) < uint64(b.tier)<<32|uint64(b.depth)
}

type vertex struct {
	sort  *value.Sort
	value value.Value
	// Its edges are [first, end), in order of declaration and then of row.
	first, end uint32
	best       uint32 // an edge, or none
	rank       rank
	settled    bool
	// whole says that it has all its class's rows, even though the extractor has floors.
	whole bool
	// preferred says that best is the vertex's first edge of least cost, and that the same is true of every child
	// that costs as much as the vertex. See solver.prefer.
	preferred bool
}

type edge struct {
	fn         *types.Func // nil for a container's content
	row        uint32
	vertex     uint32
	first, end uint32 // of Extractor.children
	waiting    uint32 // children that are not settled
}

const none = math.MaxUint32

// New returns an extractor for the present state of d. It must be closed.
func New(d *db.DB, funcs []*types.Func) *Extractor {
	x := &Extractor{db: d, mem: d.Budget.Open(), makers: map[*value.Sort]*makers{}, version: d.Version()}
	d.Budget.Spend(len(funcs))
	for _, f := range funcs {
		if f.Prices != nil {
			x.addPrices(f.Prices, f)
		} else if f.PricedBy != nil {
			x.addPrices(f, f.PricedBy)
		}
		if f.Constructor && !f.Unextractable && d.Tables[f.Table].Live() > 0 {
			x.addMaker(f)
		}
	}
	return x
}

func (x *Extractor) addPrices(constructor, table *types.Func) {
	if x.prices == nil {
		x.prices = map[*types.Func]*db.Table{}
	}
	x.prices[constructor] = x.db.Tables[table.Table]
}

// Current reports whether the database is still in the state that x answers for.
func (x *Extractor) Current() bool { return x.version == x.db.Version() }

// Held is the number of bytes that the extractor holds.
func (x *Extractor) Held() int { return x.mem.Held() }

// Close refunds the extractor's memory.
func (x *Extractor) Close() { x.mem.Close() }

func isVertex(sort *value.Sort) bool { return sort != nil && sort.Kind >= value.KindClass }

// Root is a value to extract.
type Root struct {
	Sort  *value.Sort
	Value value.Value
}

// Reach adds a root to the graph without solving it. Adding several roots first lets one pass solve them all.
func (x *Extractor) Reach(root Root) {
	if x.mem.Tick(); isVertex(root.Sort) {
		x.vertexOf(root.Sort, root.Value)
	}
}

func (x *Extractor) vertexOf(sort *value.Sort, v value.Value) uint32 {
	place := x.place.At(x.mem, value.KeyOf(sort, v))
	if *place == 0 {
		budget.Push(x.mem, &x.vertices, vertex{sort: sort, value: v, best: none})
		*place = uint32(len(x.vertices))
	}
	return *place - 1
}

// eachPart visits the values that an edge is made of, with how often each occurs.
func (x *Extractor) eachPart(e *edge, visit func(sort *value.Sort, v value.Value, times uint64)) {
	if e.fn != nil {
		row := x.db.Tables[e.fn.Table].Row(e.row)
		x.mem.Spend(len(row))
		for i, sort := range e.fn.Inputs {
			visit(sort, row[i], 1)
		}
		return
	}
	x.eachElement(x.vertices[e.vertex].sort, x.vertices[e.vertex].value, visit)
}

func (x *Extractor) eachElement(of *value.Sort, container value.Value, visit func(sort *value.Sort, v value.Value, times uint64)) {
	store := x.db.Values
	content := store.Content(container)
	for i, v := range content {
		x.mem.Tick()
		if sort := store.SortAt(of, content, i); sort != nil && of.Kind == value.KindMultiSet {
			visit(sort, v, uint64(store.Int(content[i+1])))
		} else if sort != nil {
			visit(sort, v, 1)
		}
	}
}

func multiply(cost, times uint64) uint64 {
	if times > 1 && cost > math.MaxUint64/times {
		return math.MaxUint64
	}
	return cost * times
}

func add(a, b uint64) uint64 {
	if a+b < a {
		return math.MaxUint64
	}
	return a + b
}

func (x *Extractor) childrenOf(edge uint32) []uint32 {
	return x.children[x.edges[edge].first:x.edges[edge].end]
}

// costOf gives the cost of an edge whose children are settled. A base value costs 1, and a
// container only what it holds.
func (x *Extractor) costOf(e *edge) (total uint64) {
	if e.fn != nil {
		if !x.sums() && x.isPriced(e.fn, e.row) {
			return x.pricedEdge(e)
		}
		x.mem.Spend(len(e.fn.Inputs))
		total = add(x.RowCost(e.fn, e.row), uint64(len(e.fn.Inputs))-uint64(e.end-e.first))
		for _, child := range x.children[e.first:e.end] {
			total = add(total, x.vertices[child].rank.cost)
		}
		return total
	}
	rest := x.children[e.first:e.end]
	x.eachPart(e, func(sort *value.Sort, _ value.Value, times uint64) {
		cost := uint64(1)
		if isVertex(sort) {
			cost, rest = x.vertices[rest[0]].rank.cost, rest[1:]
		}
		total = add(total, multiply(cost, times))
	})
	return total
}

// rankOf ranks an edge whose children are settled.
func (x *Extractor) rankOf(id uint32) rank {
	r := rank{cost: x.costOf(&x.edges[id])}
	if int(id) < len(x.tiers) {
		r.tier = x.tiers[id]
	}
	for _, child := range x.childrenOf(id) {
		if below := x.vertices[child].rank; below.costsAs(r) {
			r.depth = max(r.depth, below.depth+1)
		}
	}
	return r
}

// explore adds the edges of the vertices that have none yet, and the vertices that those
// reach. It stops once there are more than so many edges, and reports whether it has come to the end.
func (x *Extractor) explore(most int) bool {
	for ; x.explored < len(x.vertices); x.explored++ {
		id, first := uint32(x.explored), len(x.edges)
		if first > most {
			return false
		}
		if x.vertices[id].sort.IsContainer() {
			budget.Push(x.mem, &x.edges, edge{vertex: id})
		} else {
			x.addRows(id)
		}
		x.vertices[id].first, x.vertices[id].end = uint32(first), uint32(len(x.edges))
		for i := first; i < len(x.edges); i++ {
			x.addChildren(&x.edges[i])
		}
	}
	return true
}

func (x *Extractor) addChildren(e *edge) {
	if e.first = uint32(len(x.children)); e.fn == nil {
		x.eachPart(e, func(sort *value.Sort, part value.Value, _ uint64) {
			if isVertex(sort) {
				budget.Push(x.mem, &x.children, x.vertexOf(sort, part))
			}
		})
	} else {
		row := x.db.Tables[e.fn.Table].Row(e.row)
		x.mem.Spend(len(row))
		for i, sort := range e.fn.Inputs {
			if isVertex(sort) {
				budget.Push(x.mem, &x.children, x.vertexOf(sort, row[i]))
			}
		}
	}
	e.end = uint32(len(x.children))
}

// forgetGraph drops all vertices.
func (x *Extractor) forgetGraph() {
	x.place.Free(x.mem)
	budget.Free(x.mem, &x.tiers)
	x.vertices, x.edges, x.children, x.explored, x.solved, x.solvedEdges = x.vertices[:0], x.edges[:0], x.children[:0], 0, 0, 0
}

// constantCost is what a constructor's rows cost, apart from their arguments and from its cost table.
func (x *Extractor) constantCost(f *types.Func) uint64 {
	if len(x.Costs) > 0 {
		if cost, ok := x.Costs[f]; ok {
			return cost
		}
	}
	return f.Cost
}

// RowCost is what a row costs apart from its arguments.
func (x *Extractor) RowCost(f *types.Func, row uint32) uint64 {
	if len(x.prices) == 0 || x.prices[f] == nil {
		return x.constantCost(f)
	}
	return x.KeyCost(f, x.db.Tables[f.Table].Row(row)[:len(f.Inputs)])
}

// KeyCost is RowCost for the row with a key, which need not exist.
func (x *Extractor) KeyCost(f *types.Func, key []value.Value) uint64 {
	prices := x.prices[f]
	if _, replaced := x.Costs[f]; replaced || prices == nil {
		return x.constantCost(f)
	}
	priced := prices.Find(key)
	if priced == db.NoRow {
		return f.Cost
	}
	cost := x.db.Values.Int(prices.Out(priced))
	if cost < 0 {
		fault.Raise(fault.Invalid, fault.Pos{}, "a row of %s has been given the cost %d, but a cost cannot be negative", f.Name, cost)
	}
	return uint64(cost)
}
