package interp

import (
	"fmt"
	"slices"
	"sort"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// checker carries out check, and finds out why one fails.
type checker struct {
	state *state.State
	src   *fault.Source
}

func (k checker) holds(facts []syntax.Fact) bool {
	search := join.New(k.state.DB, k.state.Compiler.Facts(k.src, facts, false))
	defer search.Close()
	return search.Holds()
}

// check fails unless the facts hold. If that is expected, it does not look for the reason.
func (k checker) check(c *syntax.Check, expectedToFail bool) {
	if !k.holds(c.Facts) {
		k.fail(c.Form(), c.Facts, expectedToFail)
	}
}

// fail raises the failure of a command whose facts do not hold.
func (k checker) fail(form *syntax.Node, facts []syntax.Fact, expectedToFail bool) {
	at, message, hint := form, "check failed", ""
	if !expectedToFail {
		at, message, hint = k.diagnose(facts)
	}
	fault.RaiseHint(fault.Check, k.src.At(at.Offset), hint, "%s", message)
}

// diagnosisSteps bounds the work of finding out why a check failed.
const diagnosisSteps = 20_000_000

// fails reports whether some facts are known not to hold. It is false of facts that cannot
// be checked apart from the rest, and once the budget has counted lastStep.
func (k checker) fails(facts []syntax.Fact, lastStep int64) (failed bool) {
	k.attempt(lastStep, func() { failed = !k.holds(facts) })
	return failed
}

// attempt does some optional work, which it gives up if that fails or once the budget has counted lastStep.
func (k checker) attempt(lastStep int64, work func()) {
	b := k.state.Budget
	if b.Steps() >= lastStep {
		return
	}
	checkpoint := b.Checkpoint
	defer func() { b.Checkpoint = checkpoint }()
	b.Checkpoint = func() {
		if checkpoint(); b.Steps() > lastStep {
			fault.Raise(fault.Time, fault.Pos{}, "too many steps")
		}
	}
	depth := k.state.DB.Depth()
	failure := fault.Catch(work)
	if failure != nil && failure.Kind == fault.Aborted {
		panic(failure)
	}
	if k.state.DB.Depth() > depth {
		k.state.DB.Rollback(depth)
	}
}

// diagnose finds the first fact that fails given those before it, and what is wrong with it.
func (k checker) diagnose(facts []syntax.Fact) (at *syntax.Node, message, hint string) {
	lastStep := k.state.Budget.Steps() + diagnosisSteps
	fails := func(facts []syntax.Fact) bool { return k.fails(facts, lastStep) }
	culprit := sort.Search(len(facts)-1, func(i int) bool { return fails(facts[:i+1]) })
	fact, given := facts[culprit], slices.Clip(facts[:culprit])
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
		k.attempt(lastStep, func() { hint = k.describeSides(given, fact) })
		k.state.Reader.Forget()
		return fact.Form, message + fact.Left.Brief() + " and " + fact.Right.Brief() + " are not equal", hint
	}
	for i := 1; i < len(at.Items()); i++ {
		if absent(&at.Items()[i]) {
			at, i = &at.Items()[i], 0
		}
	}
	switch f := k.state.Catalog.Lookup(at.Head()); {
	case f == nil && at == fact.Form:
		return at, message + at.Brief() + " does not hold", ""
	case f == nil || !f.Constructor:
		return at, message + at.Brief() + " has no value", ""
	}
	return at, message + at.Brief() + " is not in the database: it was never added, or was deleted", ""
}
