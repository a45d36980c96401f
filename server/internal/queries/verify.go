package queries

import (
	"context"

	"google.golang.org/protobuf/proto"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/analysis"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/payload"
)

// Verify gives the engine no solver, since that would be a process outside the tenant's budget.
func (s *Queries) Verify(ctx context.Context, request *pb.VerifyRequest) (*pb.VerifyResponse, error) {
	reply := &pb.VerifyResponse{}
	return reply, withDeclarations(ctx, request, func(ctx context.Context, e *engine.Engine) error {
		result, err := e.Verify(ctx, engine.VerifyRequest{
			Name: request.GetName(), Program: request.GetProgram(), Files: payload.NewFiles(request.GetFiles(), nil, nil, nil), Queries: request.GetQueries(),
		})
		if err != nil {
			return err
		}
		r := &payload.Room{Lease: guard.LeaseOf(ctx)}
		if reply.Errors, err = encodeFindings(r, result.Errors); err != nil {
			return err
		}
		reply.Meanings = int32(result.Meanings)
		for i := range result.Rules {
			verdict := encodeVerdict(&result.Rules[i])
			size := int64(proto.Size(verdict))
			if err := r.Take(size, 512+2*size); err != nil {
				return err
			}
			reply.Rules = append(reply.Rules, verdict)
		}
		return nil
	})
}

func encodeVerdict(v *analysis.RuleVerdict) *pb.RuleVerdict {
	verdict := &pb.RuleVerdict{
		Name: v.Name, Ruleset: v.Ruleset, Merge: v.Merge, File: v.File, Line: int32(v.Line), Column: int32(v.Column),
		Verdict: string(v.Verdict), Reason: v.Reason, Hint: v.Hint, Cases: int64(v.Cases), Query: v.Query,
	}
	if c := v.Counterexample; c != nil {
		verdict.Counterexample = &pb.Counterexample{Values: encodeValuations(c.Values), Terms: encodeValuations(c.Terms)}
	}
	return verdict
}

func encodeValuations(bindings []analysis.Binding) (valuations []*pb.Valuation) {
	for _, b := range bindings {
		valuations = append(valuations, &pb.Valuation{Name: b.Name, Value: b.Value})
	}
	return valuations
}
