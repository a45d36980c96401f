package saturate

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Course is a schedule that is being followed. It runs until its caller has something to do, which Next returns.
//
// The commands that stand in a schedule run outside the limits on saturation, as they do between schedules. Once a limit is
// met, the rounds that have begun run their remaining commands, so each push gets its pop, and no other round begins.
type Course struct {
	runner *Runner
	preparation
	// The first frame is a sequence of just the whole schedule.
	stack  []frame
	top    [1]schedule
	values value.Mark
	// iterations were those before the course.
	iterations int64
	// last is the event that Next has returned, and step the one that has last had an iteration.
	last Event
	step *schedule
}

// frame is a schedule that has steps, with how far it has come.
type frame struct {
	*schedule
	round int64
	next  int
	// again says that this round has made progress, and progress that any has.
	again, progress bool
}

// Event is what a course stops for. The zero value is its end.
type Event struct {
	// Commands stand in the schedule, and are to be carried out now.
	Commands []syntax.Command
	// Ruleset has had a whole iteration, which has just been counted.
	Ruleset           *types.Ruleset
	Changed, HeldBack bool
	// Failure has ended an iteration, whose mark is still open at Depth. The caller must raise it.
	Failure *fault.Error
	Depth   int
}

// Start begins to follow a schedule, or declares the scheduler that it binds. Close must follow, and is best deferred.
func (r *Runner) Start(src *fault.Source, whole *syntax.Schedule) *Course {
	c := &Course{runner: r, values: r.db.Values.Mark(), iterations: r.Iterations}
	c.preparation = preparation{db: r.db, catalog: r.catalog, src: src, mem: r.db.Budget.Open(), whole: whole}
	return c
}

// Close ends the course, wherever it stands.
func (c *Course) Close() {
	c.runner.liftLimits()
	c.db.Values.Unpin(c.values) // the literals of :until
	c.close()
}

var sequence = &syntax.Schedule{Kind: syntax.Sequence}

// begin reports whether there is anything to follow.
func (c *Course) begin() bool {
	r := c.runner
	if c.whole.Kind == syntax.Bind {
		r.rules.declareScheduler(c.src, c.whole)
		return false
	}
	c.declared = slices.Clone(r.rules.Schedulers)
	for i := range c.declared {
		if c.scope = append(c.scope, &c.declared[i]); c.declared[i].holdsOptions() {
			c.fallback = &c.declared[i]
		}
	}
	if c.prepare(&c.top[0], c.whole); r.Stop != Completed {
		return false
	}
	if r.Saturated = false; r.control.Report >= ReportRules {
		r.enterAll()
	}
	c.stack = append(c.stack, frame{schedule: &schedule{Schedule: sequence, steps: c.top[:], hasCommands: true}})
	return true
}

// Next goes on to the next event, and reports whether there was one.
func (c *Course) Next() (_ Event, ok bool) {
	r := c.runner
	switch {
	case c.stack == nil && !c.begin():
		return Event{}, false
	case c.last.Commands != nil:
		copy(c.declared, r.rules.Schedulers) // a pop restores the schedulers
	}
	for len(c.stack) > 0 {
		depth, last := c.db.Depth(), c.last
		c.last, ok = Event{}, false
		if failure := r.Within(func() { ok = c.advance(last) }); failure != nil {
			if r.countFailed(failure); c.db.Depth() == depth || failure.Kind == fault.Aborted {
				panic(failure)
			}
			return Event{Failure: failure, Depth: depth}, true
		} else if ok {
			return c.last, true
		}
	}
	r.liftLimits()
	r.rules.Schedulers = c.declared
	if r.Saturated = r.Stop == Completed && c.top[0].saturated(c.db.Version()); r.control.Report >= ReportRules {
		r.review(c.iterations)
	}
	return Event{}, false
}

