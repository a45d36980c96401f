package machine

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"time"
)

const (
	// heapFloor is about how much a process allocates between collections while its heap is small.
	heapFloor    = 32 << 20
	ballastBytes = heapFloor / 2
	// hugeHeap is how much of the heap lies on huge pages, besides the engine's large arrays.
	hugeHeap = 128 << 20
)

// ballast is never touched, so it takes addresses but no memory.
var ballast []byte

// heapLock is held to look at the heap or to change it as a whole. It guards ballast.
var heapLock sync.Mutex

// tuneNow returns once the heap has been tuned, if TuneHeap has asked for that.
var tuneNow = func() {}

// TuneHeap spares a process most of its early collections and page faults. A tiny program would lose by it, so it
// takes effect after a moment, or as soon as the engine of a Pool has grown. It must be called before any goroutine starts.
func TuneHeap() {
	percent := debug.SetGCPercent(-1)
	tuneNow = sync.OnceFunc(func() {
		heapLock.Lock()
		defer heapLock.Unlock()
		defer debug.SetGCPercent(percent)
		// After a collection, the runtime might reuse memory for these arrays, and would make them resident by clearing them.
		if readHeap().collections > 0 {
			return
		}
		ballast = make([]byte, ballastBytes)
		// The advice stays with the addresses, which the collection frees for all that follows.
		adviseHugePages(make([]byte, hugeHeap))
		runtime.GC()
	})
	time.AfterFunc(time.Millisecond, tuneNow)
}

// heap is what the runtime says of its memory.
type heap struct {
	// held is all that may be resident, of which free is ready for reuse.
	held, free int64
	// allocated is the total of all allocations, and collections the number of finished collections.
	allocated, collections int64
}

// readHeap needs heapLock.
func readHeap() heap {
	samples := []metrics.Sample{
		{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}, {Name: "/memory/classes/heap/free:bytes"},
		{Name: "/gc/heap/allocs:bytes"}, {Name: "/gc/cycles/total:gc-cycles"},
	}
	metrics.Read(samples)
	read := func(i int) int64 { return int64(samples[i].Value.Uint64()) }
	return heap{held: read(0) - read(1) - int64(len(ballast)), free: read(2), allocated: read(3), collections: read(4)}
}
