package client_test

import (
	"context"
	"net"
	"slices"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"

	"github.com/egglogd/egglogd/client"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// affinityEcho answers GetUsage with the call's affinity headers.
type affinityEcho struct {
	pb.UnimplementedSaturationServiceServer
	seen chan []string
}

func (e affinityEcho) GetUsage(ctx context.Context, _ *pb.GetUsageRequest) (*pb.GetUsageResponse, error) {
	e.seen <- metadata.ValueFromIncomingContext(ctx, "egglogd-affinity")
	return &pb.GetUsageResponse{}, nil
}

func TestAnAffinityGoesWithEachCall(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server, echo := grpc.NewServer(), affinityEcho{seen: make(chan []string, 1)}
	pb.RegisterSaturationServiceServer(server, echo)
	go func() { _ = server.Serve(listener) }()
	defer server.Stop()
	for affinity, want := range map[string][]string{"": nil, "worker 7": {"worker 7"}} {
		c, err := client.Dial(listener.Addr().String(), client.Config{Key: "key", Affinity: affinity})
		if err == nil {
			_, err = c.GetUsage(t.Context(), &pb.GetUsageRequest{})
		}
		if err != nil {
			t.Fatal(err)
		}
		if got := <-echo.seen; !slices.Equal(got, want) || c.Close() != nil {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if _, err := client.Dial(listener.Addr().String(), client.Config{Affinity: "a\nb"}); err == nil {
		t.Error("a line break is accepted")
	}
}
