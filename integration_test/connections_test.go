package integration

import (
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"

	"github.com/egglogd/egglogd/internal/testenv"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// connect opens a connection until the test ends, and sends some bytes.
func connect(t *testing.T, address, greeting string) net.Conn {
	t.Helper()
	conn := must(new(net.Dialer).DialContext(t.Context(), "tcp", address))
	t.Cleanup(func() { _ = conn.Close() })
	must(io.WriteString(conn, greeting))
	return conn
}

func TestIdleConnectionsLeaveDescriptorsForTheStoreAndTheAdminListener(t *testing.T) {
	db := testenv.StartPostgres(t)
	s := startServerUnder(t, []string{testenv.Program(t, "prlimit"), "--nofile=96"}, "--database-url="+db.URL)
	id := s.session(t, ledger)
	var idle []net.Conn
	for range 100 {
		idle = append(idle, connect(t, s.GRPC, ""), connect(t, s.HTTP, "GET /v1/usage HTTP/1.1\r\nHost: localhost\r\n\r\n"))
	}
	db.Stop(t) // so that the store needs new connections
	db.Start(t)
	wantPrinted(t, must(s.deposit(t, id, "")), "1")
	// A scrape needs descriptors too, to count them.
	if _, page := fetch(t, "GET", "http://"+s.Admin+"/metrics", ""); !strings.Contains(page, "process_open_fds") || strings.Contains(s.logged(), "too many open files") {
		t.Errorf("the descriptors have run out:\n%s", s.logged())
	}

	// The last has waited, and is served once there is room.
	last := idle[len(idle)-1]
	must(0, last.SetReadDeadline(time.Now().Add(time.Millisecond)))
	if _, err := last.Read(make([]byte, 1)); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatalf("a connection beyond the limit got %v", err)
	}
	for _, conn := range idle[:len(idle)-1] {
		_ = conn.Close()
	}
	must(0, last.SetReadDeadline(time.Now().Add(patience)))
	must(last.Read(make([]byte, 1)))
}

func TestOnlyATenantKeepsAConnection(t *testing.T) {
	if testing.Short() {
		t.Skip("it waits for half a minute")
	}
	t.Parallel()
	s := startTenants(t, tenantEntry("acme", tireless...))
	acme := s.as(t, "acme")
	id := acme.session(t, "")
	in := interaction{must(acme.Interact(t.Context())), t}
	overREST := connect(t, s.HTTP, "GET /v1/usage HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer "+keyOf("acme")+"\r\n\r\n")

	watch := must(healthpb.NewHealthClient(s.conn).Watch(t.Context(), &healthpb.HealthCheckRequest{}))
	for _, stranger := range []net.Conn{
		connect(t, s.GRPC, ""), connect(t, s.HTTP, ""),
		connect(t, s.HTTP, "GET /openapi.json HTTP/1.1\r\nHost: localhost\r\n\r\n"),
		connect(t, s.HTTP, "POST /v1/sessions HTTP/1.1\r\nHost: localhost\r\nContent-Length: 2\r\n\r\n{"),
	} {
		must(0, stranger.SetReadDeadline(time.Now().Add(patience)))
		if _, err := io.Copy(io.Discard, stranger); errors.Is(err, os.ErrDeadlineExceeded) {
			t.Fatal("a connection without a key stays open")
		}
	}
	if _, err := drain(watch, nil); status.Code(err) != codes.Unavailable {
		t.Errorf("a stream without a key ended with %v", err)
	}

	in.run(id, "(extract 1)")
	in.expect("1\n", "COMPLETED")
	must(io.WriteString(overREST, "GET /v1/usage HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n"))
	if replies := string(must(io.ReadAll(overREST))); strings.Count(replies, "HTTP/1.1 ") != 2 {
		t.Errorf("the tenant's connection gave %s", replies)
	}
}

func TestACallWithoutAKeyMustBeSmall(t *testing.T) {
	s := startTenants(t, tenantEntry("acme"))
	large := strings.Repeat("x", 1<<20)
	if _, err := healthpb.NewHealthClient(s.conn).Check(t.Context(), &healthpb.HealthCheckRequest{Service: large}); status.Code(err) != codes.ResourceExhausted {
		t.Errorf("got %.200v", err)
	}
	must(s.as(t, "acme").CreateSession(t.Context(), &pb.CreateSessionRequest{Program: ";" + large}))
}
