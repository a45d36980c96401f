package engine

import (
	"context"
	"io"

	"github.com/egglogd/egglogd/engine/internal/interp"
)

// Save writes a snapshot of the engine's whole state, including the states that push has saved.
func (e *Engine) Save(ctx context.Context, to io.Writer) error {
	return publicError(e.in.Save(supervisor(ctx), to))
}

// Load makes an engine from a snapshot. It checks what it reads, so the snapshot may come from an
// untrusted source. The snapshot records the language's settings, so config gives only Memory, Pool,
// Extensions and Proofs. If the snapshot needs an extension that config lacks, the error names it.
//
// A snapshot of an engine that recorded proofs always goes on recording. For any other, Proofs starts
// to record, and the rows that are already there appear in explanations as assumptions.
func Load(ctx context.Context, from io.Reader, config Config) (*Engine, error) {
	e := New(config)
	if err := e.in.Load(supervisor(ctx), from); err != nil {
		return nil, publicError(err)
	}
	return e, nil
}

// Transact lets the caller store a change before the engine keeps it. It calls work, which may call Run or
// Insert once, and then calls commit with the change that was made. If either function returns an error,
// the change is undone and Transact returns the error.
//
// Two kinds of change cannot be undone. One is that of a program whose last command pops a state which an
// earlier request pushed. The other is that of a request which frees old values in an engine that has too
// little memory left for a copy of itself. Then the engine is closed instead, and the error also matches [ErrClosed].
func (e *Engine) Transact(work func() error, commit func(Delta) error) error {
	return publicError(e.in.Transact(work, func(d interp.Delta) error { return commit(Delta{d}) }))
}

// Delta is the change that a request has made. It is valid only until the commit function of
// [Engine.Transact] returns.
type Delta struct{ delta interp.Delta }

// Save writes the change in the form that [Engine.Apply] reads. Its size depends on the change, not on the
// size of the database, except for the occasional request that frees old values. That writes a whole snapshot.
func (d Delta) Save(ctx context.Context, to io.Writer) error {
	return publicError(d.delta.Save(supervisor(ctx), to))
}

// Apply repeats a change that [Delta.Save] wrote. The engine must be in the state that the original engine
// had before that change. If Apply fails, the engine is closed.
func (e *Engine) Apply(ctx context.Context, delta io.Reader) error {
	return publicError(e.in.Apply(supervisor(ctx), delta))
}
