package saturate

import (
	"cmp"
	"math"
	"time"
)

// A final schedule runs even after a limit has stopped the schedules before it. Those leave it a part of the request's
// time and memory. It usually passes over the rows a few times, so its own limits grow with their number.
const (
	finalBytesPerRow = 96
	// It gets the time that is left, and at least this.
	leastFinalTime, finalTimePerRow = 100 * time.Millisecond, 2 * time.Microsecond
	// These take the place of the limits on iterations, steps and rows.
	leastFinalSteps, finalStepsPerRow = 1_000_000, 1000
	leastFinalRows, finalGrowth       = 1000, 8
)

// Finale is a final schedule that is yet to run.
type Finale struct {
	runner *Runner
	// limits are the request's.
	limits Limits
}

// ExpectFinale has the schedules that follow keep time and memory for a final one.
func (r *Runner) ExpectFinale() *Finale {
	r.finale = &Finale{r, r.control.Limits}
	r.control.Limits.Time -= r.control.Limits.Time / 3
	return r.finale
}

// keptForFinale is the memory to hold back.
func (r *Runner) keptForFinale() int {
	if r.finale == nil {
		return 0
	}
	return r.db.Rows() * finalBytesPerRow
}

// Run calls follow, which follows the final schedule, and returns why that ended. The runner's Stop is then the first
// limit that was met, and Saturated still describes the schedule before.
func (f *Finale) Run(follow func()) Stop {
	r, c, rows := f.runner, &f.runner.control, int64(f.runner.db.Rows())
	first, saturated, least := r.Stop, r.Saturated, leastFinalTime+time.Duration(rows)*finalTimePerRow
	c.Limits = Limits{Steps: f.limits.Steps}
	if first == Interrupted {
		c.Interrupt, c.Limits.Time = nil, time.Since(c.Started)+least
	} else if f.limits.Time > 0 {
		c.Limits.Time = max(f.limits.Time, time.Since(c.Started)+least)
	}
	if f.limits.Rows > 0 {
		c.Limits.Rows = max(f.limits.Rows, leastFinalRows, finalGrowth*rows)
	}
	if f.limits.Iterations > 0 || f.limits.Rows > 0 || f.limits.Steps > 0 {
		a := &r.allowance
		a.Most = a.Used + min(max(f.limits.Steps, leastFinalSteps+finalStepsPerRow*rows), math.MaxInt64-a.Used)
	}
	r.Stop, r.finale = Completed, nil
	follow()
	final := r.Stop
	r.Stop, r.Saturated = cmp.Or(first, final), saturated && final == Completed
	return final
}
