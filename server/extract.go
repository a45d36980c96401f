package server

import (
	"context"

	"google.golang.org/grpc"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/term"
	"github.com/egglogd/egglogd/internal/tracing"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func decodeTerms(request wire.TermsRequest, needsRoots bool) (engine.Terms, error) {
	terms, err := wire.DecodeTerms(request, needsRoots)
	if err != nil {
		return terms, badRequest("%v", err)
	}
	return terms, nil
}

// results converts an answer's roots one by one.
type results struct {
	request wire.ExtractionOptions
	answer  *engine.Answer
	texts   texts
	terms   []engine.Term // those that are left
}

func newResults(request wire.ExtractionOptions, answer *engine.Answer, r *room) *results {
	all := &results{request, answer, texts{room: r}, answer.Terms}
	if !request.GetOmitText() {
		all.texts = r.texts(answer.DAG)
	}
	return all
}

// next returns the i'th root's result, and the last node that it needs.
func (r *results) next(i int) (result *pb.Result, last term.ID, err error) {
	size := 1
	if r.answer.Variants {
		size = r.answer.Groups[i]
	}
	if err := r.texts.take(16*int64(size), 128*int64(size)); err != nil {
		return nil, 0, err
	}
	group := make([]*pb.Result, size)
	for j, t := range r.terms[:size] {
		group[j], last = &pb.Result{Cost: t.Cost, CostOverflow: t.Cost == engine.CostOverflow, Root: uint32(t.Root)}, max(last, t.Root)
		if !r.request.GetOmitText() {
			group[j].Text, group[j].TextOmitted = r.texts.of(t.Root)
		}
	}
	if r.terms, result = r.terms[size:], group[0]; r.answer.Variants {
		result = &pb.Result{
			Text: result.GetText(), Cost: result.GetCost(), Root: result.GetRoot(), TextOmitted: result.GetTextOmitted(),
			CostOverflow: result.GetCostOverflow(), Variants: group,
		}
	}
	return result, last, nil
}

func (r *results) nodes(dag term.DAG) ([]*pb.Node, error) {
	if r.request.GetOmitStructure() {
		return nil, nil
	}
	if err := r.texts.takeDAG(dag); err != nil {
		return nil, err
	}
	return wire.EncodeDAG(dag), nil
}

func (r *results) sharing() *pb.Sharing {
	if r.request.GetExtractor() != pb.Extractor_EXTRACTOR_SHARING {
		return nil
	}
	return &pb.Sharing{Cost: r.answer.SharedCost, CostOverflow: r.answer.SharedCost == engine.CostOverflow, Optimal: r.answer.Optimal}
}

// holdAnswer charges for terms that the engine has handed over.
func holdAnswer(ctx context.Context, answer *engine.Answer) error {
	return leaseOf(ctx).Reserve(96*int64(len(answer.DAG))+16*int64(len(answer.Terms)), "the terms")
}

func (s *service) Extract(request *pb.ExtractRequest, stream grpc.ServerStreamingServer[pb.ExtractResponse]) error {
	ctx, t := stream.Context(), tenantOf(stream.Context())
	wanted, err := wire.DecodeExtraction(request)
	if err != nil {
		return badRequest("%v", err)
	}
	if wanted.Terms, err = decodeTerms(request, true); err != nil {
		return err
	}
	var answer engine.Answer
	err = t.Read(ctx, request.GetSessionId(), func(ctx context.Context, e *engine.Engine) (err error) {
		ctx, span := tracing.Start(ctx, "extract")
		defer span.End()
		answer, err = e.Extract(ctx, wanted)
		if s.metrics.of(t).worked(answer.Stats); err != nil {
			return err
		}
		return holdAnswer(ctx, &answer)
	})
	if err != nil {
		return err
	}
	// The session is free again, but printing is work too.
	return relay(ctx, s.config.ReaderTimeout, stream.Send, func(ctx context.Context, send sender[pb.ExtractResponse]) error {
		return t.Compute(ctx, func(ctx context.Context) error {
			r := &room{lease: t.NewLease()}
			defer r.lease.Release()
			all, sent, roots := newResults(request, &answer, r), 0, len(wanted.Terms.Texts)+len(wanted.Terms.Roots)
			for i := range roots {
				result, last, err := all.next(i)
				message, needed := &pb.ExtractResponse{Result: result}, max(sent, int(last)+1)
				if err == nil {
					message.Nodes, err = all.nodes(answer.DAG[sent:needed])
				}
				if sent = needed; i == roots-1 {
					message.Stats, message.Sharing = wire.EncodeStats(answer.Stats), all.sharing()
				}
				if err == nil {
					err = send(ctx, message)
				}
				if r.clear(); err != nil {
					return err
				}
			}
			return nil
		})
	})
}
