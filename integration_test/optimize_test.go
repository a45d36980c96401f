package integration

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// listResults lists results as "cost text", and checks that each text is that of its nodes.
func listResults(t *testing.T, nodes []*pb.Node, results []*pb.Result) string {
	t.Helper()
	var lines []string
	for _, result := range results {
		if text := termText(nodes, result.GetRoot()); text != result.GetText() {
			t.Errorf("the nodes of %v give %s", result, text)
		}
		line := fmt.Sprint(result.GetCost(), " ", result.GetText())
		if len(result.GetVariants()) > 0 {
			line += " [" + listResults(t, nodes, result.GetVariants()) + "]"
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, ", ")
}

// halved is a term that algebra simplifies to the variable.
func halved(name string) string { return fmt.Sprintf("(Div (Mul (Var %q) (Num 2)) (Num 2))", name) }

// choices has two roots, each of which is cheapest alone without the subterm that they can share.
const choices = `
(datatype T (A :cost 7) (B :cost 7) (Big :cost 10) (F T) (G T) (Never :unextractable))
(let $a (A)) (let $b (B)) (union $a (F (Big))) (union $b (G (Big)))`

func TestExtractAndOptimizeTakeTheSameOptions(t *testing.T) {
	s, ctx := startServer(t), t.Context()
	id := s.session(t, choices)
	before, both := s.state(t, id), []string{"$a", "$b"}
	for _, c := range []struct {
		request *pb.ExtractRequest
		want    string
		sharing *pb.Sharing
	}{
		{request: &pb.ExtractRequest{Terms: both, Costs: map[string]uint64{"Big": 0, "G": 9}}, want: "1 (F (Big)), 7 (B)"},
		{request: &pb.ExtractRequest{Terms: both}, want: "7 (A), 7 (B)"},
		{request: &pb.ExtractRequest{Terms: []string{"$a", "(Big)"}, Variants: 5}, want: "7 (A) [7 (A), 11 (F (Big))], 10 (Big) [10 (Big)]"},
		{request: &pb.ExtractRequest{Terms: both[:1], Variants: 1, Costs: map[string]uint64{"A": 12}}, want: "11 (F (Big)) [11 (F (Big))]"},
		{
			request: &pb.ExtractRequest{Terms: []string{"(G $b)", "(+ 1 2)"}, Nodes: []*pb.Node{callNode("Big"), callNode("F", 0), callNode("F", 1)}, Roots: []uint32{2, 0, 2}},
			want:    "8 (G (B)), 1 3, 8 (F (A)), 10 (Big), 8 (F (A))",
		},
		{
			request: &pb.ExtractRequest{Terms: both, Extractor: pb.Extractor_EXTRACTOR_SHARING},
			want:    "11 (F (Big)), 11 (G (Big))", sharing: &pb.Sharing{Cost: 12, Optimal: true},
		},
		{
			request: &pb.ExtractRequest{Terms: both, Extractor: pb.Extractor_EXTRACTOR_SHARING, Costs: map[string]uint64{"Big": 13}},
			want:    "7 (A), 7 (B)", sharing: &pb.Sharing{Cost: 14, Optimal: true},
		},
	} {
		// The two requests start with the same fields.
		optimize := &pb.OptimizeRequest{}
		if err := proto.Unmarshal(must(proto.Marshal(c.request)), optimize); err != nil {
			t.Fatal(err)
		}
		c.request.SessionId = id
		extracted := &pb.OptimizeResponse{}
		for _, message := range must(drain(s.Extract(ctx, c.request))) {
			extracted.Nodes, extracted.Results = append(extracted.Nodes, message.GetNodes()...), append(extracted.Results, message.GetResult())
			extracted.Stats, extracted.Sharing = message.GetStats(), message.GetSharing()
			listResults(t, extracted.GetNodes(), extracted.GetResults()) // a result needs no later message
		}
		optimize.SessionId = id
		ofSession := must(s.Optimize(ctx, optimize))
		optimize.SessionId, optimize.Program = "", choices
		for i, reply := range []*pb.OptimizeResponse{extracted, ofSession, must(s.Optimize(ctx, optimize))} {
			if i > 0 && c.sharing != nil {
				c.sharing.InputCost = 14 // only Optimize tells that
			}
			if got := listResults(t, reply.GetNodes(), reply.GetResults()); got != c.want || !proto.Equal(reply.GetSharing(), c.sharing) || reply.GetStats().GetSteps() == 0 {
				t.Errorf("%v gave %s, %v, %v", c.request, got, reply.GetSharing(), reply.GetStats())
			}
		}
	}
	bare := must(s.Optimize(ctx, &pb.OptimizeRequest{SessionId: id, Terms: both, OmitText: true, OmitStructure: true}))
	if result := bare.GetResults()[1]; result.GetText() != "" || result.GetCost() != 7 || len(bare.GetNodes()) > 0 {
		t.Errorf("got %v", bare)
	}
	if s.state(t, id) != before || s.print(t, id, "(extract $a)") != "(A)\n" {
		t.Error("the session has changed")
	}
}

func TestOptimizeRefusesWhatItCannotDo(t *testing.T) {
	s := startServer(t)
	id, one := s.session(t, choices), []string{"$a"}
	for _, c := range []struct {
		request      *pb.OptimizeRequest
		code         codes.Code
		reason, file string
	}{
		{&pb.OptimizeRequest{SessionId: "nope", Terms: one}, codes.NotFound, "SESSION_NOT_FOUND", ""},
		{&pb.OptimizeRequest{SessionId: id}, codes.InvalidArgument, "BAD_REQUEST", ""},
		{&pb.OptimizeRequest{SessionId: id, Terms: one, Program: choices}, codes.InvalidArgument, "BAD_REQUEST", ""},
		{&pb.OptimizeRequest{SessionId: id, Roots: []uint32{0}}, codes.InvalidArgument, "BAD_REQUEST", ""},
		{&pb.OptimizeRequest{SessionId: id, Terms: one, Extractor: 9}, codes.InvalidArgument, "BAD_REQUEST", ""},
		{&pb.OptimizeRequest{SessionId: id, Terms: one, Limits: &pb.Limits{Rows: -1}}, codes.InvalidArgument, "BAD_REQUEST", ""},
		{&pb.OptimizeRequest{SessionId: id, Terms: one, Variants: 2, Extractor: pb.Extractor_EXTRACTOR_SHARING}, codes.InvalidArgument, "INVALID_COMMAND", ""},
		{&pb.OptimizeRequest{SessionId: id, Terms: one, Costs: map[string]uint64{"Nope": 1}}, codes.InvalidArgument, "INVALID_COMMAND", ""},
		{&pb.OptimizeRequest{SessionId: id, Terms: one, Schedule: "(run nope)"}, codes.InvalidArgument, "INVALID_COMMAND", "<schedule>"},
		{&pb.OptimizeRequest{SessionId: id, Terms: []string{"$a", "(F 1)"}}, codes.InvalidArgument, "TYPE_ERROR", "<term 1>"},
		{&pb.OptimizeRequest{SessionId: id, Terms: []string{"(Never)"}}, codes.FailedPrecondition, "NO_TERM", "<term 0>"},
		{&pb.OptimizeRequest{SessionId: id, Terms: []string{"(Never)"}, Extractor: pb.Extractor_EXTRACTOR_SHARING}, codes.FailedPrecondition, "NO_TERM", "<term 0>"},
		{&pb.OptimizeRequest{Program: "(datatype", Terms: one}, codes.InvalidArgument, "SYNTAX_ERROR", "<program>"},
		{&pb.OptimizeRequest{Program: choices + `(rule ((Big)) ((panic "no")))`, Terms: one}, codes.FailedPrecondition, "PANIC", "<program>"},
	} {
		for range 2 {
			_, err := s.Optimize(t.Context(), c.request)
			if m := wantError(t, err, c.code, c.reason).GetMetadata(); m["file"] != c.file {
				t.Errorf("%v gave %v", c.request, m)
			}
		}
	}
}

func TestOptimizeRunsAProgramOncePerContent(t *testing.T) {
	s := startServer(t)
	optimize := func(rules string, language *pb.Language) (best string, iterations int64) {
		start := s.usage(t).GetIterations()
		reply := must(s.Optimize(t.Context(), &pb.OptimizeRequest{
			Program: endless + `(run 50) (include "rules.egg")`, Files: map[string]string{"rules.egg": rules}, Language: language,
			Terms: []string{halved("b"), "(ticks)"}, Schedule: "(repeat 5 (run))", NoCache: true,
		}))
		return listResults(t, reply.GetNodes(), reply.GetResults()), s.usage(t).GetIterations() - start
	}
	other := algebra + "(rewrite (Var _) (Num 0)) (rewrite (Var x) (Var x) :subsume)"
	for i, c := range []struct {
		rules      string
		language   *pb.Language
		best       string
		iterations int64
	}{
		{algebra, nil, `2 (Var "b"), 1 50`, 55},
		{algebra, nil, `2 (Var "b"), 1 50`, 5},
		{other, nil, `2 (Num 0), 1 50`, 55},
		{algebra, &pb.Language{Naive: true}, `2 (Var "b"), 1 50`, 55},
		{algebra, &pb.Language{Dialect: pb.Dialect_DIALECT_AUTO}, `2 (Var "b"), 1 50`, 5},
	} {
		if best, iterations := optimize(c.rules, c.language); best != c.best || iterations != c.iterations {
			t.Errorf("call %d gave %s after %d iterations", i, best, iterations)
		}
	}
	if usage := s.usage(t); usage.GetSessions() != 0 || usage.GetMemoryBytes() == 0 {
		t.Errorf("the usage is %v", usage)
	}
}

func TestOptimizeStopsAtALimitWithTheBestTermSoFar(t *testing.T) {
	s := startServer(t, "--memory", "32MiB")
	const runaway = algebra + "(ruleset grow) (rule ((= x (Mul _ _)) (= y (Mul _ _))) ((Mul x y)) :ruleset grow)"
	brief := &pb.Limits{Time: durationpb.New(300 * time.Millisecond)}
	for _, c := range []struct {
		program, schedule string
		limits            *pb.Limits
		deadline          time.Duration
		stop              pb.StopReason
		best              string
	}{
		{algebra, "", nil, patience, pb.StopReason_STOP_REASON_COMPLETED, `(Var "b")`},
		{algebra, "(run 1)", nil, patience, pb.StopReason_STOP_REASON_COMPLETED, ""},
		{algebra + endless, "", &pb.Limits{Iterations: 20}, patience, pb.StopReason_STOP_REASON_ITERATION_LIMIT, `(Var "b")`},
		{algebra + growing, "", &pb.Limits{Rows: 100}, patience, pb.StopReason_STOP_REASON_ROW_LIMIT, `(Var "b")`},
		{algebra + endless, "", brief, patience, pb.StopReason_STOP_REASON_TIME_LIMIT, `(Var "b")`},
		{algebra + endless, "", nil, 2 * time.Second, pb.StopReason_STOP_REASON_TIME_LIMIT, `(Var "b")`},
		{runaway, "(saturate (run)) (saturate grow)", nil, patience, pb.StopReason_STOP_REASON_MEMORY_LIMIT, `(Var "b")`},
		// The limits bound the program's own schedules too.
		{algebra + endless + saturate, "", brief, time.Hour, pb.StopReason_STOP_REASON_TIME_LIMIT, ""},
		{algebra + growing + saturate, "", &pb.Limits{Rows: 100}, patience, pb.StopReason_STOP_REASON_ROW_LIMIT, ""},
	} {
		ctx, cancel := context.WithTimeout(t.Context(), c.deadline)
		watchdog := time.AfterFunc(patience, cancel)
		reply, err := s.Optimize(ctx, &pb.OptimizeRequest{Program: c.program, Terms: []string{halved("b")}, Schedule: c.schedule, Limits: c.limits})
		watchdog.Stop()
		if cancel(); err != nil {
			t.Fatalf("%v: %v", c, err)
		}
		stats, best := reply.GetStats(), reply.GetResults()[0].GetText()
		if reply.GetStopReason() != c.stop || c.best != "" && (best != c.best || stats.GetMatches() < 3 || stats.GetRows() == 0 || stats.GetElapsed().AsDuration() == 0) ||
			c.limits.GetIterations() > 0 && stats.GetIterations() != c.limits.GetIterations() || c.schedule == "(run 1)" && stats.GetIterations() != 1 {
			t.Errorf("%v gave %v", c, reply)
		}
	}
}

func TestOptimizeTakesManyRootsAndKeepsNothing(t *testing.T) {
	s := startServer(t)
	request := &pb.OptimizeRequest{SessionId: s.session(t, algebra), NoCache: true, Nodes: []*pb.Node{intNode(2), callNode("Num", 0)}}
	before := s.state(t, request.GetSessionId())
	var want []string
	for i := range 2000 {
		at := uint32(len(request.GetNodes()))
		request.Nodes = append(request.Nodes, stringNode(fmt.Sprint(i)), callNode("Var", at), callNode("Mul", at+1, 1), callNode("Div", at+2, 1))
		request.Roots, want = append(request.Roots, at+3), append(want, fmt.Sprintf(`2 (Var "%d")`, i))
	}
	first, second := must(s.Optimize(t.Context(), request)), must(s.Optimize(t.Context(), request))
	if got := listResults(t, first.GetNodes(), first.GetResults()); got != strings.Join(want, ", ") {
		t.Errorf("got %.200s", got)
	}
	a, b := first.GetStats(), second.GetStats()
	if first.Stats, second.Stats = nil, nil; !proto.Equal(first, second) || a.GetMatches() != b.GetMatches() || a.GetIterations() != b.GetIterations() || a.GetRows() != b.GetRows() {
		t.Errorf("the second call differs: %v, then %v", a, b)
	}
	if held := must(s.GetSession(t.Context(), &pb.GetSessionRequest{SessionId: request.GetSessionId()})).GetSession(); a.GetRows() < 3*2000 || a.GetMemoryBytes() < 2*held.GetMemoryBytes() {
		t.Errorf("%v does not describe the saturated copy of %v", a, held)
	}
	if after := s.state(t, request.GetSessionId()); after != before {
		t.Errorf("the session became %.500s", after)
	}
}

func TestOptimizeCallsRunSideBySideOnTheLatestVersion(t *testing.T) {
	s, ctx := startServer(t), t.Context()
	id := s.session(t, algebra+"(function version () i64 :merge (max old new)) (set (version) 0) (ruleset spin)"+strings.Replace(endless, ":naive", ":naive :ruleset spin", 1))
	spun := make(chan error, 1)
	go func() {
		_, err := s.Optimize(ctx, &pb.OptimizeRequest{SessionId: id, Terms: []string{"$e"}, Schedule: "(saturate spin)"})
		spun <- err
	}()
	eventually(t, "the endless call runs", func() bool { return s.usage(t).GetIterations() > 0 })
	var group sync.WaitGroup
	for client := range 8 {
		group.Go(func() {
			for i := range int64(20) {
				name, version := fmt.Sprint(client, "-", i), 8*i+int64(client)
				must(s.Run(ctx, &pb.RunRequest{SessionId: id, Program: fmt.Sprintf("(set (version) %d)", version)}))
				reply := must(s.Optimize(ctx, &pb.OptimizeRequest{SessionId: id, Terms: []string{halved(name), "(version)"}}))
				cached := must(s.Optimize(ctx, &pb.OptimizeRequest{Program: algebra, Terms: []string{halved(name)}}))
				got, want := []string{reply.GetResults()[0].GetText(), cached.GetResults()[0].GetText()}, fmt.Sprintf("(Var %q)", name)
				if seen := reply.GetNodes()[reply.GetResults()[1].GetRoot()].GetI64(); seen < version || !slices.Equal(got, []string{want, want}) {
					t.Errorf("%s got %q at version %d, after writing %d", name, got, seen, version)
				}
			}
		})
	}
	if group.Wait(); s.print(t, id, "(print-size Var) (extract (ticks))") != "1\n0\n" {
		t.Error("the calls have changed the session")
	}
	must(s.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: id}))
	wantError(t, <-spun, codes.NotFound, "SESSION_NOT_FOUND")
}

func TestRepeatedOptimizeReusesItsCopyAndKeepsNothing(t *testing.T) {
	s := startServer(t)
	id := s.session(t, algebra)
	used := func() int64 { return s.usage(t).GetMemoryBytes() }
	var after []int64
	for range 2 {
		for range 50 {
			must(s.Optimize(t.Context(), &pb.OptimizeRequest{SessionId: id, Terms: []string{"$e"}}))
		}
		after = append(after, used())
	}
	if after[0] != after[1] {
		t.Errorf("the tenant holds %v bytes after 50 and 100 calls", after)
	}
	must(s.DeleteSession(t.Context(), &pb.DeleteSessionRequest{SessionId: id}))
	eventually(t, "all memory is given back", func() bool { return used() == 0 })
}
