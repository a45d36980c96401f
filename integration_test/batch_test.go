package integration

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// unending is algebra in which a term that holds (Grow 1) never saturates. The ruleset costs makes variables dear.
const unending = `
(with-dynamic-cost (datatype Math (Num i64) (Var String) (Mul Math Math) (Div Math Math) (Grow i64)))
(rewrite (Div (Mul a b) c) (Mul a (Div b c)))
(rewrite (Div (Num n) (Num n)) (Num 1) :when ((!= n 0)))
(rewrite (Mul a (Num 1)) a :name "times-one")
(rule ((= g (Grow n))) ((union g (Grow (* 2 n))) (union g (Grow (+ 1 (* 2 n))))))
(function width (Math) i64 :merge (min old new))
(ruleset costs)
(rule ((Var x)) ((set-cost (Var x) 4)) :ruleset costs)`

// timeless returns a reply without what may differ between two runs.
func timeless(reply *pb.OptimizeResponse) *pb.OptimizeResponse {
	reply = proto.CloneOf(reply)
	if s := reply.GetStats(); s != nil {
		s.Elapsed, s.Search, s.Apply, s.Rebuild, s.Extract, s.MemoryBytes, reply.Cached = nil, nil, nil, nil, nil, 0, false
		for _, rule := range s.GetGrowth() {
			rule.Time = nil
		}
	}
	return reply
}

// batch returns a batch's results in the order of its items, each of which must come once.
func (s *server) batch(ctx context.Context, t *testing.T, common *pb.OptimizeRequest, items ...*pb.BatchItem) []*pb.BatchResult {
	t.Helper()
	messages, err := drain(s.BatchOptimize(ctx, &pb.BatchOptimizeRequest{Common: common, Items: items}))
	results, count := make([]*pb.BatchResult, len(items)), 0
	for _, message := range messages {
		for _, result := range message.GetItems() {
			if count++; results[result.GetIndex()] != nil {
				t.Fatalf("item %d has come twice", result.GetIndex())
			}
			results[result.GetIndex()] = result
		}
	}
	if err != nil || count != len(items) {
		t.Fatalf("%d of %d items, and %v", count, len(items), err)
	}
	return results
}

func itemOf(terms ...string) *pb.BatchItem { return &pb.BatchItem{Terms: terms} }

func TestEachItemOfABatchGetsTheAnswerOfACallOfItsOwn(t *testing.T) {
	s, ctx := startServer(t, "--processors=3"), t.Context()
	x := []*pb.Node{{Kind: &pb.Node_Str{Str: "x"}}, callNode("Var", 0), {Kind: &pb.Node_I64{I64: 1}}, callNode("Num", 2), callNode("Mul", 1, 3)}
	items := []*pb.BatchItem{
		itemOf("(Grow 1)"), itemOf("(Nope)"), {}, {Nodes: x, Roots: []uint32{9}}, {Label: strings.Repeat("l", 2000), Terms: []string{"1"}},
		{Nodes: x, Roots: []uint32{4}, Rows: []*pb.InsertRow{{Table: "width", Args: []uint32{4}, Value: new(uint32(2))}}},
	}
	for i := range 3000 {
		items = append(items, itemOf(halved(fmt.Sprint("v", i))))
	}
	for _, common := range []*pb.OptimizeRequest{{SessionId: s.session(t, unending)}, {Program: unending, Extractor: pb.Extractor_EXTRACTOR_SHARING}} {
		common.Limits, common.FinalSchedule, common.Report = &pb.Limits{Steps: 5000}, "(run costs)", []string{"width"}
		results := s.batch(ctx, t, common, items...)
		for i, item := range items[:40] {
			single := proto.CloneOf(common)
			single.Label, single.Terms, single.Nodes, single.Roots, single.Rows, single.NoCache = item.GetLabel(), item.GetTerms(), item.GetNodes(), item.GetRoots(), item.GetRows(), true
			reply, err := s.Optimize(ctx, single)
			if failure := results[i].GetError(); !proto.Equal(timeless(reply), timeless(results[i].GetResponse())) ||
				failure.GetMessage() != status.Convert(err).Message() || codes.Code(failure.GetCode()) != status.Code(err) {
				t.Errorf("item %d gives\n%v\nbut alone\n%v %v", i, results[i], reply, err)
			}
		}
		reply, last := results[5].GetResponse(), results[len(results)-1].GetResponse()
		got := fmt.Sprint(results[0].GetResponse().GetStopReason(), results[1].GetError().GetDiagnostic().GetCode(), reply.GetResults()[0].GetCost(), reply.GetResults()[0].GetInputCost(),
			reply.GetOrigins()[1].GetNodes(), reply.GetReport()[0].GetValues()[0].GetValue().GetText(), reply.GetFinalStopReason(), last.GetResults()[0].GetText())
		if want := `STOP_REASON_STEP_LIMITunknown-function5 8 [1 4]1STOP_REASON_COMPLETED(Var "v2999")`; got != want {
			t.Errorf("got %s", got)
		}
	}
}

