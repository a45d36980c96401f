package sessions

import (
	"errors"
	"testing"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guardtest"
	"github.com/egglogd/egglogd/server/internal/statuses"
)

func TestARepeatedRequestGetsItsAnswerOnlyIfItIsOfTheSameKind(t *testing.T) {
	g, ctx := guardtest.New(t)
	s := New(g)
	_, err := s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "s", Program: "(function n () i64 :merge (+ old new)) (set (n) 1)"})
	guardtest.Check(t, err)
	for range 2 {
		reply, err := s.Run(ctx, &pb.RunRequest{SessionId: "s", RequestId: "r", Program: "(set (n) 10) (extract (n))"})
		if guardtest.Check(t, err); reply.GetOutputs()[0].GetText() != "11\n" {
			t.Errorf("got %v", reply)
		}
	}
	if _, err := s.Insert(ctx, &pb.InsertRequest{SessionId: "s", RequestId: "r"}); !errors.Is(err, statuses.ErrBadRequest) {
		t.Errorf("an Insert with that id got %v", err)
	}
}
