package engine

import (
	"context"

	"github.com/egglogd/egglogd/engine/internal/fault"
)

// supervision is what every long piece of work answers to.
type supervision struct {
	ctx      context.Context
	governor Governor
}

func supervise(ctx context.Context) supervision { return supervision{ctx, governorOf(ctx)} }

func (s supervision) obey() {
	if s.governor != nil {
		fault.Abort(s.governor.Checkpoint())
	}
	if s.ctx.Err() != nil {
		fault.Abort(context.Cause(s.ctx))
	}
}
