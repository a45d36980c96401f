package saturate

import (
	"slices"
	"time"

	"github.com/egglogd/egglogd/engine/internal/action"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// applier runs a rule's actions on its matches.
type applier struct {
	machine *action.Machine
	budget  *budget.Budget
	// time is the request's total. Of a helper's work it has only the part that the search has waited for.
	time *time.Duration
	// profiled says that the searches record where their work goes, which they cannot do beside a helper.
	profiled bool

	// onDrop is told of each match that is left out because a number would be too large.
	onDrop func(*fault.Error)

	rule     *types.Rule
	observed *types.Observed
	matches  *int64       // counted by the batch, so that a stopped search loses none
	trace    *types.Trace // set if the matches are recorded

	// The machine's room for a batch, and for its witnesses.
	cells, witnesses []value.Value
	lanes            int

	relay *relay // made when it is first wanted
	// Some batches in a row run without a helper, as a trial of whether one is worth it. These
	// are the number that are left, the time at which the trial began, and the total of applying then.
	untilRelay               int
	trialBegan, trialApplied time.Duration
}

// A trial has so many full batches. A helper is worth it if the actions took at least one part in leastShare of the time.
const relayAfter, leastShare = 8, 10

// sink returns the applier, ready for an iteration.
func (r *Runner) sink() *applier {
	if r.applier == nil {
		r.applier = &applier{machine: r.machine, budget: r.db.Budget, time: &r.Apply, onDrop: r.warnOfDrop}
	}
	r.applier.profiled = r.control.Report >= ReportJoins
	return r.applier
}

// warnOfDrop warns of a match that the running rule has left out, once for each rule in a request.
func (r *Runner) warnOfDrop(failure *fault.Error) {
	rule := r.applier.rule
	if r.dropping[rule] {
		return
	}
	if r.dropping == nil {
		r.dropping = map[*types.Rule]bool{}
	}
	r.dropping[rule] = true
	r.catalog.OnWarning(rule.At, "the rule "+fault.Clip(rule.Name)+" leaves out each match that needs too large a number: "+failure.Message)
}

func (a *applier) aim(rule *types.Rule, matches *int64) {
	a.rule, a.matches, a.trace = rule, matches, nil
}

func (a *applier) Columns() ([]value.Value, int) {
	if a.relay != nil {
		a.relay.open = false
	}
	a.cells, a.lanes = a.machine.Load(a.rule.Actions, a.observed, a.onDrop)
	a.witnesses, a.untilRelay = nil, 0
	return a.cells, a.lanes
}

func (a *applier) Witness() ([]types.Reg, []value.Value, int) {
	if a.trace == nil {
		return nil, nil, 0
	}
	a.witnesses = a.machine.Record(a.rule, a.trace)
	return a.trace.Witness, a.witnesses, a.trace.Width
}

func (a *applier) Flush(n int) {
	start := now()
	if a.relay != nil {
		a.relay.takeBack()
	}
	a.run(n)
	*a.time += now() - start
}

func (a *applier) run(n int) {
	*a.matches += int64(n)
	a.machine.Run(n)
}

func (a *applier) Pass() (cells, witnesses []value.Value) {
	if a.budget.Overlapped() && a.relay.pass() {
		return a.relay.next()
	}
	a.budget.CatchUp()
	if a.untilRelay == 0 || a.relay != nil && a.relay.open {
		a.beginTrial()
	}
	a.Flush(a.lanes)
	a.untilRelay--
	if a.untilRelay == 0 && a.mayRelay() && a.trialPassed() {
		if a.relay == nil {
			a.relay = &relay{applier: a}
		}
		if a.relay.begin() {
			return a.relay.next()
		}
	}
	return a.cells, a.witnesses
}

func (a *applier) beginTrial() {
	a.untilRelay, a.trialBegan, a.trialApplied = a.budget.Grain(relayAfter), now(), *a.time
}

func (a *applier) trialPassed() bool {
	return a.budget.Crew.IsEager() || (*a.time-a.trialApplied)*leastShare >= now()-a.trialBegan
}

// mayRelay reports whether a helper may run the actions. Each batch must be quick, so that the helper can be
// recalled, and must call none of the caller's Go functions.
func (a *applier) mayRelay() bool {
	return a.budget.Crew != nil && !a.profiled && !slices.ContainsFunc(a.rule.Actions.Ops, func(op types.Op) bool {
		return op.Kind == types.Apply && (op.Prim.Builtin() == "" || prim.EstimateOf(op.Prim) != nil) ||
			op.Kind == types.Lookup && op.Func.Default != nil
	})
}
