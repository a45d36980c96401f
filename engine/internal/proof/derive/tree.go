package derive

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// unionTree is the unions of one class, as a tree under its oldest member. It cuts any path into a logarithmic number
// of stretches that other paths use too, so n equalities in a class of n members do not take n² steps.
type unionTree struct {
	// members is sorted, and nodes runs parallel to it.
	members []value.Value
	nodes   []treeNode
}

// treeNode has a skew-binary jump pointer: to its parent, or over the parent's two jumps if those are equally long.
type treeNode struct {
	parent, jump, depth int32
	edge                uint32 // the union with the parent
}

func newUnionTree(f *forest, root value.Value, mem *budget.Account) *unionTree {
	n := f.size(root)
	t := &unionTree{budget.Make[value.Value](mem, n), budget.Make[treeNode](mem, n)}
	for i, v := 0, root; i < n; i, v = i+1, f.next(v) {
		mem.Tick()
		t.members[i] = v
	}
	budget.SortFunc(mem.Budget, t.members, func(a, b value.Value) int { return int(a) - int(b) })
	// Peel the leaves off. A node's neighbours and edges are XORed together, so a leaf is left with its parent's.
	degrees, order := budget.Make[int32](mem, n), budget.Make[int32](mem, n)[:0]
	defer budget.Free(mem, &degrees)
	defer budget.Free(mem, &order)
	toggle := func(node, neighbour int32, number uint32, degree int32) {
		t.nodes[node].parent ^= neighbour
		t.nodes[node].edge ^= number
		degrees[node] += degree
	}
	for _, v := range t.members {
		if mem.Spend(16); v != root {
			number := f.nodes[v].edge
			a, b := t.place(f.edges[number-1].a), t.place(f.edges[number-1].b)
			toggle(a, b, number, 1)
			toggle(b, a, number, 1)
		}
	}
	for i := range int32(n) {
		for leaf := i; leaf != 0 && degrees[leaf] == 1; leaf = t.nodes[leaf].parent {
			mem.Tick()
			degrees[leaf], order = 0, append(order, leaf)
			toggle(t.nodes[leaf].parent, leaf, t.nodes[leaf].edge, -1)
		}
	}
	for _, i := range slices.Backward(order) {
		mem.Tick()
		node := &t.nodes[i]
		parent := t.nodes[node.parent]
		node.depth, node.jump = parent.depth+1, node.parent
		if far := t.nodes[parent.jump]; parent.depth-far.depth == far.depth-t.nodes[far.jump].depth {
			node.jump = far.jump
		}
	}
	return t
}

func (t *unionTree) place(v value.Value) int32 {
	i, _ := slices.BinarySearch(t.members, v)
	return int32(i)
}

// toward returns the farthest of a node's parent and jump that is not above some depth.
func (t *unionTree) toward(i, depth int32) int32 {
	if jump := t.nodes[i].jump; t.nodes[jump].depth >= depth {
		return jump
	}
	return t.nodes[i].parent
}

// meeting returns the lowest common ancestor of two nodes.
func (t *unionTree) meeting(i, j int32) int32 {
	if t.nodes[i].depth < t.nodes[j].depth {
		i, j = j, i
	}
	for depth := t.nodes[j].depth; t.nodes[i].depth > depth; {
		i = t.toward(i, depth)
	}
	for i != j {
		if m, n := t.nodes[i], t.nodes[j]; m.jump != n.jump {
			i, j = m.jump, n.jump
		} else {
			i, j = m.parent, n.parent
		}
	}
	return i
}

// split returns a member that lies between two others or, if they are neighbours, the number of their union.
func (t *unionTree) split(a, b value.Value) (between value.Value, number uint32) {
	low, high := t.place(a), t.place(b)
	if t.nodes[low].depth < t.nodes[high].depth {
		low, high = high, low
	}
	middle := t.meeting(low, high)
	if middle == high {
		if t.nodes[low].parent == high {
			return 0, t.nodes[low].edge
		}
		middle = t.toward(low, t.nodes[high].depth+1)
	}
	return t.members[middle], 0
}
