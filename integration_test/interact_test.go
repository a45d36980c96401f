package integration

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// interaction is a client of Interact.
type interaction struct {
	grpc.BidiStreamingClient[pb.InteractRequest, pb.InteractResponse]
	t *testing.T
}

func (in interaction) send(request *pb.InteractRequest) {
	if err := in.Send(request); err != nil {
		in.t.Fatal(err)
	}
}

func (in interaction) run(id, program string) {
	in.send(&pb.InteractRequest{Command: &pb.InteractRequest_Run{Run: &pb.RunStreamRequest{SessionId: id, Program: program}}})
}

func (in interaction) interrupt(abandon bool) {
	in.send(&pb.InteractRequest{Command: &pb.InteractRequest_Interrupt{Interrupt: &pb.Interrupt{Abandon: abandon}}})
}

// expect reads the next replies but for progress: the texts of outputs, stop reasons, and the reasons of failures.
func (in interaction) expect(replies ...string) {
	in.t.Helper()
	for len(replies) > 0 {
		reply := must(in.Recv())
		got := reply.GetEvent().GetOutput().GetText() + reply.GetFailure().GetReason()
		if done := reply.GetEvent().GetDone(); done != nil {
			got = strings.TrimPrefix(done.GetStopReason().String(), "STOP_REASON_")
		}
		if reply.GetEvent().GetProgress() != nil {
			continue
		}
		if got != replies[0] {
			in.t.Fatalf("got %v, want %q", reply, replies[0])
		}
		replies = replies[1:]
	}
}

func TestInteractGoesOnAfterFailuresAndInterrupts(t *testing.T) {
	s := startServer(t)
	id := s.session(t, endless)
	ctx, cancel := context.WithTimeout(t.Context(), 10*patience)
	defer cancel()
	in := interaction{must(s.Interact(ctx)), t}
	in.interrupt(true) // there is nothing to interrupt yet
	in.run("nope", "")
	in.run(id, "(run 2) (extract (ticks))")
	in.send(&pb.InteractRequest{})
	in.run("", "(run 2)\n(check (= 1 2))")
	in.expect("SESSION_NOT_FOUND", "2\n", "COMPLETED", "BAD_REQUEST")
	if failure := must(in.Recv()).GetFailure(); failure.GetCode() != int32(codes.FailedPrecondition) || failure.GetDiagnostic().GetLine() != 2 {
		t.Errorf("got %v", failure)
	}

	in.run("", "(run 1) (extract 0)"+saturate)
	in.run("", "(set (ticks) 100)")
	in.expect("0\n")
	in.interrupt(true)
	in.run("", "(extract (ticks))")
	in.expect("CANCELLED", "CANCELLED", "2\n", "COMPLETED")

	in.run("", "(run 1) (extract 0)"+saturate+"(extract 1)")
	in.expect("0\n")
	in.interrupt(false)
	in.run("", "(check (> (ticks) 2)) (run 1)")
	if err := in.CloseSend(); err != nil {
		t.Fatal(err)
	}
	in.expect("1\n", "INTERRUPTED", "COMPLETED")
	if _, err := in.Recv(); !errors.Is(err, io.EOF) {
		t.Errorf("the stream ended with %v", err)
	}

	// Cancelling the stream undoes its running command.
	before := s.state(t, id)
	in = interaction{must(s.Interact(ctx)), t}
	in.run(id, "(run 1) (extract 0)"+saturate)
	in.expect("0\n")
	if cancel(); s.state(t, id) != before {
		t.Error("the cancelled run left a trace")
	}
}
