package machine

import (
	"os"
	"runtime/debug"
	"sync/atomic"
)

const (
	// leastLimit is the lowest limit that a Ceiling holds. Below it, the runtime and the network would have no room.
	leastLimit = 32 << 20
	// largeBytes is the size from which an allocation is taken to be an array that can be refused, or reused.
	largeBytes = 1 << 20
)

// Ceiling keeps the process's resident memory near a limit on the memory that engines count.
//
// An engine stops counting an array when it drops it, but the array stays resident until the runtime has
// collected it and given it back. Go's soft memory limit does that only after an allocation has passed it,
// which is too late if the allocation is large. A Ceiling hears of allocations first, and makes room for them.
type Ceiling struct {
	// most is how much the runtime may hold, and step is how much may be allocated between looks at that.
	most, step int64
	unseen     atomic.Int64

	// The remaining fields are guarded by heapLock.

	// promised is the size of the large arrays that have been admitted but, as far as can be told, not yet allocated.
	promised int64
	// allocated and released are the runtime's total of allocations at the last look, and at the last release.
	allocated, released int64
}

// NewCeiling returns the ceiling for a limit, on top of what the process uses now. It also sets Go's soft memory
// limit, which deals with small garbage, unless GOMEMLIMIT has done so. A process should have only one.
func NewCeiling(limit int64) *Ceiling {
	limit = max(limit, leastLimit)
	heapLock.Lock()
	defer heapLock.Unlock()
	now := readHeap()
	c := &Ceiling{most: now.held - now.free + limit + limit/32, step: limit / 128, allocated: now.allocated}
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(c.most + ballastBytes)
	}
	return c
}

// MakeRoom must be called before counted bytes are allocated. If they would not fit under the ceiling, it first
// gives all garbage back to the system. If they still do not fit, because memory that nobody counts is in use,
// it reports false for saturation and for large allocations. Other work goes on, since it may be what frees memory.
func (c *Ceiling) MakeRoom(bytes int64, saturating bool) bool {
	if c.unseen.Add(bytes) < c.step {
		return true
	}
	heapLock.Lock()
	defer heapLock.Unlock()
	c.unseen.Store(0)
	now := readHeap()
	c.promised, c.allocated = max(c.promised-(now.allocated-c.allocated), 0), now.allocated
	fits := func() bool { return now.held+c.promised+bytes <= c.most }
	// A process that stays over its ceiling must not spend all its time collecting for small allocations.
	if refusable := saturating || bytes >= largeBytes; !fits() && (refusable || now.allocated-c.released > 4*c.step) {
		debug.FreeOSMemory()
		now = readHeap()
		// Whoever was admitted earlier has had the length of a collection to allocate.
		c.promised, c.allocated, c.released = 0, now.allocated, now.allocated
		if !fits() && refusable {
			c.unseen.Store(c.step) // the next call must look again
			return false
		}
	}
	if bytes >= largeBytes {
		c.promised += bytes
	}
	return true
}
