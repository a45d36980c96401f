package engine

import (
	"context"

	"github.com/egglogd/egglogd/engine/internal/fault"
)

// Pool is memory that several engines share. Its methods may be called concurrently.
type Pool interface {
	// Take reports whether it grants the bytes. If saturating is set, a refusal only
	// ends saturation, and the pool should keep some back for what follows.
	Take(bytes int64, saturating bool) bool
	Give(bytes int64)
}

// Governor shares processors and iterations among engines. Its methods run on
// the engine's goroutine and may block; an error ends the request.
type Governor interface {
	// Checkpoint is called every few thousand steps, whatever the engine is doing.
	Checkpoint() error
	// Iteration is called before each one. False ends saturation with IterationLimit.
	Iteration() (bool, error)
}

type governorKey struct{}

// WithGovernor returns a context under which engines answer to g.
func WithGovernor(ctx context.Context, g Governor) context.Context {
	return context.WithValue(ctx, governorKey{}, g)
}

// supervision is what every long piece of work answers to.
type supervision struct {
	ctx      context.Context
	governor Governor
}

func supervise(ctx context.Context) supervision {
	governor, _ := ctx.Value(governorKey{}).(Governor)
	return supervision{ctx, governor}
}

func (s supervision) obey() {
	if s.governor != nil {
		fault.Abort(s.governor.Checkpoint())
	}
	if s.ctx.Err() != nil {
		fault.Abort(context.Cause(s.ctx))
	}
}
