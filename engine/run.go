package engine

import (
	"cmp"
	"context"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// run is one request in progress.
type run struct {
	*Engine
	Request
	Result
	supervision

	started      time.Time
	stepsBefore  int64
	lastProgress time.Time
	// held is charged for what the request keeps until its end.
	held *budget.Account

	// depth is that of the request's mark. A pop of an older mark closes that one
	// too, and opens it again further out if anything follows; from then on, before
	// holds a copy of the state that the request found.
	depth  int
	popped bool
	before *state
	// discard has the request rolled back even if it succeeds.
	discard bool

	at        fault.Pos // the running command
	declared  bool      // by the running form
	including []string
	failing   int   // enclosing (fail …) commands
	lastStep  int64 // if not zero, where the explanation of a failed check gives up
	saturation
	watcher
}

// Run runs a program. If it fails, the engine is as it was before, and the
// result holds only what the program had printed by then.
func (e *Engine) Run(ctx context.Context, request Request) (Result, error) {
	return e.serve(ctx, request, func(r *run) {
		r.parseWatches()
		r.source(r.decode(cmp.Or(r.Name, "<program>"), r.Program, r.LinesBefore, r.held), len(r.Watch) == 0)
		r.finishWatches()
	})
}

// serve runs work as one request.
func (e *Engine) serve(ctx context.Context, request Request, work func(*run)) (result Result, err error) {
	if err := e.usable(); err != nil {
		return Result{}, err
	}
	now := time.Now()
	r := &run{
		Engine: e, Request: request, supervision: supervise(ctx), started: now, lastProgress: now,
		stepsBefore: e.budget.Steps(), held: e.budget.Open(), depth: len(e.marks),
	}
	defer r.contain(&err)
	e.budget.Checkpoint, e.catalog.OnWarning = r.checkpoint, r.warn
	failure := fault.Catch(func() {
		e.budget.Poll()
		r.open()
		work(r)
	})
	r.Stats.Steps = e.budget.Steps() - r.stepsBefore
	r.held.Close()
	if failure != nil {
		err = publicError(r.locate(failure))
		r.dropExtractor() // it may have been stopped halfway
	}
	if keep := failure == nil && !r.discard; keep && e.transaction != nil {
		e.transaction.pending = r
		e.rest()
	} else {
		r.conclude(keep)
	}
	r.Stats.Rows, r.Stats.Memory, r.Stats.Elapsed = int64(e.db.Rows()), e.budget.Used(), time.Since(now)
	return r.Result, err
}

// conclude keeps or undoes a request that has ended.
func (r *run) conclude(keep bool) {
	if !keep {
		r.undo()
	} else if len(r.marks) > r.depth {
		r.commit(r.depth)
	}
	r.dropBefore()
	r.budget.Limit = r.config.Memory
	r.rest()
}

func (r *run) dropBefore() {
	if r.before != nil {
		r.before.budget.Close()
		r.before = nil
	}
}

// contain turns a panic, which is a bug of ours or of a callback, into the error of this and every later call.
func (r *run) contain(err *error) {
	if bug := recover(); bug != nil {
		r.dropBefore()
		r.broken = &Error{KindInternal, Diagnostic{Message: fmt.Sprint("internal error: ", bug)}, debug.Stack()}
		*err = r.broken
	}
}

func (r *run) undo() {
	if r.before != nil {
		r.state, r.before = r.before, r.state
	} else if len(r.marks) > r.depth {
		r.rollback(r.depth)
	}
	r.restoreTallies()
}

// locate gives a failure the place of the running command if it has none.
func (r *run) locate(failure *fault.Error) *fault.Error {
	if failure.At.Source == nil {
		failure.At = r.at
	}
	if r.Stop != Completed && failure.Kind == fault.Check {
		failure.Hint = "saturation had stopped early: " + r.Stop.String()
	}
	return failure
}

// checkpoint is called by the budget every few thousand steps.
func (r *run) checkpoint() {
	r.obey()
	if r.lastStep != 0 && r.budget.Steps() > r.lastStep {
		fault.Raise(fault.Time, fault.Pos{}, "too many steps")
	}
	if r.saturating {
		r.checkLimits()
	}
}

func (r *run) warn(at fault.Pos, message string) {
	r.budget.Spend(int(at.Offset) / 64)
	if warning := diagnose(at, message, ""); r.OnWarning != nil {
		fault.Abort(r.OnWarning(warning))
	} else {
		r.held.Charge(512)
		r.Warnings = append(r.Warnings, warning)
	}
}

// emit hands over an output that has been charged to mem.
func (r *run) emit(out Output, mem *budget.Account) {
	if r.OnOutput != nil {
		fault.Abort(r.OnOutput(out))
		r.budget.Poll() // it may have taken long
		return
	}
	size := 64
	if mem != nil {
		size += mem.Held()
		mem.Close()
	}
	r.held.Charge(size)
	r.Outputs = append(r.Outputs, out)
}

// decode makes a source of text as it was saved, charging any copy to mem.
func (r *run) decode(name, saved string, linesBefore int, mem *budget.Account) *fault.Source {
	return syntax.Decode(fault.Source{Name: name, Text: saved, LinesBefore: linesBefore}, r.catalog.Extended, mem)
}
