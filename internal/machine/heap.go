package machine

import (
	"runtime"
	"runtime/debug"
	"time"
)

const (
	// heapFloor is about how much a process allocates between collections while its heap is small.
	heapFloor = 32 << 20
	// hugeHeap is how much of the heap lies on huge pages, besides the engine's large arrays.
	hugeHeap = 128 << 20
)

// ballast is never touched, so it takes addresses but no memory.
var ballast []byte

// TuneHeap spares a process most of its early collections and page faults. It takes
// effect after a moment, on another goroutine.
func TuneHeap() {
	time.AfterFunc(time.Millisecond, func() {
		percent := debug.SetGCPercent(-1)
		defer debug.SetGCPercent(percent)
		ballast = make([]byte, heapFloor/2)
		// The advice stays with the addresses, which the collection frees for all that follows.
		adviseHugePages(make([]byte, hugeHeap))
		runtime.GC()
		runtime.KeepAlive(ballast)
	})
}
