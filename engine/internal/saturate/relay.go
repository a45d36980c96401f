package saturate

import (
	"sync/atomic"
	"time"

	"github.com/egglogd/egglogd/engine/internal/crew"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// relay has a helper run a rule's actions while the search goes on. It is the budget's Overlap.
//
// The search fills the slots of a ring with batches, and the helper acts on them in order. Those
// are the same batches as on one processor, so the rows and the classes are the same too.
type relay struct {
	*applier
	// errand is set while the budget is overlapped.
	errand *crew.Errand
	began  time.Duration
	// The ring has so many slots, each with a batch's inputs and then its witnesses. Like
	// a goroutine's stack, it belongs to the request's processors and is not charged.
	ring                  []value.Value
	slots, inputs, stride int64
	// open says that the search is filling a slot, and not the machine's own columns.
	open bool
	// failure is what the actions have raised.
	failure *fault.Error
	// closing tells the helper that no more batches will come, and stopping that it should drop those that are left.
	closing, stopping atomic.Bool

	// Passed counts the batches that the search has filled, and done those that have been acted on. Each has a cache line to itself.
	_      [64]byte
	passed atomic.Int64
	_      [64]byte
	done   atomic.Int64
	_      [64]byte
}

const (
	ringCells = 1 << 16
	// leastSlots is the number of slots below which the two sides would mostly wait for each other.
	leastSlots = 4
	// longestOverlap lets a request report its progress, for which the database must stand still.
	longestOverlap = 25 * time.Millisecond
)

// begin starts the overlap, and reports whether there was a helper for it.
func (r *relay) begin() bool {
	r.inputs = int64(len(r.rule.Query.Outputs) * r.lanes)
	r.stride = r.inputs + int64(len(r.witnesses))
	if r.slots = min(ringCells/max(r.stride, 1), int64(max(r.budget.Grain(256), leastSlots))); r.slots < leastSlots {
		return false
	}
	r.passed.Store(0)
	r.done.Store(0)
	r.closing.Store(false)
	r.stopping.Store(false)
	if r.errand = r.budget.Crew.Send(r.serve); r.errand == nil {
		return false
	}
	r.open, r.began = true, now()
	if r.ring == nil {
		r.ring = make([]value.Value, ringCells)
	}
	r.budget.SetOverlap(r)
	return true
}

func (r *relay) slot(batch int64) (cells, witnesses []value.Value) {
	slot := r.ring[batch%r.slots*r.stride:][:r.stride]
	return slot[:r.inputs], slot[r.inputs:]
}

// next returns the slot for the search to fill.
func (r *relay) next() (cells, witnesses []value.Value) { return r.slot(r.passed.Load()) }

// load copies a batch into the machine.
func (r *relay) load(batch int64) {
	cells, witnesses := r.slot(batch)
	copy(r.cells, cells)
	copy(r.witnesses, witnesses)
}

// takeBack moves the batch that the search has been filling into the machine. The overlap must have ended.
func (r *relay) takeBack() {
	if r.open {
		r.open = false
		r.load(r.passed.Load())
	}
}

// pass hands the open slot to the helper, once another is free. It reports false if the helper will not take it.
func (r *relay) pass() bool {
	e, passed := r.errand, r.passed.Load()+1
	if passed-r.done.Load() >= r.slots {
		if !e.Begun() {
			return false
		}
		start, before := now(), *r.time
		e.Await(func() bool { return passed-r.done.Load() <= r.slots-r.slots/4 || e.Leaving() }, r.FrontCheckpoint)
		*r.time = before + now() - start
	}
	if e.Leaving() {
		return false
	}
	r.passed.Store(passed)
	return true
}

// serve is the helper's side.
func (r *relay) serve(e *crew.Errand) {
	waiting := func() bool { return r.done.Load() < r.passed.Load() }
	ready := func() bool { return waiting() || r.closing.Load() }
	r.failure = fault.Catch(func() {
		for e.Idle(ready) && waiting() && !r.stopping.Load() && !e.Recalled() {
			r.runNext()
		}
	})
}

func (r *relay) runNext() {
	r.load(r.done.Load())
	r.run(r.lanes)
	r.done.Add(1)
}

// CatchUp waits for the helper, and then acts on the batches that it has left.
func (r *relay) CatchUp() {
	start, before := now(), *r.time
	r.closing.Store(true)
	defer r.budget.Abandon() // in case End passes on a panic
	r.errand.End(r.FrontCheckpoint)
	if failure := r.end(); failure != nil {
		panic(failure)
	}
	for r.done.Load() < r.passed.Load() {
		r.runNext()
	}
	*r.time = before + now() - start
}

// Abandon has the helper drop its work, and waits for that.
func (r *relay) Abandon() {
	r.stopping.Store(true)
	r.closing.Store(true)
	defer func() { _ = r.end() }() // the work has stopped for another reason already
	r.errand.End(func() {})
}

func (r *relay) end() (failure *fault.Error) {
	r.budget.SetOverlap(nil)
	failure, r.failure, r.errand = r.failure, nil, nil
	return failure
}

// FrontCheckpoint makes the request's checkpoint. If that stops the work, the helper is stopped first.
func (r *relay) FrontCheckpoint() {
	switch {
	case !r.closing.Load() && (r.errand.Leaving() || now()-r.began > longestOverlap):
		r.CatchUp()
		r.budget.Poll()
	case r.budget.Checkpoint != nil:
		if failure := fault.Catch(func() { r.errand.Away(r.budget.Checkpoint) }); failure != nil {
			r.Abandon()
			panic(failure)
		}
	}
}

// BackCheckpoint is the helper's checkpoint, which matters while it makes a large table grow.
func (r *relay) BackCheckpoint() {
	r.errand.Recalled() // gives the processor back if it is wanted, though the batch must be finished
	if r.stopping.Load() {
		fault.Raise(fault.Interrupted, fault.Pos{}, "the search has stopped")
	}
}
