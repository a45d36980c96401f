// Package formula has the expressions in which a rule's claims are stated, and evaluates them with the engine's own primitives.
//
// A formula is a DAG in which equal nodes are one node. A node has a value or is undefined, as a primitive's call is.
// A condition is a node of the sort bool that is always defined.
package formula

import (
	"encoding/binary"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Kind is what a node computes.
type Kind uint8

// The kinds of node. The last four are conditions.
const (
	Variable  Kind = iota // any value of its sort
	Constant              // Value
	Undefined             // nothing
	Call                  // Prim of Args, which must all be defined
	If                    // the second of Args if the first holds, and otherwise the third
	Defined               // whether its argument is
	Equal                 // whether its two arguments are defined and the same
	Not
	And
)

// Node is an expression. It comes after its arguments in its formula's Nodes, where ID is its index.
type Node struct {
	ID    int
	Kind  Kind
	Sort  *value.Sort
	Args  []*Node
	Prim  *prim.Instance
	Value value.Value
	// Name is how a counterexample shows a variable. It is empty for one that is not shown.
	Name string
	// Total says that it is sure to be defined.
	Total bool
	// Variables has a bit for each variable that it depends on. Beyond 64, several share a bit.
	Variables uint64

	estimate prim.Estimate
}

// Width returns the first argument of a call of a machine-integer primitive, and nil for any other node.
func (n *Node) Width() *Node {
	if n.Kind == Call && n.Prim.TakesWidth() {
		return n.Args[0]
	}
	return nil
}

// Goal asks for values of the variables that meet some conditions and breach a claim.
type Goal struct {
	Given  []*Node
	Breach *Node
}

// Formula makes nodes, and simplifies them as it does. It raises TooLarge rather than make more than MaxNodes.
type Formula struct {
	Nodes, Variables []*Node
	True, False      *Node
	Env              *prim.Env

	mem   *budget.Account
	known map[identity]*Node
}

// MaxNodes bounds a formula, and with it the depth of all recursion over one.
const MaxNodes = 20000

type identity struct {
	kind  Kind
	sort  *value.Sort
	def   *prim.Def
	value value.Value
	args  string
}

// New returns an empty formula, whose values are in a store and whose nodes are charged to mem.
func New(store *value.Store, mem *budget.Account) *Formula {
	f := &Formula{Env: &prim.Env{Store: store, Budget: mem.Budget}, mem: mem, known: map[identity]*Node{}}
	f.True, f.False = f.Constant(value.Bool, 1), f.Constant(value.Bool, 0)
	return f
}

func (f *Formula) add(n Node) *Node {
	if len(f.Nodes) == MaxNodes {
		fault.Raise(fault.TooLarge, fault.Pos{}, "it has more than %d steps", MaxNodes)
	}
	f.mem.Charge(320 + 16*len(n.Args) + len(n.Name))
	for _, arg := range n.Args {
		n.Variables |= arg.Variables
	}
	n.ID = len(f.Nodes)
	f.Nodes = append(f.Nodes, &n)
	return &n
}

func (f *Formula) share(n Node) *Node {
	f.mem.Spend(16 + len(n.Args))
	var args []byte
	for _, arg := range n.Args {
		args = binary.AppendUvarint(args, uint64(arg.ID))
	}
	id := identity{kind: n.Kind, sort: n.Sort, value: n.Value, args: string(args)}
	if n.Prim != nil {
		id.def = n.Prim.Def
	}
	if f.known[id] == nil {
		f.known[id] = f.add(n)
	}
	return f.known[id]
}

// Variable returns a new variable, or the one value of Unit.
func (f *Formula) Variable(name string, sort *value.Sort) *Node {
	if sort == value.Unit {
		return f.Constant(sort, 0)
	}
	n := f.add(Node{Kind: Variable, Sort: sort, Name: name, Total: true, Variables: 1 << (len(f.Variables) % 64)})
	f.Variables = append(f.Variables, n)
	return n
}

// Constant returns the node of a cell.
func (f *Formula) Constant(sort *value.Sort, v value.Value) *Node {
	return f.share(Node{Kind: Constant, Sort: sort, Value: v, Total: true})
}

// Undefined returns the node that has no value.
func (f *Formula) Undefined(sort *value.Sort) *Node {
	return f.share(Node{Kind: Undefined, Sort: sort})
}

// Call returns the call of a primitive whose sorts are all base sorts, and which touches no table.
func (f *Formula) Call(p *prim.Instance, args ...*Node) *Node {
	n := Node{Kind: Call, Sort: p.Out, Prim: p, Args: args, estimate: prim.EstimateOf(p)}
	var cells []value.Value
	for _, arg := range args {
		if arg.Kind == Undefined {
			return f.Undefined(p.Out)
		}
		if arg.Kind == Constant {
			cells = append(cells, arg.Value)
		}
	}
	n.Total = f.isTotal(&n)
	if len(cells) == len(args) {
		if v, state := apply(f.Env, &n, cells); state == defined {
			return f.Constant(p.Out, v)
		} else if state == undefined {
			return f.Undefined(p.Out)
		}
	}
	return f.share(n)
}

// isTotal knows the commonest calls that are always defined. For others it only costs a search to find that out.
func (f *Formula) isTotal(call *Node) bool {
	if slices.ContainsFunc(call.Args, func(arg *Node) bool { return !arg.Total }) {
		return false
	}
	switch call.Prim.Builtin() {
	case "&", "|", "^", "not-i64", "min", "max", "not", "and", "or", "xor", "=>", "neg", "bigint", "bool-=", "bool-<", "bool->", "bool-<=", "bool->=":
		return true
	case "+", "-", "*":
		return call.Sort != value.I64 && call.Sort != value.Rational
	case "bvadd", "bvsub", "bvmul", "bvneg", "bvnot", "bvrotl", "bvrotr", "bvpopcount", "bvclz", "bvctz", "bvtrunc", "bvsigned":
		return call.Args[0].Kind == Constant && uint64(f.Env.Int(call.Args[0].Value)-1) < 64
	}
	return false
}

// If chooses between two nodes of one sort.
func (f *Formula) If(condition, then, otherwise *Node) *Node {
	switch {
	case condition == f.True || then == otherwise:
		return then
	case condition == f.False:
		return otherwise
	case then == f.True && otherwise == f.False:
		return condition
	}
	return f.share(Node{Kind: If, Sort: then.Sort, Args: []*Node{condition, then, otherwise}, Total: then.Total && otherwise.Total})
}

// When returns a node that is n where a condition holds, and undefined elsewhere.
func (f *Formula) When(condition, n *Node) *Node { return f.If(condition, n, f.Undefined(n.Sort)) }

// Strict returns a node that is n where some others are all defined, and undefined elsewhere.
func (f *Formula) Strict(n *Node, needs ...*Node) *Node {
	var conditions []*Node
	for _, need := range needs {
		if need != n && (n.Kind != Call || !slices.Contains(n.Args, need)) {
			conditions = append(conditions, f.Defined(need))
		}
	}
	return f.When(f.And(conditions...), n)
}

func (f *Formula) condition(kind Kind, args ...*Node) *Node {
	return f.share(Node{Kind: kind, Sort: value.Bool, Args: args, Total: true})
}

// Defined returns the condition that a node has a value.
func (f *Formula) Defined(n *Node) *Node {
	switch {
	case n.Total:
		return f.True
	case n.Kind == Undefined:
		return f.False
	case n.Kind == If && n.Args[2].Kind == Undefined:
		return f.And(n.Args[0], f.Defined(n.Args[1]))
	case n.Kind == Call && n.Prim.Builtin() == "guard":
		return f.Equal(n.Args[0], f.True)
	}
	return f.condition(Defined, n)
}

// Equal returns the condition that two nodes of one sort have the same value.
func (f *Formula) Equal(a, b *Node) *Node {
	if a.ID < b.ID {
		a, b = b, a
	}
	switch {
	case a == b || a.Sort == value.Unit:
		return f.And(f.Defined(a), f.Defined(b))
	case a.Kind == Undefined || b.Kind == Undefined || a.Kind == Constant && b.Kind == Constant:
		return f.False
	case b == f.True && a.Total:
		return a
	}
	return f.condition(Equal, a, b)
}

// Not negates a condition.
func (f *Formula) Not(condition *Node) *Node {
	switch condition.Kind {
	case Constant:
		return f.Constant(value.Bool, condition.Value^1)
	case Not:
		return condition.Args[0]
	default:
		return f.condition(Not, condition)
	}
}

// And returns the condition that some others all hold.
func (f *Formula) And(conditions ...*Node) *Node {
	switch parts := f.Conjuncts(conditions...); {
	case len(parts) == 0:
		return f.True
	case len(parts) == 1:
		return parts[0]
	default:
		return f.condition(And, parts...)
	}
}

// Or returns the condition that at least one of some others holds.
func (f *Formula) Or(conditions ...*Node) *Node {
	negated := make([]*Node, len(conditions))
	for i, c := range conditions {
		negated[i] = f.Not(c)
	}
	return f.Not(f.And(negated...))
}

// Conjuncts splits conditions at their Ands, and lists each part once, in order. If it sees that they cannot all
// hold, it lists only False.
func (f *Formula) Conjuncts(conditions ...*Node) (parts []*Node) {
	listed := map[*Node]bool{f.True: true}
	for i, c := range conditions {
		own := conditions[i : i+1]
		if c.Kind == And {
			own = c.Args
		}
		f.mem.Spend(4 * len(own))
		for _, part := range own {
			if !listed[part] {
				listed[part], parts = true, append(parts, part)
			}
		}
	}
	if listed[f.False] || slices.ContainsFunc(parts, func(part *Node) bool { return part.Kind == Not && listed[part.Args[0]] }) {
		return []*Node{f.False}
	}
	return parts
}

// Reach lists some nodes and all that they are made of, in the order of their IDs.
func (f *Formula) Reach(roots ...*Node) (nodes []*Node) {
	f.mem.Spend(len(f.Nodes))
	reached := make([]bool, len(f.Nodes))
	for _, root := range roots {
		reached[root.ID] = true
	}
	for _, n := range slices.Backward(f.Nodes) {
		if reached[n.ID] {
			nodes = append(nodes, n)
			for _, arg := range n.Args {
				reached[arg.ID] = true
			}
		}
	}
	slices.Reverse(nodes)
	return nodes
}
