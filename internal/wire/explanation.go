package wire

import (
	"fmt"
	"slices"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/certificate"
	"github.com/egglogd/egglogd/engine/term"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// stepKinds lists the kinds of step by their numbers in the API.
var stepKinds = []certificate.Kind{
	pb.StepKind_STEP_KIND_GIVEN: certificate.Given, pb.StepKind_STEP_KIND_ASSUMED: certificate.Assumed,
	pb.StepKind_STEP_KIND_REFL: certificate.Refl, pb.StepKind_STEP_KIND_SYM: certificate.Sym,
	pb.StepKind_STEP_KIND_TRANS: certificate.Trans, pb.StepKind_STEP_KIND_CONGR: certificate.Congr,
	pb.StepKind_STEP_KIND_ELEMENTS: certificate.Elements, pb.StepKind_STEP_KIND_RULE: certificate.Fire,
	pb.StepKind_STEP_KIND_MERGE: certificate.Merge,
}

func place(i int) uint32 { return uint32(i) }

func index(place uint32) int { return int(place) }

// EncodeExplanation converts an explanation, which may be nil, with or without its certificate.
func EncodeExplanation(e *engine.Explanation, withCertificate bool) *pb.Explanation {
	if e == nil {
		return nil
	}
	message := &pb.Explanation{Text: validText(e.Text), Truncated: e.Truncated, Rules: each(e.Rules, func(r certificate.Rule) *pb.ProofRule {
		return &pb.ProofRule{Name: r.Name, Named: r.Named, Place: validText(r.Place), Ruleset: r.Ruleset}
	})}
	if withCertificate {
		message.Certificate = &pb.Certificate{
			Nodes: EncodeDAG(e.Terms), Steps: each(e.Steps, encodeStep), Goals: each(e.Goals, encodeGoal), Bindings: each(e.Bindings, encodeVariable),
		}
	}
	return message
}

func encodeVariable(b certificate.Binding) *pb.ProofBinding {
	return &pb.ProofBinding{Name: b.Name, Term: uint32(b.Term)}
}

func encodeStep(s certificate.Step) *pb.ProofStep {
	step := &pb.ProofStep{
		Kind: pb.StepKind(max(slices.Index(stepKinds, s.Kind), 0)), Left: uint32(s.Left), Right: uint32(s.Right), Premises: each(s.Premises, place),
		Bindings: each(s.Bindings, encodeVariable), Function: s.Function, Argument: place(s.Argument),
		Place: validText(s.Place), Note: validText(s.Note), Outdated: s.Outdated,
	}
	if s.Rule >= 0 {
		step.Rule = new(place(s.Rule))
	}
	return step
}

func encodeGoal(g certificate.Goal) *pb.ProofGoal {
	return &pb.ProofGoal{Step: place(g.Step), Truncated: g.Truncated, Rewrites: each(g.Rewrites, func(r certificate.Rewrite) *pb.ProofRewrite {
		return &pb.ProofRewrite{Term: uint32(r.Term), Path: each(r.Path, place), Step: place(r.Step), Reversed: r.Reversed}
	})}
}

// DecodeExplanation converts an explanation, which may be nil. It does not check the proof.
func DecodeExplanation(message *pb.Explanation) (*engine.Explanation, error) {
	if message == nil {
		return nil, nil
	}
	c := message.GetCertificate()
	dag, err := DecodeDAG(c.GetNodes())
	if err != nil {
		return nil, fmt.Errorf("an explanation's terms: %w", err)
	}
	return &engine.Explanation{Text: message.GetText(), Truncated: message.GetTruncated(), Certificate: certificate.Certificate{
		Terms: dag, Steps: each(c.GetSteps(), decodeStep), Goals: each(c.GetGoals(), decodeGoal), Bindings: each(c.GetBindings(), decodeVariable),
		Rules: each(message.GetRules(), func(r *pb.ProofRule) certificate.Rule {
			return certificate.Rule{Name: r.GetName(), Named: r.GetNamed(), Place: r.GetPlace(), Ruleset: r.GetRuleset()}
		}),
	}}, nil
}

func decodeVariable(b *pb.ProofBinding) certificate.Binding {
	return certificate.Binding{Name: b.GetName(), Term: term.ID(b.GetTerm())}
}

func decodeStep(s *pb.ProofStep) certificate.Step {
	step := certificate.Step{
		Left: term.ID(s.GetLeft()), Right: term.ID(s.GetRight()), Premises: each(s.GetPremises(), index), Rule: -1,
		Bindings: each(s.GetBindings(), decodeVariable), Function: s.GetFunction(), Argument: index(s.GetArgument()),
		Place: s.GetPlace(), Note: s.GetNote(), Outdated: s.GetOutdated(),
	}
	if kind := int(s.GetKind()); 0 <= kind && kind < len(stepKinds) {
		step.Kind = stepKinds[kind]
	}
	if s.Rule != nil {
		step.Rule = index(s.GetRule())
	}
	return step
}

func decodeGoal(g *pb.ProofGoal) certificate.Goal {
	return certificate.Goal{Step: index(g.GetStep()), Truncated: g.GetTruncated(), Rewrites: each(g.GetRewrites(), func(r *pb.ProofRewrite) certificate.Rewrite {
		return certificate.Rewrite{Term: term.ID(r.GetTerm()), Path: each(r.GetPath(), index), Step: index(r.GetStep()), Reversed: r.GetReversed()}
	})}
}
