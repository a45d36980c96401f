package interp

import (
	"slices"
	"strings"
	"time"

	"github.com/egglogd/egglogd/engine/certificate"
	"github.com/egglogd/egglogd/engine/internal/action"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/deadline"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/proof/present"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/term"
)

// A panic in a rule and a conflict of a :no-merge function are how an unsound rule usually shows.
// The error should name the rule and its bindings, but an engine that records nothing does not know them.
// So it undoes the iteration and runs it once more with a history, in which all older rows are assumptions.

// culprit finds the rule behind such a failure. The failure matters more, so that gets only half of the time that is left.
type culprit struct {
	state *state.State
	plan  *deadline.Plan
}

func (c culprit) try(work func()) *fault.Error {
	return c.state.Budget.Try(c.plan.Halfway(time.Now(), c.state.DB.Rows()), work)
}

// hasCulprit reports whether a failure is one that a rule may have brought about.
func hasCulprit(failure *fault.Error) bool {
	return failure.Kind == fault.Panic || failure.Kind == fault.Conflict
}

// retrace adds the culprit to the message of a failure, if the engine records no history. The work
// that failed has its mark at the given depth, and redo does it again. The caller must roll that mark back.
func (c culprit) retrace(failure *fault.Error, depth int, redo func()) {
	d := c.state.DB
	if !hasCulprit(failure) || d.History != nil {
		return
	}
	d.Rollback(depth)
	defer d.StopHistory()
	again := c.try(func() {
		d.StartHistory()
		redo()
	})
	if again != nil && again.Kind == failure.Kind {
		if c.accuse(again); again.Message != failure.Message {
			failure.Message = again.Message
			failure.Hint = strings.TrimPrefix(again.Hint+"; to see why this came about, "+howToRecord, "; ")
		}
	}
	failure.Detail = nil
}

// retracing runs work that opens a mark of its own, with retrace for its failure.
func (c culprit) retracing(work func()) {
	depth := c.state.DB.Depth()
	if failure := fault.Catch(work); failure != nil {
		if c.state.DB.Depth() > depth {
			c.retrace(failure, depth, work)
		}
		panic(failure)
	}
}

// accuse adds the culprit to the message of a failure, and makes the explanation its Detail. It must be called before
// the rollback erases the history. If that cannot be done, for want of memory or time, the failure stays as it is.
func (c culprit) accuse(failure *fault.Error) {
	if !hasCulprit(failure) || c.state.DB.History == nil {
		return
	}
	p, mem := prover{c.state}, c.state.Budget.Open()
	defer mem.Close()
	find := func() {
		switch detail := failure.Detail.(type) {
		case action.Panicked:
			e := p.vouch(p.index(mem).Match(detail.Rule.Query, detail.Witness, mem), present.Explain, mem)
			place := new(placeNamer).name(detail.Rule)
			failure.Message += "; it was raised by " + describeMatch(detail.Rule.Name, place, e.Terms, e.Bindings)
			failure.Detail = e
		case db.Conflict:
			built, latest := p.index(mem).Conflict(detail, mem)
			e := p.vouch(built, present.Explain, mem)
			f := c.state.Catalog.Funcs[detail.Table]
			failure.Message += ": " + describeRow(f, e, e.Steps[built.Goals[0]]) + ", and " + describeRow(f, e, e.Steps[built.Goals[1]])
			if len(built.Goals) > 2 {
				failure.Hint = "the arguments have become equal through unions, so if they should differ, one of the rules or unions behind that is unsound"
			}
			if latest >= 0 && e.Steps[latest].Kind == certificate.Fire {
				step := e.Steps[latest]
				failure.Message += "; that came about through " + describeMatch(e.Rules[step.Rule].Name, e.Rules[step.Rule].Place, e.Terms, step.Bindings)
			}
			failure.Detail = e
		}
	}
	// Even a caller that has given up meanwhile gets the failure.
	_ = fault.Catch(func() {
		if why := c.try(find); why != nil {
			failure.Hint = strings.TrimPrefix(failure.Hint+"; it could not be explained: "+why.Message, "; ")
		}
	})
}

func describeMatch(rule, place string, terms term.DAG, bindings []certificate.Binding) string {
	const most = 8
	text := "the rule " + fault.Clip(rule) + " at " + place
	for i, b := range bindings {
		if i == most {
			return text + ", …"
		} else if text += ", "; i == 0 {
			text += "with "
		}
		text += fault.Clip(b.Name) + " = " + clipTerm(terms, b.Term)
	}
	return text
}

// describeRow writes the row at which a step ends as a call and its value.
func describeRow(f *types.Func, e *output.Explanation, step certificate.Step) string {
	if proof.Equational(f) {
		return clipTerm(e.Terms, step.Right) + " is " + clipTerm(e.Terms, step.Left)
	}
	call := e.Terms[step.Right]
	last := len(call.Args) - 1
	out := call.Args[last]
	call.Args = call.Args[:last]
	return clipTerm(append(slices.Clip(e.Terms), call), term.ID(len(e.Terms))) + " is " + clipTerm(e.Terms, out)
}
