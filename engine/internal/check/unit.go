// Package check infers the sorts of a resolved command.
//
// It flattens the command's expressions into steps over registers, and chooses an overload for each call of a
// primitive. It reports each mismatch and goes on, and what is built from a wrong part is not wrong again.
package check

import (
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/resolve"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Reg numbers a register.
type Reg = types.Reg

// Unit is a checked command. It is valid until the next one is checked.
type Unit struct {
	*resolve.Command
	Regs []Register
	// Patterns are the steps of the query.
	Patterns, Actions []Step
	// Nested has an entry for each of the command's Subqueries.
	Nested []Subquery
	// Conditionals has each if after those within it.
	Conditionals []*Conditional
	// Locals has the register of each of the command's variables.
	Locals []Reg
	// Access is what the actions may do with the tables.
	Access prim.Access
	// Never says that the query equates two different constants.
	Never bool
	// Naive says that the actions look up a function although the rule has no :naive option, so it must be made naive.
	Naive bool

	args []Reg // the steps' arguments, one after the other
}

// Register holds a variable, a constant or an intermediate result.
type Register struct {
	node *syntax.Node // where it first appears
	sort *value.Sort
	// like and same are the parent links of two union-finds over the registers. The first joins registers that
	// must have the same sort. The second joins registers that the query makes equal.
	like, same Reg
	watchers   watchList
	// Value and Pin are those of a constant.
	Value            value.Value
	Pin              int32
	IsConst, InQuery bool
}

// Step is a use of a table, a call of a primitive, or an action. In a query, the kinds Intern and Lookup both
// stand for an atom.
type Step struct {
	Node     *syntax.Node
	Func     *types.Func
	Prim     *prim.Instance
	from, to int32 // of Unit.args
	Out      Reg
	Kind     types.OpKind
	// Left says that it is the left side of an equation.
	Left bool
	// within is the subquery that it stands in, counted from 1, or else zero.
	within uint16
}

// Args returns the registers of a step's arguments.
func (u *Unit) Args(s *Step) []Reg { return u.args[s.from:s.to] }

// Const returns a register that IsConst as a constant of the register with the given number.
func (u *Unit) Const(r, number Reg) types.Const {
	return types.Const{Reg: number, Value: u.Regs[r].Value, Pin: u.Regs[r].Pin}
}

func (u *Unit) root(r Reg) *Register {
	regs := u.Regs
	for regs[r].like != r {
		regs[r].like = regs[regs[r].like].like
		r = regs[r].like
	}
	return &regs[r]
}

// SortOf returns a register's sort. Only if the command has errors may that be nil or Unknown.
func (u *Unit) SortOf(r Reg) *value.Sort {
	if sort := u.Regs[r].sort; sort != nil {
		return sort
	}
	return u.root(r).sort
}

// Unknown is the sort of an expression that has an error. It fits wherever a sort is wanted.
var Unknown = &value.Sort{Name: "?"}

// Leader returns the register that stands for all that the query equates with r.
func (u *Unit) Leader(r Reg) Reg {
	regs := u.Regs
	for regs[r].same != r {
		regs[r].same = regs[regs[r].same].same
		r = regs[r].same
	}
	return r
}

// Equate notes that the query makes two registers equal.
func (u *Unit) Equate(a, b Reg) {
	switch a, b = u.Leader(a), u.Leader(b); {
	case a == b:
	case u.Regs[a].IsConst && u.Regs[b].IsConst:
		u.Never = true
	case u.Regs[b].IsConst:
		u.Regs[a].same = b
	default:
		u.Regs[b].same = a
	}
}
