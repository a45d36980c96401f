package exec

import (
	"math"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/join/plan"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// A primitive such as pow or vec-range can take any amount of time and memory, and the other facts of the query may reject
// the very binding that would make it do so. Such a call is therefore a choice, and not a step. While it is cheap, it goes
// first. Otherwise atoms propose until waiting has cost as much as the call will, and the other parts of the agenda go
// before it. A call that passes a limit waits to the very end, and its error counts only if all else accepts the binding.

// cheapCall is the estimate up to which a call is made as soon as its arguments are known.
const cheapCall = 256

type calls struct {
	// states has one for each call of the query, which counts if it is of the present search.
	states []callState
	search uint64
	// refused says that a step of the root was too costly.
	refused bool
}

// callState is what is known of a costly call at its latest arguments.
type callState struct {
	search uint64
	args   []value.Value
	// paidAt is the Work at which waiting will have cost as much as the call.
	paidAt        int64
	made, defined bool
	out           value.Value
	failure       *fault.Error
}

// overLimit is what a call owes that has passed a limit.
const overLimit = math.MaxInt64

// call computes a step's primitive, and reports whether it is defined.
func (w *Worker) call(step *plan.Step, args []value.Value, out *value.Value) (ok bool) {
	switch {
	case step.Costly:
		s := w.consider(step.Item)
		if !s.made && s.paidAt-w.Work <= cheapCall {
			w.makeCall(step.Item, s)
		}
		*out, w.calls.refused = s.out, !s.made || s.failure != nil
		return s.defined
	case w.owner == nil && step.Storeless.Allows(args):
		*out, ok = step.Prim.Apply(&storeless, step.Prim, args)
	default:
		*out, ok = step.Prim.Apply(&w.own().Env, step.Prim, args)
	}
	return ok
}

// storeless is the environment of a speculating worker's calls, which read nothing of it.
var storeless = prim.Env{Store: value.NewStore(nil)}

// consider gives a call its arguments, and forgets its result if they are new.
func (w *Worker) consider(item int32) *callState {
	env, i := &w.own().Env, int(item)-len(w.atoms)
	call := &w.Plan.Query.Calls[i]
	w.calls.states = resized(w.calls.states, len(w.Plan.Query.Calls))
	s := &w.calls.states[i]
	w.passed += int64(1 + len(call.Args)/4)
	if s.search != w.calls.search || !slices.EqualFunc(s.args, call.Args, func(v value.Value, r plan.Reg) bool { return v == w.regs[r] }) {
		*s = callState{search: w.calls.search, args: s.args[:0]}
		for _, r := range call.Args {
			s.args = append(s.args, w.regs[r])
		}
		s.paidAt = w.Work + int64(w.Plan.Estimates[i](env, call.Prim, s.args))
	}
	return s
}

// makeCall applies the primitive. It keeps an error that the arguments have caused, and passes on any other.
func (w *Worker) makeCall(item int32, s *callState) {
	p := w.Plan.Query.Calls[int(item)-len(w.atoms)].Prim
	s.made, s.failure = true, fault.Catch(func() { s.out, s.defined = p.Apply(&w.owner.Env, p, s.args) })
	if f := s.failure; f != nil && f.Kind != fault.TooLarge && f.Kind != fault.Memory && f.Kind != fault.Invalid && f.Kind != fault.Extension {
		panic(f)
	}
}

// owed is the cost of a call that waiting has not yet paid.
func (w *Worker) owed(s *callState) int64 {
	switch {
	case s.failure != nil:
		return overLimit
	case s.made:
		return 0
	}
	return max(s.paidAt-w.Work, 0)
}

// callOrExpand makes the most overdue of a part's ready calls, or else lets best propose. Best is nil if the part has no atom.
func (w *Worker) callOrExpand(p pending, best *plan.Choice, depth Outcome) Outcome {
	for {
		var c *plan.Choice
		var state *callState
		for i := range p.part.Choices[:p.part.Ready] {
			if s := w.consider(p.part.Choices[i].Item); c == nil || w.owed(s) < w.owed(state) {
				c, state = &p.part.Choices[i], s
			}
		}
		if owed := w.owed(state); owed > cheapCall {
			if w.OnlyNew {
				return Stopped // the binding may be an old one, whose call has been paid for
			}
			if best != nil && owed > int64(w.slots[best.Slot].Count) {
				return w.expand(p, best, depth)
			}
			if p.next != none && w.agenda[p.next].owed < owed {
				return w.putOff(p, owed, depth)
			}
		}
		if state.failure != nil {
			return w.fail(p, state.failure)
		}
		if !state.made {
			w.makeCall(c.Item, state)
		}
		if state.failure != nil {
			continue
		}
		if below := w.visit(w.child(p.part, c), nil, p.next, depth); below != depth {
			return below
		}
		return w.exhaust(p)
	}
}

// putOff solves the agenda with its top part moved behind those that owe less.
func (w *Worker) putOff(p pending, owed int64, depth Outcome) Outcome {
	base := int32(len(w.agenda))
	for p.owed = owed; p.next != none && w.agenda[p.next].owed < owed; w.passed++ {
		moved := w.agenda[p.next]
		p.next, moved.next = moved.next, int32(len(w.agenda))+1
		w.agenda = append(w.agenda, moved)
	}
	w.agenda = append(w.agenda, p)
	result := w.resume(base, depth)
	w.agenda = w.agenda[:base]
	return result
}

// fail ends a match that only a call beyond a limit stands in the way of.
func (w *Worker) fail(p pending, failure *fault.Error) Outcome {
	if !prim.PassedNumberLimit(failure) || w.owner.OnDrop == nil {
		panic(failure)
	}
	w.owner.OnDrop(failure)
	return w.exhaust(p)
}
