package main

import (
	"math/rand/v2"
	"slices"
)

// shape says how the atoms of a query share their variables.
type shape string

const (
	chain  shape = "chain"
	star   shape = "star"
	tree   shape = "tree"
	cycle  shape = "cycle"
	clique shape = "clique"
	// deep is a nest of constructors that each have a tag and one child.
	deep shape = "deep"
	// nonLinear is a tree of binary constructors, in which some leaves are the same variable.
	nonLinear shape = "non-linear"
)

var shapes = []shape{chain, star, tree, cycle, clique, deep, nonLinear}

// isPattern reports whether the shape matches constructors over classes, and not relations over integers.
func (s shape) isPattern() bool { return s == deep || s == nonLinear }

// none stands where an atom has no second child.
const none = -1

// atom matches an edge of one table between two variables. In a pattern, from is the
// class of a term and to is its child. A binary constructor also has the child second.
type atom struct{ table, from, to, second int }

// parent is the variable nearer the root in an acyclic query, and child is the other.
func (a atom) parent() int { return min(a.from, a.to) }
func (a atom) child() int  { return max(a.from, a.to) }

// test is a kind of guard on two variables. Planted matches pass all of them.
type test int

const (
	differ test = iota
	ascend
	sumDivisible
)

type guard struct {
	test        test
	left, right int
}

// query is a connected conjunctive query. Its variables are numbered from 0, which is the root.
type query struct {
	shape  shape
	tables int
	atoms  []atom
	// level is, for each variable, how many edges lead forward on its path from the root, less those that lead back.
	level []int
	// far is a variable at the greatest distance from the root, which is span.
	far, span int
	// cyclic says that some variable is reached in two ways.
	cyclic bool
	guards []guard
	// outputs are the variables that the actions read.
	outputs []int
}

// between returns a number from lo to hi, both included.
func between(r *rand.Rand, lo, hi int) int { return lo + r.IntN(hi-lo+1) }

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// queryBuilder grows a query from its root.
type queryBuilder struct {
	query
	random   *rand.Rand
	distance []int
}

func newQuery(r *rand.Rand, s shape) query {
	b := queryBuilder{query{shape: s, tables: between(r, 1, 3), level: []int{0}}, r, []int{0}}
	switch s {
	case chain:
		b.path(between(r, 2, 8))
	case deep:
		b.path(between(r, 3, 9))
	case star:
		for range between(r, 3, 6) {
			b.join(0, b.variable(0, 1))
		}
	case tree:
		b.branches(between(r, 4, 8))
	case cycle:
		b.path(between(r, 2, 5))
		b.join(b.far, 0)
		b.cyclic = true
	case clique:
		b.path(between(r, 2, 4))
		for to := range b.level {
			for from := range to - 1 {
				b.join(from, to)
			}
		}
		b.cyclic = true
	case nonLinear:
		b.term(between(r, 2, 4))
	}
	b.project()
	b.guard()
	return b.query
}

// variable adds a variable next to another, one level further on or back.
func (b *queryBuilder) variable(neighbour, step int) int {
	v := len(b.level)
	b.level, b.distance = append(b.level, b.level[neighbour]+step), append(b.distance, b.distance[neighbour]+1)
	if b.distance[v] >= b.span {
		b.far, b.span = v, b.distance[v]
	}
	return v
}

func (b *queryBuilder) join(from, to int) {
	b.atoms = append(b.atoms, atom{b.random.IntN(b.tables), from, to, none})
}

func (b *queryBuilder) path(length int) {
	for v := range length {
		b.join(v, b.variable(v, 1))
	}
}

// branches hangs each new variable on a random earlier one. Some of the edges point towards the root.
func (b *queryBuilder) branches(atoms int) {
	for range atoms {
		if v := b.random.IntN(len(b.level)); b.random.IntN(4) == 0 {
			b.join(b.variable(v, -1), v)
		} else {
			b.join(v, b.variable(v, 1))
		}
	}
}

// term expands random leaves into binary constructors. The second child of the last
// one, and of some others, is an existing variable, which then stays a leaf.
func (b *queryBuilder) term(constructors int) {
	open, leaves := []int{0}, []int{}
	for i := range constructors {
		at := b.random.IntN(len(open))
		parent := open[at]
		open = slices.Delete(open, at, at+1)
		earlier := slices.Concat(open, leaves)
		first, second := b.variable(parent, 1), none
		if len(earlier) > 0 && (i == constructors-1 || b.random.IntN(3) == 0) {
			second = pick(b.random, earlier...)
			open, leaves = slices.DeleteFunc(open, func(v int) bool { return v == second }), append(leaves, second)
		} else {
			second = b.variable(parent, 1)
			open = append(open, second)
		}
		open = append(open, first)
		b.atoms = append(b.atoms, atom{b.random.IntN(b.tables), parent, first, second})
	}
	b.cyclic = true
}

// project chooses the outputs: none, one variable, or both ends. In a star, the ends are two leaves.
func (b *queryBuilder) project() {
	near := 0
	if b.shape == star {
		near = 1
	}
	ends := []int{near, b.far}
	b.outputs = pick(b.random, nil, []int{0}, []int{b.far}, []int{b.random.IntN(len(b.level))}, ends, ends, ends, ends)
}

// guard gives about half of the queries a guard or two. Classes can be compared only for equality.
func (b *queryBuilder) guard() {
	for range pick(b.random, 0, 0, 0, 1, 1, 2) {
		g := guard{test: differ, right: between(b.random, 1, len(b.level)-1)}
		if !b.shape.isPattern() {
			g.test, g.left = pick(b.random, differ, ascend, sumDivisible), b.random.IntN(g.right)
		}
		b.guards = append(b.guards, g)
	}
}

// levels is the number of layers that data needs if the query is to match in it.
func (q *query) levels() int { return slices.Max(q.level) - slices.Min(q.level) + 1 }
