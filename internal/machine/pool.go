package machine

import "runtime"

// leastDropped is how many bytes of dropped arrays are worth a collection of their own.
const leastDropped = 8 << 20

// Pool is the engine.Pool of a process that runs one engine, which makes one call at a time. It grants whatever fits under a Ceiling.
//
// The runtime lets a heap double between collections. That suits a heap of pointers, but a large engine is
// mostly flat arrays, which cost next to nothing to collect. So a Pool starts a collection as soon as the engine has
// dropped arrays of a quarter of its size.
type Pool struct {
	ceiling *Ceiling
	// limit is set in a pool that finds out the limit itself. It is zero until findLimit has been called.
	findLimit func() int64
	limit     int64
	used      int64
	// dropped counts the large arrays given back since the runtime had finished so many collections.
	dropped, collections int64
	// restUntil is the runtime's total of allocations below which the pool starts no collection.
	restUntil int64
}

// NewPool returns a pool under a ceiling.
func NewPool(c *Ceiling) *Pool { return &Pool{ceiling: c} }

// NewLazyPool returns a pool that asks for its limit only once the engine is no longer small. Finding out
// a container's limit takes longer than a small program does. The pool holds the engine to that limit.
func NewLazyPool(findLimit func() int64) *Pool { return &Pool{findLimit: findLimit} }

// smallEngine is what any machine or container is taken to have room for.
const smallEngine = leastLimit / 4

// Take reports whether the bytes fit.
func (p *Pool) Take(bytes int64, saturating bool) bool {
	Expect(p.used + bytes)
	if p.ceiling == nil {
		if p.used+bytes <= smallEngine {
			p.used += bytes
			return true
		}
		p.limit = p.findLimit()
		p.ceiling = NewCeiling(p.limit)
	}
	// As an engine does with its own limit, this keeps a quarter back for what follows saturation.
	if p.limit > 0 && (p.used+bytes > p.limit || saturating && p.used+bytes > p.limit-p.limit/4) {
		return false
	}
	if p.dropped > p.worthCollecting() {
		p.collect()
	}
	if !p.ceiling.MakeRoom(bytes, saturating) {
		return false
	}
	p.used += bytes
	return true
}

func (p *Pool) worthCollecting() int64 { return max(leastDropped, p.used/4) }

// collect runs a collection, unless the runtime has run one of its own since the last call.
//
// Bytes that are given back need not have been allocated: each schedule holds back room for extraction. So
// after a collection that has found little, the next waits until enough has been allocated to pay for it.
func (p *Pool) collect() {
	heapLock.Lock()
	defer heapLock.Unlock()
	now := readHeap()
	if now.collections == p.collections {
		if now.allocated < p.restUntil {
			return
		}
		before := now.held - now.free
		runtime.GC()
		if now = readHeap(); before-(now.held-now.free) < p.dropped/4 {
			p.restUntil = now.allocated + p.worthCollecting()
		}
	}
	p.dropped, p.collections = 0, now.collections
}

// Give takes bytes back.
func (p *Pool) Give(bytes int64) {
	if p.used -= bytes; bytes >= largeBytes {
		p.dropped += bytes
	}
}
