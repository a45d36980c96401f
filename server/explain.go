package server

import (
	"context"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/certificate"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func (s *service) Explain(ctx context.Context, request *pb.ExplainRequest) (*pb.ExplainResponse, error) {
	var message *pb.Explanation
	var warnings []*pb.Diagnostic
	err := tenantOf(ctx).Read(ctx, request.GetSessionId(), func(ctx context.Context, e *engine.Engine) error {
		explanation, err := e.Explain(ctx, engine.ExplainRequest{Query: request.GetQuery()})
		if err != nil {
			return err
		}
		warnings = wire.EncodeDiagnostics(explanation.Warnings)
		leaveOut(explanation, request)
		if err = (&room{lease: leaseOf(ctx)}).take(explanationSize(explanation)); err == nil {
			message = wire.EncodeExplanation(explanation, !request.GetOmitStructure())
		}
		return err
	})
	return &pb.ExplainResponse{
		Text: message.GetText(), Truncated: message.GetTruncated(), Rules: message.GetRules(), Certificate: message.GetCertificate(), Warnings: warnings,
	}, err
}

// omissions is what the requests that can leave out a form of their answer have in common.
type omissions interface {
	GetOmitText() bool
	GetOmitStructure() bool
}

// leaveOut drops the forms of an explanation that are not wanted.
func leaveOut(e *engine.Explanation, omit omissions) {
	if omit.GetOmitText() {
		e.Text, e.Truncated = "", false
	}
	if omit.GetOmitStructure() {
		e.Certificate = certificate.Certificate{Rules: e.Rules}
	}
}

// attachExplanations gives the results their explanations while the reply has room, the best terms first. There is
// one for each term, which may be nil. It returns how many there were, and how many of those had room.
//
// The tenant is charged for one form of each, so it lets go of every explanation as soon as it can.
func (r *room) attachExplanations(results []*pb.Result, explanations []*engine.Explanation, omit omissions) (made, sent int) {
	if len(explanations) == 0 {
		return 0, 0
	}
	var terms []*pb.Result
	var best, others []int
	for _, result := range results {
		best, terms = append(best, len(terms)), append(terms, result)
		for _, variant := range result.GetVariants()[min(1, len(result.GetVariants())):] {
			others, terms = append(others, len(terms)), append(terms, variant)
		}
	}
	for place, i := range append(best, others...) {
		if explanations[i] == nil {
			continue
		}
		leaveOut(explanations[i], omit)
		onWire, inMemory := explanationSize(explanations[i])
		if place < len(best) && len(terms[i].GetVariants()) > 0 {
			onWire *= 2 // it stands in the result and in its first variant
		}
		if made++; !r.tryTake(onWire, inMemory) {
			explanations[i] = nil
		}
	}
	for i, e := range explanations {
		if e == nil {
			continue
		}
		terms[i].Explanation, explanations[i] = wire.EncodeExplanation(e, !omit.GetOmitStructure()), nil
		if sent++; len(terms[i].GetVariants()) > 0 {
			terms[i].Variants[0].Explanation = terms[i].GetExplanation()
		}
	}
	return made, sent
}

// explanationSize estimates an explanation's bytes on the wire, and in memory as a message.
func explanationSize(e *engine.Explanation) (onWire, inMemory int64) {
	add := func(messages, bytes int) {
		onWire += int64(12*messages + bytes)
		inMemory += int64(192*messages + 2*bytes)
	}
	addBindings := func(bindings []certificate.Binding) {
		for _, binding := range bindings {
			add(1, len(binding.Name))
		}
	}
	add(2, len(e.Text))
	addBindings(e.Bindings)
	for _, rule := range e.Rules {
		add(1, len(rule.Name)+len(rule.Place)+len(rule.Ruleset))
	}
	for i := range e.Terms {
		add(1, len(e.Terms[i].Text)+len(e.Terms[i].Sort)+3*len(e.Terms[i].Args))
	}
	for i := range e.Steps {
		step := &e.Steps[i]
		add(1, 3*len(step.Premises)+len(step.Function)+len(step.Place)+len(step.Note))
		addBindings(step.Bindings)
	}
	for _, goal := range e.Goals {
		add(1, 0)
		for _, rewrite := range goal.Rewrites {
			add(1, 2*len(rewrite.Path))
		}
	}
	return onWire, inMemory
}

// maxFailureCertificate bounds the memory of the certificate that comes with an error, for which no tenant is charged.
const maxFailureCertificate = 4 << 20

// explanationOfFailure converts the explanation that comes with an error.
func explanationOfFailure(e *engine.Explanation) *pb.Explanation {
	_, memory := explanationSize(e)
	return wire.EncodeExplanation(e, memory <= maxFailureCertificate)
}
