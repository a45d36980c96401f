package soundness

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/soundness/formula"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

type node = formula.Node

// operand is what a register of a rule holds.
type operand struct {
	// node is the value that it stands for.
	node *node
	// sort is the one that it has in the program.
	sort *value.Sort
	text string
	id   int
	// open is a constructor without a meaning that the actions have put into it. What is concluded of it cannot be judged.
	open *types.Func
	// operator is the constructor at its top, if that has no meaning and takes classes.
	operator *types.Func
}

// claim is something that a rule's actions conclude.
type claim struct {
	// breach is the condition that it is false.
	breach *node
	// reason says what is then wrong, and shown are the operands that this names.
	reason string
	shown  []*operand
	// blind is a constructor without a meaning, for want of which the claim may seem false.
	blind *types.Func
}

// statement is a rule as conditions and claims.
type statement struct {
	*formula.Formula
	scope *types.Scope
	mem   *budget.Account

	// guards are what the query's primitives and rows say.
	guards []*node
	// strict says that the query's terms are defined and well formed. Lax says only as much as if they may be undefined.
	strict, lax []*node
	claims      []claim
	// partial has a claim for each union, that its sides are either both defined or both undefined.
	partial []claim

	// named are the operands whose values a counterexample lists.
	named []*operand
	// silent are the tables of the query that have no meaning.
	silent []*types.Func
	// unjudged is a table or sort without a meaning, about which the actions conclude something.
	unjudged string
	// unchecked is something in the rule that was taken to give any value, so that a counterexample may be false.
	unchecked string
}

func (s *statement) goal(given []*node, claims []claim, blind bool) formula.Goal {
	var breaches []*node
	for _, c := range claims {
		if (c.blind != nil) == blind {
			breaches = append(breaches, c.breach)
		}
	}
	return formula.Goal{Given: s.Conjuncts(slices.Concat(s.guards, given)...), Breach: s.Or(breaches...)}
}

// assumeSame notes that the query has two operands in one class, or with one value.
func (s *statement) assumeSame(a, b *operand) {
	if a == b {
		return
	}
	equal := s.Equal(a.node, b.node)
	if a.sort.Kind != value.KindClass {
		s.guards = append(s.guards, equal)
		return
	}
	s.strict, s.lax = append(s.strict, equal), append(s.lax, s.Or(equal, s.And(s.Not(s.Defined(a.node)), s.Not(s.Defined(b.node)))))
}

// unite adds the claims of a union, which is made where a condition holds.
func (s *statement) unite(a, b *operand, where *node) {
	if s.scope.Base(a.sort) == a.sort {
		s.leaveUnjudged("the sort " + a.sort.Name)
		return
	}
	var blind *types.Func
	for _, f := range []*types.Func{b.operator, a.operator, b.open, a.open} {
		if f != nil {
			blind = f
		}
	}
	both, shown := s.And(s.Defined(a.node), s.Defined(b.node)), []*operand{a, b}
	s.claims = append(s.claims, claim{s.And(where, both, s.Not(s.Equal(a.node, b.node))), "it unites terms that differ", shown, blind})
	either := s.Or(s.Defined(a.node), s.Defined(b.node))
	if a.node != b.node {
		s.partial = append(s.partial, claim{s.And(where, either, s.Not(both)), "it unites a term that is undefined with one that is defined", shown, blind})
	}
}

func (s *statement) leaveUnjudged(what string) {
	if s.unjudged == "" {
		s.unjudged = what
	}
}
