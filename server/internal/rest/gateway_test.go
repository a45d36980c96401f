package rest

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"google.golang.org/grpc"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guardtest"
	"github.com/egglogd/egglogd/session"
)

// failing has streams that fail after one message, or at once for the session "none".
type failing struct {
	pb.UnimplementedSaturationServiceServer
}

func fail[T any](id string, stream grpc.ServerStreamingServer[T], message *T) error {
	if id != "none" {
		_ = stream.Send(message)
	}
	return session.ErrNotFound
}

func (failing) SaveSnapshot(r *pb.SaveSnapshotRequest, stream grpc.ServerStreamingServer[pb.SaveSnapshotResponse]) error {
	return fail(r.GetSessionId(), stream, &pb.SaveSnapshotResponse{Data: []byte("part")})
}

func (failing) Export(r *pb.ExportRequest, stream grpc.ServerStreamingServer[pb.ExportResponse]) error {
	return fail(r.GetSessionId(), stream, &pb.ExportResponse{Data: []byte("part"), ContentType: "application/json"})
}

func (failing) Query(r *pb.QueryRequest, stream grpc.ServerStreamingServer[pb.QueryResponse]) error {
	return fail(r.GetSessionId(), stream, &pb.QueryResponse{})
}

func TestOnlyAFileThatHasBegunFailsByBreakingItsConnection(t *testing.T) {
	g, _ := guardtest.New(t)
	pipe, _ := guardtest.Serve(t, g, failing{})
	server := httptest.NewUnstartedServer(nil)
	gateway, conn, err := New(t.Context(), g, server.Listener, pipe)
	guardtest.Check(t, err)
	defer func() { guardtest.Check(t, conn.Close()) }()
	server.Config.Handler = gateway
	server.Start()
	defer server.Close()
	for _, c := range []struct {
		method, path string
		status       int
		end          error
	}{
		{http.MethodGet, "s:snapshot", http.StatusOK, io.ErrUnexpectedEOF},
		{http.MethodGet, "s:export", http.StatusOK, io.ErrUnexpectedEOF},
		{http.MethodGet, "none:snapshot", http.StatusNotFound, nil},
		{http.MethodPost, "s:query", http.StatusOK, nil},
	} {
		request, err := http.NewRequestWithContext(t.Context(), c.method, server.URL+"/v1/sessions/"+c.path, nil)
		guardtest.Check(t, err)
		request.Header.Set("Content-Type", "application/json")
		reply, err := server.Client().Do(request)
		guardtest.Check(t, err)
		body, err := io.ReadAll(reply.Body)
		if reply.StatusCode != c.status || !errors.Is(err, c.end) || strings.Contains(string(body), "SESSION_NOT_FOUND") != (c.end == nil) {
			t.Errorf("%s gave %s, %q and %v", c.path, reply.Status, body, err)
		}
		guardtest.Check(t, reply.Body.Close())
	}
}
