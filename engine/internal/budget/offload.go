package budget

import "time"

// Offload runs f, a library's computation that has no checkpoints, on another
// goroutine, and makes the checkpoints for it. If one stops the work, f runs on
// to its end unheeded: so it must be of bounded length and share nothing that
// the engine may change.
func Offload[T any](b *Budget, f func() T) T {
	type outcome struct {
		result T
		bug    any
	}
	done := make(chan outcome, 1)
	go func() {
		var o outcome
		defer func() {
			o.bug = recover()
			done <- o
		}()
		o.result = f()
	}()
	ticker := time.NewTicker(2 * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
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
