// Package guardtest gives a test a guard on a real host, without a server.
package guardtest

import (
	"context"
	"log/slog"
	"net"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/test/bufconn"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/access"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/metrics"
	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/session"
)

// Memory is all that the host has.
const Memory = 16 << 20

// Check ends the test if there is an error.
func Check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// New returns a guard that asks for no key, and the context of a call that has passed it.
func New(t *testing.T) (*guard.Guard, context.Context) {
	t.Helper()
	log := slog.New(slog.DiscardHandler)
	host, err := session.Open(t.Context(), session.Config{DataDir: t.TempDir(), Memory: Memory, Log: log})
	Check(t, err)
	t.Cleanup(func() { Check(t, host.Close()) })
	g := &guard.Guard{
		Keys: &access.Keys{}, Metrics: metrics.New(), Statuses: statuses.Translator{Log: log}, Log: log,
		Patience: time.Minute, Hurry: t.Context(),
	}
	files, err := access.ReadFiles("", "", "")
	Check(t, err)
	Check(t, g.Keys.Grant(files, host.Tenant))
	lease := host.Tenants()[0].NewLease()
	t.Cleanup(lease.Release)
	return g, guard.WithLease(t.Context(), lease)
}

// Serve serves some handlers behind a guard, in memory.
func Serve(t *testing.T, g *guard.Guard, handlers pb.SaturationServiceServer) (*bufconn.Listener, *grpc.ClientConn) {
	t.Helper()
	pipe, server := bufconn.Listen(64<<10), grpc.NewServer(append(guard.ServerOptions(), grpc.WaitForHandlers(true))...)
	server.RegisterService(g.Wrap(&pb.SaturationService_ServiceDesc), handlers)
	go func() { _ = server.Serve(pipe) }()
	t.Cleanup(server.Stop)
	conn, err := grpc.NewClient("passthrough:///inside", grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return pipe.DialContext(ctx) }))
	Check(t, err)
	t.Cleanup(func() { Check(t, conn.Close()) })
	return pipe, conn
}
