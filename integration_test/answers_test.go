package integration

import (
	"math"
	"strings"
	"testing"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// manyVariants has 3,000 equal terms, whose proofs together have millions of steps.
var manyVariants = &pb.OptimizeRequest{
	Program:  `(datatype M (N i64)) (rewrite (N i) (N (+ i 1)) :when ((< i 3000)))`,
	Language: &pb.Language{Proofs: true}, Terms: []string{"(N 0)"}, Variants: 3000,
}

func wantTermsWithSomeProofs(t *testing.T, reply *pb.OptimizeResponse) {
	t.Helper()
	best := reply.GetResults()[0]
	if variants := best.GetVariants(); len(variants) != 3000 || best.GetExplanation() == nil || variants[0].GetExplanation() == nil ||
		variants[1].GetExplanation() == nil || variants[2999].GetExplanation() != nil || variants[2999].GetText() == "" {
		t.Errorf("got %d variants, of which the best is explained by %q", len(variants), best.GetExplanation().GetText())
	}
	if w := reply.GetWarnings(); len(w) == 0 || !strings.Contains(w[0].GetMessage(), "not every result could be explained") {
		t.Errorf("got the warnings %v", w)
	}
}

func TestLargeExplanationsLoseNoTerms(t *testing.T) {
	wantTermsWithSomeProofs(t, must(startServer(t, "--memory=64MiB").Optimize(t.Context(), manyVariants)))
}

func TestAReplySaysWhenACostIsTooLarge(t *testing.T) {
	s := startServer(t)
	id := s.session(t, `(datatype V (X i64 :cost 9223372036854775807) (Waste V :cost 1000) (Keep V) (Three V V V))
		(rewrite (Waste x) (Keep x)) (let $e (Waste (Three (X 1) (X 2) (X 3))))`)
	for _, extractor := range []pb.Extractor{pb.Extractor_EXTRACTOR_TREE, pb.Extractor_EXTRACTOR_SHARING} {
		reply := must(s.Optimize(t.Context(), &pb.OptimizeRequest{SessionId: id, Terms: []string{"$e", "(X 1)"}, Extractor: extractor}))
		large, small := reply.GetResults()[0], reply.GetResults()[1]
		if !strings.HasPrefix(large.GetText(), "(Keep") || !large.GetCostOverflow() || large.GetCost() != math.MaxUint64 || small.GetCostOverflow() ||
			reply.GetSharing().GetCostOverflow() != (extractor == pb.Extractor_EXTRACTOR_SHARING) {
			t.Errorf("got %v", reply)
		}
	}
	if code, reply := s.rest(t, "POST", "/v1/sessions/"+id+":run", `{"program": "(extract $e)"}`); code != 200 || !strings.Contains(strings.ReplaceAll(reply, " ", ""), `"costOverflow":true`) {
		t.Errorf("got %d, %s", code, reply)
	}
}
