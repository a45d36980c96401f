package main

import (
	"math"
	"math/rand/v2"
)

// distribution says how a graph's edges are spread over its nodes.
type distribution string

const (
	uniform distribution = "uniform"
	// skewed gives a few nodes many of the edges, both in and out.
	skewed distribution = "skewed"
	// layered leads every edge from one layer to the next, so that many paths meet and then end.
	layered distribution = "layered"
)

var distributions = []distribution{uniform, skewed, layered}

// graph describes the data of a case. Each table is a random graph of this kind over the same nodes.
//
// A node's colour is its number modulo 2. Every edge of a layered or bipartite graph changes colour.
type graph struct {
	distribution distribution
	nodes        int
	// degree is the average number of edges that leave a node.
	degree float64
	// layers is the number of layers of a layered graph, in which node n lies in layer n modulo the stride.
	layers    int
	bipartite bool
	// copies is how many rows each edge has, which differ only in their tags.
	copies int
}

// row is an edge. Its extra column is a tag or, in a binary constructor, the second child.
type row struct{ from, extra, to int }

// stride is even, so that a node's layer decides its colour.
func (g graph) stride() int { return g.layers + g.layers%2 }

func (g graph) node(r *rand.Rand) int {
	if g.distribution == skewed {
		return int(float64(g.nodes) * math.Pow(r.Float64(), 2.5))
	}
	return r.IntN(g.nodes)
}

func (g graph) inLayer(r *rand.Rand, layer int) int {
	return r.IntN(max(g.nodes/g.layers, 1))*g.stride() + layer
}

func (g graph) source(r *rand.Rand) int {
	if g.distribution == layered {
		return g.inLayer(r, r.IntN(g.layers-1))
	}
	return g.node(r)
}

func (g graph) successor(r *rand.Rand, from int) int {
	switch {
	case g.distribution == layered:
		return g.inLayer(r, from%g.stride()+1)
	case g.bipartite:
		return g.node(r)&^1 | ^from&1
	}
	return g.node(r)
}

// table collects rows. It never gives a constructor the same arguments in two classes, because that would merge them.
type table struct {
	shape shape
	rows  []row
	// tags counts the rows that each child has in a unary constructor.
	tags map[int]int
	// taken holds the arguments of a binary constructor.
	taken map[[2]int]bool
}

func newTable(s shape) *table {
	return &table{shape: s, tags: map[int]int{}, taken: map[[2]int]bool{}}
}

func (t *table) add(edge row) {
	switch t.shape {
	case deep:
		edge.extra = t.tags[edge.to]
		t.tags[edge.to]++
	case nonLinear:
		arguments := [2]int{edge.to, edge.extra}
		if t.taken[arguments] {
			return
		}
		t.taken[arguments] = true
	default: // A relation takes any row.
	}
	t.rows = append(t.rows, edge)
}

// fill adds the graph's random edges to a table.
func (g graph) fill(r *rand.Rand, t *table) {
	for range int(math.Ceil(float64(g.nodes) * g.degree)) {
		from := g.source(r)
		to := g.successor(r, from)
		for extra := range g.copies {
			if t.shape == nonLinear {
				extra = g.successor(r, from)
			}
			t.add(row{from, extra, to})
		}
	}
}

// plant adds the rows of one match to empty tables, with the node 3v for the variable v. Those nodes pass every guard.
func plant(q *query, tables []*table) {
	for _, a := range q.atoms {
		tables[a.table].add(row{3 * a.from, 3 * max(a.second, 0), 3 * a.to})
	}
}

// bound is greater than the number of every node.
func (g graph) bound() int {
	if g.distribution == layered {
		return max(g.nodes/g.layers*g.stride(), g.stride(), minNodes)
	}
	return g.nodes + 1
}
