// Package saturate runs rules: it follows schedules, one iteration at a time, within a request's limits.
//
// Each iteration runs under a mark of its own. When a limit stops one, it is rolled
// back, so the database always stands at the end of a whole iteration.
package saturate

import (
	"math"
	"time"

	"github.com/egglogd/egglogd/engine/internal/action"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// Limits bound the saturation of one request. Zero means no limit.
type Limits struct {
	Iterations int64
	Rows       int64
	Time       time.Duration
	Processors int
	Steps      int64
}

// Stop says why saturation ended.
type Stop uint8

// The reasons, in the order of engine.StopReason.
const (
	Completed Stop = iota
	IterationLimit
	RowLimit
	TimeLimit
	MemoryLimit
	Interrupted
	StepLimit
)

func (s Stop) String() string {
	names := [...]string{"completed", "iteration limit", "row limit", "time limit", "memory limit", "interrupted", "step limit"}
	if int(s) >= len(names) {
		return "unknown"
	}
	return names[s]
}

var stops = map[fault.Kind]Stop{
	fault.Iterations: IterationLimit, fault.Rows: RowLimit, fault.Time: TimeLimit,
	fault.Memory: MemoryLimit, fault.Interrupted: Interrupted, fault.Steps: StepLimit,
}

// Control is how a request steers its saturation. Every field is optional.
type Control struct {
	Limits Limits
	// Started is the moment from which the time limit counts.
	Started   time.Time
	Interrupt <-chan struct{}
	// MayIterate is asked before each iteration. A refusal counts as the limit on iterations.
	MayIterate func() bool
	Report     ReportLevel
	// EachIteration asks for an event after the iterations that change nothing too.
	EachIteration bool
}

// Totals is what a request's rules have done so far.
type Totals struct {
	Iterations, Matches    int64
	Search, Apply, Rebuild time.Duration
}

// Runner runs the schedules of one request.
type Runner struct {
	Totals
	// Stop is the limit that has been met, if any. Later schedules then do nothing.
	Stop Stop
	// Changed says that a whole iteration has changed the database, and Saturated that the last schedule reached a fixpoint.
	Changed, Saturated bool

	control   Control
	db        *db.DB
	catalog   *types.Catalog
	machine   *action.Machine
	rules     *Rules
	journal   *Journal
	collector *db.Collector
	turns     turns
	timeline  timeline
	applier   *applier
	// allowance is used only if its Most is positive.
	allowance budget.Allowance
	finale    *Finale

	// reserve holds back the memory that extracting a best term needs at the least.
	// It is set only while a schedule runs.
	reserve *budget.Account
}

// Parts are the parts of an engine that rules work on.
type Parts struct {
	DB        *db.DB
	Collector *db.Collector
	Catalog   *types.Catalog
	Machine   *action.Machine
	Rules     *Rules
}

// NewRunner returns a runner that charges mem for what it keeps until the request ends.
func NewRunner(p Parts, control Control, mem *budget.Account) *Runner {
	return &Runner{
		control: control, db: p.DB, collector: p.Collector, catalog: p.Catalog, machine: p.Machine, rules: p.Rules,
		journal: &Journal{mem: mem}, allowance: budget.Allowance{Most: control.Limits.Steps},
	}
}

// Steps returns the steps that have counted against the request's limit on them, if it has one.
func (r *Runner) Steps() (steps int64, limited bool) {
	return r.allowance.Used, r.control.Limits.Steps > 0
}

// Journal returns what the request's rules have done.
func (r *Runner) Journal() *Journal { return r.journal }

// Saturating reports whether a schedule is running.
func (r *Runner) Saturating() bool { return r.reserve != nil }

// CheckLimits stops the running schedule if it has been interrupted or its time is up.
// The budget's checkpoint must call it while the runner is Saturating.
func (r *Runner) CheckLimits() {
	select {
	case <-r.control.Interrupt:
		fault.Raise(fault.Interrupted, fault.Pos{}, "interrupted")
	default:
	}
	if limit := r.control.Limits.Time; limit > 0 && time.Since(r.control.Started) >= limit {
		fault.Raise(fault.Time, fault.Pos{}, "out of time")
	}
}

// admitIteration stops the running schedule if it may not start another iteration.
func (r *Runner) admitIteration() {
	c := &r.control
	if c.Limits.Iterations <= 0 || r.Iterations < c.Limits.Iterations {
		if c.MayIterate == nil || c.MayIterate() {
			return
		}
		r.db.Budget.Shortages++
	}
	fault.Raise(fault.Iterations, fault.Pos{}, "out of iterations")
}

// countFailed counts the turns of an iteration that has failed, and gives the failure a place if it has none.
func (r *Runner) countFailed(failure *fault.Error) {
	r.blame(failure)
	r.measureTurns()
	r.countTurns()
}

// abandon undoes the present iteration, whose mark is at a depth, after measuring how far it came.
func (r *Runner) abandon(depth int) {
	r.measureTurns()
	r.timeline.stopped = output.IterationFigures{Number: r.Iterations + 1, Rows: int64(r.db.Rows()), Stopped: true}
	r.db.Rollback(depth)
}

// imposeLimits makes the limits on saturation hold, unless they do already.
func (r *Runner) imposeLimits() {
	if b := r.db.Budget; r.reserve == nil {
		r.reserve, b.Growing = b.Open(), true
		if rows := r.control.Limits.Rows; rows > 0 {
			r.db.MaxRows = int(min(rows, math.MaxInt))
		}
		if r.allowance.Most > 0 {
			b.Allowance = &r.allowance
		}
		b.Deduct(0)
		b.Poll()
	}
}

func (r *Runner) liftLimits() {
	if r.reserve != nil {
		r.reserve.Close()
		r.reserve, r.db.Budget.Growing, r.db.Budget.Allowance, r.db.MaxRows = nil, false, nil, math.MaxInt
	}
}

// Within runs some work of a course. If a limit on saturation stops that, it undoes the present iteration
// and notes the reason in Stop. It returns any other failure.
func (r *Runner) Within(work func()) *fault.Error {
	settled := r.db.Depth()
	failure := fault.Catch(work)
	if failure == nil {
		return nil
	}
	reason, ok := stops[failure.Kind]
	if !ok || !r.Saturating() {
		return failure
	}
	r.liftLimits()
	if r.Stop = reason; r.db.Depth() > settled {
		r.abandon(settled)
	}
	if r.countTurns(); reason == TimeLimit || reason == Interrupted {
		r.db.Budget.Shortages++
	}
	if reason == MemoryLimit {
		closeSearches(r.rules.states)
		r.db.DropIndexes()
	}
	return nil
}
