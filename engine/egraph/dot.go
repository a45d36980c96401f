package egraph

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
)

// label quotes users' text for DOT, in which a backslash or an entity would otherwise be interpreted.
func label(text string) string {
	const longest = 120
	var quoted strings.Builder
	for i, c := range text {
		switch {
		case i > longest:
			return `"` + quoted.String() + `…"`
		case c == '"' || c == '\\':
			quoted.WriteString(`\` + string(c))
		case c == '&':
			quoted.WriteString("&amp;")
		case !unicode.IsGraphic(c):
			fmt.Fprintf(&quoted, `\\u%04X`, c)
		default:
			quoted.WriteRune(c)
		}
	}
	return `"` + quoted.String() + `"`
}

// caption gives a class's globals and its sort.
func (c *Class) caption() string {
	if len(c.Globals) > 0 {
		return strings.Join(c.Globals, ", ") + ": " + c.Sort
	}
	return c.Sort
}

// WriteDOT writes a drawing for Graphviz: a box for each class, named and coloured by sort,
// with subsumed nodes in grey and a number at the start of the edge to each of several
// arguments. An argument that is the node's own class is a loop.
func (g *Graph) WriteDOT(w io.Writer) error {
	out := bufio.NewWriter(w)
	var err error
	printf := func(format string, args ...any) {
		if err == nil {
			_, err = fmt.Fprintf(out, format, args...)
		}
	}
	printf("digraph egraph {\n  compound=true; nodesep=0.4; ranksep=1; labeljust=l; fontname=Helvetica; fontsize=9\n")
	printf("  node [shape=box, style=\"rounded,filled\", fillcolor=white, fontname=Helvetica, width=0.4, height=0.35]\n")
	printf("  edge [arrowsize=0.6, fontname=Helvetica, fontsize=9, labeldistance=1.1, labelangle=35, color=gray25]\n")
	members, colours := make([][]int, len(g.Classes)), map[string]int{}
	for i, n := range g.Nodes {
		members[n.Class] = append(members[n.Class], i)
	}
	roots := slices.Sorted(slices.Values(g.Roots))
	for i := 0; i < len(g.Classes) && err == nil; i++ {
		class, width := &g.Classes[i], 1
		if _, ok := colours[class.Sort]; !ok {
			colours[class.Sort] = len(colours)%12 + 1
		}
		if _, isRoot := slices.BinarySearch(roots, i); isRoot {
			width = 3
		}
		printf("  subgraph cluster_%d {\n    style=\"dashed,rounded,filled\"; fillcolor=\"/set312/%d\"; penwidth=%d; label=%s\n",
			i, colours[class.Sort], width, label(class.caption()))
		for _, id := range members[i] {
			style := ""
			if g.Nodes[id].Subsumed {
				style = ", color=gray60, fontcolor=gray50"
			}
			printf("    n%d [label=%s%s]\n", id, label(g.Nodes[id].Op), style)
		}
		printf("  }\n")
	}
	for id := 0; id < len(g.Nodes) && err == nil; id++ {
		n := &g.Nodes[id]
		for i, child := range n.Children {
			var attributes []string
			head := id
			if child != n.Class {
				head = members[child][0]
				attributes = append(attributes, fmt.Sprint("lhead=cluster_", child))
			}
			if len(n.Children) > 1 {
				attributes = append(attributes, fmt.Sprint("taillabel=", i+1))
			}
			printf("  n%d -> n%d [%s]\n", id, head, strings.Join(attributes, ", "))
		}
	}
	if printf("}\n"); err != nil {
		return err
	}
	return out.Flush()
}
