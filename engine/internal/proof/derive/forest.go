package derive

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// forest is a union-find that remembers when each union was made. It links by height and never
// compresses a path, so the path between two classes leads through the union that first made them equal.
type forest struct {
	nodes []forestNode
	edges []edge // in order of time
}

type forestNode struct {
	// edge is the union that gave the node its parent, counted from 1. A root has none, and its height in parent.
	parent, edge uint32
}

// edge is a union that joined the classes of a and b.
type edge struct {
	at   moment
	a, b value.Value
}

// root returns the root that a class had just before a moment.
func (f *forest) root(class value.Value, before moment) value.Value {
	require(int(class) < len(f.nodes))
	for n := f.nodes[class]; n.edge != 0 && (before == never || f.edges[n.edge-1].at < before); n = f.nodes[class] {
		class = value.Value(n.parent)
	}
	return class
}

func (f *forest) unite(e edge, mem *budget.Account) {
	a, b := f.root(e.a, never), f.root(e.b, never)
	if a == b {
		return
	}
	if f.nodes[a].parent < f.nodes[b].parent {
		a, b = b, a
	} else if f.nodes[a].parent == f.nodes[b].parent {
		f.nodes[a].parent++
	}
	budget.Push(mem, &f.edges, e)
	f.nodes[b] = forestNode{uint32(a), uint32(len(f.edges))}
}

// joining returns the number of the union that made two classes equal, which is zero if they are one class.
func (f *forest) joining(a, b value.Value) (number uint32, equal bool) {
	require(int(max(a, b)) < len(f.nodes))
	for a != b {
		// Subtracting one makes a root's edge the latest of all.
		if f.nodes[a].edge-1 > f.nodes[b].edge-1 {
			a, b = b, a
		}
		if number = f.nodes[a].edge; number == 0 {
			return 0, false
		}
		a = value.Value(f.nodes[a].parent)
	}
	return number, true
}

// equalBefore reports whether two classes were equal before a moment.
func (f *forest) equalBefore(a, b value.Value, before moment) bool {
	number, equal := f.joining(a, b)
	return equal && (number == 0 || f.edges[number-1].at < before)
}

// path visits the unions that lead from one class to an equal one, and says whether each is passed from its b to its a.
func (f *forest) path(from, to value.Value, visit func(number uint32, reversed bool)) {
	type hop struct {
		number   uint32
		reversed bool
		far, end value.Value
	}
	var later []hop
	for {
		number, equal := f.joining(from, to)
		if require(equal); number != 0 {
			e := f.edges[number-1]
			if side, _ := f.joining(from, e.a); side < number {
				later, to = append(later, hop{number, false, e.b, to}), e.a
			} else {
				later, to = append(later, hop{number, true, e.a, to}), e.b
			}
			continue
		}
		if len(later) == 0 {
			return
		}
		next := later[len(later)-1]
		visit(next.number, next.reversed)
		later, from, to = later[:len(later)-1], next.far, next.end
	}
}
