package payload

import (
	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/term"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// Results converts an answer's roots one by one.
type Results struct {
	request wire.ExtractionOptions
	answer  *engine.Answer
	Texts   Texts
	terms   []engine.Term // those that are left
}

// NewResults returns the results of an answer, in the forms that a request wants.
func NewResults(request wire.ExtractionOptions, answer *engine.Answer, r *Room) *Results {
	all := &Results{request, answer, Texts{Room: r}, answer.Terms}
	if !request.GetOmitText() {
		all.Texts = r.Texts(answer.DAG)
	}
	return all
}

// Next returns the i'th root's result, and the last node that it needs.
func (r *Results) Next(i int) (result *pb.Result, last term.ID, err error) {
	size := 1
	if r.answer.Variants {
		size = r.answer.Groups[i]
	}
	if err := r.Texts.Take(16*int64(size), 128*int64(size)); err != nil {
		return nil, 0, err
	}
	group := make([]*pb.Result, size)
	for j, t := range r.terms[:size] {
		group[j], last = &pb.Result{Cost: t.Cost, CostOverflow: t.Cost == engine.CostOverflow, Root: uint32(t.Root)}, max(last, t.Root)
		if !r.request.GetOmitText() {
			group[j].Text, group[j].TextOmitted = r.Texts.Of(t.Root)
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

// Nodes converts nodes of the answer, unless the request omits them.
func (r *Results) Nodes(dag term.DAG) ([]*pb.Node, error) {
	if r.request.GetOmitStructure() {
		return nil, nil
	}
	if err := r.Texts.TakeDAG(dag); err != nil {
		return nil, err
	}
	return wire.EncodeDAG(dag), nil
}

// Sharing describes the answer of a sharing-aware extraction, and is otherwise nil.
func (r *Results) Sharing() *pb.Sharing {
	if r.request.GetExtractor() != pb.Extractor_EXTRACTOR_SHARING {
		return nil
	}
	return &pb.Sharing{Cost: r.answer.SharedCost, CostOverflow: r.answer.SharedCost == engine.CostOverflow, Optimal: r.answer.Optimal}
}
