package engine

import (
	"context"
	"io"

	"github.com/egglogd/egglogd/engine/internal/interp"
)

// Save writes a snapshot: all that decides how the engine goes on, pushed states included.
func (e *Engine) Save(ctx context.Context, to io.Writer) error {
	return publicError(e.in.Save(supervisor(ctx), to))
}

// Load returns the engine of a snapshot, which need not be trusted. The snapshot
// gives the language; of config, only Memory and Pool count.
func Load(ctx context.Context, from io.Reader, config Config) (*Engine, error) {
	e := New(config)
	if err := e.in.Load(supervisor(ctx), from); err != nil {
		return nil, publicError(err)
	}
	return e, nil
}

// Transact lets a change be stored before it counts. It calls work, which may make
// one Run or Insert call, and then commit with what that has changed. If either
// fails, the call is undone. A request that ends by popping an earlier one's push
// cannot be: the engine is then closed, and the error matches ErrClosed too.
func (e *Engine) Transact(work func() error, commit func(Delta) error) error {
	return publicError(e.in.Transact(work, func(d interp.Delta) error { return commit(Delta{d}) }))
}

// Delta is the change that a request has made. It is valid only during Transact's commit.
type Delta struct{ delta interp.Delta }

// Save writes the change for Apply, in space proportional to it.
func (d Delta) Save(ctx context.Context, to io.Writer) error {
	return publicError(d.delta.Save(supervisor(ctx), to))
}

// Apply makes the change that a Delta has saved, in an engine that stands where
// the changed one stood before. If it fails, the engine is closed.
func (e *Engine) Apply(ctx context.Context, delta io.Reader) error {
	return publicError(e.in.Apply(supervisor(ctx), delta))
}
