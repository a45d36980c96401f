package optimize

import (
	"testing"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guardtest"
)

func TestACachedAnswerServesAnotherLabelButNotAnotherTerm(t *testing.T) {
	g, ctx := guardtest.New(t)
	s := New(g, Config{Processors: 1})
	for _, c := range []struct {
		label, term string
		cached      bool
	}{{"a", "(A)", false}, {"b", "(A)", true}, {"a", "(B)", false}} {
		reply, err := s.Optimize(ctx, &pb.OptimizeRequest{Program: "(datatype T (A) (B))", Label: c.label, Terms: []string{c.term}})
		if err != nil || reply.GetCached() != c.cached {
			t.Errorf("%+v gave %v, %v", c, reply, err)
		}
	}
}
