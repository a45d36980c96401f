package sessions

import (
	"context"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/term"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/session"
)

// Insert adds terms, rows and globals that come as data.
func (s *Sessions) Insert(ctx context.Context, request *pb.InsertRequest) (*pb.InsertResponse, error) {
	if err := checkRequestID(request.GetRequestId()); err != nil {
		return nil, err
	}
	reply := &pb.InsertResponse{}
	work := func(ctx context.Context, e *engine.Engine) ([]byte, error) {
		dag, err := wire.DecodeDAG(request.GetNodes())
		if err != nil {
			return nil, statuses.BadRequest("%v", err)
		}
		data := engine.InsertRequest{DAG: dag, Rows: wire.DecodeRows(request.GetRows())}
		for _, global := range request.GetGlobals() {
			data.Globals = append(data.Globals, engine.Global{Name: global.GetName(), Node: term.ID(global.GetNode())})
		}
		result, err := e.Insert(ctx, data)
		if err != nil {
			return nil, err
		}
		reply.Stats, reply.Warnings = wire.EncodeStats(result.Stats), wire.EncodeDiagnostics(result.Warnings)
		return remember(request.GetRequestId(), reply)
	}
	answer, err := guard.TenantOf(ctx).Change(ctx, request.GetSessionId(), session.Request{ID: request.GetRequestId(), Work: work})
	return reply, recall(answer, err, reply)
}
