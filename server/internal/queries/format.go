package queries

import (
	"context"

	"github.com/egglogd/egglogd/engine"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/payload"
	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/session"
)

// emptyProgram gives an engine whose settings count memory for the tenant.
var emptyProgram = session.Program{Key: "empty", Build: func(context.Context, *engine.Engine) (bool, error) { return true, nil }}

// Format lays a program out in the one style.
func (s *Queries) Format(ctx context.Context, request *pb.FormatRequest) (*pb.FormatResponse, error) {
	if len(request.GetName()) > payload.MaxNameBytes {
		return nil, statuses.BadRequest("a name has at most %d bytes", payload.MaxNameBytes)
	}
	reply := &pb.FormatResponse{}
	return reply, guard.TenantOf(ctx).PrivateProgram(ctx, emptyProgram, func(ctx context.Context, e *engine.Engine) (err error) {
		reply.Program, err = engine.Format(ctx, engine.FormatRequest{Name: request.GetName(), Program: request.GetProgram()}, e.Config())
		if err != nil {
			return err
		}
		size := int64(len(reply.GetProgram()))
		return (&payload.Room{Lease: guard.LeaseOf(ctx)}).Take(size, size)
	})
}
