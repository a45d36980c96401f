package integration

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func TestASessionsLife(t *testing.T) {
	s, ctx := startServer(t), t.Context()
	must(s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "demo", Program: algebra}))
	_, err := s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "demo"})
	wantError(t, err, codes.AlreadyExists, "SESSION_EXISTS")

	reply := must(s.Run(ctx, &pb.RunRequest{SessionId: "demo", Program: "(run 100) (extract $e)"}))
	want := &pb.Output{Text: "(Var \"a\")\n", Structure: &pb.Output_Extraction{Extraction: &pb.Extraction{
		Nodes: []*pb.Node{{Kind: &pb.Node_Str{Str: "a"}, Sort: "String"}, {Kind: &pb.Node_Call{Call: "Var"}, Args: []uint32{0}, Sort: "Math"}},
		Terms: []*pb.Term{{Root: 1, Cost: 2}},
	}}}
	if !proto.Equal(reply.GetOutputs()[0], want) || reply.GetStopReason() != pb.StopReason_STOP_REASON_COMPLETED {
		t.Errorf("got %v", reply)
	}
	info := must(s.GetSession(ctx, &pb.GetSessionRequest{SessionId: "demo"})).GetSession()
	if len(info.GetTables()) != 4 || info.GetRulesets()[0].GetRules() != 3 || info.GetRows() != reply.GetStats().GetRows() || info.GetMemoryBytes() == 0 {
		t.Errorf("got %v", info)
	}

	must(s.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: "demo"}))
	_, err = s.Run(ctx, &pb.RunRequest{SessionId: "demo"})
	wantError(t, err, codes.NotFound, "SESSION_NOT_FOUND")
	_, err = s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "demo", Program: "(pop)"})
	wantError(t, err, codes.InvalidArgument, "INVALID_COMMAND")
	_, err = s.GetSession(ctx, &pb.GetSessionRequest{SessionId: "demo"})
	wantError(t, err, codes.NotFound, "SESSION_NOT_FOUND")
	_, err = s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "../etc"})
	wantError(t, err, codes.InvalidArgument, "BAD_REQUEST")
}

func TestSessionsAreListedInPages(t *testing.T) {
	s := startServer(t)
	var want, got []string
	for i := range 105 {
		want = append(want, must(s.CreateSession(t.Context(), &pb.CreateSessionRequest{SessionId: fmt.Sprint("s", i)})).GetSessionId())
	}
	slices.Sort(want)
	if page := must(s.ListSessions(t.Context(), &pb.ListSessionsRequest{})); len(page.GetSessions()) != 100 || page.GetNextPageToken() == "" {
		t.Errorf("the default page has %d sessions", len(page.GetSessions()))
	}
	pages := 0
	for request := (&pb.ListSessionsRequest{PageSize: 35}); pages == 0 || request.GetPageToken() != ""; pages++ {
		page := must(s.ListSessions(t.Context(), request))
		for _, session := range page.GetSessions() {
			got = append(got, session.GetSessionId())
		}
		// A token outlives the session at which its page ended.
		must(s.DeleteSession(t.Context(), &pb.DeleteSessionRequest{SessionId: got[len(got)-1]}))
		request.PageToken = page.GetNextPageToken()
	}
	if !slices.Equal(got, want) || pages != 3 || s.usage(t).GetSessions() != 102 {
		t.Errorf("%d pages gave %v", pages, got)
	}
	_, err := s.ListSessions(t.Context(), &pb.ListSessionsRequest{PageSize: -1})
	wantError(t, err, codes.InvalidArgument, "BAD_REQUEST")
}

func TestAForkIsIndependent(t *testing.T) {
	s, ctx := startServer(t), t.Context()
	must(s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "a", Program: algebra + "(push) (Num 9)", Language: &pb.Language{Strict: true}}))
	before := s.state(t, "a")
	must(s.ForkSession(ctx, &pb.ForkSessionRequest{SessionId: "a", NewSessionId: "b", Ephemeral: true, Lifetime: durationpb.New(time.Minute)}))
	info := must(s.GetSession(ctx, &pb.GetSessionRequest{SessionId: "b"})).GetSession()
	if !info.GetLanguage().GetStrict() || !info.GetEphemeral() || info.GetPushes() != 1 || info.GetLifetime().GetSeconds() != 60 || s.state(t, "b") != before {
		t.Errorf("the fork is %v", info)
	}
	s.print(t, "b", `(pop) (fail (check (Num 9))) (relation mine ()) (run 9) (check (= $e (Var "a")))`)
	if after := s.state(t, "a"); after != before {
		t.Errorf("the source became %s", after)
	}
	s.print(t, "a", "(relation mine (i64)) (Num 8)")
	for _, taken := range []string{"a", "b"} {
		_, err := s.ForkSession(ctx, &pb.ForkSessionRequest{SessionId: "a", NewSessionId: taken})
		wantError(t, err, codes.AlreadyExists, "SESSION_EXISTS")
	}
	must(s.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: "a"}))
	s.print(t, "b", "(fail (check (Num 8))) (mine)")
	_, err := s.ForkSession(ctx, &pb.ForkSessionRequest{SessionId: "a"})
	wantError(t, err, codes.NotFound, "SESSION_NOT_FOUND")
}

func TestAnIdleSessionExpires(t *testing.T) {
	s := startServer(t)
	must(s.CreateSession(t.Context(), &pb.CreateSessionRequest{SessionId: "brief", Lifetime: durationpb.New(50 * time.Millisecond)}))
	eventually(t, "the session is gone", func() bool {
		_, err := s.GetSession(t.Context(), &pb.GetSessionRequest{SessionId: "brief"})
		return status.Code(err) == codes.NotFound
	})
}

func TestExpiryGivesMemoryBackAndSparesBusySessions(t *testing.T) {
	s, ctx := startServer(t), t.Context()
	const lifetime = time.Second
	must(s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "brief", Program: algebra + endless, Lifetime: durationpb.New(lifetime)}))
	busy, cancel := context.WithCancel(ctx)
	wait := startRunaway(busy, t, s, "brief")
	time.Sleep(lifetime + lifetime/4)
	cancel()
	_ = wait()
	must(s.Insert(ctx, &pb.InsertRequest{SessionId: "brief", RequestId: "kept", Nodes: chainDAG(20_000)}))
	must(s.Optimize(ctx, &pb.OptimizeRequest{SessionId: "brief", Terms: []string{"$e"}, Schedule: "(run 1)"}))
	if usage := s.usage(t); usage.GetMemoryBytes() < 500_000 || usage.GetSessions() != 1 || usage.GetIterations() == 0 {
		t.Errorf("the usage is %v", usage)
	}
	eventually(t, "the session and its memory are gone", func() bool {
		usage := s.usage(t)
		return usage.GetSessions() == 0 && usage.GetMemoryBytes() == 0
	})
	must(s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "brief", Program: algebra}))
}
