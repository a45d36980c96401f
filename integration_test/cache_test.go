package integration

import (
	"fmt"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/testenv"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func TestAnAnswerIsCachedOnlyWhileItCannotDiffer(t *testing.T) {
	s, ctx := startTenants(t, tenantEntry("acme", "memory: 16MiB"), tenantEntry("other")), t.Context()
	acme := s.as(t, "acme")
	id, small, large := acme.session(t, unending), []string{halved("x")}, []string{"(Grow 1)"}
	for i, c := range []struct {
		request *pb.OptimizeRequest
		cached  bool
	}{
		{&pb.OptimizeRequest{Terms: small}, true},
		{&pb.OptimizeRequest{Terms: small, Costs: map[string]uint64{"Var": 3, "Num": 2}}, true},
		{&pb.OptimizeRequest{Terms: small, FinalSchedule: "(run costs)"}, true},
		{&pb.OptimizeRequest{Terms: small, Extractor: pb.Extractor_EXTRACTOR_SHARING}, true},
		{&pb.OptimizeRequest{Terms: small, NoCache: true}, false},
		{&pb.OptimizeRequest{Terms: small, RuleStats: true}, false},
		{&pb.OptimizeRequest{Terms: large, Limits: &pb.Limits{Steps: 1000}}, true},
		{&pb.OptimizeRequest{Terms: large, Limits: &pb.Limits{Rows: 100}}, true},
		{&pb.OptimizeRequest{Terms: large, Limits: &pb.Limits{Iterations: 3}}, true},
		{&pb.OptimizeRequest{Terms: large, Limits: &pb.Limits{Time: durationpb.New(time.Millisecond)}}, false},
		{&pb.OptimizeRequest{Terms: large}, false}, // the memory stops it
	} {
		for _, onSession := range []bool{true, false} {
			request := proto.CloneOf(c.request)
			if request.Program = unending; onSession {
				request.SessionId, request.Program = id, ""
			}
			first := must(acme.Optimize(ctx, request))
			request.Label = "another name"
			second := must(acme.Optimize(ctx, request))
			if cached := second.GetCached(); first.GetCached() || cached != c.cached {
				t.Errorf("%d: cached first: %v, and then: %v", i, first.GetCached(), cached)
			} else if second.Cached = false; cached && !proto.Equal(first, second) {
				t.Errorf("%d: first\n%v\nand then\n%v", i, first, second)
			}
		}
	}
	request := &pb.OptimizeRequest{SessionId: id, Terms: small}
	must(acme.Optimize(ctx, request))
	if !acme.batch(ctx, t, &pb.OptimizeRequest{SessionId: id}, itemOf(small...))[0].GetResponse().GetCached() {
		t.Error("a batch does not find the answer of a single call")
	}
	acme.print(t, id, `(union (Var "x") (Num 7)) (delete (Var "x"))`)
	if reply := must(acme.Optimize(ctx, request)); reply.GetCached() {
		t.Errorf("after a change: %v", reply)
	}
	program := &pb.OptimizeRequest{Program: unending, Terms: small}
	if must(acme.Optimize(ctx, program)); must(s.as(t, "other").Optimize(ctx, program)).GetCached() {
		t.Error("another tenant has got the answer")
	}
	if series := s.scrape(t); series[`cache_hits_total{tenant="acme"}`] < 15 || series[`cache_misses_total{tenant="other"}`] != 1 || series[`cache_bytes{tenant="other"}`] == 0 {
		t.Errorf("the metrics are %v", series)
	}
}

