package queries

import (
	"context"

	"google.golang.org/grpc"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/tracing"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/payload"
	"github.com/egglogd/egglogd/server/internal/statuses"
)

// holdAnswer charges for terms that the engine has handed over.
func holdAnswer(ctx context.Context, answer *engine.Answer) error {
	return guard.LeaseOf(ctx).Reserve(96*int64(len(answer.DAG))+16*int64(len(answer.Terms)), "the terms")
}

// Extract sends a message for each root, with the nodes that no earlier message had.
func (s *Queries) Extract(request *pb.ExtractRequest, stream grpc.ServerStreamingServer[pb.ExtractResponse]) error {
	ctx, t := stream.Context(), guard.TenantOf(stream.Context())
	wanted, err := wire.DecodeExtraction(request)
	if err != nil {
		return statuses.BadRequest("%v", err)
	}
	if wanted.Terms, err = payload.DecodeTerms(request, true); err != nil {
		return err
	}
	var answer engine.Answer
	err = t.Read(ctx, request.GetSessionId(), func(ctx context.Context, e *engine.Engine) (err error) {
		ctx, span := tracing.Start(ctx, "extract")
		defer span.End()
		answer, err = e.Extract(ctx, wanted)
		if s.guard.Metrics.Of(t).Worked(answer.Stats); err != nil {
			return err
		}
		return holdAnswer(ctx, &answer)
	})
	if err != nil {
		return err
	}
	// The session is free again, but printing is work too.
	return payload.Relay(ctx, s.guard.Patience, stream.Send, func(ctx context.Context, send payload.Sender[pb.ExtractResponse]) error {
		return t.Compute(ctx, func(ctx context.Context) error {
			r := &payload.Room{Lease: t.NewLease()}
			defer r.Lease.Release()
			all, sent, roots := payload.NewResults(request, &answer, r), 0, len(wanted.Terms.Texts)+len(wanted.Terms.Roots)
			for i := range roots {
				result, last, err := all.Next(i)
				message, needed := &pb.ExtractResponse{Result: result}, max(sent, int(last)+1)
				if err == nil {
					message.Nodes, err = all.Nodes(answer.DAG[sent:needed])
				}
				if sent = needed; i == roots-1 {
					message.Stats, message.Sharing, message.Warnings = wire.EncodeStats(answer.Stats), all.Sharing(), wire.EncodeDiagnostics(answer.Warnings)
				}
				if err == nil {
					err = send(ctx, message)
				}
				if r.Clear(); err != nil {
					return err
				}
			}
			return nil
		})
	})
}
