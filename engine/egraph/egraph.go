// Package egraph holds a copy of an e-graph, and writes it as egraph-serialize's JSON or as DOT.
package egraph

// Graph is an e-graph. Every class has at least one node.
type Graph struct {
	Nodes   []Node
	Classes []Class
	// Roots are places in Classes.
	Roots []int
	// Omitted names the tables that were left out or cut short.
	Omitted []string
}

// Node is a row of a table, a primitive value, or a stand-in for the rows that a class lacks.
type Node struct {
	ID, Op string
	// Class and Children are places in the graph's Classes.
	Class    int
	Children []int
	Cost     float64
	Subsumed bool
}

// Class is an e-class, or a primitive value with the functions' rows that have it as their output.
type Class struct {
	ID, Sort string
	// Globals are the names that stand for it.
	Globals []string
}

// PrimitivePrefix starts the ID of a node that is a primitive value or a container.
const PrimitivePrefix = "primitive-"

// representatives returns each class's first node.
func (g *Graph) representatives() []int {
	first := make([]int, len(g.Classes))
	for i := len(g.Nodes) - 1; i >= 0; i-- {
		first[g.Nodes[i].Class] = i
	}
	return first
}
