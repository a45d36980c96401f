// Package types defines the typed core, into which the front end turns commands, and the catalog of what has been declared.
//
// The core has no names, nesting or overloading: a query is atoms and calls over
// registers, and actions are a straight line of operations on them. It is
// immutable, so forks share it.
package types

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Reg numbers a variable, a constant or an intermediate result.
type Reg int32

// Const is a register whose value is known before the query or program runs.
type Const struct {
	Reg   Reg
	Value value.Value
	// Pin, unless it is zero, is where the store keeps the value's cell, which a sweep may change.
	Pin int32
}

// In returns the constant's present cell.
func (c Const) In(store *value.Store) value.Value {
	if c.Pin != 0 {
		return store.Pinned(c.Pin)
	}
	return c.Value
}

// Atom requires a row of a table; Args has a register for every column.
type Atom struct {
	Table int
	Args  []Reg
	// Constructor says that the table is a constructor or a relation.
	Constructor bool
	// Left says that the source has the atom's call as the left side of an equation.
	Left bool
}

// Call requires that a primitive is defined at Args, with the result Out.
type Call struct {
	Prim *prim.Instance
	Args []Reg
	Out  Reg
	// Subquery is set if the call is a negation or an aggregate.
	Subquery *Subquery
}

// Query is a conjunction. Every register that it uses is a constant, stands in
// an atom, or is the result of a call on such registers.
type Query struct {
	Regs   int
	Consts []Const
	Atoms  []Atom
	Calls  []Call
	// Sorts has the sort of each register that the query uses, and Variables the registers that the source names.
	Sorts     []*value.Sort
	Variables []Variable
	// Outputs are the registers whose values the caller wants from each match.
	Outputs []Reg
	// Never says that the query equates two different constants.
	Never        bool
	SeesSubsumed bool
	// Distinct says that the caller needs only one of the matches that have the same Outputs.
	Distinct bool
	// Nests says that some call is a Subquery.
	Nests  bool
	Access prim.Access
}

// RowOf returns the query for any row of a constructor or relation.
func RowOf(f *Func) *Query {
	q := &Query{Regs: len(f.Inputs) + 1, Sorts: slices.Concat(f.Inputs, []*value.Sort{f.Output}), SeesSubsumed: true, Distinct: true}
	atom := Atom{Table: f.Table, Constructor: true}
	for r := range Reg(q.Regs) {
		atom.Args = append(atom.Args, r)
	}
	q.Atoms = []Atom{atom}
	return q
}

// Variable is a name in a query's source. Names that the query equates have the same register, which may be a constant's.
type Variable struct {
	Name string
	Reg  Reg
}

// OpKind is what an operation does.
type OpKind uint8

// The operations. Those on a table have its key in Args.
const (
	Intern  OpKind = iota // Out becomes the constructor's class, new if need be
	Lookup                // Out becomes the function's output, which must exist
	Apply                 // Out becomes the primitive's result, which must exist
	Equate                // the constructor's key joins the class in Out
	Set                   // the function's output becomes Out
	Union                 // the two Args merge
	Delete                // the row goes
	Subsume               // the row is hidden
	Panic                 // the program fails with the string in Args
)

// Op is one step of a Program.
type Op struct {
	Kind OpKind
	// Uniform says that the step does the same for every match.
	Uniform bool
	// Unread says that the step adds a relation's row, and that no other step reads Out.
	Unread bool
	Out    Reg
	Args   []Reg
	Offset uint32
	Func   *Func
	Prim   *prim.Instance
	Sort   *value.Sort // of a union
}

// Program is a sequence of actions. Its inputs are its first registers.
type Program struct {
	Source  *fault.Source
	Regs    int
	Consts  []Const
	Ops     []Op
	Results []Result
	// Sorts has the sort of each register.
	Sorts  []*value.Sort
	Access prim.Access
}

// AllAccess is what a command may do with the tables.
const AllAccess = prim.Reads | prim.Writes

// Result is a value that a Program computes for its caller.
type Result struct {
	Reg  Reg
	Sort *value.Sort
}

// Rule is a query whose outputs are the inputs of some actions.
type Rule struct {
	// ID is the rule's index in Catalog.Rules, and also the index of its watermark in the database.
	ID int
	// Name is the user's name for the rule, or else the start of its text.
	Name    string
	Named   bool
	At      fault.Pos
	Ruleset *Ruleset
	Query   *Query
	Actions *Program
	Naive   bool
	// Waits says that the query has a subquery, and so the rule must wait for those that change what that reads.
	Waits bool
	// Fired is set if the rule waits, and running its actions again for an old match could be noticed.
	// It is the hidden table of the matches that it has acted on.
	Fired *Func

	Identity RuleIdentity
}

// RuleIdentity is the key by which duplicate rules are refused. It holds the ruleset and the rule's name or,
// for an unnamed rule, a digest of its text.
type RuleIdentity struct {
	Ruleset  int
	Name     string
	Digest   uint64
	Reversed bool
}

// Ruleset names some rules, or the union of other rulesets.
type Ruleset struct {
	ID       int
	Name     string
	Combined bool
	// Parts are looked up when the ruleset runs, so they may be declared later.
	Parts []string
}

// Func is a function, constructor, relation or global.
type Func struct {
	Name   string
	Table  int
	Inputs []*value.Sort
	Output *value.Sort
	// Merge computes a function's merge expression from the old and the new value.
	Merge      *Program
	MergeTrace *Trace
	// Default computes the value that a lookup gives to a key without one.
	Default *Program
	Cost    uint64
	// CostBy, if it is set, computes a term's cost. It takes the cost of each argument that is a class or a container.
	CostBy   *prim.Instance
	CostByAt fault.Pos
	// Prices is set on a cost table that was declared after its constructor, and is that constructor.
	// PricedBy is set on a constructor that was declared after its cost table, and is that table.
	Prices, PricedBy *Func
	// Holds is set on the hidden table that holds back matches of this rule. See also OfMatches.
	Holds *Rule

	Constructor   bool // true of relations too
	Unextractable bool
	Hidden        bool // from print-size
	OfMatches     bool // its keys are the witnesses of a rule's matches, and no program can see it
	// Global says that the name on its own, without parentheses, stands for a call of the function.
	Global bool
	// Slotted marks a global that let declared. All such globals of one sort share one table, in which Slot is
	// this one's key.
	Slotted bool
	Slot    value.Value
	// Old says that it was declared with no merge option.
	Old bool
	// Defaults is the length of the longest chain of :default expressions that evaluating this one can start.
	Defaults int
	// Idempotent says that setting a value twice is the same as setting it once.
	Idempotent bool
	Collision  Collision
}

// Collision says what becomes of two outputs for one key.
type Collision uint8

// The ways to settle a collision.
const (
	Unite   Collision = iota // a constructor's: the classes merge
	Refuse                   // :no-merge
	KeepOld                  // :merge old
	KeepNew                  // :merge new
	Compute                  // any other merge expression, which is Merge
)

// Columns returns the sorts of the key and then of the output of the function's table.
func (f *Func) Columns() []*value.Sort {
	if f.Slotted {
		return []*value.Sort{value.I64, f.Output}
	}
	return append(append(make([]*value.Sort, 0, len(f.Inputs)+1), f.Inputs...), f.Output)
}
