package engine

import (
	"fmt"
	"slices"
	"sort"

	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// holds reports whether a query has a match, and forgets the values that looking for one made.
func (r *run) holds(search *join.Search) bool {
	depth := r.open()
	found := search.Run(0, nil) > 0
	r.rollback(depth)
	return found
}

func (r *run) factsHold(src *fault.Source, facts []syntax.Fact) bool {
	search := join.New(r.db, r.catalog.Facts(src, facts, false))
	defer search.Close()
	return r.holds(search)
}

func (r *run) check(src *fault.Source, c *syntax.Check) {
	if r.factsHold(src, c.Facts) {
		r.printCheckedValues(src, c)
		return
	}
	at, message := c.Form(), "check failed"
	if r.failing == 0 {
		at, message = r.explain(src, c)
	}
	fault.Raise(fault.Check, src.At(at.Offset), "%s", message)
}

// explainSteps bounds the work of finding out why a check failed.
const explainSteps = 20_000_000

// explain finds the first fact that fails given those before it, and what is wrong with it.
func (r *run) explain(src *fault.Source, c *syntax.Check) (at *syntax.Node, message string) {
	r.lastStep = r.budget.Steps() + explainSteps
	defer func() { r.lastStep = 0 }()
	// fails is false also of facts that cannot be checked apart from the rest.
	fails := func(facts []syntax.Fact) (failed bool) {
		depth := len(r.marks)
		failure := fault.Catch(func() { failed = r.budget.Steps() < r.lastStep && !r.factsHold(src, facts) })
		if failure != nil && failure.Kind == fault.Aborted {
			panic(failure)
		}
		if len(r.marks) > depth {
			r.rollback(depth)
		}
		return failed
	}
	culprit := sort.Search(len(c.Facts)-1, func(i int) bool { return fails(c.Facts[:i+1]) })
	fact, given := c.Facts[culprit], slices.Clip(c.Facts[:culprit])
	absent := func(n *syntax.Node) bool {
		return n != nil && n.Head() != "" && fails(append(given, syntax.Fact{Form: n, Left: n}))
	}
	message = "check failed: "
	if culprit > 0 {
		message = fmt.Sprintf("check failed at fact %d, given those before it: ", culprit+1)
	}
	switch {
	case fact.Right == nil || absent(fact.Left):
		at = fact.Left
	case absent(fact.Right):
		at = fact.Right
	default:
		return fact.Form, message + fact.Left.Brief() + " and " + fact.Right.Brief() + " are not equal"
	}
	for i := 1; i < len(at.Items); i++ {
		if absent(&at.Items[i]) {
			at, i = &at.Items[i], 0
		}
	}
	switch f := r.catalog.Lookup(at.Head()); {
	case f == nil && at == fact.Form:
		return at, message + at.Brief() + " does not hold"
	case f == nil || !f.Constructor:
		return at, message + at.Brief() + " has no value"
	}
	return at, message + at.Brief() + " is not in the database: it was never added, or was deleted"
}

// printCheckedValues prints the values of the functions that a check has named, as in the egglog paper.
func (r *run) printCheckedValues(src *fault.Source, c *syntax.Check) {
	if !r.catalog.HasOldFunctions() {
		return
	}
	var calls []*syntax.Node
	q, sorts := r.catalog.Bindings(src, c.Facts, false, func(fact syntax.Fact) bool {
		f := r.catalog.Lookup(fact.Left.Head())
		printed := fact.Right == nil && f != nil && f.Output.Kind < value.KindClass && f.Output != value.Unit
		if printed {
			calls = append(calls, fact.Left)
		}
		return printed
	})
	if len(calls) == 0 {
		return
	}
	var first []value.Value
	r.eachMatch(q, func(values []value.Value) bool {
		first = values
		return false
	})
	for i, v := range first {
		r.print(root{extract.Root{Sort: sorts[i], Value: v}, src, calls[i], 0}, 0)
	}
}
