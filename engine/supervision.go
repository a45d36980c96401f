package engine

import (
	"context"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/internal/govern"
)

// supervision is what every long piece of work answers to.
type supervision struct {
	ctx      context.Context
	governor govern.Governor
}

func supervise(ctx context.Context) supervision { return supervision{ctx, govern.Of(ctx)} }

func (s supervision) obey() {
	if s.governor != nil {
		fault.Abort(s.governor.Checkpoint())
	}
	if s.ctx.Err() != nil {
		fault.Abort(context.Cause(s.ctx))
	}
}