func TestABatchSharesTheRowsOfItsCommonRequest(t *testing.T) {
	s := startServer(t)
	common := &pb.OptimizeRequest{
		Program: unending, Report: []string{"width"}, Rows: []*pb.InsertRow{{Table: "width", Args: []uint32{1}, Value: new(uint32(2))}},
		Nodes: []*pb.Node{{Kind: &pb.Node_Str{Str: "x"}}, callNode("Var", 0), {Kind: &pb.Node_I64{I64: 32}}},
	}
	own := common.GetNodes()[:2]
	results := s.batch(t.Context(), t, common, &pb.BatchItem{Nodes: own, Roots: []uint32{1}}, &pb.BatchItem{Nodes: own, Roots: []uint32{3}})
	if reply := results[0].GetResponse(); fmt.Sprint(reply.GetOrigins()[1].GetNodes()) != "[1]" || reply.GetReport()[0].GetValues()[0].GetValue().GetText() != "32" ||
		!strings.Contains(results[1].GetError().GetMessage(), "root 3 is not among the 2 nodes") {
		t.Errorf("got %v", results)
	}
	stray := []*pb.InsertRow{{Table: "width", Args: []uint32{1}, Value: new(uint32(4))}}
	if got := s.batch(t.Context(), t, common, &pb.BatchItem{Nodes: own, Roots: []uint32{1}, Rows: stray})[0]; !strings.Contains(got.GetError().GetMessage(), "node 4, but only 2") {
		t.Errorf("got %v", got)
	}
	common.Rows = stray
	_, err := drain(s.BatchOptimize(t.Context(), &pb.BatchOptimizeRequest{Common: common, Items: []*pb.BatchItem{{Nodes: own, Roots: []uint32{1}}}}))
	wantError(t, err, codes.InvalidArgument, "BAD_REQUEST")
}

func TestItemsThatFitTheirTenantsMemoryOnlyOneAtATimeAllSaturate(t *testing.T) {
	s := startServer(t, "--processors=4", "--memory=24MiB")
	common := &pb.OptimizeRequest{Program: unending, Schedule: "(run 18)", NoCache: true}
	for _, result := range s.batch(t.Context(), t, common, slices.Repeat([]*pb.BatchItem{itemOf("(Grow 1)")}, 4)...) {
		if result.GetResponse().GetStopReason() != pb.StopReason_STOP_REASON_COMPLETED {
			t.Errorf("got %v", result)
		}
	}
}

func TestABatchFailsAsAWholeOnlyForWhatItsItemsShare(t *testing.T) {
	s := startServer(t)
	for reason, common := range map[string]*pb.OptimizeRequest{
		"SESSION_NOT_FOUND": {SessionId: "nope"}, "SYNTAX_ERROR": {Program: "("}, "BAD_REQUEST": {Program: algebra, Terms: []string{"$e"}},
	} {
		_, err := drain(s.BatchOptimize(t.Context(), &pb.BatchOptimizeRequest{Common: common, Items: []*pb.BatchItem{itemOf("1")}}))
		wantError(t, err, status.Code(err), reason)
	}
	s.batch(t.Context(), t, &pb.OptimizeRequest{Program: algebra})
	s.batch(t.Context(), t, nil, itemOf("1"))
}

