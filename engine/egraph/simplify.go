package egraph

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// SplitPrimitives gives each function row whose output is a primitive value a
// class of its own, with a copy of the value, so that a drawing does not tie
// together all the rows with one value.
func (g *Graph) SplitPrimitives() {
	first, unused := g.representatives(), make([]bool, len(g.Classes))
	for i := range len(g.Nodes) {
		class := g.Nodes[i].Class
		if value := g.Nodes[first[class]]; first[class] != i && strings.HasPrefix(value.ID, PrimitivePrefix) {
			value.ID, value.Class = fmt.Sprint(value.ID, "-for-", i), len(g.Classes)
			g.Nodes[i].Class = value.Class
			g.Nodes = append(g.Nodes, value)
			g.Classes = append(g.Classes, Class{ID: fmt.Sprint(g.Classes[class].ID, "-for-", i), Sort: g.Classes[class].Sort})
			unused = append(unused, false)
			unused[class] = len(g.Classes[class].Globals) == 0
		}
	}
	keep := func(classes []int) {
		for _, class := range classes {
			unused[class] = false
		}
	}
	keep(g.Roots)
	for _, n := range g.Nodes {
		keep(n.Children)
	}
	g.drop(unused)
}

// hole stands in a node's name for an argument that is still drawn as an edge.
const hole = "·"

// InlineLeaves writes each class that is a single node without children into the
// names of its parents, as in f(10, ·), and does so the given number of times.
func (g *Graph) InlineLeaves(times int) {
	// args holds, for a node with something inlined, the text of each argument, or "" for a hole.
	args := make([][]string, len(g.Nodes))
	name := func(i int) string {
		const longest = 200
		if args[i] == nil {
			return g.Nodes[i].Op
		}
		texts := slices.Clone(args[i])
		for j := range texts {
			texts[j] = cmp.Or(texts[j], hole)
		}
		text := g.Nodes[i].Op + "(" + strings.Join(texts, ", ") + ")"
		if len(text) > longest {
			text = strings.ToValidUTF8(text[:longest], "") + "…"
		}
		return text
	}
	first, sizes, inlined := g.representatives(), make([]int, len(g.Classes)), make([]bool, len(g.Classes))
	for _, n := range g.Nodes {
		sizes[n.Class]++
	}
	for _, root := range g.Roots {
		sizes[root]++ // so that it stays
	}
	for changed := true; changed && times > 0; times-- {
		leaves := make([]bool, len(g.Classes))
		for class := range leaves {
			leaves[class] = sizes[class] == 1 && len(g.Nodes[first[class]].Children) == 0
		}
		changed = false
		for i := range g.Nodes {
			n := &g.Nodes[i]
			if !slices.ContainsFunc(n.Children, func(class int) bool { return leaves[class] }) {
				continue
			}
			if changed = true; args[i] == nil {
				args[i] = make([]string, len(n.Children))
			}
			rest := n.Children
			n.Children = nil
			for j := range args[i] {
				if args[i][j] != "" || len(rest) == 0 {
					continue
				}
				if child := rest[0]; leaves[child] {
					args[i][j], inlined[child] = name(first[child]), true
				} else {
					n.Children = append(n.Children, child)
				}
				rest = rest[1:]
			}
		}
	}
	for i := range g.Nodes {
		g.Nodes[i].Op = name(i)
	}
	g.drop(inlined)
}

// drop removes classes that no node refers to, with their nodes.
func (g *Graph) drop(gone []bool) {
	places, kept := make([]int, len(g.Classes)), 0
	for i, class := range g.Classes {
		if places[i] = kept; !gone[i] {
			g.Classes[kept] = class
			kept++
		}
	}
	renumber := func(classes []int) (moved []int) {
		for _, class := range classes {
			moved = append(moved, places[class])
		}
		return moved
	}
	g.Classes, g.Roots = g.Classes[:kept], renumber(g.Roots)
	g.Nodes = slices.DeleteFunc(g.Nodes, func(n Node) bool { return gone[n.Class] })
	for i := range g.Nodes {
		n := &g.Nodes[i]
		n.Class, n.Children = places[n.Class], renumber(n.Children)
	}
}
