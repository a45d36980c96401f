package integration

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func TestARunawayProgramStopsAtTheMemoryLimit(t *testing.T) {
	s := startServer(t, "--memory", "16MiB")
	id := s.session(t, algebra+"(run 5) (rule ((= x (Mul _ _)) (= y (Mul _ _))) ((Mul x y)))")
	reply := must(s.Run(t.Context(), &pb.RunRequest{SessionId: id, Program: saturate + "(extract $e)"}))
	if reply.GetStopReason() != pb.StopReason_STOP_REASON_MEMORY_LIMIT || textOf(reply.GetOutputs()) != "(Var \"a\")\n" {
		t.Errorf("got %v", reply)
	}
}

func TestATenantsRunawayStopsAtItsMemoryAndStillExtracts(t *testing.T) {
	s, ctx := startTenants(t, tenantEntry("acme", "memory: 128MiB"), tenantEntry("other")), t.Context()
	acme := s.as(t, "acme")
	optimized := must(acme.Optimize(ctx, &pb.OptimizeRequest{Program: swelling, Terms: []string{"$e"}}))
	if optimized.GetStopReason() != pb.StopReason_STOP_REASON_MEMORY_LIMIT || optimized.GetResults()[0].GetText() != `(Var "a")` {
		t.Errorf("got %v", optimized)
	}
	// This one grows by small steps, so that the session keeps most of the quota.
	id := acme.session(t, algebra+`(run 5) (relation r (i64 String)) (r 0 "`+strings.Repeat("x", 1000)+`")
		(rule ((r n s) (< n 1000)) ((r (+ n 1) s))) (run 1000) (rule ((r n s)) ((r n (+ s (to-string n)))))`)
	reply := must(acme.Run(ctx, &pb.RunRequest{SessionId: id, Program: saturate + "(extract $e)"}))
	if reply.GetStopReason() != pb.StopReason_STOP_REASON_MEMORY_LIMIT || textOf(reply.GetOutputs()) != "(Var \"a\")\n" {
		t.Errorf("got %v", reply)
	}
	if used := acme.usage(t).GetMemoryBytes(); used < 32<<20 || used > 128<<20 {
		t.Errorf("the tenant holds %d bytes", used)
	}
	var err error
	for i := 0; i < 4 && err == nil; i++ {
		_, err = acme.ForkSession(ctx, &pb.ForkSessionRequest{SessionId: id, Ephemeral: true})
	}
	wantError(t, err, codes.ResourceExhausted, "MEMORY_EXHAUSTED")
	s.as(t, "other").session(t, counting)
	for _, session := range must(acme.ListSessions(ctx, &pb.ListSessionsRequest{})).GetSessions() {
		must(acme.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: session.GetSessionId()}))
	}
	eventually(t, "the memory is back", func() bool { return acme.usage(t).GetMemoryBytes() < 1<<20 })
}

func TestTheServersMemoryBoundsAllTenantsTogether(t *testing.T) {
	s := startServer(t, "--memory=32MiB", "--config", tenantsFile(t, tenantEntry("first"), tenantEntry("second")))
	first, second := s.as(t, "first"), s.as(t, "second")
	hoard := func(client *server) (held int64) {
		program := fmt.Sprintf("(let $s %q)", strings.Repeat("x", 1<<20))
		for range 40 {
			if _, err := client.CreateSession(t.Context(), &pb.CreateSessionRequest{Program: program, Ephemeral: true}); err != nil {
				wantError(t, err, codes.ResourceExhausted, "MEMORY_EXHAUSTED")
				break
			}
		}
		return client.usage(t).GetMemoryBytes()
	}
	if a, b := hoard(first), hoard(second); a < 16<<20 || a+b > 32<<20 {
		t.Errorf("they hold %d and %d bytes", a, b)
	}
	_, err := second.CreateSession(t.Context(), &pb.CreateSessionRequest{Program: strings.Repeat(" ", 16<<20)})
	wantRetry(t, err, "MEMORY_EXHAUSTED")
}

