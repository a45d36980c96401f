package integration

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// swelling simplifies $e to (Var "a"), and then grows without end.
const swelling = algebra + "(run 5) (rule ((= x (Mul _ _)) (= y (Mul _ _))) ((Mul x y)))"

// wantRetry checks the refusal of a call for which waiting helps.
func wantRetry(t *testing.T, err error, reason string) {
	t.Helper()
	wantError(t, err, codes.ResourceExhausted, reason)
	for _, detail := range status.Convert(err).Details() {
		if info, ok := detail.(*errdetails.RetryInfo); ok && info.GetRetryDelay().AsDuration() > 0 {
			return
		}
	}
	t.Errorf("%v does not say when to try again", err)
}

func TestGetUsageTellsTheQuotas(t *testing.T) {
	s := startTenants(t, tenantEntry("plain"), tenantEntry("full", "weight: 2", "memory: 3MiB", "sessions: 4", "concurrent_requests: 5",
		"queued_requests: 6", "iterations_per_request: 7", "iterations_per_minute: 8", "request_time: 9s", "storage: 10MiB"))
	for name, want := range map[string]*pb.Quota{
		"full": {
			Weight: 2, MemoryBytes: 3 << 20, Sessions: 4, ConcurrentRequests: 5, QueuedRequests: 6,
			IterationsPerRequest: 7, IterationsPerMinute: 8, RequestTime: durationpb.New(9 * time.Second), StoredBytes: 10 << 20,
		},
		"plain": { // the server has less memory than the default quota
			Weight: 1, MemoryBytes: 1 << 30, Sessions: 100, ConcurrentRequests: 16, QueuedRequests: 64,
			IterationsPerRequest: 100_000, IterationsPerMinute: 1_000_000, RequestTime: durationpb.New(time.Minute), StoredBytes: 10 << 30,
		},
	} {
		if got := must(s.as(t, name).GetUsage(t.Context(), &pb.GetUsageRequest{})); got.GetTenant() != name || !proto.Equal(got.GetQuota(), want) {
			t.Errorf("%s has %v", name, got)
		}
	}
}

func TestTheQuotaOfSessions(t *testing.T) {
	s, ctx := startTenants(t, tenantEntry("acme", "sessions: 2"), tenantEntry("other")), t.Context()
	acme := s.as(t, "acme")
	id, _ := acme.session(t, ""), acme.session(t, "")
	_, err := acme.CreateSession(ctx, &pb.CreateSessionRequest{})
	wantError(t, err, codes.ResourceExhausted, "SESSION_QUOTA")
	_, err = acme.ForkSession(ctx, &pb.ForkSessionRequest{SessionId: id})
	wantError(t, err, codes.ResourceExhausted, "SESSION_QUOTA")
	if code, reply := acme.rest(t, "POST", "/v1/sessions", "{}"); code != http.StatusTooManyRequests {
		t.Errorf("got %d %s", code, reply)
	}
	s.as(t, "other").session(t, "")
	must(acme.Optimize(ctx, &pb.OptimizeRequest{Program: algebra, Terms: []string{"$e"}}))
	must(acme.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: id}))
	acme.session(t, "")
}

// tireless lifts the quotas that would end a runaway.
var tireless = []string{"iterations_per_request: 1_000_000_000_000", "iterations_per_minute: 1_000_000_000_000", "request_time: 10m"}

func TestRequestsWaitInABoundedQueue(t *testing.T) {
	s := startTenants(t, tenantEntry("acme", append([]string{"concurrent_requests: 1", "queued_requests: 2"}, tireless...)...), tenantEntry("other"))
	acme, ctx := s.as(t, "acme"), t.Context()
	busy, idle := acme.session(t, endless), acme.session(t, "")
	wait := startRunaway(ctx, t, acme, busy)
	answers := make(chan error, 3)
	enqueue := func(ctx context.Context, length int64) {
		go func() {
			_, err := acme.Run(ctx, &pb.RunRequest{SessionId: idle})
			answers <- err
		}()
		eventually(t, "the request waits", func() bool { return acme.usage(t).GetQueuedRequests() == length })
	}
	impatient, giveUp := context.WithCancel(ctx)
	defer giveUp()
	enqueue(impatient, 1)
	enqueue(ctx, 2)
	_, err := acme.Run(ctx, &pb.RunRequest{SessionId: idle})
	wantRetry(t, err, "QUEUE_FULL")
	if code, reply := acme.rest(t, "POST", "/v1/sessions", "{}"); code != http.StatusTooManyRequests || !strings.Contains(reply, "retryDelay") {
		t.Errorf("got %d %s", code, reply)
	}
	s.as(t, "other").session(t, algebra)

	giveUp()
	if err := <-answers; status.Code(err) != codes.Canceled {
		t.Errorf("the request that gave up got %v", err)
	}
	eventually(t, "its place is free", func() bool { return acme.usage(t).GetQueuedRequests() == 1 })
	enqueue(ctx, 2)
	must(acme.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: busy}))
	wantError(t, wait(), codes.NotFound, "SESSION_NOT_FOUND")
	for range 2 {
		if err := <-answers; err != nil {
			t.Error(err)
		}
	}
	eventually(t, "nothing is in progress", func() bool { return acme.usage(t).GetRunningRequests() == 0 })
}

