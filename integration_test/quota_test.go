package integration

import (
	"context"
	"fmt"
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
	in := interaction{must(rate.Interact(ctx)), t}
	in.run(request.GetSessionId(), saturate)
	if failure := must(in.Recv()).GetFailure(); failure.GetReason() != "ITERATION_RATE" || failure.GetRetryDelay().AsDuration() != time.Minute/3 {
		t.Errorf("Interact gave %v", failure)
	}
	if got := rate.print(t, request.GetSessionId(), "(extract (ticks))"); got != "103\n" {
		t.Errorf("there are %s ticks", got)
	}
}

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
