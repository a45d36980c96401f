package join

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// A primitive such as pow or vec-range can take any amount of time and memory, and the other facts
// of the query may reject the very binding that would make it do so. While such a call is cheap, it
// is a step like any other. When it is not, the search goes on from a cautious node, where the call
// is pending: atoms propose first, until waiting has cost as much as the call will. A call that passes
// a limit waits to the very end, and its error counts only if everything else accepts the binding.

// cheapCall is the estimate up to which a call is made as soon as its arguments are known.
const cheapCall = 256

// costlyCall is a call that may be costly, with what is known of it at its latest arguments.
type costlyCall struct {
	*types.Call
	estimate prim.Estimate

	run  uint64 // in which the rest was set
	args []value.Value
	cost int64
	// since is Search.work when these arguments came.
	since   int64
	state   callState
	out     value.Value
	failure *fault.Error
}

type callState uint8

const (
	notMade callState = iota
	defined
	undefined
	overLimit
)

// pendingCall is a costly call whose arguments are bound, with the node that follows when it is made.
type pendingCall struct {
	item  int32
	child *node
}

func (s *Search) prepareCalls() {
	s.calls = nil
	for i := range s.query.Calls {
		call := &s.query.Calls[i]
		if estimate := prim.EstimateOf(call.Prim); estimate != nil {
			if s.calls == nil {
				s.calls = budget.Make[costlyCall](s.mem, len(s.query.Calls))
			}
			s.calls[i] = costlyCall{Call: call, estimate: estimate, args: budget.Make[value.Value](s.mem, len(call.Args))}
		}
	}
}

// costlyCall returns an item if it is a call that may be costly, and otherwise nil.
func (s *Search) costlyCall(item int32) *costlyCall {
	if i := int(item) - len(s.atoms); i >= 0 && s.calls != nil && s.calls[i].Call != nil {
		return &s.calls[i]
	}
	return nil
}

// consider gives a call its arguments, and forgets its result if they are new.
func (s *Search) consider(c *costlyCall, args []value.Value) {
	if c.run != s.runs || !slices.Equal(c.args, args) {
		copy(c.args, args)
		c.run, c.state, c.since, c.failure = s.runs, notMade, s.work, nil
		c.cost = int64(c.estimate(&s.env, c.Prim, args))
	}
}

// makeCall applies the primitive. It keeps an error that the arguments have caused, and passes on any other.
func (s *Search) makeCall(c *costlyCall) {
	var ok bool
	failure := fault.Catch(func() { c.out, ok = c.Prim.Apply(&s.env, c.Prim, c.args) })
	switch {
	case ok:
		c.state = defined
	case failure == nil:
		c.state = undefined
	case failure.Kind == fault.TooLarge || failure.Kind == fault.Memory || failure.Kind == fault.Invalid || failure.Kind == fault.Extension:
		c.state, c.failure = overLimit, failure
	default:
		panic(failure)
	}
}

// callIfCheap makes a call unless it should wait, and reports whether its result is known.
func (s *Search) callIfCheap(c *costlyCall, args []value.Value) bool {
	if s.consider(c, args); c.state == notMade && c.cost <= cheapCall {
		s.makeCall(c)
	}
	return c.state == defined || c.state == undefined
}

// goOnCautiously goes on from the row that c has just proposed, with the costly calls pending.
func (s *Search) goOnCautiously(n *node, c *choice) blame {
	if c.child.twin == nil {
		c.child.twin = s.planChild(n, c, true)
	}
	return s.descend(c.child.twin)
}

// descend goes on from a cautious node, whose steps are never too costly.
func (s *Search) descend(n *node) blame {
	if cause, steps := s.takeSteps(n); steps == rejected {
		return cause
	}
	return s.branch(n)
}

// callOrPropose makes the pending call that is the most overdue, or else lets best propose. Best is nil if no atom remains.
func (s *Search) callOrPropose(n *node, best *choice) blame {
	for {
		next, owed := s.cheapestPending(n)
		if best != nil && (next == nil || owed > max(cheapCall, int64(s.slots[best.slot].count))) {
			return s.propose(n, best)
		}
		if next == nil {
			failure := s.costlyCall(n.pending[0].item).failure
			if s.OnDrop == nil || !prim.PassedNumberLimit(failure) {
				panic(failure)
			}
			s.OnDrop(failure)
			s.failed = noFailure
			return blameAll
		}
		call := s.costlyCall(next.item)
		if call.state == notMade {
			s.makeCall(call)
		}
		if call.state != overLimit {
			if next.child == nil {
				next.child = s.planCall(n, next.item)
			}
			return s.descend(next.child)
		}
	}
}

// cheapestPending returns the pending call with the least cost that waiting has not yet paid,
// and that cost. It returns nil if all have passed a limit.
func (s *Search) cheapestPending(n *node) (cheapest *pendingCall, least int64) {
	s.env.Budget.CatchUp()
	for i := range n.pending {
		call := s.costlyCall(n.pending[i].item)
		s.env.Budget.Spend(1 + len(call.Args))
		args := s.key[:len(call.Args)]
		for j, r := range call.Args {
			args[j] = s.regs[r]
		}
		s.consider(call, args)
		var owed int64
		if call.state == notMade {
			owed = max(call.cost-(s.work-call.since), 1)
		}
		if call.state != overLimit && (cheapest == nil || owed < least) {
			cheapest, least = &n.pending[i], owed
		}
	}
	return cheapest, least
}
