package integration

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"syscall"
	"testing"

	"google.golang.org/grpc/codes"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func TestSIGTERMDrains(t *testing.T) {
	s, ctx := startServer(t, "--memory=256MiB", "--drain-time=4s"), t.Context()
	const program = "(extract 1)" + saturate + "(extract $e)"
	running := must(s.RunStream(ctx, &pb.RunStreamRequest{SessionId: s.session(t, algebra+endless), Program: program}))
	must(running.Recv())
	overREST := s.stalledPost(t, "/v1/sessions/"+s.session(t, algebra+endless)+":runStream", fmt.Sprintf(`{"program": %q}`, program))
	connect(t, s.GRPC, "") // keeps gRPC from telling its clients to go away
	idle := must(s.Interact(ctx))
	if err := idle.Send(&pb.InteractRequest{}); err != nil {
		t.Fatal(err)
	}
	must(idle.Recv())
	health := must(healthpb.NewHealthClient(s.conn).Watch(ctx, &healthpb.HealthCheckRequest{}))
	must(health.Recv())

	stopped := make(chan error, 1)
	go func() { stopped <- s.stop() }()
	if reply := must(health.Recv()); reply.GetStatus() != healthpb.HealthCheckResponse_NOT_SERVING {
		t.Errorf("the server is %v", reply)
	}
	for path, want := range map[string]int{"/readyz": http.StatusServiceUnavailable, "/healthz": http.StatusOK, "/metrics": http.StatusOK} {
		if code, _ := fetch(t, "GET", "http://"+s.Admin+path, ""); code != want {
			t.Errorf("%s gave %d", path, code)
		}
	}
	_, err := idle.Recv()
	wantError(t, err, codes.Unavailable, "DRAINING")
	if _, err := s.GetUsage(ctx, &pb.GetUsageRequest{}); status.Code(err) != codes.Unavailable {
		t.Errorf("a new call got %v", err)
	}
	if code, reply := s.rest(t, "GET", "/v1/usage", ""); code != http.StatusServiceUnavailable || !strings.Contains(reply, "DRAINING") {
		t.Errorf("a new REST call got %d %s", code, reply)
	}

	events := must(drain(running, nil))
	if last := events[len(events)-2:]; last[0].GetOutput().GetText() != "(Var \"a\")\n" || last[1].GetDone().GetStopReason() != pb.StopReason_STOP_REASON_INTERRUPTED {
		t.Errorf("the run ended with %v", last)
	}
	if reply := string(must(io.ReadAll(overREST))); !strings.Contains(reply, `(Var \"a\")`) || !strings.Contains(reply, "STOP_REASON_INTERRUPTED") {
		t.Errorf("the REST run gave %s", reply)
	}
	if err := <-stopped; err != nil {
		t.Error(err)
	}
}

// obstruct starts calls that do not end by themselves: two that nobody reads, a long check, and a connection that says nothing.
func obstruct(t *testing.T, s *server) {
	t.Helper()
	must(must(s.RunStream(t.Context(), &pb.RunStreamRequest{SessionId: s.session(t, algebra), Program: torrent})).Recv())
	s.stalledPost(t, "/v1/sessions/"+s.session(t, algebra)+":runStream", fmt.Sprintf(`{"program": %q}`, torrent))
	must(must(s.RunStream(t.Context(), &pb.RunStreamRequest{
		SessionId: s.session(t, counting), Program: "(extract 1) (check (r a) (r b) (r c) (r d) (= -1 (+ (+ a b) (+ c d))))",
	})).Recv())
	for _, address := range []string{s.GRPC, s.HTTP, s.Admin} {
		connect(t, address, "")
	}
}

func TestSIGTERMEndsWhatDoesNotDrain(t *testing.T) {
	s := startServer(t, "--memory=256MiB", "--drain-time=200ms", "--reader-timeout=1h")
	obstruct(t, s)
	if err := s.stop(); err != nil {
		t.Error(err)
	}
}

func TestASecondSignalEndsTheServerAtOnce(t *testing.T) {
	s := startServer(t, "--memory=256MiB", "--drain-time=1h")
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	wait, stop := startRunaway(ctx, t, s, s.session(t, endless)), s.stop
	s.stop = func() error { return nil } // this exit is not a clean one
	t.Cleanup(func() { _ = stop() })
	if err := s.cmd.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	eventually(t, "the server drains", func() bool { return strings.Contains(s.logged(), `"msg":"draining"`) })
	if err := stop(); err == nil || !strings.Contains(err.Error(), "terminated") || wait() == nil {
		t.Errorf("the server ended with %v", err)
	}
}
