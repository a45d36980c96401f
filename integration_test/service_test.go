package integration

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	reflectionpb "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func TestASessionsLife(t *testing.T) {
	s, ctx := startServer(t), t.Context()
	must(s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "demo", Program: algebra}))
	_, err := s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "demo"})
	wantError(t, err, codes.AlreadyExists, "SESSION_EXISTS")

	reply := must(s.Run(ctx, &pb.RunRequest{SessionId: "demo", Program: "(run 100) (extract $e)"}))
	want := &pb.Output{Text: "(Var \"a\")\n", Structure: &pb.Output_Extraction{Extraction: &pb.Extraction{
		Nodes: []*pb.Node{{Kind: &pb.Node_Str{Str: "a"}, Sort: "String"}, {Kind: &pb.Node_Call{Call: "Var"}, Args: []uint32{0}, Sort: "Math"}},
		Terms: []*pb.Term{{Root: 1, Cost: 2}},
	}}}
	if !proto.Equal(reply.GetOutputs()[0], want) || reply.GetStopReason() != pb.StopReason_STOP_REASON_COMPLETED {
		t.Errorf("got %v", reply)
	}
	info := must(s.GetSession(ctx, &pb.GetSessionRequest{SessionId: "demo"})).GetSession()
	if len(info.GetTables()) != 4 || info.GetRulesets()[0].GetRules() != 3 || info.GetRows() != reply.GetStats().GetRows() || info.GetMemoryBytes() == 0 {
		t.Errorf("got %v", info)
	}

	must(s.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: "demo"}))
	_, err = s.Run(ctx, &pb.RunRequest{SessionId: "demo"})
	wantError(t, err, codes.NotFound, "SESSION_NOT_FOUND")
	_, err = s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "demo", Program: "(pop)"})
	wantError(t, err, codes.InvalidArgument, "INVALID_COMMAND")
	_, err = s.GetSession(ctx, &pb.GetSessionRequest{SessionId: "demo"})
	wantError(t, err, codes.NotFound, "SESSION_NOT_FOUND")
	_, err = s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "../etc"})
	wantError(t, err, codes.InvalidArgument, "BAD_REQUEST")
}

func TestErrorsHaveAPlaceAndLeaveNoTrace(t *testing.T) {
	s := startServer(t)
	id := s.session(t, algebra+"(function f () i64 :no-merge) (set (f) 0)")
	before := s.print(t, id, "(print-size)")
	for _, c := range []struct {
		program, reason string
		code            codes.Code
	}{
		{"(extract", "SYNTAX_ERROR", codes.InvalidArgument},
		{"(Num 1.5)", "TYPE_ERROR", codes.InvalidArgument},
		{"(prove (= 1 1))", "UNSUPPORTED", codes.InvalidArgument},
		{"(check (Num 7))", "CHECK_FAILED", codes.FailedPrecondition},
		{`(panic "x")`, "PANIC", codes.FailedPrecondition},
		{"(set (f) 1)", "MERGE_CONFLICT", codes.FailedPrecondition},
		{"(let $z (<< (bigint 1) 1000000000))", "TOO_LARGE", codes.ResourceExhausted},
	} {
		_, err := s.Run(t.Context(), &pb.RunRequest{SessionId: id, Program: "(relation r ()) (run 5)\n" + c.program, Options: &pb.RunOptions{Name: "p.egg"}})
		if m := wantError(t, err, c.code, c.reason).GetMetadata(); m["file"] != "p.egg" || m["line"] != "2" || m["column"] == "0" || m["message"] == "" {
			t.Errorf("%s: %v", c.program, m)
		}
		if after := s.print(t, id, "(print-size)"); after != before {
			t.Errorf("%s left %s", c.program, after)
		}
	}
}

