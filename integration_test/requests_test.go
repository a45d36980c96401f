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
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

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
		{"(prove (= 1 1))", "INVALID_COMMAND", codes.InvalidArgument},
		{"(sort S :internal-proof-func p)", "UNSUPPORTED", codes.InvalidArgument},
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

func TestEveryChangeCanBeRetried(t *testing.T) {
	s, ctx := startServer(t), t.Context()
	create := &pb.CreateSessionRequest{RequestId: "create", Program: endless}
	id := must(s.CreateSession(ctx, create)).GetSessionId()
	insert := &pb.InsertRequest{SessionId: id, RequestId: "insert", Nodes: []*pb.Node{intNode(5)}, Rows: []*pb.InsertRow{{Table: "ticks", Value: new(uint32)}}}
	inserted := must(s.Insert(ctx, insert))
	fork := &pb.ForkSessionRequest{SessionId: id, RequestId: "fork"}
	forked := must(s.ForkSession(ctx, fork)).GetSessionId()

	// A failure is not remembered.
	run := &pb.RunRequest{SessionId: id, RequestId: "run", Program: "(run 1) (check (= (ticks) 7)) (extract (ticks))"}
	_, err := s.Run(ctx, run)
	wantError(t, err, codes.FailedPrecondition, "CHECK_FAILED")
	s.print(t, id, "(run 1)")
	ran := must(s.Run(ctx, run))
	s.print(t, id, "(run 1)")

	if must(s.CreateSession(ctx, create)).GetSessionId() != id || must(s.ForkSession(ctx, fork)).GetSessionId() != forked ||
		!proto.Equal(must(s.Insert(ctx, insert)), inserted) || !proto.Equal(must(s.Run(ctx, run)), ran) {
		t.Error("a retry got another answer")
	}
	if got := s.print(t, id, "(extract (ticks))") + s.print(t, forked, "(extract (ticks))"); got != "8\n5\n" || s.usage(t).GetSessions() != 2 {
		t.Errorf("the retries left %q and %v", got, s.usage(t))
	}
	for _, requestID := range []string{"insert", strings.Repeat("x", 129)} {
		_, err = s.Run(ctx, &pb.RunRequest{SessionId: id, RequestId: requestID})
		wantError(t, err, codes.InvalidArgument, "BAD_REQUEST")
	}
}
