// Package resolve ties each name in a command to what it stands for.
//
// It notes the answer on the name's node, so that later passes look nothing up. It reports every name that is
// unknown or misused, and goes on. It also decides which names a declaration may take.
package resolve

import (
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Kind is the kind of thing that a name in an expression stands for.
type Kind uint8

// The kinds. Each comment says what Index is.
const (
	Literal   Kind = iota // nothing; the name is a word such as true
	Wrong                 // nothing; an error has been reported
	Opaque                // nothing; an error has been reported, and what follows the name has not been resolved
	Local                 // an index into Command.Variables
	Global                // the number of a declaration, whose Global is meant
	Table                 // the number of a declaration, whose Func is meant
	Primitive             // an index into Command.Overloads
	Fresh                 // an index into Command.Freshes
	Nested                // an index into Command.Subqueries
	Define                // nothing; the action is the old form of let
	SetCost               // the number of the cost table's declaration
	If                    // nothing
	Equation              // nothing; the list is the condition (= A B) of an if
	Let                   // nothing; the list is a let*
)

const kindBits = 4

// Ref is what a name stands for. It is valid until the next command is resolved.
type Ref uint32

func refTo(kind Kind, index int) Ref { return Ref(index)<<kindBits | Ref(kind) }

// Of returns what a name stands for.
func Of(name *syntax.Node) Ref { return Ref(name.Ref()) }

// Callee returns what the first name of a list stands for. It is a Literal for any other node.
func Callee(n *syntax.Node) Ref {
	if items := n.Items(); len(items) > 0 && items[0].IsName() {
		return Of(&items[0])
	} else if len(items) > 0 {
		return Ref(Wrong)
	}
	return Ref(Literal)
}

// Kind returns the kind of thing.
func (r Ref) Kind() Kind { return Kind(r & (1<<kindBits - 1)) }

// Index tells which thing of its kind it is.
func (r Ref) Index() int { return int(r >> kindBits) }

// Variable is a variable of a command.
type Variable struct {
	// Name is where it first appears. That is _ for a wildcard.
	Name *syntax.Node
	// InQuery says that the query binds it. Any other is a parameter, is bound by let, or is local to a subquery.
	InQuery bool
	// Within is the subquery to which it is local, counted from 1, or else zero.
	Within int
	// Named says that the program has given it a name, so it is neither a wildcard nor the class that a rewrite matches.
	Named bool
	// Param says that the text does not declare it, so Name is made up.
	Param bool
	// Reused says that it appears in some other place too.
	Reused bool
}

// MatchedIn reports whether a subquery, counted from 1, binds the variable. Zero stands for the command's own query.
func (v *Variable) MatchedIn(within int) bool { return v.Within == within && (v.InQuery || within > 0) }

// Command is what resolving one command gives, beside the notes on its nodes.
type Command struct {
	Source *fault.Source
	// Rule is nil unless the command is a rule.
	Rule *syntax.Rule
	// Variables are in order of appearance.
	Variables []Variable
	// Overloads has the candidates of each call of a primitive.
	Overloads [][]*prim.Instance
	// Freshes has a constructor, as yet without inputs, for each use of unstable-fresh!.
	Freshes []*types.Func
	// Subqueries has each negation and aggregate, after the one that it stands in.
	Subqueries []Subquery
	Errors     fault.List
}

// Target is what a name stands for, as a tool is told. It is Decl if that is set, otherwise Sort if that is set,
// and otherwise the command's variable with the index Variable.
type Target struct {
	Decl *types.Decl
	// Sort is built in, or written in Go.
	Sort     *value.Sort
	Variable int
}
