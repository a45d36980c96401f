package saturate

import (
	"time"

	"github.com/egglogd/egglogd/engine/internal/action"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// applier is a join.Sink that runs a rule's actions on its matches.
type applier struct {
	machine *action.Machine
	budget  *budget.Budget
	// time is the request's total.
	time *time.Duration
	// onDrop is told of each match that is left out because a number would be too large.
	onDrop func(*fault.Error)

	rule     *types.Rule
	observed *types.Observed
	matches  *int64       // counted by the batch, so that a stopped search loses none
	trace    *types.Trace // set if the matches are recorded
	// room is the machine's, once the rule's actions have been loaded.
	room join.Room
}

// aim readies the applier for a rule.
func (a *applier) aim(rule *types.Rule, trace *types.Trace, matches *int64) {
	a.rule, a.trace, a.matches, a.room = rule, trace, matches, join.Room{}
}

func (a *applier) Room() join.Room {
	if a.room.Lanes == 0 {
		a.room.Cells, a.room.Lanes = a.machine.Load(a.rule.Actions, a.observed, a.onDrop)
		if a.trace != nil {
			a.room.Witnesses, a.room.Stride = a.machine.Record(a.rule, a.trace), a.trace.Width
		}
	}
	return a.room
}

func (a *applier) Flush(n int) {
	start := now()
	a.budget.Deduct(int64(n * (1 + 2*len(a.rule.Actions.Ops))))
	*a.matches += int64(n)
	a.machine.Run(n)
	*a.time += now() - start
}

// witnessOf lists the registers that a trace, which may be nil, wants of each match.
func witnessOf(trace *types.Trace) []types.Reg {
	if trace == nil {
		return nil
	}
	return trace.Witness
}

// dropWarner warns of the matches that rules leave out, once for each rule in a request.
type dropWarner struct {
	applier *applier
	warn    func(at fault.Pos, message string)
	warned  map[*types.Rule]bool
}

func (w *dropWarner) onDrop(failure *fault.Error) {
	rule := w.applier.rule
	if w.warned[rule] {
		return
	}
	if w.warned == nil {
		w.warned = map[*types.Rule]bool{}
	}
	w.warned[rule] = true
	w.warn(rule.At, "the rule "+fault.Clip(rule.Name)+" leaves out each match that needs too large a number: "+failure.Message)
}
