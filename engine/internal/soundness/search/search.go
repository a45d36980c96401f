// Package search looks for values that meet a goal, with nothing but the engine's primitives.
//
// It first enumerates small values, and then draws edge values, the formula's constants and random values. Where those
// fail a condition, it steers them towards meeting it. It counts work and not time, and its seed is fixed, so the
// result depends only on the goal.
package search

import (
	"math/rand/v2"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/soundness/formula"
	"github.com/egglogd/egglogd/engine/internal/value"
)

type node = formula.Node

// Result is what a search has found.
type Result struct {
	// Found is nil unless some values meet the goal.
	Found formula.Assignment
	// Cases counts the times that values have met the goal's conditions, and so have put its claim to the test.
	Cases int
	// Complete says that all values have been tried.
	Complete bool
}

// Searcher searches for one goal.
type Searcher struct {
	*formula.Evaluator
	sampler
	goal formula.Goal
	// variables are those of the goal. A width comes before the variables that must fit it.
	variables []*node
	// inner are the goal's nodes that depend on a variable, and are not one.
	inner []*node
	// settled has the variables that steering had better leave alone.
	settled uint64
	cases   int
	// origin has the least value of each variable.
	origin formula.Assignment
}

// New prepares a search. Samples must give some values for each sort that is written in Go.
func New(f *formula.Formula, goal formula.Goal, samples func(*value.Sort) []value.Value) *Searcher {
	e := formula.NewEvaluator(f)
	s := &Searcher{Evaluator: e, goal: goal, sampler: sampler{e: e, store: f.Env.Store, random: rand.New(rand.NewPCG(1, 2))}}
	nodes := f.Reach(append(slices.Clip(goal.Given), goal.Breach)...)
	s.study(nodes, goal.Given, samples)
	for _, n := range nodes {
		if n.Kind == formula.Variable {
			s.variables = append(s.variables, n)
		} else if n.Variables != 0 {
			s.inner = append(s.inner, n)
		}
	}
	slices.SortStableFunc(s.variables, func(a, b *node) int { return s.rank(a) - s.rank(b) })
	for _, variable := range f.Variables {
		s.Set(variable, s.small(variable.Sort, 0))
	}
	s.origin = s.Save()
	return s
}

// Run searches until it has done about so much work.
func (s *Searcher) Run(effort int) Result {
	found, complete := s.enumerate(effort)
	mark := s.store.Mark()
	for end := s.Work + effort; !found && !complete && len(s.variables) > 0 && s.Work < end; {
		s.store.Rollback(mark)
		found = s.episode()
	}
	if !found {
		return Result{Cases: s.cases, Complete: complete}
	}
	return Result{Found: s.Shrink(s.Save()), Cases: s.cases}
}

// episode draws values for all the variables, and then walks from there among the values that meet the conditions.
func (s *Searcher) episode() (found bool) {
	s.Restore(s.origin)
	s.beginEpisode()
	for _, variable := range s.variables {
		s.Set(variable, s.draw(variable))
	}
	const steps = 6
	for range steps {
		if !s.repair() {
			return false
		}
		if s.test() {
			return true
		}
		switch s.settled = 0; s.random.IntN(4) {
		case 0:
			s.want(s.goal.Breach, 1)
		case 1:
			if len(s.inner) > 0 {
				s.disturb(pick(&s.sampler, s.inner))
			}
		default:
			s.disturb(pick(&s.sampler, s.variables))
		}
	}
	return false
}

// test reports whether values that meet the conditions breach the claim. It counts the case, unless that cannot be told.
func (s *Searcher) test() (breached bool) {
	if breached = s.Holds(s.goal.Breach); breached || s.Fails(s.goal.Breach) {
		s.cases++
	}
	return breached
}

// repair steers the variables until they meet the goal's conditions, and reports whether they do.
func (s *Searcher) repair() bool {
	for tries := 4 + min(2*len(s.goal.Given), 64); ; tries-- {
		s.settled = 0
		s.Work += 1 + len(s.goal.Given)/8
		failing := slices.IndexFunc(s.goal.Given, func(condition *node) bool {
			holds := s.Holds(condition)
			if holds {
				s.settled |= condition.Variables
			}
			return !holds
		})
		if failing < 0 || tries == 0 {
			return failing < 0
		}
		s.want(s.goal.Given[failing], 1)
	}
}
