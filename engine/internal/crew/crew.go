// Package crew lets a request use processors that are idle.
//
// A helper is a goroutine on a borrowed processor. It is hired when there is work to share, and leaves when
// it has had none for a moment or the lender wants the processor back. Nothing ever waits for a helper
// to arrive: whoever offers work does all of it that no helper has taken. So a result cannot depend on the
// number of helpers, as long as the parts of the work do not depend on one another.
package crew

import (
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"
)

// Lender is engine.Lender.
type Lender interface {
	Borrow() bool
	Recalled() bool
	Return()
}

// Eager is a lender for tests. Its crew shares even the smallest work, and waits for its helpers.
type Eager interface {
	Lender
	Eager()
}

// Crew is the helpers of one request. A nil Crew has none.
type Crew struct {
	lender Lender
	most   int32
	eager  bool

	job   atomic.Pointer[Job]
	hired atomic.Int32
	// restUntil is the time before which the lender is not asked again, since it has refused.
	restUntil atomic.Int64
	dismissed atomic.Bool
	helpers   sync.WaitGroup
	// bug is a panic of the lender on a helper.
	bug atomic.Pointer[bug]
}

const (
	// lingering is how long a helper looks for more work. Starting one takes about a third as long.
	lingering = 500 * time.Microsecond
	// rest is how long a refusal is remembered.
	rest = time.Millisecond
)

// New returns a crew of at most so many helpers, or nil if there can be none.
func New(lender Lender, most int) *Crew {
	if lender == nil || most <= 0 {
		return nil
	}
	_, eager := lender.(Eager)
	return &Crew{lender: lender, most: int32(min(most, 1<<10)), eager: eager}
}

// Grain returns the given amount of work, which is the least that is worth sharing. In tests it returns far less.
func (c *Crew) Grain(work int) int {
	if c != nil && c.eager {
		return max(work/1024, 1)
	}
	return work
}

// Lanes returns the given size of a batch of matches. In tests it returns so few that small searches fill many batches.
func (c *Crew) Lanes(lanes int) int {
	if c != nil && c.eager {
		return min(lanes, 3)
	}
	return lanes
}

// Dismiss returns once all helpers have left. No work may be on offer. It panics if the lender has on a helper.
func (c *Crew) Dismiss() {
	if c == nil {
		return
	}
	c.dismissed.Store(true)
	c.helpers.Wait()
	c.dismissed.Store(false)
	if b := c.bug.Swap(nil); b != nil {
		panic(b)
	}
}

// hire borrows processors until there are so many helpers.
func (c *Crew) hire(wanted int) {
	for int(c.hired.Load()) < wanted && c.hired.Load() < c.most && now() >= time.Duration(c.restUntil.Load()) {
		if !c.lender.Borrow() {
			c.restUntil.Store(int64(now() + rest))
			break
		}
		c.hired.Add(1)
		c.helpers.Go((&helper{crew: c}).serve)
	}
}

// helper is the state of one helper.
type helper struct {
	crew *Crew
	// returned says that it has given its processor back.
	returned bool
}

func (h *helper) serve() {
	c := h.crew
	defer contain(&c.bug)
	defer c.hired.Add(-1)
	defer h.giveBack()
	for idle := (pause{}); !c.dismissed.Load() && !h.recalled(); {
		if c.Help() {
			idle = pause{}
		} else if idle.spin() > lingering {
			return
		}
	}
}

// recalled reports whether the helper must leave, and if so gives its processor back.
func (h *helper) recalled() bool {
	if !h.returned && h.crew.lender.Recalled() {
		h.giveBack()
	}
	return h.returned
}

func (h *helper) giveBack() {
	if !h.returned {
		h.returned = true
		h.crew.lender.Return()
	}
}

// bug is a panic on a helper, which is passed on to whoever has offered the work.
type bug struct {
	value any
	stack []byte
}

func (b *bug) String() string { return fmt.Sprintf("%v, on a helper:\n%s", b.value, b.stack) }

// contain must be deferred.
func contain(in *atomic.Pointer[bug]) {
	if value := recover(); value != nil {
		in.Store(&bug{value, debug.Stack()})
	}
}
