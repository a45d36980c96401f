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
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// Limits bound the saturation of one request. Zero means no limit.
type Limits struct {
	Iterations int64
	Rows       int64
	Time       time.Duration
	Processors int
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
)

func (s Stop) String() string {
	names := [...]string{"completed", "iteration limit", "row limit", "time limit", "memory limit", "interrupted"}
	if int(s) >= len(names) {
		return "unknown"
	}
	return names[s]
}

var stops = map[fault.Kind]Stop{
	fault.Iterations: IterationLimit, fault.Rows: RowLimit, fault.Time: TimeLimit,
	fault.Memory: MemoryLimit, fault.Interrupted: Interrupted,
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
	// OnChange, if set, is called after each iteration that has changed the database.
	OnChange func()
	// OnIteration, if set, is called as soon as a whole iteration has been counted.
	OnIteration func(ruleset *types.Ruleset, changed, heldBack bool)
	// Perform carries out the commands that stand in a schedule.
	Perform func(*fault.Source, []syntax.Command)
	// OnFailure, if set, is told of an iteration's failure before that unwinds further. The iteration's
	// mark is at the given depth, and after rolling that back, redo runs it again.
	OnFailure func(failure *fault.Error, depth int, redo func())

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
	// dropping has the rules that have been warned of for leaving out a match.
	dropping map[*types.Rule]bool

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
		journal: &Journal{mem: mem},
	}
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
	if c.Limits.Iterations > 0 && r.Iterations >= c.Limits.Iterations || c.MayIterate != nil && !c.MayIterate() {
		fault.Raise(fault.Iterations, fault.Pos{}, "out of iterations")
	}
}

// retryWithoutGarbage runs an iteration. If that runs out of memory while dead values take
// a good part of it, it is undone, they are freed, and it runs once more.
func (r *Runner) retryWithoutGarbage(iterate func()) {
	depth := r.db.Depth()
	failure := fault.Catch(iterate)
	if failure == nil {
		return
	}
	if failure.Kind == fault.Memory && r.db.Depth() > depth {
		r.abandon(depth)
		if r.collector.SweepYoung(1 + int(r.db.Budget.Used()/16)) {
			r.turns.reset()
			r.timeline.stopped.Stopped = false
			iterate()
			return
		}
	} else if r.OnFailure != nil && r.db.Depth() > depth {
		r.announce(failure, depth, iterate)
	}
	panic(failure)
}

// announce tells OnFailure of an iteration's failure. The iteration counts once, as far as it came, even if it is run again.
func (r *Runner) announce(failure *fault.Error, depth int, iterate func()) {
	r.countFailed(failure)
	r.OnFailure(failure, depth, func() {
		totals, level := r.Totals, r.control.Report
		r.control.Report = ReportSummary
		defer func() {
			r.measureTurns()
			r.turns.reset()
			r.Totals, r.control.Report = totals, level
		}()
		iterate()
	})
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

// underLimits runs iterations until they end or a limit stops them.
func (r *Runner) underLimits(iterations func()) {
	b, settled := r.db.Budget, r.db.Depth()
	r.reserve, b.Growing = b.Open(), true
	if rows := r.control.Limits.Rows; rows > 0 {
		r.db.MaxRows = int(min(rows, math.MaxInt))
	}
	failure := fault.Catch(func() {
		b.Poll()
		iterations()
	})
	r.reserve.Close()
	r.reserve, b.Growing, r.db.MaxRows = nil, false, math.MaxInt
	if failure == nil {
		return
	}
	reason, ok := stops[failure.Kind]
	if !ok {
		r.countFailed(failure)
		panic(failure)
	}
	if r.Stop = reason; r.db.Depth() > settled {
		r.abandon(settled)
	}
	r.countTurns()
	if reason == MemoryLimit {
		closeSearches(r.rules.states)
		r.db.DropIndexes()
	}
}
