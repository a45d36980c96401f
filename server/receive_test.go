package server

import (
	"context"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// This test fails when an upgrade of grpc-go would put the server into its fallback.
func TestThePinnedGRPCLetsMessagesBeReadInParts(t *testing.T) {
	if !canReadInParts() {
		t.Error("it does not, so gRPC requests are limited to 4 MiB")
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestWithoutTheTransportsMethodsTheServerReadsWholeMessages(t *testing.T) {
	const free = "127.0.0.1:0"
	s, err := Listen(Config{GRPCAddr: free, HTTPAddr: free, AdminAddr: free, DataDir: t.TempDir(), ReaderTimeout: 3 * time.Second, Log: slog.New(slog.DiscardHandler)})
	check(t, err)
	s.readsInParts = false
	ctx, stop := context.WithCancel(t.Context())
	served := make(chan error)
	go func() { served <- s.Serve(ctx) }()
	defer func() {
		stop()
		check(t, <-served)
	}()
	conn, err := wire.Dial(s.grpc.Addr().String(), "", nil)
	check(t, err)
	defer func() { check(t, conn.Close()) }()
	client := pb.NewSaturationServiceClient(conn)

	_, err = client.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "s", Program: "(let $x 7)" + strings.Repeat(" ", 1<<20)})
	check(t, err)
	stream, err := client.Interact(ctx)
	check(t, err)
	check(t, stream.Send(&pb.InteractRequest{Command: &pb.InteractRequest_Run{Run: &pb.RunStreamRequest{SessionId: "s", Program: "(extract $x)"}}}))
	if reply, err := stream.Recv(); reply.GetEvent().GetOutput().GetText() != "7\n" {
		t.Errorf("got %v, %v", reply, err)
	}

	large := strings.Repeat(" ", maxWholeBytes)
	if _, err := client.Run(ctx, &pb.RunRequest{SessionId: "s", Program: large}); status.Code(err) != codes.ResourceExhausted {
		t.Errorf("a large request got %v", err)
	}
	reply, err := http.Post("http://"+s.http.Addr().String()+"/v1/sessions/s:run", "application/json", strings.NewReader(`{"program": "`+large+`"}`))
	check(t, err)
	if reply.Body.Close(); reply.StatusCode != http.StatusOK {
		t.Errorf("over REST it got %s", reply.Status)
	}

	silent, err := conn.NewStream(ctx, &pb.SaturationService_ServiceDesc.Streams[0], pb.SaturationService_Run_FullMethodName)
	check(t, err)
	if err := silent.RecvMsg(&pb.RunResponse{}); err == nil {
		t.Error("a call without a message succeeded")
	}
}
