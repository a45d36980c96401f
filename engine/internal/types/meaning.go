package types

import (
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Meaning says what a table's terms stand for, or what its rows claim.
type Meaning struct {
	// Program computes its expressions. The inputs are the table's arguments, and then its output if TakesOutput
	// is set. A class comes as the value that it stands for.
	Program     *Program
	TakesOutput bool
	// Names are those of the inputs.
	Names []string
	// Facts say which terms are well formed, or what a row claims.
	Facts []MeaningFact
	// Value is what a constructor's term stands for. If it is nil, that may be any value.
	Value *MeaningExpr
}

// MeaningExpr is the value of a register, provided that the operations from From up to To all have one.
type MeaningExpr struct {
	Reg      Reg
	From, To int
}

// MeaningFact holds if its sides are defined and equal. With only one side, it holds unless that is undefined or false.
type MeaningFact struct {
	Form  *syntax.Node
	Sides []MeaningExpr
	// Binds says that its one side gives a variable its value, which may be false.
	Binds bool
}

// Scope has the meanings that are given between a push and its pop, or outside all of those. They hold for all
// the rules of the scope and of the scopes within it, whether those come before or after them.
type Scope struct {
	Outer  *Scope
	Sorts  map[*value.Sort]*value.Sort
	Tables map[*Func]*Meaning
	// Globals are listed by Slot.
	Globals map[value.Value]Definition
	// Funcs is the catalog's, as it was when the scope ended.
	Funcs []*Func
}

// Definition is a global's name, and a function that gives the program whose result is its value, or nil if that is not known.
type Definition struct {
	Name    string
	Program func() *Program
}

// NewScope returns an empty scope within another, which may be nil.
func NewScope(outer *Scope) *Scope {
	return &Scope{Outer: outer, Sorts: map[*value.Sort]*value.Sort{}, Tables: map[*Func]*Meaning{}, Globals: map[value.Value]Definition{}}
}

func innermost[K comparable, V any](s *Scope, key K, of func(*Scope) map[K]V) (found V) {
	for ok := false; s != nil && !ok; s = s.Outer {
		found, ok = of(s)[key]
	}
	return found
}

// Base returns the sort of the values that a sort's classes stand for. For a sort without a meaning, that is itself.
func (s *Scope) Base(sort *value.Sort) *value.Sort {
	if base := innermost(s, sort, func(s *Scope) map[*value.Sort]*value.Sort { return s.Sorts }); base != nil {
		return base
	}
	return sort
}

// Meaning returns that of a table, or nil.
func (s *Scope) Meaning(f *Func) *Meaning {
	return innermost(s, f, func(s *Scope) map[*Func]*Meaning { return s.Tables })
}

// Global returns the definition of the global that has a slot.
func (s *Scope) Global(slot value.Value) Definition {
	return innermost(s, slot, func(s *Scope) map[value.Value]Definition { return s.Globals })
}

// Subject is something whose soundness can be asked: a rule, or else the merge expression of a function.
type Subject struct {
	Rule  *Rule
	Func  *Func
	At    fault.Pos
	Scope *Scope
}
