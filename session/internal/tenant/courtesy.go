package tenant

import (
	"runtime"
	"sync/atomic"
	"time"
)

// courtesy lets the goroutines that read and answer calls go before those that compute.
//
// A call passes through several goroutines and threads. When all processors compute, each of them could
// wait a whole time slice, first Go's and then the system's.
type courtesy struct {
	// resumeAt is the time, since processStart, before which the thread is not given up.
	resumeAt atomic.Int64
}

var processStart = time.Now()

// giveWay lets whatever is ready run first.
func (c *courtesy) giveWay() {
	runtime.Gosched()
	if before := time.Since(processStart); before >= time.Duration(c.resumeAt.Load()) {
		yieldThread()
		c.noteAbsence(before, time.Since(processStart))
	}
}

// noteAbsence keeps the server from giving its share of the machine away. A long absence
// means that another process is computing too, so it is followed by a longer rest.
func (c *courtesy) noteAbsence(from, to time.Duration) {
	const restFactor = 4
	if to-from > quantum {
		c.resumeAt.Store(int64(to + restFactor*(to-from)))
	}
}