func TestARequestCountsAgainstTheTenantsMemory(t *testing.T) {
	acme, blank := startTenants(t, tenantEntry("acme", "memory: 4MiB")).as(t, "acme"), strings.Repeat(" ", 5<<20)
	_, err := acme.CreateSession(t.Context(), &pb.CreateSessionRequest{Program: blank})
	wantError(t, err, codes.ResourceExhausted, "MEMORY_EXHAUSTED")
	if code, reply := acme.rest(t, "POST", "/v1/sessions", `{"program": "`+blank[:1<<20+1<<17]+`"}`); code != http.StatusTooManyRequests || !strings.Contains(reply, "MEMORY_EXHAUSTED") {
		t.Errorf("got %d %s", code, reply)
	}
	stream := must(acme.Interact(t.Context()))
	for _, c := range []struct{ program, reason string }{{blank, "MEMORY_EXHAUSTED"}, {"", "SESSION_NOT_FOUND"}} {
		_ = stream.Send(&pb.InteractRequest{Command: &pb.InteractRequest_Run{Run: &pb.RunStreamRequest{Program: c.program}}}) // Recv has the cause of a failure
		if reply := must(stream.Recv()); reply.GetFailure().GetReason() != c.reason {
			t.Errorf("got %v, not %s", reply, c.reason)
		}
	}
	_ = stream.CloseSend()
	eventually(t, "nothing is held", func() bool { return acme.usage(t).GetMemoryBytes() == 0 })
}

// startUpload begins a gRPC call with some bytes. It returns the way to send more, and to wait for the call's status.
func (s *server) startUpload(t *testing.T, rpc string, begin []byte) (body io.WriteCloser, wait func() string) {
	t.Helper()
	transport := &http.Transport{Protocols: new(http.Protocols)}
	transport.Protocols.SetUnencryptedHTTP2(true)
	t.Cleanup(transport.CloseIdleConnections)
	rest, body := io.Pipe()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	context.AfterFunc(ctx, func() { _ = body.Close() })
	request := must(http.NewRequestWithContext(ctx, http.MethodPost, "http://"+s.GRPC+"/egglogd.v1.SaturationService/"+rpc, struct {
		io.Reader
		io.Closer
	}{io.MultiReader(bytes.NewReader(begin), rest), rest}))
	request.Header = http.Header{"Content-Type": {"application/grpc"}, "Authorization": {"Bearer " + s.key}}
	ended := make(chan string, 1)
	go func() {
		response, err := transport.RoundTrip(request)
		if err != nil {
			ended <- err.Error()
			return
		}
		_ = response.Body.Close()
		ended <- response.Header.Get("Grpc-Message")
	}()
	return body, func() string { return <-ended }
}

func TestARequestIsChargedBeforeItArrives(t *testing.T) {
	acme := startTenants(t, tenantEntry("acme", "memory: 4MiB")).as(t, "acme")
	threeMiB := []byte{0, 0, 0x30, 0, 0}
	body, wait := acme.startUpload(t, "GetUsage", threeMiB)
	eventually(t, "the unfinished request counts", func() bool { return acme.usage(t).GetMemoryBytes() == 3<<20 })
	if _, wait := acme.startUpload(t, "GetUsage", threeMiB); !strings.Contains(wait(), "out of memory") {
		t.Error("a second one was not refused")
	}
	_ = body.Close()
	if got := wait(); !strings.Contains(got, "to its end") || acme.usage(t).GetMemoryBytes() != 0 {
		t.Errorf("got %q, and then %v", got, acme.usage(t))
	}
	for begin, want := range map[string]string{
		"": "has no request", "\x00\x00": "to its end", "\x01\x00\x00\x00\x00": "compressed", "\x00\xff\xff\xff\xff": "128 MiB", "\x00\x00\x00\x00\x01\xff": "not a RunRequest",
	} {
		body, wait := acme.startUpload(t, "Run", []byte(begin))
		_ = body.Close()
		if got := wait(); !strings.Contains(got, want) {
			t.Errorf("%q gave %q", begin, got)
		}
	}
}

func TestCachedProgramsCountAndMakeRoom(t *testing.T) {
	acme := startTenants(t, tenantEntry("acme", "memory: 8MiB")).as(t, "acme")
	for i := range 40 {
		must(acme.Optimize(t.Context(), &pb.OptimizeRequest{Program: fmt.Sprintf(`%s (let $s "%d%s")`, algebra, i, strings.Repeat("x", 256<<10)), Terms: []string{"$e"}}))
		if used := acme.usage(t).GetMemoryBytes(); used < 256<<10 || used > 8<<20 {
			t.Fatalf("%d programs take %d bytes", i+1, used)
		}
	}
}
