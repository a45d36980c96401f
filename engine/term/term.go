// Package term holds egglog terms as flat DAGs. A shared subterm is stored once, and no code needs to recurse
// on a deep term.
package term

import "fmt"

// Kind tells calls and the kinds of literal apart.
type Kind uint8

// The kinds of node.
const (
	// Call applies Text, a constructor or a primitive such as vec-of, to Args.
	Call Kind = iota
	Unit
	Bool // Int is 0 or 1
	Int
	Float
	String
	// Missing stands for a class that has no extractable term, in a table's listing, or for an expression that has no value.
	Missing
	// Handle stands for the class whose handle is Text. Package inspect says how long a handle is valid. It is printed
	// as # and the handle, which is not egglog.
	Handle
)

// ID is a node's place in its DAG.
type ID uint32

// Node is one call or literal.
type Node struct {
	Kind Kind
	// Sort is the name of the node's sort, where that is known.
	Sort string
	// Text is a call's name, a string's content or a handle.
	Text  string
	Int   int64
	Float float64
	// Args are a call's arguments, which come before it in the DAG.
	Args []ID
}

// DAG is a list of nodes, each of which refers only to earlier ones.
type DAG []Node

// Validate reports the first node that refers to one that is not before it. The
// other methods may be used only on a valid DAG, as all that the engine returns are.
func (d DAG) Validate() error {
	for id := range d {
		for _, arg := range d[id].Args {
			if int(arg) >= id {
				return fmt.Errorf("node %d refers to node %d, which is not before it", id, arg)
			}
		}
	}
	return nil
}
