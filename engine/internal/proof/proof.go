// Package proof says what a proof is. Package derive builds one from an engine's history,
// package verify checks it against the rules, and package present writes it for people and compilers.
//
// A proof is a DAG of steps, each of which concludes that two ground terms are equal. It names no
// class and no row. A step also shows that its terms *exist*, that is, have been in the database,
// unless it rests on Refl alone. So "t = t" is how a proof says that a term or a row exists.
//
// The rows of tables appear in two ways. A constructor, a relation or a global is *equational*: its
// row is the equation between the call and a term of its output. A row of any other function is one
// term, which has the output as a last argument, since its value may change while its arguments do not.
package proof

import (
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// TermID is a term's place in its proof.
type TermID int32

// StepID is a step's place in its proof.
type StepID int32

// NoTerm stands for a register that a step does not use.
const NoTerm TermID = -1

// TermKind is what sort of thing a term is.
type TermKind uint8

// The kinds of term.
const (
	// Literal is the cell Value of a sort that holds no classes. That may be a container.
	Literal TermKind = iota
	// Apply is the table Func at Args. For a global, Func is the table that holds it and the one argument is its slot.
	Apply
	// Container is a container that may hold classes. Args has a term for each cell of its content, in
	// the layout of package value, with i64 literals for a multiset's counts and a function value's target.
	// The elements of a set, map or multiset may be in any order and may repeat; they mean what Normalize makes of them.
	Container
	// Opaque is a class whose term is unknown, because it was made while nothing was recorded. Value tells it from others.
	Opaque
	// Call is the primitive Prim at Args. It stands only on the left of an Assumed step.
	Call
)

// Term is a ground term. Its arguments are earlier terms, and no two terms of a proof are alike.
type Term struct {
	Kind TermKind
	// Sort is nil for the row of a function that is not equational.
	Sort  *value.Sort
	Value value.Value
	Func  *types.Func
	Prim  *prim.Instance
	Args  []TermID
}

// Equational reports whether a table's rows are equations.
func Equational(f *types.Func) bool { return f.Constructor || f.Slotted }

// Kind is how a step reaches its conclusion.
type Kind uint8

// The kinds of step. Two containers count as the same term if they are the same once normalized.
const (
	// Given is what an input has stated. It has no premises, and rests on those of its Operands, which are
	// expressions of Command. With Func, they are the key and the output of a row that the command sets. Otherwise
	// two operands are the sides of a union, and one is a term that exists, or a primitive's call that has made the
	// term or the union. Without any, the conclusion is a row of literals from a fact file.
	Given Kind = iota
	// Assumed is a fact of a moment, which no checker can verify afterwards; Note says what it is. It is
	// either a Call with its result, or a row or equation that no rule's action accounts for. If it comes from a
	// command, its premises and Operands are all else that the moment depended on, so that it hides no rule.
	Assumed
	// Refl concludes that Left equals itself, and not that it exists.
	Refl
	// Sym turns its one premise round.
	Sym
	// Trans joins two premises, of which the first ends where the second begins.
	Trans
	// Congr has the premises "l = f(…, a, …)" and "a = b", where a is argument number Index of an Apply.
	// It concludes "l = f(…, b, …)".
	Congr
	// Elements concludes that two containers of one sort are equal. Its premises are equations between
	// elements, and replacing each element of Left that is the left of one by its right gives Right. Where that
	// makes keys of a map equal, Right has any one of their values.
	Elements
	// Rule concludes what operation number Index of the actions of Rule does at one match. See Step.
	Rule
	// Merge is Rule for the merge expression of Func. Its first two premises end in existing rows of Func with the
	// same arguments, whose outputs are the expression's inputs old and new. If Index is -1, it concludes that
	// the row with the expression's result exists. An old function that holds classes and has no merge expression
	// unites the two outputs, and the step then concludes "old = new".
	Merge
	// Match says that Query has a match. It has Bindings and premises as a Rule step does, and no conclusion.
	// Where an atom is the Left of an equation, its premise may be the Sym of the equation as it was written.
	Match
)

// Step concludes that Left equals Right, from earlier steps.
//
// A step of a rule has a term in Bindings for each register that the query uses, and a term in Locals for each
// register of the actions that its operation depends on. An input of the actions has the term of the query's
// output, and a constant has its literal. The premises are, in this order:
//
//  1. For each atom, a step that shows existence. For an equational table it is "output = call", and for
//     another it ends in the row. Such a step for a global of a sort without classes is "literal = call" too.
//  2. For each call of the query that is Momentary, an Assumed step "call = result".
//  3. For each earlier operation that the step's own depends on, in order:
//     for an Intern, nothing if its output's term is the call itself, and otherwise "output = call";
//     for a Lookup, a premise as for an atom; for an Apply that is Momentary, one as for a call.
//
// An operation depends on those that produce the registers it reads, and on all that they depend on.
// Given, Assumed, Rule and Merge steps show existence, and Refl and Elements steps do not. Sym and Congr show it if
// their first premise does, and Trans if either does. No step may equate two different literals, and a Given or
// Assumed step about a function's row has that row on both sides.
//
// The conclusion of an Intern, and of a Subsume, is "call = call". That of an Equate, or of a Set in an
// equational table, is "output = call". That of another Set is "row = row", and that of a Union "first = second".
type Step struct {
	Kind        Kind
	Left, Right TermID
	Premises    []StepID
	Index       int

	Rule             *types.Rule
	Func             *types.Func
	Query            *types.Query
	Bindings, Locals []TermID

	// Command is what a Given step quotes, or where a Rule step or a command's Assumed step comes from.
	Command  *Command
	Operands []ExprID
	Note     string
	// Outdated says that the step ends in a function's row whose value has since changed or been deleted.
	Outdated bool
}

// Proof is a DAG of steps, in which premises come first.
type Proof struct {
	Terms []Term
	Steps []Step
	// Exprs lists arguments before their calls. The premises of one come before any step that has it, or a later one, as an operand.
	Exprs []Expr
	// Goals are the steps that were asked for. That of a query is one Match step.
	Goals []StepID
}

// Momentary reports whether a call's result holds only at the moment of the call, so that a proof must assume it.
// That is so if the primitive touches the database, or can tell classes apart that may later be united.
// The sorts are those of the arguments.
func Momentary(p *prim.Instance, sorts []*value.Sort) bool {
	if p.Name == prim.MakeFunction {
		return false
	}
	return p.Needs != 0 || p.Calls() ||
		slices.ContainsFunc(sorts, func(sort *value.Sort) bool { return sort.Merges }) && !slices.Contains(structural, p.Builtin())
}

// structural lists the primitives whose results stay true whatever classes in their arguments are united.
var structural = strings.Fields(`
	value-eq pair pair-first pair-second maybe-some maybe-unwrap maybe-unwrap-or
	vec-of vec-append vec-push vec-pop vec-length vec-contains vec-get vec-set vec-remove
	set-of set-singleton set-insert set-union set-contains
	multiset-of multiset-single multiset-insert multiset-sum multiset-length multiset-contains multiset-contains-swapped`)
