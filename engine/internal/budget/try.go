package budget

import (
	"time"

	"github.com/egglogd/egglogd/engine/internal/fault"
)

// Try runs work that the request can do without, and returns what it raised. It gives the work up at
// the first checkpoint from until on, unless that is zero. It passes on only the caller's own errors.
func (b *Budget) Try(until time.Time, work func()) *fault.Error {
	if outer := b.Checkpoint; !until.IsZero() {
		defer func() { b.Checkpoint = outer }()
		b.Checkpoint = func() {
			if outer(); !time.Now().Before(until) {
				b.Shortages++
				fault.Raise(fault.Time, fault.Pos{}, "the call's deadline is near")
			}
		}
	}
	failure := fault.Catch(work)
	if failure != nil && failure.Kind == fault.Aborted {
		panic(failure)
	}
	return failure
}
