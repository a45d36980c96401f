package integration

import (
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/egglogd/egglogd/internal/testenv"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// version is a rule set under which (A) and (B) both become (V n). It is too large to lie in one row of the store.
func version(n int) string {
	return fmt.Sprintf(`(datatype T (A :cost 9) (B :cost 9) (V i64)) (rewrite (A) (V %d)) (rewrite (B) (V %[1]d))
		(let $data %[2]q)`, n, strings.Repeat("x", 20_000))
}

func (s *server) describe(t *testing.T, id string) *pb.Session {
	t.Helper()
	return must(s.GetSession(t.Context(), &pb.GetSessionRequest{SessionId: id})).GetSession()
}

func TestAFrozenSessionRefusesChangesAndCanBeReplaced(t *testing.T) {
	for _, ephemeral := range []bool{false, true} {
		dir, ctx := "--data-dir="+t.TempDir(), t.Context()
		s := startServer(t, dir)
		must(s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "v1", Program: version(1), Frozen: true, Ephemeral: ephemeral}))
		must(s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "v2", Program: version(2), Ephemeral: ephemeral}))
		roll := func(from, requestID string) error {
			_, err := s.ForkSession(ctx, &pb.ForkSessionRequest{SessionId: from, NewSessionId: "live", Frozen: true, Replace: true, Ephemeral: ephemeral, RequestId: requestID})
			return err
		}
		live := func() string {
			reply := must(s.Optimize(ctx, &pb.OptimizeRequest{SessionId: "live", Terms: []string{"(A)"}}))
			if reply.GetRulesDigest() != s.describe(t, "live").GetRulesDigest() {
				t.Error("the session and its answer have different digests")
			}
			return reply.GetResults()[0].GetText()
		}
		// A request that is repeated after a later one does not undo that.
		for _, step := range [][3]string{{"v1", "a", "(V 1)"}, {"v2", "b", "(V 2)"}, {"v1", "a", "(V 2)"}, {"v1", "c", "(V 1)"}, {"v2", "b", "(V 1)"}, {"v2", "", "(V 2)"}} {
			if err := roll(step[0], step[1]); err != nil || live() != step[2] {
				t.Errorf("%v: %v, and %s", step, err, live())
			}
		}
		if !ephemeral {
			must(0, s.stop())
			s = startServer(t, dir)
		}
		for _, id := range []string{"v1", "live"} {
			_, err := s.Run(ctx, &pb.RunRequest{SessionId: id, Program: "(rewrite (A) (B))"})
			wantError(t, err, codes.FailedPrecondition, "SESSION_FROZEN")
			_, err = s.Insert(ctx, &pb.InsertRequest{SessionId: id, Nodes: []*pb.Node{callNode("A")}})
			wantError(t, err, codes.FailedPrecondition, "SESSION_FROZEN")
			if about := s.describe(t, id); !about.GetFrozen() || about.GetExpireTime() != nil || about.GetLifetime() != nil || len(about.GetRulesDigest()) != 32 {
				t.Errorf("got %v", about)
			}
		}
		if listed := must(s.ListSessions(ctx, &pb.ListSessionsRequest{})).GetSessions(); len(listed) != 3 || !listed[0].GetFrozen() || listed[2].GetFrozen() {
			t.Errorf("got %v", listed)
		}
		must(s.ForkSession(ctx, &pb.ForkSessionRequest{SessionId: "v1", NewSessionId: "live", Replace: true, Ephemeral: ephemeral}))
		s.print(t, "live", "(rewrite (V 1) (V 3))")
		must(s.Run(ctx, &pb.RunRequest{SessionId: "live", RequestId: "taken"}))
		wantError(t, roll("v2", "taken"), codes.InvalidArgument, "BAD_REQUEST")
		if about := s.describe(t, "live"); about.GetRulesDigest() == s.describe(t, "v1").GetRulesDigest() || about.GetLifetime().AsDuration() != time.Hour {
			t.Errorf("a fork that is not frozen: %v", about)
		}
		for _, wrong := range []*pb.ForkSessionRequest{
			{SessionId: "v1", Ephemeral: ephemeral}, {SessionId: "v1", NewSessionId: "v1", Ephemeral: ephemeral}, {SessionId: "v1", NewSessionId: "live", Ephemeral: !ephemeral},
		} {
			wrong.Replace = true
			_, err := s.ForkSession(ctx, wrong)
			wantError(t, err, codes.InvalidArgument, "BAD_REQUEST")
		}
		wantError(t, roll("nope", ""), codes.NotFound, "SESSION_NOT_FOUND")
		must(s.ForkSession(ctx, &pb.ForkSessionRequest{SessionId: "v2", NewSessionId: "live", Frozen: true, Replace: true, Ephemeral: ephemeral, Lifetime: durationpb.New(time.Millisecond)}))
		must(s.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: "v1"}))
		must(s.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: "v2"}))
		eventually(t, "nothing is left", func() bool {
			usage := s.usage(t)
			return usage.GetSessions()+usage.GetStoredBytes()+usage.GetMemoryBytes() == 0
		})
	}
}

