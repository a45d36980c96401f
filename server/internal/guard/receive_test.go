package guard_test

import (
	"context"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guardtest"
)

type echo struct {
	pb.UnimplementedSaturationServiceServer
}

func (echo) Format(_ context.Context, request *pb.FormatRequest) (*pb.FormatResponse, error) {
	return &pb.FormatResponse{Program: request.GetProgram()}, nil
}

// This test fails when an upgrade of grpc-go changes the two methods of its transport by which requests are read.
func TestThePinnedGRPCLetsMessagesBeReadInParts(t *testing.T) {
	g, _ := guardtest.New(t)
	_, conn := guardtest.Serve(t, g, echo{})
	client := pb.NewSaturationServiceClient(conn)
	for _, size := range []int{0, 1, 100_000} {
		program := strings.Repeat("0123456789", size)
		if reply, err := client.Format(t.Context(), &pb.FormatRequest{Program: program}); err != nil || reply.GetProgram() != program {
			t.Errorf("%d bytes came back as %d, with %v", len(program), len(reply.GetProgram()), err)
		}
	}
	_, err := client.Format(t.Context(), &pb.FormatRequest{Program: strings.Repeat(" ", guardtest.Memory+1)})
	if status.Code(err) != codes.ResourceExhausted || !strings.Contains(err.Error(), "the request") {
		t.Errorf("a request beyond the tenant's memory got %v", err)
	}
}