func TestABatchOverREST(t *testing.T) {
	s := startServer(t)
	const items = `"items": [{"label": "f", "terms": ["$e"]}, {"terms": ["(Nope)"]}]}`
	for path, body := range map[string]string{
		"/v1/batchOptimize": fmt.Sprintf(`{"common": {"program": %q, "limits": {"time": "1m", "steps": 9000}}, `, algebra) + items,
		"/v1/sessions/" + s.session(t, algebra) + ":batchOptimize": "{" + items,
	} {
		code, reply := s.rest(t, "POST", path, body)
		if reply = strings.ReplaceAll(reply, " ", ""); code != 200 || !strings.Contains(reply, `{"index":0,"response":{"results":[{"text":"(Var\"a\")"`) ||
			!strings.Contains(reply, `{"index":1,"error":{"code":3,"reason":"TYPE_ERROR"`) || !strings.HasPrefix(reply, `{"result":{"items":[`) {
			t.Errorf("%s: %d %s", path, code, reply)
		}
	}
	if code, reply := s.rest(t, "POST", "/v1/sessions/nope:batchOptimize", "{"+items); code != 404 {
		t.Errorf("%d %s", code, reply)
	}
}

func TestItemsThatNeverSaturateLeaveTheOthersTimeBeforeTheDeadline(t *testing.T) {
	s := startServer(t, "--processors=2")
	var items []*pb.BatchItem
	for i := range 220 {
		if items = append(items, itemOf(halved(fmt.Sprint("v", i)))); i < 12 {
			items[i] = itemOf("(Grow 1)")
		}
	}
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
	defer cancel()
	completed := 0
	for i, result := range s.batch(ctx, t, &pb.OptimizeRequest{Program: unending}, items...) {
		if stop := result.GetResponse().GetStopReason(); result.GetError() != nil || i < 12 && stop != pb.StopReason_STOP_REASON_TIME_LIMIT {
			t.Errorf("item %d: %v", i, result)
		} else if stop == pb.StopReason_STOP_REASON_COMPLETED {
			completed++
		}
	}
	if completed < 190 { // a busy machine may hold a few up for longer than their share
		t.Errorf("only %d items have saturated", completed)
	}
}

func TestQuotasHoldForEachItemOfABatch(t *testing.T) {
	s := startTenants(t, tenantEntry("acme", "iterations_per_request: 8", "concurrent_requests: 1", "memory: 32MiB"), tenantEntry("slow", "iterations_per_minute: 10"))
	acme, grow := s.as(t, "acme"), itemOf("(Grow 1)", `(Var "x")`)
	for _, result := range acme.batch(t.Context(), t, &pb.OptimizeRequest{Program: unending, FinalSchedule: "(saturate (run costs))"}, grow, grow, grow) {
		if reply := result.GetResponse(); reply.GetStats().GetIterations() != 8 || reply.GetStopReason() != pb.StopReason_STOP_REASON_ITERATION_LIMIT || reply.GetResults()[1].GetCost() != 5 {
			t.Errorf("got %v", result)
		}
	}
	results := s.as(t, "slow").batch(t.Context(), t, &pb.OptimizeRequest{Program: unending, Limits: &pb.Limits{Processors: 1}}, grow, grow)
	if failure := results[1].GetError(); results[0].GetResponse().GetStats().GetIterations() != 10 || failure.GetReason() != "ITERATION_RATE" || failure.GetRetryDelay() == nil {
		t.Errorf("got %v", results)
	}
}

func TestABatchWhoseClientLeavesFreesAllThatItHeld(t *testing.T) {
	s := startServer(t)
	id, items := s.session(t, unending), make([]*pb.BatchItem, 1000)
	for i := range items {
		items[i] = itemOf("(Grow 1)")
	}
	ctx, cancel := context.WithCancel(t.Context())
	stream := must(s.BatchOptimize(ctx, &pb.BatchOptimizeRequest{Common: &pb.OptimizeRequest{SessionId: id, Limits: &pb.Limits{Time: durationpb.New(20 * time.Millisecond)}}, Items: items}))
	must(stream.Recv())
	cancel()
	must(s.DeleteSession(t.Context(), &pb.DeleteSessionRequest{SessionId: id}))
	eventually(t, "all is free", func() bool { return s.usage(t).GetRunningRequests() == 0 && s.usage(t).GetMemoryBytes() == 0 })
}
