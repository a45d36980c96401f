// Package govern lets the tenants' scheduler reach into an engine's checkpoints, through the request's context.
package govern

import "context"

// Governor shares processors and iterations among engines. Its methods run on
// the engine's goroutine and may block; an error ends the request.
type Governor interface {
	// Checkpoint is called every few thousand steps, whatever the engine is doing.
	Checkpoint() error
	// Iteration is called before each one. False ends saturation as the limit on iterations does.
	Iteration() (bool, error)
}

type governorKey struct{}

// With returns a context under which engines answer to g.
func With(ctx context.Context, g Governor) context.Context {
	return context.WithValue(ctx, governorKey{}, g)
}

// Of returns a context's governor, or nil.
func Of(ctx context.Context) Governor {
	g, _ := ctx.Value(governorKey{}).(Governor)
	return g
}
