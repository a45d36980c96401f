package crew

import "sync/atomic"

// WaveTasks is the most tasks that a Wave may have.
const WaveTasks = 24

// Wave is tasks whose results are wanted in order. Helpers work ahead of the goroutine that has
// offered them, which takes over the results of those that are done, and does the others itself.
type Wave struct {
	crew   *Crew
	job    *Job
	do     func(task int) (done bool)
	count  int
	states [WaveTasks]atomic.Int32
}

// The states of a task.
const (
	waiting = iota
	running
	finished
	// left says that the task is for the goroutine that has offered it.
	left
)

// Offer lets helpers begin some tasks, any of which they may give up. Withdraw must follow.
func (w *Wave) Offer(c *Crew, count int, do func(task int) (done bool)) {
	w.crew, w.count, w.do = c, count, do
	for i := range count {
		w.states[i].Store(waiting)
	}
	w.job = c.Offer(count, w.run)
}

func (w *Wave) run(task int) {
	state := int32(left)
	if !w.states[task].CompareAndSwap(waiting, running) {
		return
	}
	defer func() { w.states[task].Store(state) }()
	if w.do(task) {
		state = finished
	}
}

// Await reports whether a helper has done a task. If it has not, none will. While one is at it, Await does later ones.
func (w *Wave) Await(task int) (done bool) {
	if w.job == nil && task+2 < w.count {
		w.job = w.crew.Offer(w.count, w.run)
	}
	state := &w.states[task]
	if !state.CompareAndSwap(waiting, left) && w.job != nil {
		w.job.Await(func() bool { return state.Load() != running })
	}
	return state.Load() == finished
}

// Withdraw returns once no helper is at a task. The next Await offers those that are left.
func (w *Wave) Withdraw() {
	if job := w.job; job != nil {
		w.job = nil
		job.Close()
	}
}
