package payload

import (
	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/certificate"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// omissions is what the requests that can leave out a form of their answer have in common.
type omissions interface {
	GetOmitText() bool
	GetOmitStructure() bool
}

// LeaveOut drops the forms of an explanation that are not wanted.
func LeaveOut(e *engine.Explanation, omit omissions) {
	if omit.GetOmitText() {
		e.Text, e.Truncated = "", false
	}
	if omit.GetOmitStructure() {
		e.Certificate = certificate.Certificate{Rules: e.Rules}
	}
}

// AttachExplanations gives the results their explanations while the reply has room, the best terms first. There is
// one for each term, which may be nil. It returns how many there were, and how many of those had room.
//
// The tenant is charged for one form of each, so it lets go of every explanation as soon as it can. It charges for
// each message just before it builds it, because a charge is when the process looks at its size and collects garbage.
func (r *Room) AttachExplanations(results []*pb.Result, explanations []*engine.Explanation, omit omissions) (made, sent int) {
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
		LeaveOut(explanations[i], omit)
		onWire, inMemory := wire.ExplanationSize(explanations[i])
		if place < len(best) && len(terms[i].GetVariants()) > 0 {
			onWire *= 2 // it stands in the result and in its first variant
		}
		if made++; r.TryTake(onWire, inMemory) {
			terms[i].Explanation = wire.EncodeExplanation(explanations[i], !omit.GetOmitStructure())
			if sent++; len(terms[i].GetVariants()) > 0 {
				terms[i].Variants[0].Explanation = terms[i].GetExplanation()
			}
		}
		explanations[i] = nil
	}
	return made, sent
}
