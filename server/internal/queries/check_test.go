package queries

import (
	"errors"
	"testing"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guardtest"
	"github.com/egglogd/egglogd/server/internal/statuses"
)

func TestAProgramIsCheckedInASessionOrInALanguageButNotInBoth(t *testing.T) {
	g, ctx := guardtest.New(t)
	request := &pb.CheckRequest{Program: "(extract (Unknown))", Language: &pb.Language{}}
	reply, err := New(g).Check(ctx, request)
	if guardtest.Check(t, err); len(reply.GetFindings()) != 1 {
		t.Errorf("got %v", reply)
	}
	request.SessionId = "s"
	if _, err := New(g).Check(ctx, request); !errors.Is(err, statuses.ErrBadRequest) {
		t.Errorf("with both, got %v", err)
	}
}
