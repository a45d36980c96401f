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
	err := tenantOf(ctx).Read(ctx, request.GetSessionId(), func(ctx context.Context, e *engine.Engine) error {
		explanation, err := e.Explain(ctx, engine.ExplainRequest{Query: request.GetQuery()})
		if err == nil {
			message, err = (&room{lease: leaseOf(ctx)}).encodeExplanation(explanation, request)
		}
		return err
	})
	return &pb.ExplainResponse{Text: message.GetText(), Truncated: message.GetTruncated(), Rules: message.GetRules(), Certificate: message.GetCertificate()}, err
}

// omissions is what the requests that can leave out a form of their answer have in common.
type omissions interface {
	GetOmitText() bool
	GetOmitStructure() bool
}

// encodeExplanation converts an explanation, which may be nil, in the forms that are wanted.
func (r *room) encodeExplanation(e *engine.Explanation, omit omissions) (*pb.Explanation, error) {
	if e == nil {
		return nil, nil
	}
	wanted := *e
	if omit.GetOmitText() {
		wanted.Text, wanted.Truncated = "", false
	}
	if omit.GetOmitStructure() {
		wanted.Certificate = certificate.Certificate{Rules: e.Rules}
	}
	if err := r.take(explanationSize(&wanted)); err != nil {
		return nil, err
	}
	return wire.EncodeExplanation(&wanted, !omit.GetOmitStructure()), nil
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
