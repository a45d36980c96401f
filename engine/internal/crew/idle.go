package crew

import (
	"runtime"
	"sync/atomic"
)

// busy counts the requests and helpers that use Idle.
var busy atomic.Int32

// Idle lends the processors of this process that no request or helper is using. It serves the requests that have no governor.
type Idle struct{ processors atomic.Int32 }

// Enter counts a request, until it calls Return.
func (*Idle) Enter() { busy.Add(1) }

// Borrow takes a processor if one is idle.
func (l *Idle) Borrow() bool {
	l.processors.Store(int32(runtime.GOMAXPROCS(0)))
	if busy.Add(1); l.Recalled() {
		l.Return()
		return false
	}
	return true
}

// Recalled reports whether more want to compute than there are processors.
func (l *Idle) Recalled() bool { return busy.Load() > l.processors.Load() }

// Return gives a processor back.
func (*Idle) Return() { busy.Add(-1) }
