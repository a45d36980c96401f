package integration

import (
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func TestASessionOutlastsAnOutageLongerThanItsLifetime(t *testing.T) {
	t.Parallel()
	const lifetime = 5 * time.Second
	flag := "--data-dir=" + t.TempDir()
	s := startServer(t, flag)
	must(s.CreateSession(t.Context(), &pb.CreateSessionRequest{SessionId: "kept", Program: ledger, Lifetime: durationpb.New(lifetime)}))
	s.sigkill(t)
	time.Sleep(lifetime)

	// Once this one has gone, expiry has looked at the other too.
	s = startServer(t, flag)
	must(s.CreateSession(t.Context(), &pb.CreateSessionRequest{Lifetime: durationpb.New(time.Millisecond)}))
	eventually(t, "a new session expires", func() bool { return s.usage(t).GetSessions() < 2 })
	if _, err := s.GetSession(t.Context(), &pb.GetSessionRequest{SessionId: "kept"}); err != nil {
		t.Fatal(err)
	}
	eventually(t, "the rest of its lifetime passes", func() bool { return s.usage(t).GetSessions() == 0 })
}
