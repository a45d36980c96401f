package integration

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func TestAnInterruptedRunKeepsItsWork(t *testing.T) {
	// The run takes the tenant's only place, so an interrupt that had to queue would never arrive.
	all := startTenants(t, tenantEntry("acme", "concurrent_requests: 1", "iterations_per_request: 1000000000", "iterations_per_minute: 1000000000"), tenantEntry("other"))
	s, other, ctx := all.as(t, "acme"), all.as(t, "other"), t.Context()
	const program = saturate + "(extract $e)"
	for name, run := range map[string]func(id string) (pb.StopReason, string){
		"CreateSession": func(id string) (pb.StopReason, string) {
			reply := must(s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: id, RequestId: "mine", Program: algebra + "(run 5)" + endless + program}))
			return reply.GetStopReason(), textOf(reply.GetOutputs())
		},
		"Run": func(id string) (pb.StopReason, string) {
			reply := must(s.Run(ctx, &pb.RunRequest{SessionId: id, RequestId: "mine", Program: program}))
			return reply.GetStopReason(), textOf(reply.GetOutputs())
		},
		"RunStream": func(id string) (pb.StopReason, string) {
			events := must(drain(s.RunStream(ctx, &pb.RunStreamRequest{SessionId: id, RequestId: "mine", Program: program})))
			return events[len(events)-1].GetDone().GetStopReason(), events[len(events)-2].GetOutput().GetText()
		},
	} {
		if name != "CreateSession" {
			must(s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: name, Program: algebra + endless}))
		}
		started, ended := s.usage(t).GetIterations(), make(chan string, 1)
		go func() {
			stop, text := run(name)
			ended <- fmt.Sprint(stop, " ", text)
		}()
		eventually(t, "the rules run", func() bool { return s.usage(t).GetIterations() > started+20 })

		_, err := other.InterruptSession(ctx, &pb.InterruptSessionRequest{SessionId: name})
		wantError(t, err, codes.NotFound, "SESSION_NOT_FOUND")
		if reply, _ := s.InterruptSession(ctx, &pb.InterruptSessionRequest{SessionId: name, RunRequestId: "another"}); reply.GetRuns() != 0 {
			t.Errorf("%s: got %v", name, reply)
		}
		if code, reply := s.rest(t, http.MethodPost, "/v1/sessions/"+name+":interrupt", `{"runRequestId": "mine"}`); reply != `{"runs":1}` {
			t.Fatalf("%s: got %d %s", name, code, reply)
		}
		wantPrinted(t, <-ended, `STOP_REASON_INTERRUPTED (Var "a")`)

		// An interrupt that finds nothing does not wait for the next run.
		if reply := must(s.InterruptSession(ctx, &pb.InterruptSessionRequest{SessionId: name})); reply.GetRuns() != 0 {
			t.Errorf("%s: got %v", name, reply)
		}
		next := must(s.Run(ctx, &pb.RunRequest{SessionId: name, Program: `(check (= $e (Var "a"))) (run 3)`}))
		if next.GetStats().GetIterations() != 3 {
			t.Errorf("%s: got %v", name, next)
		}
	}
}

func TestTheCommandInterruptsARunOnAnotherConnection(t *testing.T) {
	s := startServer(t)
	id := s.session(t, endless)
	stream := must(s.Interact(t.Context()))
	must(0, stream.Send(&pb.InteractRequest{Command: &pb.InteractRequest_Run{Run: &pb.RunStreamRequest{SessionId: id, Program: "(extract 1)" + saturate}}}))
	must(stream.Recv())
	if got := egglogd(t, t.TempDir(), "", "interrupt", "--server", s.GRPC, "--session", id); got != (outcome{}) {
		t.Errorf("got %+v", got)
	}
	var done *pb.Done
	for done == nil {
		done = must(stream.Recv()).GetEvent().GetDone()
	}
	if done.GetStopReason() != pb.StopReason_STOP_REASON_INTERRUPTED {
		t.Errorf("got %v", done)
	}
	s.print(t, id, "")
	for session, want := range map[string]string{id: "nothing is running", "absent": "no such session", "": "needs --server and --session"} {
		if got := egglogd(t, t.TempDir(), "", "interrupt", "--server", s.GRPC, "--session", session); got.exit == 0 || !strings.Contains(got.stderr, want) {
			t.Errorf("got %+v", got)
		}
	}
}
