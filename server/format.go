package server

import (
	"context"

	"github.com/egglogd/egglogd/engine"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/session"
)

// emptyProgram gives an engine whose settings count memory for the tenant.
var emptyProgram = session.Program{Key: "empty", Build: func(context.Context, *engine.Engine) (bool, error) { return true, nil }}

func (s *service) Format(ctx context.Context, request *pb.FormatRequest) (*pb.FormatResponse, error) {
	if len(request.GetName()) > maxNameBytes {
		return nil, badRequest("a name has at most %d bytes", maxNameBytes)
	}
	reply := &pb.FormatResponse{}
	return reply, tenantOf(ctx).PrivateProgram(ctx, emptyProgram, func(ctx context.Context, e *engine.Engine) (err error) {
		reply.Program, err = engine.Format(ctx, engine.FormatRequest{Name: request.GetName(), Program: request.GetProgram()}, e.Config())
		if err != nil {
			return err
		}
		size := int64(len(reply.GetProgram()))
		return (&room{lease: leaseOf(ctx)}).take(size, size)
	})
}
