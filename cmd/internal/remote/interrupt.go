package remote

import (
	"context"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// Interrupt ends the saturation of the session's unfinished runs, and returns their number.
func (s *Session) Interrupt(ctx context.Context) (runs int, err error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	reply, err := s.service.InterruptSession(ctx, &pb.InterruptSessionRequest{SessionId: s.id})
	return int(reply.GetRuns()), s.explain(err)
}
