package machine

import (
	"os"
	"runtime/debug"
	"sync/atomic"
)

const (
	// leastLimit is the lowest limit that a Ceiling holds. Below it, the runtime and the network would have no room.
	leastLimit = 32 << 20
	// codeBytes is about how much of the program's own file becomes resident as it is used. The runtime does not count
	// that, so garbage is collected this much below the ceiling.
	codeBytes = 5 << 20
	// leastTunedLimit is the lowest limit that has room for what TuneHeap does.
	leastTunedLimit = 256 << 20
	// largeBytes is the size from which an allocation is taken to be one array.
	largeBytes = 1 << 20
	// tinyBytes is the least that an engine asks of its pool.
	tinyBytes = 4 << 10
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
	crowded    atomic.Bool

	// The remaining fields are guarded by heapLock.

	// promised is the size of the large arrays that have been admitted but, as far as can be told, not yet allocated.
	promised int64
	// allocated and collections are the runtime's totals at the last look.
	allocated, collections int64
}

// NewCeiling returns the ceiling for a limit, on top of what the process uses now. It also sets Go's soft memory
// limit, which deals with small garbage, unless GOMEMLIMIT has done so. A process should have only one.
func NewCeiling(limit int64) *Ceiling {
	heapLock.Lock()
	defer heapLock.Unlock()
	ballastBytes := int64(max(len(ballast), commandBallast)) // a command may get its ballast later
	if limit = max(limit, leastLimit); limit < leastTunedLimit {
		untuneHeap()
		ballastBytes = 0
	}
	now := readHeap()
	c := &Ceiling{most: now.held - now.free + limit + limit/32, step: limit / 256, allocated: now.allocated}
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(c.most + ballastBytes - codeBytes)
	}
	return c
}

// MakeRoom must be called before counted bytes are allocated. If they would not fit under the ceiling, it first
// gives all garbage back to the system. It reports false if they still do not fit, which means that
// memory that nobody counts is in use.
//
// Small allocations outside saturation may go a little higher, so that a result can still be extracted.
// Tiny ones are always admitted, so that a request to delete a session gets through.
func (c *Ceiling) MakeRoom(bytes int64, saturating bool) bool {
	if bytes < tinyBytes || c.unseen.Add(bytes) < c.step {
		return true
	}
	most := c.most
	if !saturating && bytes < largeBytes {
		most += 4 * c.step
	}
	heapLock.Lock()
	defer heapLock.Unlock()
	now := readHeap()
	c.promised, c.allocated = max(c.promised-(now.allocated-c.allocated), 0), now.allocated
	if now.held+c.promised+bytes > most-codeBytes {
		debug.FreeOSMemory()
		// Whoever was admitted earlier has had the length of a collection to allocate.
		now = readHeap()
		if c.promised, c.allocated = 0, now.allocated; now.held+bytes > most {
			return false
		}
	}
	if now.collections != c.collections {
		c.collections = now.collections
		c.crowded.Store(now.headroom < now.scannable/2 && now.held > most/2) // not merely a low GOGC
	}
	if c.unseen.Store(0); bytes >= largeBytes {
		c.promised += bytes
	}
	return true
}

// Crowded reports whether a collection since the last call has left too little room for garbage, given the
// work that the next will take. The process then does little but collect, unless the caller frees some caches.
func (c *Ceiling) Crowded() bool { return c.crowded.Load() && c.crowded.Swap(false) }
