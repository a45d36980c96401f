package remote

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/egraph"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// Run sends a program with the files that it reads. The request must have its
// Files and its callbacks for outputs, warnings and progress.
func (s *Session) Run(ctx context.Context, request engine.Request) (engine.Result, error) {
	files, writable, err := gather(request)
	if err != nil {
		return engine.Result{}, err
	}
	var listingRows int64
	if request.SplitListing != nil {
		listingRows = request.SplitListing(math.MaxInt64) // the server takes one size for all listings
	}
	call, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := s.service.Interact(call)
	if err != nil {
		return engine.Result{}, s.explain(err)
	}
	// If a send fails, Recv tells why.
	_ = stream.Send(&pb.InteractRequest{Command: &pb.InteractRequest_Run{Run: &pb.RunStreamRequest{
		SessionId: s.id, Limits: wire.EncodeLimits(request.Limits),
		Options: &pb.RunOptions{
			Name: strings.ToValidUTF8(request.Name, "\uFFFD"), LinesBefore: int32(min(request.LinesBefore, math.MaxInt32)),
			RawProgram: []byte(request.Program), Desugar: request.Desugar, FactDirectory: request.FactDirectory, RawFiles: files, OmitText: true,
			ListingRows: listingRows, ProofTesting: request.ProofTesting,
			RuleStats: request.ReportLevel >= engine.ReportRules, JoinStats: request.ReportLevel >= engine.ReportJoins,
		},
	}}})
	replied := make(chan struct{})
	go func() {
		select {
		case <-request.Interrupt:
			_ = stream.Send(&pb.InteractRequest{Command: &pb.InteractRequest_Interrupt{Interrupt: &pb.Interrupt{}}})
		case <-replied:
		case <-call.Done():
		}
		_ = stream.CloseSend()
	}()
	// hangUp ends the call in good order, so that the server does not count it as cancelled.
	hangUp := func() {
		close(replied)
		_, _ = stream.Recv()
	}
	for {
		message, err := stream.Recv()
		switch done := message.GetEvent().GetDone(); {
		case done != nil:
			hangUp()
			return wire.DecodeDone(done), nil
		case ctx.Err() != nil:
			err = context.Cause(ctx)
		case errors.Is(err, io.EOF):
			err = fmt.Errorf("server %s: the reply ended early", s.target.Address)
		case err != nil:
			err = s.explain(err)
		case message.GetFailure() != nil:
			hangUp()
			err = s.explainFailure(message.GetFailure())
			if undone := message.GetFailure().GetUndone(); undone != nil {
				return wire.DecodeDone(undone), err
			}
		default:
			err = deliver(message.GetEvent(), &request, writable)
		}
		if err != nil {
			return engine.Result{}, err
		}
	}
}

func deliver(message *pb.RunStreamResponse, request *engine.Request, writable []string) error {
	switch event := message.GetEvent().(type) {
	case *pb.RunStreamResponse_Output:
		out, err := wire.DecodeOutput(event.Output)
		if err != nil {
			return err
		}
		return request.OnOutput(out)
	case *pb.RunStreamResponse_Warning:
		return request.OnWarning(wire.DecodeDiagnostic(event.Warning))
	case *pb.RunStreamResponse_Progress:
		return request.OnProgress(wire.DecodeStats(event.Progress))
	case *pb.RunStreamResponse_Write:
		w := event.Write
		if !slices.Contains(writable, w.GetPath()) {
			return fmt.Errorf("the server asked to write %q, which the program does not name", w.GetPath())
		}
		return request.Files.Write(w.GetPath(), []byte(w.GetText()), w.GetAppend())
	}
	return nil
}

// Export fetches the session's e-graph.
func (s *Session) Export(ctx context.Context, request engine.ExportRequest) (*egraph.Graph, error) {
	stream, err := s.service.Export(ctx, &pb.ExportRequest{
		SessionId: s.id, Roots: request.Roots, MaxTables: int32(min(request.MaxTables, math.MaxInt32)), MaxRows: int32(min(request.MaxRows, math.MaxInt32)),
	})
	var file bytes.Buffer
	for err == nil {
		var part *pb.ExportResponse
		part, err = stream.Recv()
		file.Write(part.GetData())
	}
	if !errors.Is(err, io.EOF) {
		return nil, s.explain(err)
	}
	return egraph.ReadJSON(&file)
}