// advance goes on after an event, and reports whether it has come to another.
func (c *Course) advance(after Event) bool {
	r := c.runner
	if after.Ruleset != nil && r.Stop == Completed {
		r.tidy(after.Changed)
	}
	for len(c.stack) > 0 {
		c.db.Budget.Count(1)
		f := &c.stack[len(c.stack)-1]
		switch {
		case r.Stop != Completed && !f.hasCommands, f.next == 0 && !c.beginsRound(f):
			c.pop()
		case f.next == len(f.steps):
			// A command is not progress, but a repeat that has one runs all its rounds, since it may print.
			over := f.Kind == syntax.Sequence || !f.again && (f.Kind == syntax.Saturate || !f.hasCommands)
			if f.round, f.next, f.progress, f.again = f.round+1, 0, f.progress || f.again, false; over {
				c.pop()
			}
		default:
			if f.next++; c.take(f, &f.steps[f.next-1]) {
				return true
			}
		}
	}
	return false
}

// beginsRound reports whether a frame may have another round. It notices an interrupt or the end of the time too.
func (c *Course) beginsRound(f *frame) bool {
	if f.Kind == syntax.Repeat && f.round >= f.Times {
		return false
	}
	if f.hasCommands && f.Kind != syntax.Sequence && c.runner.Stop == Completed {
		c.runner.imposeLimits()
		c.db.Budget.Poll()
	}
	return f.Kind == syntax.Sequence || c.runner.Stop == Completed
}

// pop ends the innermost frame. What a pop of the database has undone is not progress.
func (c *Course) pop() {
	last := len(c.stack) - 1
	if f := c.stack[last]; last > 0 && f.progress && !f.Undone {
		c.stack[last-1].again = true
	}
	c.stack = c.stack[:last]
}

// take takes one step of a frame, and reports whether that is an event.
func (c *Course) take(f *frame, s *schedule) bool {
	r := c.runner
	switch {
	case s.Kind == syntax.Perform:
		r.liftLimits()
		// A command cannot be stopped, so each counts as a pass over the database.
		r.allowance.Used += int64(len(s.Commands)) * int64(turnSteps+c.db.Rows())
		r.rules.Schedulers = slices.Clone(c.declared) // a push saves the schedulers
		c.last.Commands = append([]syntax.Command{}, s.Commands...)
		return true
	case r.Stop != Completed && !s.hasCommands:
	case s.Kind == syntax.Bind:
		*s.scheduler = newBackOff(s.Schedule)
	case s.Kind == syntax.Step:
		r.imposeLimits()
		if c.step = s; c.resolve(s) {
			return false
		}
		changed, progress, waiting := r.iterateOnce(s, &c.preparation)
		f.again, c.last = f.again || (progress || waiting) && !s.Undone, Event{Ruleset: s.ruleset, Changed: changed, HeldBack: s.heldBack || waiting}
		if changed || r.control.EachIteration {
			return true
		}
		c.last = Event{}
		r.tidy(false)
	default:
		budget.Push(c.mem, &c.stack, frame{schedule: s})
	}
	return false
}

// resolve looks a step's rules up, and reports whether its condition holds.
func (c *Course) resolve(s *schedule) (holds bool) {
	if s.ruleset == nil {
		name := ""
		if s.Ruleset != nil {
			name, s.at.Offset = s.Ruleset.Text(), s.Ruleset.Offset
		}
		s.ruleset = c.catalog.Ruleset(name, s.at)
		if s.rules = c.catalog.Members(s.ruleset, s.at); s.ruleset.Combined {
			c.mem.Charge(8 * cap(s.rules))
		}
		if s.strata = c.runner.rules.strata.Of(c.catalog, s.ruleset, s.rules); s.strata != nil {
			s.rules = s.strata.Rules
		}
	}
	return s.until != nil && s.until.Holds()
}

// Redo runs the iteration that has failed once more, after its mark has been rolled back. It counts only once, as far as it first came.
func (c *Course) Redo() {
	r := c.runner
	totals, level := r.Totals, r.control.Report
	r.control.Report = ReportSummary
	defer func() {
		r.measureTurns()
		r.turns.reset()
		r.Totals, r.control.Report = totals, level
	}()
	r.iterateUnder(c.step)
}
