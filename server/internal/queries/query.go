// Package queries has the handlers that change nothing: those that read a session, and those that read a program without running it.
package queries

import (
	"context"

	"google.golang.org/grpc"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/payload"
	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/session"
)

// Queries holds the handlers. They return plain errors, which the guard turns into statuses.
type Queries struct{ guard *guard.Guard }

// New returns the handlers for calls that have passed a guard.
func New(g *guard.Guard) *Queries { return &Queries{g} }

// Query holds the session while the client reads its matches.
func (s *Queries) Query(request *pb.QueryRequest, stream grpc.ServerStreamingServer[pb.QueryResponse]) error {
	if request.GetLimit() < 0 {
		return statuses.BadRequest("a limit cannot be negative")
	}
	t := guard.TenantOf(stream.Context())
	return payload.Relay(stream.Context(), s.guard.Patience, stream.Send, func(ctx context.Context, send payload.Sender[pb.QueryResponse]) error {
		return t.Read(ctx, request.GetSessionId(), func(ctx context.Context, e *engine.Engine) error {
			r := &payload.Room{Lease: t.NewLease()}
			query := engine.QueryRequest{Facts: request.GetQuery(), Limit: request.GetLimit(), Classes: request.GetClasses(), Handles: request.GetHandles()}
			var pending pb.QueryResponse // has the warnings that the next message will carry
			query.OnWarning = func(d engine.Diagnostic) error {
				pending.Warnings = append(pending.Warnings, wire.EncodeDiagnostic(d))
				return nil
			}
			query.OnBindings = func(batch *engine.Bindings) error {
				defer r.Clear()
				message, err := encodeBindings(ctx, batch, request.GetOmitText(), r)
				if err != nil {
					return err
				}
				message.Warnings, pending.Warnings, pending.Variables = pending.GetWarnings(), nil, batch.Variables
				return send(ctx, message)
			}
			if _, err := e.Query(ctx, query); err != nil || len(pending.GetWarnings()) == 0 {
				return err
			}
			return send(ctx, &pending)
		})
	})
}

func encodeBindings(ctx context.Context, batch *engine.Bindings, omitText bool, r *payload.Room) (*pb.QueryResponse, error) {
	values := int64(len(batch.Rows) * len(batch.Variables))
	size := 8 * values
	if batch.Handles != nil {
		size += 32 * values
	}
	if err := r.Take(size, size+104*values); err != nil {
		return nil, err
	}
	if err := r.TakeDAG(batch.DAG); err != nil {
		return nil, err
	}
	message, texts := &pb.QueryResponse{Variables: batch.Variables, Nodes: wire.EncodeDAG(batch.DAG)}, r.Texts(batch.DAG)
	for i, row := range batch.Rows {
		binding := &pb.Binding{}
		for j, root := range row {
			value := &pb.Value{Root: uint32(root)}
			if !omitText {
				value.Text, value.TextOmitted = texts.Of(root)
			}
			if batch.Handles != nil {
				value.Handle = batch.Handles[i][j]
			}
			binding.Values = append(binding.Values, value)
		}
		message.Bindings = append(message.Bindings, binding)
		if err := session.Yield(ctx); err != nil {
			return nil, err
		}
	}
	return message, nil
}
