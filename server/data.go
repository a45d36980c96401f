package server

import (
	"bufio"
	"context"
	"slices"

	"google.golang.org/grpc"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/egraph"
	"github.com/egglogd/egglogd/engine/term"
	"github.com/egglogd/egglogd/internal/session"
	"github.com/egglogd/egglogd/internal/tenant"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func (s *service) Insert(ctx context.Context, request *pb.InsertRequest) (*pb.InsertResponse, error) {
	if err := checkRequestID(request.GetRequestId()); err != nil {
		return nil, err
	}
	reply := &pb.InsertResponse{}
	work := func(ctx context.Context, e *engine.Engine) ([]byte, error) {
		dag, err := wire.DecodeDAG(request.GetNodes())
		if err != nil {
			return nil, badRequest("%v", err)
		}
		data := engine.InsertRequest{DAG: dag}
		for _, row := range request.GetRows() {
			data.Rows = append(data.Rows, engine.InsertRow{
				Table: row.GetTable(), Args: wire.DecodeIDs(row.GetArgs()), HasValue: row.Value != nil, Value: term.ID(row.GetValue()),
			})
		}
		for _, global := range request.GetGlobals() {
			data.Globals = append(data.Globals, engine.Global{Name: global.GetName(), Node: term.ID(global.GetNode())})
		}
		result, err := e.Insert(ctx, data)
		if err != nil {
			return nil, err
		}
		reply.Stats, reply.Warnings = wire.EncodeStats(result.Stats), wire.EncodeDiagnostics(result.Warnings)
		return remember(request.GetRequestId(), reply)
	}
	replay, err := s.sessions.Change(ctx, tenantOf(ctx), request.GetSessionId(), session.Request{ID: request.GetRequestId(), Work: work})
	return reply, recall(replay, err, reply)
}

func (s *service) Query(request *pb.QueryRequest, stream grpc.ServerStreamingServer[pb.QueryResponse]) error {
	if request.GetLimit() < 0 {
		return badRequest("a limit cannot be negative")
	}
	t := tenantOf(stream.Context())
	return relay(stream.Context(), s.config.ReaderTimeout, stream.Send, func(ctx context.Context, send sender[pb.QueryResponse]) error {
		return s.sessions.Read(ctx, t, request.GetSessionId(), func(ctx context.Context, e *engine.Engine) error {
			r := &room{lease: &tenant.Lease{Tenant: t}}
			_, err := e.Query(ctx, engine.QueryRequest{Facts: request.GetQuery(), Limit: request.GetLimit(), OnBindings: func(batch *engine.Bindings) error {
				defer r.clear()
				message, err := encodeBindings(ctx, batch, r)
				if err != nil {
					return err
				}
				return send(ctx, message)
			}})
			return err
		})
	})
}

func encodeBindings(ctx context.Context, batch *engine.Bindings, r *room) (*pb.QueryResponse, error) {
	values := int64(len(batch.Rows) * len(batch.Variables))
	if err := r.take(8*values, 96*values); err != nil {
		return nil, err
	}
	if err := r.takeDAG(batch.DAG); err != nil {
		return nil, err
	}
	message, texts := &pb.QueryResponse{Variables: batch.Variables, Nodes: wire.EncodeDAG(batch.DAG)}, r.texts(batch.DAG)
	for _, row := range batch.Rows {
		binding := &pb.Binding{}
		for _, root := range row {
			value := &pb.Value{Root: uint32(root)}
			value.Text, value.TextOmitted = texts.of(root)
			binding.Values = append(binding.Values, value)
		}
		message.Bindings = append(message.Bindings, binding)
		if err := tenant.Yield(ctx); err != nil {
			return nil, err
		}
	}
	return message, nil
}

// partBytes is the size of the parts in which a file is sent.
const partBytes = 256 << 10

// partWriter sends what is written to it, in parts.
type partWriter func(part []byte) error

func (w partWriter) Write(data []byte) (written int, err error) {
	for written < len(data) && err == nil {
		end := min(len(data), written+partBytes)
		err, written = w(data[written:end]), end
	}
	return written, err
}

func (s *service) Export(request *pb.ExportRequest, stream grpc.ServerStreamingServer[pb.ExportResponse]) error {
	ctx, t := stream.Context(), tenantOf(stream.Context())
	write, contentType := (*egraph.Graph).WriteJSON, "application/json"
	switch request.GetFormat() {
	case pb.ExportFormat_EXPORT_FORMAT_UNSPECIFIED, pb.ExportFormat_EXPORT_FORMAT_JSON:
	case pb.ExportFormat_EXPORT_FORMAT_DOT:
		write, contentType = (*egraph.Graph).WriteDOT, "text/vnd.graphviz; charset=utf-8"
	default:
		return badRequest("unknown format %d", request.GetFormat())
	}
	if request.GetMaxTables() < 0 || request.GetMaxRows() < 0 {
		return badRequest("max_tables and max_rows cannot be negative")
	}
	var graph *egraph.Graph
	err := s.sessions.Read(ctx, t, request.GetSessionId(), func(ctx context.Context, e *engine.Engine) (err error) {
		graph, err = e.Export(ctx, engine.ExportRequest{Roots: request.GetRoots(), MaxTables: int(request.GetMaxTables()), MaxRows: int(request.GetMaxRows())})
		if err != nil {
			return err
		}
		return leaseOf(ctx).Reserve(144*int64(len(graph.Nodes))+96*int64(len(graph.Classes)), "the graph")
	})
	if err != nil {
		return err
	}
	return relay(ctx, s.config.ReaderTimeout, stream.Send, func(ctx context.Context, send sender[pb.ExportResponse]) error {
		return t.Compute(ctx, func(ctx context.Context) error {
			// The graph's writers use a buffer of this size as it is, and flush it.
			return write(graph, bufio.NewWriterSize(partWriter(func(part []byte) error {
				return send(ctx, &pb.ExportResponse{Data: slices.Clone(part), ContentType: contentType})
			}), partBytes))
		})
	})
}
