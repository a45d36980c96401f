package server

import (
	"context"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/test/bufconn"

	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// suspended is a connection that delivers nothing during a time, as if its process had been stopped.
type suspended struct {
	net.Conn
	from, until time.Time
}

func (c suspended) Read(into []byte) (int, error) {
	n, err := c.Conn.Read(into)
	if time.Now().After(c.from) {
		time.Sleep(time.Until(c.until))
	}
	return n, err
}

func TestAServerOnASocketWaitsForASuspendedClient(t *testing.T) {
	folder, err := os.MkdirTemp("", "socket") //nolint:usetesting // the test's name would make the socket's path too long
	check(t, err)
	defer func() { check(t, os.RemoveAll(folder)) }()
	synctest.Test(t, func(t *testing.T) {
		s, err := Listen(Config{Socket: filepath.Join(folder, "grpc"), DataDir: folder, ReaderTimeout: time.Hour, Log: slog.New(slog.DiscardHandler)})
		check(t, err)
		check(t, s.grpc.Close()) // the test's clock would stand still while a real socket waits
		pipe, served := bufconn.Listen(64<<10), make(chan error)
		s.grpc = pipe
		ctx, stop := context.WithCancel(t.Context())
		go func() { served <- s.Serve(ctx) }()
		defer func() {
			stop()
			check(t, <-served)
		}()
		conn, err := wire.Dial("unix:"+s.config.Socket, "", nil, grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) {
			conn, err := pipe.DialContext(ctx)
			return suspended{conn, time.Now().Add(time.Second), time.Now().Add(5 * time.Minute)}, err
		}))
		check(t, err)
		defer func() { check(t, conn.Close()) }()
		client := pb.NewSaturationServiceClient(conn)
		_, err = client.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "s"})
		check(t, err)
		stream, err := client.Interact(ctx)
		check(t, err)

		time.Sleep(5 * time.Minute)
		check(t, stream.Send(&pb.InteractRequest{Command: &pb.InteractRequest_Run{Run: &pb.RunStreamRequest{SessionId: "s", Program: "(extract 7)"}}}))
		if reply, err := stream.Recv(); reply.GetEvent().GetOutput().GetText() != "7\n" {
			t.Errorf("got %v, %v", reply, err)
		}
	})
}
