package queries

import (
	"bufio"
	"context"
	"slices"

	"google.golang.org/grpc"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/egraph"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/payload"
	"github.com/egglogd/egglogd/server/internal/statuses"
)

// Export holds the session only while it takes the graph, and writes the file afterwards.
func (s *Queries) Export(request *pb.ExportRequest, stream grpc.ServerStreamingServer[pb.ExportResponse]) error {
	ctx, t := stream.Context(), guard.TenantOf(stream.Context())
	write, contentType := (*egraph.Graph).WriteJSON, "application/json"
	switch request.GetFormat() {
	case pb.ExportFormat_EXPORT_FORMAT_UNSPECIFIED, pb.ExportFormat_EXPORT_FORMAT_JSON:
	case pb.ExportFormat_EXPORT_FORMAT_DOT:
		write, contentType = (*egraph.Graph).WriteDOT, "text/vnd.graphviz; charset=utf-8"
	default:
		return statuses.BadRequest("unknown format %d", request.GetFormat())
	}
	if request.GetMaxTables() < 0 || request.GetMaxRows() < 0 {
		return statuses.BadRequest("max_tables and max_rows cannot be negative")
	}
	var graph *egraph.Graph
	err := t.Read(ctx, request.GetSessionId(), func(ctx context.Context, e *engine.Engine) (err error) {
		graph, err = e.Export(ctx, engine.ExportRequest{Roots: request.GetRoots(), MaxTables: int(request.GetMaxTables()), MaxRows: int(request.GetMaxRows())})
		if err != nil {
			return err
		}
		return guard.LeaseOf(ctx).Reserve(144*int64(len(graph.Nodes))+96*int64(len(graph.Classes)), "the graph")
	})
	if err != nil {
		return err
	}
	return payload.Relay(ctx, s.guard.Patience, stream.Send, func(ctx context.Context, send payload.Sender[pb.ExportResponse]) error {
		return t.Compute(ctx, func(ctx context.Context) error {
			// The graph's writers use a buffer of this size as it is, and flush it.
			return write(graph, bufio.NewWriterSize(payload.PartWriter(func(part []byte) error {
				return send(ctx, &pb.ExportResponse{Data: slices.Clone(part), ContentType: contentType})
			}), guard.PartBytes))
		})
	})
}
