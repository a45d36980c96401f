package budget

import (
	"runtime"
	"time"
)

// offloaded holds a token for each running computation, so that abandoned ones cannot pile up.
var offloaded = make(chan struct{}, runtime.NumCPU())

// Offload runs f, a library's computation that has no checkpoints, on another
// goroutine, and makes the checkpoints for it. If one stops the work, f runs on
// to its end unheeded: so it must be of bounded length and share nothing that
// the engine may change.
func Offload[T any](b *Budget, f func() T) T {
	type outcome struct {
		result T
		bug    any
	}
	done, queue := make(chan outcome, 1), offloaded
	compute := func() {
		var o outcome
		defer func() {
			o.bug = recover()
			<-offloaded
			done <- o
		}()
		o.result = f()
	}
	ticker := time.NewTicker(2 * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case queue <- struct{}{}:
			queue = nil
			go compute()
		case o := <-done:
			if o.bug != nil {
				panic(o.bug)
			}
			b.Poll()
			return o.result
		case <-ticker.C:
			b.Poll()
		}
	}
}
