package machine

import (
	"math"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

const (
	// commandBallast and serverBallast are the least that a process allocates between collections, if its limit on memory allows.
	// Each collection stops all of a server's calls, and small calls leave much garbage.
	commandBallast, serverBallast = 16 << 20, 64 << 20
	// ampleAddresses is the free address space in which tuning leaves room for threads and for the rest of the heap.
	ampleAddresses = 2 << 30
)

// ballast is never touched, so it takes addresses but no memory.
var ballast []byte

// heapLock is held to look at the heap or to change it as a whole. It guards ballast.
var heapLock sync.Mutex

// TuneHeap spares a process most of its early collections and page faults.
// It does nothing if address space is scarce, because it maps far more than a small program needs.
func TuneHeap() { tuneHeap(commandBallast) }

// TuneServersHeap is TuneHeap for a process that answers many calls.
func TuneServersHeap() { tuneHeap(serverBallast) }

func tuneHeap(ballastBytes int) {
	if free, limited := freeAddresses(); limited && free < ampleAddresses {
		return
	}
	heapLock.Lock()
	defer heapLock.Unlock()
	percent := debug.SetGCPercent(-1)
	// After a collection, the runtime might reuse memory for the ballast, and would make it resident by clearing it.
	if readHeap().collections > 0 {
		debug.SetGCPercent(percent)
		return
	}
	ballast = make([]byte, ballastBytes)
	growHeapOnHugePages()
	// The runtime begins its first collection at 4 MiB, times its setting. That does not count the ballast
	// as live, so until then the setting is multiplied by this.
	firstFactor := 2 * ballastBytes / (4 << 20)
	debug.SetGCPercent(min(percent, math.MaxInt32/firstFactor) * firstFactor)
	runtime.AddCleanup(new(*byte), func(percent int) { debug.SetGCPercent(percent) }, percent)
}

// untuneHeap undoes TuneHeap for good, since either of its parts can make a process some MiB larger than the runtime means it to
// be. A huge page becomes resident as a whole. And during a collection the heap may pass its goal by a tenth, of which the ballast
// is a part. It needs heapLock.
func untuneHeap() {
	forgoHugePages()
	ballast = nil
	debug.FreeOSMemory()
}

// tuneOnDemand is what Expect calls.
var tuneOnDemand = func() {}

// TuneHeapOnDemand leaves TuneHeap until Expect or a Pool hears of a program that is not tiny, since a tiny one
// would lose by it. It must be called before any goroutine starts.
func TuneHeapOnDemand() { tuneOnDemand = sync.OnceFunc(TuneHeap) }

// tinyProgram is how much a program may allocate and still be likely to end before tuning the heap would pay.
const tinyProgram = 256 << 10

// Expect tunes the heap now, if TuneHeapOnDemand has asked for that and so many bytes are about to be in use.
func Expect(bytes int64) {
	if bytes > tinyProgram {
		tuneOnDemand()
	}
}

// heap is what the runtime says of its memory.
type heap struct {
	// held is all that may be resident, of which free is ready for reuse.
	held, free int64
	// allocated is the total of all allocations, and collections the number of finished collections.
	allocated, collections int64
	// headroom is how much may be allocated from the last collection to the next, which has to scan scannable bytes for pointers.
	headroom, scannable int64
}

// readHeap needs heapLock.
func readHeap() heap {
	samples := []metrics.Sample{
		{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}, {Name: "/memory/classes/heap/free:bytes"},
		{Name: "/gc/heap/allocs:bytes"}, {Name: "/gc/cycles/total:gc-cycles"},
		{Name: "/gc/heap/goal:bytes"}, {Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/heap:bytes"},
	}
	metrics.Read(samples)
	read := func(i int) int64 { return int64(samples[i].Value.Uint64()) }
	return heap{
		held: read(0) - read(1) - int64(len(ballast)), free: read(2), allocated: read(3), collections: read(4),
		headroom: int64(min(samples[5].Value.Uint64(), math.MaxInt64)) - read(6), scannable: read(7),
	}
}
