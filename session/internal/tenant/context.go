package tenant

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

// runContext is the context of one run. It ends with its parent, with its owner, at its deadline, or when the run does.
//
// Most runs end within microseconds and never wait, and a timer and two registrations would add much to such a run. So
// it answers from the clock and the two contexts until it has ended or somebody asks for Done. Only then
// does it make the ordinary context for which it stands.
type runContext struct {
	parent, owner context.Context
	// deadline is zero if the run has none of its own. Overtime makes the cause that it gives.
	deadline time.Time
	overtime func() error

	over   atomic.Bool
	mu     sync.Mutex
	made   atomic.Pointer[context.Context]
	cancel func()
}

func (c *runContext) Deadline() (time.Time, bool) {
	if earlier, ok := c.parent.Deadline(); c.deadline.IsZero() || ok && earlier.Before(c.deadline) {
		return earlier, ok
	}
	return c.deadline, true
}

func (c *runContext) Done() <-chan struct{} { return c.ordinary().Done() }

func (c *runContext) Err() error {
	if c.made.Load() == nil && !c.over.Load() && c.parent.Err() == nil && c.owner.Err() == nil && (c.deadline.IsZero() || time.Until(c.deadline) > 0) {
		return nil
	}
	return c.ordinary().Err()
}

func (c *runContext) Value(key any) any {
	if made := c.made.Load(); made != nil {
		return (*made).Value(key)
	}
	return c.parent.Value(key)
}

func (c *runContext) ordinary() context.Context {
	if made := c.made.Load(); made != nil {
		return *made
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if made := c.made.Load(); made != nil {
		return *made
	}
	ctx, cancel := context.WithCancelCause(c.parent)
	orphan, stopTimer := func() { cancel(context.Cause(c.owner)) }, func() {}
	disown := context.AfterFunc(c.owner, orphan)
	if c.owner.Err() != nil {
		orphan() // AfterFunc does so only in a while
	}
	if !c.deadline.IsZero() {
		ctx, stopTimer = context.WithDeadlineCause(ctx, c.deadline, c.overtime())
	}
	c.cancel = func() {
		stopTimer()
		disown()
		cancel(nil)
	}
	if c.over.Load() {
		c.cancel()
	}
	c.made.Store(&ctx)
	return ctx
}

// end cancels the context.
func (c *runContext) end() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.over.Store(true); c.cancel != nil {
		c.cancel()
	}
}
