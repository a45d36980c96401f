package queries

import (
	"context"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/payload"
)

// Explain proves facts from the history of a session.
func (s *Queries) Explain(ctx context.Context, request *pb.ExplainRequest) (*pb.ExplainResponse, error) {
	var message *pb.Explanation
	var warnings []*pb.Diagnostic
	err := guard.TenantOf(ctx).Read(ctx, request.GetSessionId(), func(ctx context.Context, e *engine.Engine) error {
		explanation, err := e.Explain(ctx, engine.ExplainRequest{Query: request.GetQuery()})
		if err != nil {
			return err
		}
		warnings = wire.EncodeDiagnostics(explanation.Warnings)
		payload.LeaveOut(explanation, request)
		if err = (&payload.Room{Lease: guard.LeaseOf(ctx)}).Take(wire.ExplanationSize(explanation)); err == nil {
			message = wire.EncodeExplanation(explanation, !request.GetOmitStructure())
		}
		return err
	})
	return &pb.ExplainResponse{
		Text: message.GetText(), Truncated: message.GetTruncated(), Rules: message.GetRules(), Certificate: message.GetCertificate(), Warnings: warnings,
	}, err
}