func TestLimitsAndDeadlinesAreNotErrors(t *testing.T) {
	s := startServer(t)
	id := s.session(t, algebra+endless)
	request := &pb.RunRequest{SessionId: id, Program: saturate + "(extract $e) (extract (ticks))", Limits: &pb.Limits{Iterations: 20}}
	reply := must(s.Run(t.Context(), request))
	if reply.GetStopReason() != pb.StopReason_STOP_REASON_ITERATION_LIMIT || textOf(reply.GetOutputs()) != "(Var \"a\")\n20\n" {
		t.Errorf("got %v", reply)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
	defer cancel()
	request.Limits = nil
	if reply, err := s.Run(ctx, request); reply.GetStopReason() != pb.StopReason_STOP_REASON_TIME_LIMIT {
		t.Errorf("got %v, %v", reply, err)
	}
	request.Limits = &pb.Limits{Rows: -1}
	_, err := s.Run(t.Context(), request)
	wantError(t, err, codes.InvalidArgument, "BAD_REQUEST")
}

func TestRunStreamReportsAsItGoes(t *testing.T) {
	s := startServer(t)
	events, err := drain(s.RunStream(t.Context(), &pb.RunStreamRequest{
		SessionId: s.session(t, algebra+endless), Program: "(print-size Var)" + saturate + `(output "best" $e)`,
		Watch: []string{"$e"}, Limits: &pb.Limits{Time: durationpb.New(time.Second)},
	}))
	var story []string
	progress := 0
	for _, e := range events {
		if e.GetProgress() != nil {
			progress++
		} else {
			story = append(story, e.GetOutput().GetText()+e.GetImprovement().GetOutput().GetText()+e.GetWrite().GetText())
		}
	}
	last := events[len(events)-1].GetDone()
	if err != nil || progress == 0 || last.GetStopReason() != pb.StopReason_STOP_REASON_TIME_LIMIT || story[0] != "1\n" ||
		!slices.Equal(story[len(story)-3:], []string{"(Var \"a\")\n", "(Var \"a\")\n", ""}) || len(story) < 5 {
		t.Errorf("got %q with %d reports of progress, %v, %v", story, progress, last, err)
	}
}

// startRunaway returns once an endless run holds the session.
func startRunaway(ctx context.Context, t *testing.T, client pb.SaturationServiceClient, id string) (wait func() error) {
	t.Helper()
	stream := must(client.RunStream(ctx, &pb.RunStreamRequest{SessionId: id, Program: "(extract 1)" + saturate}))
	must(stream.Recv())
	return func() error {
		_, err := drain(stream, nil)
		return err
	}
}

func TestCancellingOrDeletingEndsARun(t *testing.T) {
	s := startServer(t)
	id := s.session(t, endless)
	ctx, cancel := context.WithCancel(t.Context())
	wait := startRunaway(ctx, t, s, id)
	must(s.GetSession(t.Context(), &pb.GetSessionRequest{SessionId: id}))
	cancel()
	if err, ticks := wait(), s.print(t, id, "(extract (ticks))"); status.Code(err) != codes.Canceled || ticks != "0\n" {
		t.Errorf("got %v, and %s ticks", err, ticks)
	}
	wait = startRunaway(t.Context(), t, s, id)
	must(s.DeleteSession(t.Context(), &pb.DeleteSessionRequest{SessionId: id}))
	wantError(t, wait(), codes.NotFound, "SESSION_NOT_FOUND")
}

func TestRequestsRunOneAtATimeAndOncePerID(t *testing.T) {
	s := startServer(t)
	create := &pb.CreateSessionRequest{SessionId: "once", RequestId: "made", Program: endless + "(extract 5)"}
	if first, again := must(s.CreateSession(t.Context(), create)), must(s.CreateSession(t.Context(), create)); !proto.Equal(first, again) {
		t.Errorf("created %v, and then %v", first, again)
	}
	answers := make([]string, 40)
	var group sync.WaitGroup
	for i := range answers {
		group.Go(func() {
			request := &pb.RunRequest{SessionId: "once", RequestId: fmt.Sprint(i / 2), Program: "(set (ticks) 1) (extract (ticks))"}
			answers[i] = textOf(must(s.Run(t.Context(), request)).GetOutputs())
		})
	}
	group.Wait()
	replayed := must(drain(s.RunStream(t.Context(), &pb.RunStreamRequest{SessionId: "once", RequestId: "0", Program: "(set (ticks) 1) (extract (ticks))"})))
	if replayed[0].GetOutput().GetText() != answers[0] || len(slices.Compact(answers)) != 20 || s.print(t, "once", "(extract (ticks))") != "20\n" {
		t.Errorf("the answers are %q and %v", answers, replayed)
	}
}

func TestProgramsSeeOnlyTheRequestsFiles(t *testing.T) {
	s, dir := startServer(t), folder(t, "secret.egg", "(extract 1)")
	id := s.session(t, "")
	_, err := s.Run(t.Context(), &pb.RunRequest{SessionId: id, Program: fmt.Sprintf("(include %q)", filepath.Join(dir, "secret.egg"))})
	wantError(t, err, codes.InvalidArgument, "FILE_ERROR")
	target := filepath.Join(dir, "out")
	reply := must(s.Run(t.Context(), &pb.RunRequest{
		SessionId: id, Program: fmt.Sprintf(`(include "./lib.egg") (output %q $x)`, target), Files: map[string]string{"lib.egg": "(let $x 3)"},
	}))
	if _, err := os.Stat(target); err == nil || !proto.Equal(reply.GetWrites()[0], &pb.FileWrite{Path: target, Text: "3\n", Append: true}) {
		t.Errorf("got %v, and the file has %v", reply, err)
	}
}

// doubling declares $t0 to $tN, each of which prints twice as long as the one before.
func doubling(n int) string {
	program := "(datatype T (Leaf) (Node T T)) (let $t0 (Leaf))"
	for i := range n {
		program += fmt.Sprintf("(let $t%d (Node $t%d $t%d))", i+1, i, i)
	}
	return program
}

func TestLargeMessagesPassAndHugeTextIsLeftOut(t *testing.T) {
	s := startServer(t)
	id, large := s.session(t, doubling(40)), strings.Repeat("x", 6<<20)
	if code, reply := s.rest(t, "POST", "/v1/sessions/"+id+":run", `{"program": "(extract \"`+large+`\")"}`); code != http.StatusOK || strings.Count(reply, large) != 2 {
		t.Errorf("got %d %.200s", code, reply)
	}
	out := must(s.Run(t.Context(), &pb.RunRequest{SessionId: id, Program: "(extract $t40)"})).GetOutputs()[0]
	if !out.GetTextOmitted() || out.GetText() != "" || len(out.GetExtraction().GetNodes()) != 41 {
		t.Errorf("got %.200v", out)
	}
}

func TestREST(t *testing.T) {
	s := startServer(t)
	for _, c := range []struct {
		method, path, body string
		code               int
		want               string
	}{
		{"POST", "", fmt.Sprintf(`{"sessionId": "demo", "program": %q, "lifetime": "600s"}`, algebra+endless), 200, `"sessionId":"demo"`},
		{"GET", "/demo", "", 200, `{"sessionId":"demo","language":`},
		{
			"POST", "/demo:run", `{"program": "(run 100) (extract $e)", "limits": {"iterations": 20, "rows": 100000, "time": "20s"}}`,
			200, `{"outputs":[{"text":"(Var \"a\")\n",`,
		},
		{"POST", "/demo:run", `{"program": "(run 100)", "limits": {"iterations": 2}}`, 200, `"stopReason":"STOP_REASON_ITERATION_LIMIT"`},
		{"POST", "/demo:run", `{"program": "(run 100)", "limits": {"iteratons": 2}}`, 400, `iteratons`},
		{"POST", "/demo:run", `{"program": "(check (Num 9))"}`, 400, `"reason":"CHECK_FAILED"`},
		{"POST", "/demo:runStream", `{"program": "(extract 1) (extract 2)"}`, 200, `"2\n"`},
		{"POST", "/demo:runStream", `{"program": "(extract 1) (pop)"}`, 200, `INVALID_COMMAND`},
		{"DELETE", "/demo", "", 200, `{}`},
		{"GET", "/demo", "", 404, `SESSION_NOT_FOUND`},
	} {
		if code, reply := s.rest(t, c.method, "/v1/sessions"+c.path, c.body); code != c.code || !strings.Contains(reply, c.want) {
			t.Errorf("%s %s %s gave %d %s", c.method, c.path, c.body, code, reply)
		}
	}
}

func TestHealthAndReflection(t *testing.T) {
	s, name := startServer(t), pb.SaturationService_ServiceDesc.ServiceName
	for _, service := range []string{"", name} {
		if reply := must(healthpb.NewHealthClient(s.conn).Check(t.Context(), &healthpb.HealthCheckRequest{Service: service})); reply.GetStatus() != healthpb.HealthCheckResponse_SERVING {
			t.Errorf("%q is %v", service, reply)
		}
	}
	stream := must(reflectionpb.NewServerReflectionClient(s.conn).ServerReflectionInfo(t.Context()))
	if err := stream.Send(&reflectionpb.ServerReflectionRequest{MessageRequest: &reflectionpb.ServerReflectionRequest_FileContainingSymbol{FileContainingSymbol: name}}); err != nil {
		t.Fatal(err)
	}
	if reply := must(stream.Recv()); len(reply.GetFileDescriptorResponse().GetFileDescriptorProto()) == 0 {
		t.Errorf("reflection gave %v", reply)
	}
	for _, path := range []string{"/healthz", "/readyz", "/debug/pprof/"} {
		if code, _ := fetch(t, "GET", "http://"+s.Admin+path, ""); code != http.StatusOK {
			t.Errorf("%s gave %d", path, code)
		}
	}
}

func TestAnIdleSessionExpires(t *testing.T) {
	s := startServer(t)
	must(s.CreateSession(t.Context(), &pb.CreateSessionRequest{SessionId: "brief", Lifetime: durationpb.New(50 * time.Millisecond)}))
	eventually(t, "the session is gone", func() bool {
		_, err := s.GetSession(t.Context(), &pb.GetSessionRequest{SessionId: "brief"})
		return status.Code(err) == codes.NotFound
	})
}

func TestWithoutKeysTheAPIStaysOnLoopback(t *testing.T) {
	got := egglogd(t, t.TempDir(), "", "serve", "--grpc-addr", "0.0.0.0:0")
	if got.exit != 2 || !strings.Contains(got.stderr, "--allow-anonymous-remote-access") {
		t.Errorf("got %#v", got)
	}
}

func TestARunawayProgramStopsAtTheMemoryLimit(t *testing.T) {
	s := startServer(t, "--memory", "16MiB")
	id := s.session(t, algebra+"(run 5) (rule ((= x (Mul _ _)) (= y (Mul _ _))) ((Mul x y)))")
	reply := must(s.Run(t.Context(), &pb.RunRequest{SessionId: id, Program: saturate + "(extract $e)"}))
	if reply.GetStopReason() != pb.StopReason_STOP_REASON_MEMORY_LIMIT || textOf(reply.GetOutputs()) != "(Var \"a\")\n" {
		t.Errorf("got %v", reply)
	}
}
