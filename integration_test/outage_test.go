package integration

import (
	"context"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/egglogd/egglogd/internal/testenv"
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

// reprieve is how much later than its lifetime after its last use a session expires.
func reprieve(session *pb.Session) time.Duration {
	return session.GetExpireTime().AsTime().Sub(session.GetLastUseTime().AsTime()) - session.GetLifetime().AsDuration()
}

func TestAnOutageOfTheStorePutsExpiryOff(t *testing.T) {
	t.Parallel()
	onEachStorage(t, func(t *testing.T, st storage) {
		s, ctx := startServer(t, st.flag), t.Context()
		id := s.session(t, ledger)
		mend, start := st.fail(s), time.Now()
		eventually(t, "the server is not ready", func() bool { return !s.ready(t) })
		outage := time.Since(start) - time.Millisecond // the store counts whole milliseconds
		mend()
		eventually(t, "the server is ready", func() bool { return s.ready(t) })
		described := must(s.GetSession(ctx, &pb.GetSessionRequest{SessionId: id})).GetSession()
		listed := must(s.ListSessions(ctx, &pb.ListSessionsRequest{})).GetSessions()[0]
		if reprieve(described) < outage || reprieve(listed) != reprieve(described) {
			t.Errorf("after an outage of %v, got %v and %v", outage, described, listed)
		}
	})
}

func TestAFailingStoreChangesNothing(t *testing.T) {
	onEachStorage(t, func(t *testing.T, st storage) {
		s := startServer(t, st.flag)
		id, pushed := s.session(t, ledger), s.session(t, ledger+"(push)"+deposit)
		mend := st.fail(s)
		_, err := s.deposit(t, id, "once")
		wantError(t, err, codes.Unavailable, "STORE_UNAVAILABLE")
		_, err = s.Run(t.Context(), &pb.RunRequest{SessionId: pushed, Program: "(pop)"})
		wantError(t, err, codes.Unavailable, "STORE_UNAVAILABLE")
		_, err = s.CreateSession(t.Context(), &pb.CreateSessionRequest{})
		wantError(t, err, codes.Unavailable, "STORE_UNAVAILABLE")
		ephemeral := must(s.CreateSession(t.Context(), &pb.CreateSessionRequest{Program: ledger, Ephemeral: true}))
		wantPrinted(t, must(s.deposit(t, ephemeral.GetSessionId(), "")), "1")
		mend()
		wantPrinted(t, s.print(t, id, balance), "0")
		wantPrinted(t, must(s.deposit(t, id, "once")), "1")
		wantPrinted(t, s.print(t, pushed, balance), "1")
	})
}

func (s *server) ready(t *testing.T) bool {
	t.Helper()
	code, _ := fetch(t, "GET", "http://"+s.Admin+"/readyz", "")
	return code == http.StatusOK
}

// relay stands between a server and its database.
type relay struct {
	url string
	// doomed is a request id. The relay drops the connection in place of the reply to the next commit that stores it.
	doomed atomic.Pointer[string]
	// silent has all that is sent vanish. A connection that has lost something never carries anything again.
	silent atomic.Bool
}

func startRelay(t *testing.T, database string) *relay {
	address, listener := must(url.Parse(database)), must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { _ = listener.Close() })
	target := address.Host
	address.Host = listener.Addr().String()
	r := &relay{url: address.String()}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go r.carry(client, target)
		}
	}()
	return r
}

func (r *relay) carry(client net.Conn, target string) {
	defer func() { _ = client.Close() }()
	db, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	defer func() { _ = db.Close() }()
	go func() { _, _ = io.Copy(client, db) }()
	var writing, named bool
	for buffer := make([]byte, 1<<16); err == nil; {
		var n int
		if n, err = client.Read(buffer); r.silent.Load() {
			_, _ = io.Copy(io.Discard, client)
			return
		}
		sent := string(buffer[:n])
		if strings.Contains(sent, "BEGIN") {
			writing, named = !strings.Contains(sent, "READ ONLY"), false
		}
		if id := r.doomed.Load(); id != nil && writing {
			if named = named || strings.Contains(sent, *id); named && strings.HasSuffix(sent, "commit\x00") {
				r.doomed.Store(nil)
				_ = client.Close()
			}
		}
		_, _ = db.Write(buffer[:n])
	}
}

func TestARetrySettlesACommitWhoseOutcomeIsUnknown(t *testing.T) {
	relay := startRelay(t, testenv.StartPostgres(t).URL)
	// The relay finds the commit by the statements' text, which a prepared statement would send only once.
	s := startServer(t, "--database-url="+relay.url+"&default_query_exec_mode=cache_describe")
	id := s.session(t, ledger)
	relay.doomed.Store(new("once"))
	_, err := s.deposit(t, id, "once")
	wantError(t, err, codes.Unavailable, "STORE_UNAVAILABLE")
	eventually(t, "the commit shows", func() bool {
		return must(drain(s.Extract(t.Context(), &pb.ExtractRequest{SessionId: id, Terms: []string{"(balance)"}})))[0].GetResult().GetText() == "1"
	})
	wantPrinted(t, must(s.deposit(t, id, "once")), "1")
	wantPrinted(t, s.print(t, id, balance), "1")
}

func TestASilentDatabaseFailsCallsUntilItAnswersAgain(t *testing.T) {
	if testing.Short() {
		t.Skip("it waits for half a minute")
	}
	t.Parallel()
	relay := startRelay(t, testenv.StartPostgres(t).URL)
	s := startServer(t, "--database-url="+relay.url)
	id := s.session(t, ledger)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	must(s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "ephemeral", Program: ledger, Ephemeral: true}))

	// These wait for each other, and would outlast their deadline if each waited for the database in full.
	relay.silent.Store(true)
	failures := make(chan error, 4)
	for range cap(failures) {
		go func() {
			_, err := s.Run(ctx, &pb.RunRequest{SessionId: id, Program: deposit, RequestId: "once"})
			failures <- err
		}()
	}
	wantPrinted(t, must(s.deposit(t, "ephemeral", "")), "1")
	must(s.GetSession(ctx, &pb.GetSessionRequest{SessionId: "ephemeral"}))
	must(s.Optimize(ctx, &pb.OptimizeRequest{Program: algebra, Terms: []string{"$e"}}))
	for range cap(failures) {
		wantError(t, <-failures, codes.Unavailable, "STORE_UNAVAILABLE")
	}
	eventually(t, "the server is not ready", func() bool { return !s.ready(t) })
	alive, _ := fetch(t, "GET", "http://"+s.Admin+"/healthz", "")
	health := must(healthpb.NewHealthClient(s.conn).Check(ctx, &healthpb.HealthCheckRequest{})).GetStatus()
	if up, ok := s.scrape(t)["store_up"]; alive != http.StatusOK || health != healthpb.HealthCheckResponse_NOT_SERVING || !ok || up != 0 {
		t.Errorf("/healthz gave %d, gRPC %v, and store_up is %v", alive, health, up)
	}

	relay.silent.Store(false)
	eventually(t, "the server is ready", func() bool { return s.ready(t) })
	wantPrinted(t, must(s.deposit(t, id, "once")), "1")
	if s.scrape(t)["store_up"] != 1 || !strings.Contains(s.logged(), "store recovered") {
		t.Errorf("the recovery does not show:\n%s", s.logged())
	}
	relay.silent.Store(true) // the server must still end cleanly
}
