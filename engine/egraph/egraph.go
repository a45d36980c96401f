// Package egraph holds a copy of an e-graph, and writes it as egraph-serialize's JSON or as DOT.
package egraph

// Graph is an e-graph. Every class has at least one node.
type Graph struct {
	Nodes   []Node
	Classes []Class
	// Roots are indexes into Classes.
	Roots []int
	// Omitted names the tables that were left out or cut short.
	Omitted []string
}

// Node is a row of a table or a primitive value. A class whose rows were all left out has a placeholder node
// instead.
type Node struct {
	ID, Op string
	// Class and Children are indexes into the graph's Classes.
	Class    int
	Children []int
	Cost     float64
	Subsumed bool
}

// Class is an e-class or a primitive value. The class of a primitive value also holds the rows of functions
// that have that value as their output.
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
