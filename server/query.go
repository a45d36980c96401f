package server

import (
	"context"

	"google.golang.org/grpc"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/session"
)

func (s *service) Query(request *pb.QueryRequest, stream grpc.ServerStreamingServer[pb.QueryResponse]) error {
	if request.GetLimit() < 0 {
		return badRequest("a limit cannot be negative")
	}
	t := tenantOf(stream.Context())
	return relay(stream.Context(), s.config.ReaderTimeout, stream.Send, func(ctx context.Context, send sender[pb.QueryResponse]) error {
		return t.Read(ctx, request.GetSessionId(), func(ctx context.Context, e *engine.Engine) error {
			r := &room{lease: t.NewLease()}
			query := engine.QueryRequest{Facts: request.GetQuery(), Limit: request.GetLimit(), Classes: request.GetClasses(), Handles: request.GetHandles()}
			var pending pb.QueryResponse // has the warnings that the next message will carry
			query.OnWarning = func(d engine.Diagnostic) error {
				pending.Warnings = append(pending.Warnings, wire.EncodeDiagnostic(d))
				return nil
			}
			query.OnBindings = func(batch *engine.Bindings) error {
				defer r.clear()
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

func encodeBindings(ctx context.Context, batch *engine.Bindings, omitText bool, r *room) (*pb.QueryResponse, error) {
	values := int64(len(batch.Rows) * len(batch.Variables))
	size := 8 * values
	if batch.Handles != nil {
		size += 32 * values
	}
	if err := r.take(size, size+104*values); err != nil {
		return nil, err
	}
	if err := r.takeDAG(batch.DAG); err != nil {
		return nil, err
	}
	message, texts := &pb.QueryResponse{Variables: batch.Variables, Nodes: wire.EncodeDAG(batch.DAG)}, r.texts(batch.DAG)
	for i, row := range batch.Rows {
		binding := &pb.Binding{}
		for j, root := range row {
			value := &pb.Value{Root: uint32(root)}
			if !omitText {
				value.Text, value.TextOmitted = texts.of(root)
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