func TestCachedAnswersStayWithinTheirTenantsMemoryAndGoWithTheirSession(t *testing.T) {
	s := startTenants(t, tenantEntry("acme", append([]string{"memory: 16MiB"}, tireless...)...))
	acme := s.as(t, "acme")
	id, items := acme.session(t, unending), make([]*pb.BatchItem, 5000)
	for i := range items {
		items[i] = itemOf(halved(fmt.Sprint("v", i)))
	}
	acme.batch(t.Context(), t, &pb.OptimizeRequest{SessionId: id}, items...)
	if held := s.scrape(t)[`cache_bytes{tenant="acme"}`]; held < 900<<10 || held > 1<<20 {
		t.Errorf("the answers take %v bytes", held)
	}
	must(acme.DeleteSession(t.Context(), &pb.DeleteSessionRequest{SessionId: id}))
	eventually(t, "all is free", func() bool { return acme.usage(t).GetMemoryBytes() == 0 })
}

const sums = `(datatype M (Num i64) (Var String) (Add M M) (Mul M M)) (let x (Var "an old-style global"))
	(rewrite (Add a b) (Add b a)) (birewrite (Add a (Add b c)) (Add (Add a b) c)) (rewrite (Mul a b) (Mul b a))
	(birewrite (Mul a (Add b c)) (Add (Mul a b) (Mul a c))) (rewrite (Add (Num a) (Num b)) (Num (+ a b)))`

func TestAStepLimitGivesTheSameBytesEverywhere(t *testing.T) {
	database, ctx := "--database-url="+testenv.StartPostgres(t).URL, t.Context()
	one, replica := startServer(t, database, "--processors=1"), startServer(t, database, "--processors=4", "--memory=96MiB")
	const sum = `(Mul (Add (Var "a") (Add (Num 1) (Add (Var "b") (Add (Num 2) (Var "c"))))) (Add (Var "d") (Add (Num 3) (Add (Var "e") (Var "a")))))`
	// Its own schedule leaves dead rows and indexes behind.
	program := sums + `(Mul (Add (Var "a") (Num 1)) (Add (Var "b") (Num 2))) (run 3)`
	id, embedded := one.session(t, program), engine.New(engine.Config{})
	must(embedded.Run(ctx, engine.Request{Program: program}))
	for _, request := range []*pb.OptimizeRequest{
		{Limits: &pb.Limits{Steps: 1_000_000}}, {Limits: &pb.Limits{Steps: 100_000}, Extractor: pb.Extractor_EXTRACTOR_SHARING}, {Limits: &pb.Limits{Steps: 200}},
	} {
		request.Terms, request.NoCache = []string{sum}, true
		for _, onSession := range []bool{false, true} {
			if request.Program = program; onSession {
				request.SessionId, request.Program = id, ""
			}
			var want []byte
			for i, s := range []*server{one, one, replica, replica} {
				if i == 3 { // a call without the limit must not change what the next one gives
					must(s.Optimize(ctx, &pb.OptimizeRequest{SessionId: request.GetSessionId(), Program: request.GetProgram(), Terms: []string{sum}, Schedule: "(run 2)"}))
				}
				reply := timeless(must(s.Optimize(ctx, request)))
				if got := must(proto.MarshalOptions{Deterministic: true}.Marshal(reply)); i == 0 && reply.GetStopReason() == pb.StopReason_STOP_REASON_STEP_LIMIT {
					want = got
				} else if string(got) != string(want) {
					t.Errorf("%v, on a session: %v: call %d gives another reply: %v", request.GetLimits(), onSession, i, reply.GetStats())
				}
			}
		}
		alone, reply := must(wire.DecodeOptimize(request)), must(replica.Optimize(ctx, request))
		alone.Terms.Texts = request.GetTerms()
		answer := must(embedded.Optimize(ctx, alone))
		if !proto.Equal(&pb.Extraction{Nodes: wire.EncodeDAG(answer.DAG)}, &pb.Extraction{Nodes: reply.GetNodes()}) ||
			answer.Stats.Steps != reply.GetStats().GetSteps() || answer.RulesDigest != reply.GetRulesDigest() {
			t.Errorf("%v: the embedded engine takes %+v, and the server %v", request.GetLimits(), answer.Stats, reply.GetStats())
		}
	}
}
