package interp

import (
	"context"

	"github.com/egglogd/egglogd/engine/internal/fault"
)

// Governor is engine.Governor.
type Governor interface {
	Checkpoint() error
	Iteration() (bool, error)
}

// Supervisor is what every long piece of work answers to.
type Supervisor struct {
	Context  context.Context
	Governor Governor // may be nil
}

// obey waits while the governor wants it to, and stops the work if it or the context says so.
func (s Supervisor) obey() {
	if s.Governor != nil {
		fault.Abort(s.Governor.Checkpoint())
	}
	if s.Context.Err() != nil {
		fault.Abort(context.Cause(s.Context))
	}
}

func (s Supervisor) mayIterate() bool {
	if s.Governor == nil {
		return true
	}
	allowed, err := s.Governor.Iteration()
	fault.Abort(err)
	return allowed
}
