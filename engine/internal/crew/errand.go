package crew

import (
	"sync"
	"sync/atomic"
)

// Errand is work that one helper does for as long as it can, while the request's own goroutine goes on with
// other work. That goroutine is called its owner here, and must do whatever the helper leaves undone.
type Errand struct {
	crew   *Crew
	do     func(*Errand)
	helper *helper
	// leaving says that the helper has no processor of its own any more, or has ended.
	leaving, ended atomic.Bool
	bug            atomic.Pointer[bug]
	// turnstile is held while the owner may be without a processor.
	turnstile sync.Mutex
}

// Send offers an errand, or returns nil if there is no helper to be had. End must follow.
func (c *Crew) Send(do func(*Errand)) *Errand {
	if c == nil || !c.hire(1) {
		return nil
	}
	e := &Errand{crew: c, do: do}
	c.errand.Store(e)
	for p := (pause{}); c.eager && c.errand.Load() == e && c.free.Load() > 0; {
		p.wait()
	}
	return e
}

func (h *helper) runErrand() bool {
	c := h.crew
	e := c.errand.Load()
	if e == nil || !c.errand.CompareAndSwap(e, nil) {
		return false
	}
	c.free.Add(-1)
	defer e.ended.Store(true)
	defer e.leaving.Store(true)
	defer c.free.Add(1)
	defer contain(&e.bug)
	e.helper = h
	e.do(e)
	return true
}

// Recalled is for the helper, and reports whether it should end the errand. It has then given its
// processor back, and finishes on the owner's. So the call waits while the owner is Away.
func (e *Errand) Recalled() bool {
	if !e.helper.recalled() {
		return false
	}
	e.leaving.Store(true)
	e.turnstile.Lock()
	defer e.turnstile.Unlock()
	return true
}

// Idle is for the helper, and waits a moment for ready to hold. It reports false if the helper should end the errand instead.
func (e *Errand) Idle(ready func() bool) bool {
	for p := (pause{}); !ready(); {
		if p.spin() > lingering || e.Recalled() {
			return false
		}
	}
	return true
}

// Begun reports whether a helper has taken the errand.
func (e *Errand) Begun() bool { return e.crew.errand.Load() != e }

// Leaving reports whether the helper has ended the errand, or is finishing it on the owner's processor.
func (e *Errand) Leaving() bool { return e.leaving.Load() }

// Away is for the owner, and runs something that may give up its processor.
func (e *Errand) Away(f func()) {
	e.turnstile.Lock()
	defer e.turnstile.Unlock()
	f()
}

// Await is for the owner, and waits until done holds. Meanwhile it helps with the helper's jobs, and calls checkpoint.
func (e *Errand) Await(done func() bool, checkpoint func()) {
	for p, last := (pause{}), now(); !done(); {
		if !e.Leaving() && e.crew.Help() {
			p = pause{}
		} else {
			p.wait()
		}
		if now()-last > checkpointInterval {
			checkpoint()
			last = now()
		}
	}
}

// End is for the owner. It withdraws the errand, or else waits until the helper has ended it. If checkpoint raises, End must be called again.
func (e *Errand) End(checkpoint func()) {
	if e.crew.errand.CompareAndSwap(e, nil) {
		e.ended.Store(true)
	}
	e.Await(e.ended.Load, checkpoint)
	if b := e.bug.Swap(nil); b != nil {
		panic(b)
	}
}
