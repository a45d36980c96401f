package interp

import (
	"fmt"
	"runtime/debug"
	"strings"
	"time"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/deadline"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/saturate"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Call is what every request is given. All but the Supervisor is optional; engine.Request describes the fields.
type Call struct {
	Supervisor
	Limits     saturate.Limits
	Deadline   time.Time
	Interrupt  <-chan struct{}
	Report     saturate.ReportLevel
	OnOutput   func(output.Output) error
	OnWarning  func(output.Diagnostic) error
	OnProgress func(Stats) error

	OnReport    func(Stats, output.Report) error
	OnIteration func(Iteration) error
}

// Result is what a request gave.
type Result struct {
	Outputs  []output.Output
	Warnings []output.Diagnostic
	Stop     saturate.Stop
	Stats    Stats
	Report   output.Report
}

// Stats has the fields of engine.Stats.
type Stats struct {
	Iterations, Matches, Steps, Rows, Memory int64
	Elapsed, Search, Apply, Rebuild, Extract time.Duration
}

// request is one call in progress.
type request struct {
	state *state.State
	// held is charged for what the request keeps until its end.
	held      *budget.Account
	mark      requestMark
	sink      sink
	runner    *saturate.Runner
	follower  follower
	standby   standby
	meter     meter
	collector db.Collector
}

// ending says what becomes of the changes of a request that succeeds.
type ending bool

const (
	keep    ending = true
	discard ending = false
)

func (in *Interpreter) begin(call Call) *request {
	s, now := in.State, time.Now()
	r := &request{state: s, held: s.Budget.Open(), mark: requestMark{state: s, config: &in.Config, depth: s.Depth()}}
	s.DB.Values.Zeros = value.ZerosApart
	r.collector = s.DB.NewCollector()
	r.sink = sink{held: r.held, onOutput: call.OnOutput, onWarning: call.OnWarning}
	control := saturate.Control{Limits: call.Limits, Started: now, Interrupt: call.Interrupt, MayIterate: call.mayIterate, Report: call.Report}
	control.EachIteration = call.OnIteration != nil
	r.runner = saturate.NewRunner(saturate.Parts{DB: s.DB, Collector: &r.collector, Catalog: s.Catalog, Machine: s.Machine, Rules: s.Rules}, control, r.held)
	r.meter = newMeter(s, r.runner, now)
	r.standby = standby{state: s, plan: deadline.New(now, call.Deadline, s.DB.Rows()), runner: r.runner, sink: &r.sink}
	s.Catalog.OnWarning = r.sink.warn
	if r.follower = (follower{state: s, runner: r.runner, standby: &r.standby}); call.OnIteration != nil {
		r.follower.observer = &observer{runner: r.runner, mem: r.held, tell: call.OnIteration}
	}
	progress := progressOf(call, r.runner)
	s.Budget.Checkpoint = func() {
		if call.obey(); r.runner.Saturating() && !r.standby.looking {
			r.runner.CheckLimits()
			r.standby.checkTime()
			r.meter.reportProgress(progress)
		}
	}
	return r
}

// serve runs work as one request.
func (in *Interpreter) serve(call Call, success ending, work func(*request)) (result Result, err error) {
	if err := in.usable(); err != nil {
		return Result{}, err
	}
	r := in.begin(call)
	defer in.contain(r, &err)
	helpers, dismiss := call.hire(call.Limits.Processors)
	defer dismiss()
	r.state.Budget.Crew = helpers
	failure := fault.Catch(func() {
		r.state.Budget.Poll()
		r.state.Open()
		work(r)
		warnOfZeros(r.state, fault.Pos{})
	})
	if failure != nil {
		culprit{r.state, r.standby.plan}.accuse(failure)
	}
	result = Result{r.sink.outputs, r.sink.warnings, r.runner.Stop, r.meter.read(), report(r.runner, call.Report)}
	r.standby.close()
	r.held.Close()
	if failure != nil {
		if result.Stop != saturate.Completed && failure.Kind == fault.Check {
			failure.Hint = strings.TrimSuffix("saturation had stopped early: "+result.Stop.String()+"; "+failure.Hint, "; ")
		}
		syntax.HintAtSlip(failure)
		err, success = failure, discard
		r.state.Reader.Forget()
	}
	if success == keep && in.transaction != nil {
		in.transaction.pending = r
		r.state.Rest()
	} else {
		in.conclude(r, success)
	}
	stats := &result.Stats
	stats.Rows, stats.Memory, stats.Elapsed = int64(in.State.DB.Rows()), in.State.Budget.Used(), time.Since(r.meter.started)
	return result, err
}

// change is serve for a request that changes the engine for good. At its end, dead values may be freed.
func (in *Interpreter) change(call Call, work func(*request)) (Result, error) {
	return in.serve(call, keep, func(r *request) {
		work(r)
		r.collector.Finish(r.mark.depth, func() { r.mark.release(in.transaction != nil) })
	})
}

// conclude keeps or undoes a request that has ended.
func (in *Interpreter) conclude(r *request, how ending) {
	if how == keep {
		r.mark.commit()
	} else {
		in.State = r.mark.undo()
		in.State.Rules.Restore(r.runner.Journal())
	}
	r.runner.Journal().Release()
	in.State.Budget.Limit = in.Config.Memory
	in.State.Rest()
}

// contain turns a panic into the error of this and every later call.
func (in *Interpreter) contain(r *request, err *error) {
	if bug := recover(); bug != nil {
		r.mark.dropCopy()
		in.broken = in.Config.Bug(fmt.Sprint("internal error: ", bug), debug.Stack())
		*err = in.broken
	}
}
