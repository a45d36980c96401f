package engine

import (
	"context"

	"github.com/egglogd/egglogd/engine/internal/interp"
)

// Governor lets a host share processors and iterations among engines. Its methods
// run on the engine's goroutine and may block. An error from one ends the request.
type Governor interface {
	// Checkpoint is called every few thousand steps (see [Stats.Steps]), whatever the engine is doing. A host
	// can pause the engine by not returning from it until the engine may go on.
	Checkpoint() error
	// Iteration is called before each iteration. If it returns false, saturation
	// ends as it does at the limit on iterations.
	Iteration() (bool, error)
}

// Lender is a Governor that also lends processors which are idle. Its methods may be called concurrently,
// on any goroutine, and must not block. An engine returns all that it has borrowed before its request ends.
//
// A request whose governor is not a Lender uses one processor. A request without a governor borrows
// those of the process's GOMAXPROCS that no other such request is using.
type Lender interface {
	Governor
	// Borrow asks for one more processor, and reports whether the request has got it.
	Borrow() bool
	// Recalled is called on each borrowed processor about as often as Checkpoint is on the
	// request's own. If it returns true, the engine returns that processor at once.
	Recalled() bool
	// Return gives one processor back.
	Return()
}

type governorKey struct{}

// WithGovernor returns a context that carries g. An engine calls g's methods during any call that is given
// this context.
func WithGovernor(ctx context.Context, g Governor) context.Context {
	return context.WithValue(ctx, governorKey{}, g)
}

func supervisor(ctx context.Context) interp.Supervisor {
	g, _ := ctx.Value(governorKey{}).(Governor)
	return interp.Supervisor{Context: ctx, Governor: g}
}
