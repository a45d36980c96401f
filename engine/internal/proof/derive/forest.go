package derive

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// forest is a union-find that remembers when each union was made, and can undo the latest. It links by size and never
// compresses a path, so the path between two values leads through the union that first made them equal.
type forest struct {
	nodes []forestNode
	edges []edge // in order of time
}

// forestNode is zero for a value that is alone.
type forestNode struct {
	// edge is the union that gave the node its parent, counted from 1. A root has none, and the number of
	// its descendants in parent.
	parent, edge uint32
	// ring, when XORed with the node's own number, leads to the next of a cycle through its whole tree.
	ring uint32
}

// edge is a union that joined the values a and b. It put child, which had so many descendants, under the other root.
type edge struct {
	at          moment
	a, b, child value.Value
	descendants uint32
}

// extend gives a list at least n elements.
func extend[T any](mem *budget.Account, list *[]T, n int) {
	if old := len(*list); n > old {
		budget.Reserve(mem, list, n-old)
		*list = (*list)[:n]
	}
}

// root returns the root that a value had just before a moment.
func (f *forest) root(v value.Value, before moment) value.Value {
	require(int(v) < len(f.nodes))
	for n := &f.nodes[v]; n.edge != 0 && (before == never || f.edges[n.edge-1].at < before); n = &f.nodes[v] {
		v = value.Value(n.parent)
	}
	return v
}

// rootedAt returns when a value got the root that it had before a moment, or zero if that is the value itself.
func (f *forest) rootedAt(v value.Value, before moment) (at moment) {
	require(int(v) < len(f.nodes))
	for n := &f.nodes[v]; n.edge != 0 && f.edges[n.edge-1].at < before; n = &f.nodes[n.parent] {
		at = f.edges[n.edge-1].at
	}
	return at
}

// unite returns the root that stays and the one that goes under it, which are the same if the values were equal already.
// Of two trees of one size the older root stays, as it does in the database.
func (f *forest) unite(at moment, a, b value.Value, mem *budget.Account) (root, child value.Value) {
	if root, child = f.root(a, never), f.root(b, never); root == child {
		return root, child
	}
	if m, n := f.nodes[root].parent, f.nodes[child].parent; m < n || m == n && child < root {
		root, child = child, root
	}
	n := &f.nodes[child]
	budget.Push(mem, &f.edges, edge{at, a, b, child, n.parent})
	f.nodes[root].parent += n.parent + 1
	n.parent, n.edge = uint32(root), uint32(len(f.edges))
	f.splice(root, child)
	return root, child
}

// splice joins two rings, or parts them again.
func (f *forest) splice(a, b value.Value) {
	m, n, both := &f.nodes[a], &f.nodes[b], uint32(a^b)
	m.ring, n.ring = n.ring^both, m.ring^both
}

// next returns the value that follows one in its ring.
func (f *forest) next(v value.Value) value.Value { return v ^ value.Value(f.nodes[v].ring) }

// size returns the number of values in a root's tree.
func (f *forest) size(root value.Value) int { return int(f.nodes[root].parent) + 1 }

// undo takes back the latest union, and returns it.
func (f *forest) undo() edge {
	e := f.edges[len(f.edges)-1]
	n := &f.nodes[e.child]
	root := value.Value(n.parent)
	f.nodes[root].parent -= e.descendants + 1
	n.parent, n.edge, f.edges = e.descendants, 0, f.edges[:len(f.edges)-1]
	f.splice(root, e.child)
	return e
}

// joining returns the number of the union that made two values equal, which is zero if they are one value.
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

// equalBefore reports whether two values were equal before a moment.
func (f *forest) equalBefore(a, b value.Value, before moment) bool {
	number, equal := f.joining(a, b)
	return equal && (number == 0 || f.edges[number-1].at < before)
}

// path visits the unions that lead from one class to an equal one, and says whether each is passed from its b to its a.
func (f *forest) path(from, to value.Value, mem *budget.Account, visit func(number uint32, reversed bool)) {
	type hop struct {
		number   uint32
		reversed bool
		far, end value.Value
	}
	var later []hop
	defer budget.Free(mem, &later)
	for {
		mem.Spend(4)
		number, equal := f.joining(from, to)
		if require(equal); number != 0 {
			e := f.edges[number-1]
			if side, _ := f.joining(from, e.a); side < number {
				budget.Push(mem, &later, hop{number, false, e.b, to})
				to = e.a
			} else {
				budget.Push(mem, &later, hop{number, true, e.a, to})
				to = e.b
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