func TestWhileRulesAreReplacedOnTwoReplicasEachCallUsesWhollyOneVersion(t *testing.T) {
	database, ctx := "--database-url="+testenv.StartPostgres(t).URL, t.Context()
	replicas, texts := []*server{startServer(t, database), startServer(t, database)}, map[string]string{}
	for n := range 2 {
		must(replicas[n].CreateSession(ctx, &pb.CreateSessionRequest{SessionId: fmt.Sprint("v", n), Program: version(n), Frozen: true}))
		texts[replicas[1-n].describe(t, fmt.Sprint("v", n)).GetRulesDigest()] = fmt.Sprintf("(V %d)", n)
	}
	roll := func(through *server, n int) {
		must(through.ForkSession(ctx, &pb.ForkSessionRequest{SessionId: fmt.Sprint("v", n), NewSessionId: "live", Frozen: true, Replace: true}))
	}
	roll(replicas[0], 0)
	consistent := func(reply *pb.OptimizeResponse, digest string) bool {
		return reply.GetRulesDigest() == digest && reply.GetResults()[0].GetText() == texts[digest] && reply.GetResults()[1].GetText() == texts[digest]
	}
	var done atomic.Bool
	var calls atomic.Int64
	var clients sync.WaitGroup
	defer clients.Wait()
	defer done.Store(true)
	both := []string{"(A)", "(B)"}
	for client := range 6 {
		clients.Go(func() {
			for s, common := replicas[client%2], (&pb.OptimizeRequest{SessionId: "live", NoCache: client%3 == 0}); !done.Load(); calls.Add(1) {
				reply, err := s.Optimize(ctx, &pb.OptimizeRequest{SessionId: "live", Terms: both, NoCache: common.GetNoCache()})
				if err != nil || !consistent(reply, reply.GetRulesDigest()) {
					t.Errorf("got %v, %v", reply, err)
					done.Store(true)
				}
				messages, err := drain(s.BatchOptimize(ctx, &pb.BatchOptimizeRequest{Common: common, Items: []*pb.BatchItem{itemOf(both...), itemOf(both...), itemOf(both...)}}))
				for _, message := range messages {
					for _, item := range message.GetItems() {
						if item.GetError() != nil || !consistent(item.GetResponse(), messages[0].GetItems()[0].GetResponse().GetRulesDigest()) {
							err = fmt.Errorf("a batch gave %v", messages)
						}
					}
				}
				if err != nil {
					t.Error(err)
					done.Store(true)
				}
			}
		})
	}
	for round := 1; round <= 40; round++ {
		before := calls.Load()
		roll(replicas[round/2%2], round%2)
		for _, s := range replicas {
			if got := must(s.Optimize(ctx, &pb.OptimizeRequest{SessionId: "live", Terms: both})).GetResults()[0].GetText(); got != fmt.Sprintf("(V %d)", round%2) {
				t.Fatalf("after round %d a replica gives %s", round, got)
			}
		}
		eventually(t, "the clients go on", func() bool { return calls.Load() > before || done.Load() })
	}
}

// These samples of the second layout are never written again. Each has the frozen session "live", which has replaced another.
func TestTheStoresOfTheSecondLayoutOpenWithTheirSessionsFrozen(t *testing.T) {
	const samples release = "../frozen"
	url := testenv.StartPostgres(t).URL
	conn := must(pgx.Connect(t.Context(), url))
	must(conn.Exec(t.Context(), samples.file("postgres.sql.gz")))
	must(0, conn.Close(t.Context()))
	for _, flag := range []string{"--data-dir=" + folder(t, "sessions.db", samples.file("sessions.db.gz")), "--database-url=" + url} {
		s := startServer(t, flag)
		_, err := s.Run(t.Context(), &pb.RunRequest{SessionId: "live"})
		wantError(t, err, codes.FailedPrecondition, "SESSION_FROZEN")
		// Users record digests, so a later release must give the same one.
		reply := must(s.Optimize(t.Context(), &pb.OptimizeRequest{SessionId: "live", Terms: []string{"(A)"}}))
		if reply.GetResults()[0].GetText() != "(V 2)" || reply.GetRulesDigest() != "7b0bf5ade2070b9934fb3759982b425c" {
			t.Errorf("got %v", reply)
		}
	}
}
