package interp

import (
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/saturate"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// follower follows a request's schedules, and does what their events ask for.
type follower struct {
	state   *state.State
	runner  *saturate.Runner
	standby *standby
	// observer and watcher may be nil.
	observer *observer
	watcher  *watcher
}

// follow runs a schedule, with all the memory that extraction had held. Perform carries out the commands
// that stand in it. If it is expected to fail, no culprit is looked for.
func (f *follower) follow(src *fault.Source, c *syntax.Schedule, expectedToFail bool, perform func([]syntax.Command)) {
	runs := c.Kind != syntax.Bind && f.runner.Stop == saturate.Completed
	if runs {
		f.state.Reader.Forget()
	}
	course := f.runner.Start(src, c)
	defer course.Close()
	for event, ok := course.Next(); ok; event, ok = course.Next() {
		switch {
		case event.Failure != nil:
			if !expectedToFail {
				f.state.Budget.Uncounted(func() { culprit{f.state, f.standby.plan}.retrace(event.Failure, event.Depth, course.Redo) })
			}
			panic(event.Failure)
		case event.Commands != nil:
			perform(event.Commands)
			f.state.Reader.Forget()
		default:
			if failure := f.runner.Within(func() { f.state.Budget.Uncounted(func() { f.iterated(event) }) }); failure != nil {
				panic(failure)
			}
		}
	}
	if runs && f.runner.Stop != saturate.Completed {
		f.state.Reader.Forget() // a watch may have been stopped halfway
	}
}

func (f *follower) iterated(event saturate.Event) {
	if f.observer != nil {
		f.observer.iterated(event.Ruleset, event.Changed, event.HeldBack)
	}
	if event.Changed {
		f.standby.iterated()
	}
	if event.Changed && f.watcher != nil {
		f.watcher.lookBetweenIterations()
	}
}
