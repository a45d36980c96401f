package interp

import (
	"context"
	"math"

	"github.com/egglogd/egglogd/engine/internal/crew"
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

// hire returns the crew for a request that may use so many processors, where zero is any number. Dismiss must follow.
func (s Supervisor) hire(processors int) (helpers *crew.Crew, dismiss func()) {
	if processors <= 0 {
		processors = math.MaxInt
	}
	if s.Governor != nil {
		lender, _ := s.Governor.(crew.Lender)
		helpers = crew.New(lender, processors-1)
		return helpers, helpers.Dismiss
	}
	idle := new(crew.Idle)
	idle.Enter()
	helpers = crew.New(idle, processors-1)
	return helpers, func() {
		helpers.Dismiss()
		idle.Return()
	}
}