func TestTheQuotasOfIterations(t *testing.T) {
	s, ctx := startTenants(t, tenantEntry("each", "iterations_per_request: 10"), tenantEntry("rate", "iterations_per_minute: 3")), t.Context()
	each := s.as(t, "each")
	id := each.session(t, endless)
	for i, limits := range []*pb.Limits{nil, {Iterations: 1000}} {
		reply := must(each.Run(ctx, &pb.RunRequest{SessionId: id, Program: "(run 6)" + saturate + "(extract (ticks))", Limits: limits}))
		if reply.GetStopReason() != pb.StopReason_STOP_REASON_ITERATION_LIMIT || textOf(reply.GetOutputs()) != fmt.Sprintln(10*(i+1)) {
			t.Errorf("got %v", reply)
		}
	}
	if reply := must(each.Optimize(ctx, &pb.OptimizeRequest{Program: algebra + endless, Terms: []string{"$e"}})); reply.GetStats().GetIterations() != 10 {
		t.Errorf("got %v", reply)
	}

	rate := s.as(t, "rate")
	request := &pb.RunRequest{SessionId: rate.session(t, endless), Program: "(set (ticks) 100)" + saturate}
	if reply := must(rate.Run(ctx, request)); reply.GetStopReason() != pb.StopReason_STOP_REASON_ITERATION_LIMIT || reply.GetStats().GetIterations() != 3 {
		t.Errorf("got %v", reply)
	}
	_, err := rate.Run(ctx, request)
	wantRetry(t, err, "ITERATION_RATE")
	in := apiInteraction{must(rate.Interact(ctx)), t}
	in.run(request.GetSessionId(), saturate)
	if failure := must(in.Recv()).GetFailure(); failure.GetReason() != "ITERATION_RATE" || failure.GetRetryDelay().AsDuration() != time.Minute/3 {
		t.Errorf("Interact gave %v", failure)
	}
	if got := rate.print(t, request.GetSessionId(), "(extract (ticks))"); got != "103\n" {
		t.Errorf("there are %s ticks", got)
	}
}

// counting fills the relation r with the numbers up to 3000.
const counting = "(relation r (i64)) (r 0) (rule ((r n) (< n 3000)) ((r (+ n 1)))) (run 3000)"

