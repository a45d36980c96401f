package integration

import (
	"context"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/egglogd/egglogd/internal/testenv"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// commitLocally makes a call while the standby is stopped, and cancels the commits that wait for it until the call ends.
func commitLocally(t *testing.T, db *testenv.Pair, call func() error) (err error) {
	t.Helper()
	outcome := make(chan error, 1)
	go func() { outcome <- call() }()
	eventually(t, "the call ends", func() bool {
		db.Primary.SQL(t, "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'")
		return len(outcome) > 0
	})
	return <-outcome
}

func TestNothingIsShownUntilTheSynchronousStandbyHasIt(t *testing.T) {
	t.Parallel()
	db := testenv.StartPair(t, true)
	url := "--database-url=" + db.Primary.URL
	a, b := startServer(t, url), startServer(t, url)
	id, doomed := a.session(t, ledger), a.session(t, ledger)
	must(b.GetSession(t.Context(), &pb.GetSessionRequest{SessionId: id})) // so that both have a copy
	db.Standby.Stop(t)

	deposit := func(ctx context.Context, s *server) error {
		return second(s.Run(ctx, &pb.RunRequest{SessionId: id, Program: deposit, RequestId: "once"}))
	}
	create := func(ctx context.Context, s *server) error {
		return second(s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "new", RequestId: "made"}))
	}
	remove := func(ctx context.Context, s *server) error {
		return second(s.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: doomed}))
	}
	for name, change := range map[string]func(context.Context, *server) error{"Run": deposit, "CreateSession": create, "DeleteSession": remove} {
		if err := commitLocally(t, db, func() error { return change(t.Context(), a) }); status.Code(err) != codes.Unavailable {
			t.Errorf("%s, which only the primary has, gave %v", name, err)
		}
	}
	if got := db.Primary.SQL(t, "SELECT count(*) FROM egglogd_answers"); got != "2" {
		t.Fatalf("the primary has %s answers, so the commits did not take place there", got)
	}
	for name, call := range map[string]func(context.Context, *server) error{
		"a repeated Run": deposit, "a repeated CreateSession": create, "a repeated DeleteSession": remove,
		"Extract": func(ctx context.Context, s *server) error {
			return second(drain(s.Extract(ctx, &pb.ExtractRequest{SessionId: id, Terms: []string{"(balance)"}})))
		},
		"Optimize": func(ctx context.Context, s *server) error {
			return second(s.Optimize(ctx, &pb.OptimizeRequest{SessionId: id, Terms: []string{"(balance)"}}))
		},
		"a failing check": func(ctx context.Context, s *server) error {
			return second(s.Run(ctx, &pb.RunRequest{SessionId: id, Program: "(check (= (balance) 0))"}))
		},
		"GetSession": func(ctx context.Context, s *server) error {
			return second(s.GetSession(ctx, &pb.GetSessionRequest{SessionId: doomed}))
		},
		"ListSessions": func(ctx context.Context, s *server) error {
			return second(s.ListSessions(ctx, &pb.ListSessionsRequest{}))
		},
	} {
		for _, s := range []*server{a, b} {
			if err := commitLocally(t, db, func() error { return call(t.Context(), s) }); status.Code(err) != codes.Unavailable {
				t.Errorf("%s gave %v", name, err)
			}
		}
	}

	// Once the standby has caught up, the same request is acknowledged, and it outlasts the primary.
	db.Standby.Start(t)
	wantPrinted(t, must(b.deposit(t, id, "once")), "1")
	db.Standby.Stop(t)
	db.Failover(t)
	wantPrinted(t, startServer(t, "--database-url="+db.Primary.URL).print(t, id, balance), "1")
}

func second[T any](_ T, err error) error { return err }

// persist repeats a deposit until the store takes it.
func (s *server) persist(t *testing.T, id, requestID string) (printed string) {
	t.Helper()
	eventually(t, "a deposit succeeds", func() bool {
		var err error
		if printed, err = s.deposit(t, id, requestID); err != nil {
			wantError(t, err, codes.Unavailable, "STORE_UNAVAILABLE")
			time.Sleep(50 * time.Millisecond)
		}
		return err == nil
	})
	return printed
}

func TestACopyThatAnAsynchronousFailoverHasLostIsNotBuiltUpon(t *testing.T) {
	t.Parallel()
	db := testenv.StartPair(t, false)
	url := "--database-url=" + db.URL + "&target_session_attrs=read-write"
	a, b := startServer(t, url), startServer(t, url)
	id := a.session(t, ledger)
	db.Standby.Await(t, "SELECT pg_last_wal_replay_lsn() >= '"+db.Primary.SQL(t, "SELECT pg_current_wal_lsn()")+"'")
	db.Standby.Stop(t)
	a.print(t, id, "(set (balance) 100)")
	db.Failover(t)

	// Both replicas have now made a version 2, and only the second one's is stored.
	wantPrinted(t, b.persist(t, id, "first"), "1")
	wantPrinted(t, a.persist(t, id, "second"), "2")
	wantPrinted(t, b.print(t, id, balance), "2")
}

func TestServersFollowTheWritableNode(t *testing.T) {
	t.Parallel()
	db := testenv.StartPair(t, true)
	s := startServer(t, "--database-url="+db.URL)
	id := s.session(t, ledger)
	db.Switchover(t)
	wantPrinted(t, s.persist(t, id, "first"), "1")

	// Some managed databases make the old primary read-only, and leave its connections open.
	db.Primary.Set(t, "default_transaction_read_only", "on")
	db.Standby.SQL(t, "SELECT pg_promote()")
	db.Standby.Set(t, "synchronous_standby_names", "")
	wantPrinted(t, s.persist(t, id, "second"), "2")
	wantPrinted(t, startServer(t, "--database-url="+db.Standby.URL).print(t, id, balance), "2")
}
