// Package inspect holds what an engine tells of its contents, as plain data: its [Schema], and a [Fragment] of its
// database.
//
// # Handles
//
// In a fragment, a class is a node of the kind [term.Handle]. Its Text is the handle, which is an opaque string. Such a
// node may be put into the DAG of any later request, where it stands for that class.
//
// A handle belongs to one state of a database. Two handles of the same state are equal exactly if their classes are. A
// handle stays valid through requests that fail or only read, in a fork, and in an engine that is loaded from a
// snapshot. Any Run or Insert that succeeds may make it stale, and one that changes a row always does. A request that
// uses a stale handle fails, and never gets another class. To follow a class through changes, use Insert to make it the
// value of a global.
package inspect

import (
	"cmp"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/term"
)

// Fragment is a part of a database. It shares nothing with the engine.
type Fragment struct {
	// DAG holds values and terms. As a value, a class is a handle, and a container is the call that makes it from its
	// elements' values. A class or a container has only one node as a value.
	DAG term.DAG
	// Values has the value of each root of Evaluate or Explore. That is a node of the kind [term.Missing] if the root
	// needs a row that the database lacks, or calls a primitive where that is undefined.
	Values []term.ID
	// Classes has an entry for each handle in the DAG, in the same order.
	Classes []Class
	Rows    []Row
	// Total is set by ListRows. It counts the rows of all the tables that were asked for.
	Total int64
}

// Class describes a class that a fragment mentions.
type Class struct {
	// Node is its handle, which also gives its sort.
	Node term.ID
	// Globals names the globals whose value it is.
	Globals []string
	// Text is that of the class's cheapest term, of which what passes 200 bytes is replaced by "…", and Cost is that term's
	// cost. Text is empty unless the request asked for cheapest terms, and the class has a term to extract.
	Text string
	Cost uint64
	// HasTerm says that the term is also in the DAG, where Term is its root. That is so unless the request omits terms.
	HasTerm bool
	Term    term.ID

	// Open says that Explore has opened the class, and so has set the remaining fields.
	Open bool
	// ENodes are the indexes in the fragment's Rows of constructors' rows in this class. If the request asked for
	// cheapest terms they are in order of cost, and those without a cost come last.
	ENodes []int
	// Parents are the indexes of the other rows that hold the class, directly or in a container, and of the e-nodes
	// that have it as an argument. The rows of functions and relations come first.
	Parents []int
	// TotalENodes and TotalParents also count those that were left out.
	TotalENodes, TotalParents int64
}

// Row is a row of a table. Its arguments and its value are nodes of the fragment's DAG. A relation's value is ().
type Row struct {
	Table    string
	Args     []term.ID
	Value    term.ID
	Subsumed bool
	// Recent marks the newest rows: those that were added or rewritten by the latest iteration that has left any. Commands
	// count as a part of the iteration before them, and no row is recent before the first iteration.
	Recent bool
	// HasCost says that the request asked for cheapest terms, and that the row is an e-node that extraction may use. Cost is
	// then that of the cheapest term with this row at its top, and Best says that this is the class's cheapest term.
	HasCost, Best bool
	Cost          uint64
}

// Class returns the class whose handle is a node of the DAG, or nil if the node is no handle.
func (f *Fragment) Class(node term.ID) *Class {
	i, found := slices.BinarySearchFunc(f.Classes, node, func(c Class, node term.ID) int { return cmp.Compare(c.Node, node) })
	if !found {
		return nil
	}
	return &f.Classes[i]
}

// String gives a line for each root's value, and then one for each row. It abbreviates a value of more than 200 bytes.
func (f *Fragment) String() string {
	const longest = 200
	var text strings.Builder
	for _, v := range f.Values {
		text.WriteString(f.DAG.Brief(v, longest) + "\n")
	}
	for _, row := range f.Rows {
		text.WriteString("(" + row.Table)
		for _, arg := range row.Args {
			text.WriteString(" " + f.DAG.Brief(arg, longest))
		}
		text.WriteString(") -> " + f.DAG.Brief(row.Value, longest) + "\n")
	}
	return text.String()
}