func TestTheQuotaOfTime(t *testing.T) {
	acme := startTenants(t, tenantEntry("acme", tireless[0], tireless[1], "request_time: 2s")).as(t, "acme")
	id := acme.session(t, counting+algebra+endless)
	reply, err := acme.Run(t.Context(), &pb.RunRequest{SessionId: id, Program: saturate + "(extract $e)", Limits: &pb.Limits{Time: durationpb.New(time.Hour)}})
	if reply.GetStopReason() != pb.StopReason_STOP_REASON_TIME_LIMIT || textOf(reply.GetOutputs()) != "(Var \"a\")\n" {
		t.Errorf("got %v, %v", reply, err)
	}
	_, err = acme.Run(t.Context(), &pb.RunRequest{SessionId: id, Program: "(r -5) (check (r a) (r b) (r c) (= -99 (+ a (+ b c))))"})
	wantError(t, err, codes.ResourceExhausted, "REQUEST_TIME")
	acme.print(t, id, "(fail (check (r -5)))")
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

func TestASmallTenantIsAnsweredBesideRunaways(t *testing.T) {
	s := startServer(t, "--memory=256MiB", "--processors=1", "--config", tenantsFile(t, tenantEntry("greedy", tireless...), tenantEntry("small")))
	greedy, small := s.as(t, "greedy"), s.as(t, "small")
	ctx, cancel := context.WithCancel(t.Context())
	var runaways sync.WaitGroup
	defer runaways.Wait()
	defer cancel()
	// Half of them never finish one iteration.
	ids := []string{greedy.session(t, endless), greedy.session(t, counting+"(rule ((r a) (r b) (r c) (= -1 (+ a (+ b c)))) ())")}
	for i := 2; i < 16; i++ {
		ids = append(ids, must(greedy.ForkSession(ctx, &pb.ForkSessionRequest{SessionId: ids[i%2]})).GetSessionId())
	}
	for _, id := range ids {
		wait := startRunaway(ctx, t, greedy, id)
		runaways.Go(func() { _ = wait() })
	}
	patient, stop := context.WithTimeout(ctx, patience)
	defer stop()
	for range 50 {
		reply := must(small.Optimize(patient, &pb.OptimizeRequest{Program: algebra, Terms: []string{"$e"}}))
		if reply.GetStopReason() != pb.StopReason_STOP_REASON_COMPLETED || reply.GetResults()[0].GetText() != `(Var "a")` {
			t.Fatalf("got %v", reply)
		}
	}
	if usage := greedy.usage(t); usage.GetRunningRequests() != 16 {
		t.Errorf("the runaways have ended: %v", usage)
	}
}

// chainRule is a rule whose query is a path of so many atoms.
func chainRule(atoms int) string {
	var rule strings.Builder
	rule.WriteString("(relation edge (i64 i64)) (edge 0 0) (rule (")
	for i := range atoms {
		fmt.Fprintf(&rule, "(edge x%d x%d)", i, i+1)
	}
	return rule.String() + ") ((edge -1 -2)))"
}

func successors(depth int, of string) string {
	return strings.Repeat("(S ", depth) + of + strings.Repeat(")", depth)
}

func TestStatedLimits(t *testing.T) {
	s := startServer(t, "--memory=1GiB")
	refuse := func(t *testing.T, id, program, reason string) {
		t.Helper()
		_, err := s.Run(t.Context(), &pb.RunRequest{SessionId: id, Program: program})
		wantError(t, err, codes.ResourceExhausted, reason)
	}
	t.Run("request", func(t *testing.T) {
		id, huge := s.session(t, ""), "(extract 1) ;"+strings.Repeat("x", 128<<20)
		if got := s.print(t, id, huge[:64<<20]); got != "1\n" {
			t.Errorf("got %q", got)
		}
		if code, reply := s.rest(t, "POST", "/v1/sessions/"+id+":run", `{"program": "`+huge[:64<<20]+`"}`); code != http.StatusOK {
			t.Errorf("got %d %s", code, reply)
		}
		refuse(t, id, huge, "TOO_LARGE")
		if code, reply := s.rest(t, "POST", "/v1/sessions", huge, "Expect", "100-continue"); code != http.StatusTooManyRequests || !strings.Contains(reply, "128 MiB") {
			t.Errorf("got %d %s", code, reply)
		}
	})
	t.Run("nesting", func(t *testing.T) {
		id, deep := s.session(t, "(datatype N (Z) (S N))"), successors(100_000, "(Z)")
		if got := s.print(t, id, "(extract "+deep+")"); got != deep+"\n" {
			t.Errorf("got %.80s", got)
		}
		refuse(t, id, successors(200_000, "(Z)"), "TOO_LARGE")
		refuse(t, id, strings.Repeat("(", 10_000_000), "TOO_LARGE")
	})
	t.Run("rule", func(t *testing.T) {
		s.session(t, chainRule(1000)+"(run 1) (check (edge -1 -2))")
		refuse(t, s.session(t, ""), chainRule(200_000), "TOO_LARGE")
	})
	t.Run("output", func(t *testing.T) {
		id := s.session(t, fmt.Sprintf("(relation mark ()) (let $s %q)", strings.Repeat("x", 17<<20)))
		if out := must(s.Run(t.Context(), &pb.RunRequest{SessionId: id, Program: "(extract $s)"})).GetOutputs()[0]; !out.GetTextOmitted() || len(out.GetExtraction().GetNodes()[0].GetStr()) != 17<<20 {
			t.Errorf("got %.80v", out)
		}
		refuse(t, id, "(mark)"+strings.Repeat("(extract $s)", 16), "OUTPUT_LIMIT")
		s.print(t, id, "(fail (check (mark)))")
	})
}
