package sessions

import (
	"context"
	"errors"
	"strings"
	"unsafe"

	"google.golang.org/grpc"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/tracing"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/metrics"
	"github.com/egglogd/egglogd/server/internal/payload"
	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/session"
)

// Run runs a program in a session, and gathers its events into one reply.
func (s *Sessions) Run(ctx context.Context, request *pb.RunRequest) (*pb.RunResponse, error) {
	call, err := s.newCall(request)
	if err != nil {
		return nil, err
	}
	defer s.expose(ctx, s.guard.Hurry, call)()
	answer, err := guard.TenantOf(ctx).Change(ctx, request.GetSessionId(), call.request())
	return &call.reply, recall(answer, err, &call.reply)
}

// RunStream runs a program in a session, and sends its events as they come.
func (s *Sessions) RunStream(request *pb.RunStreamRequest, stream grpc.ServerStreamingServer[pb.RunStreamResponse]) error {
	return s.stream(stream.Context(), s.guard.Hurry, request, stream.Send)
}

// stream runs a program and sends its events. Its saturation is interrupted when stop ends.
func (s *Sessions) stream(ctx, stop context.Context, request *pb.RunStreamRequest, send func(*pb.RunStreamResponse) error) error {
	call, err := s.newCall(request)
	if err != nil {
		return err
	}
	defer s.expose(ctx, stop, call)()
	var answer session.Answer
	err = payload.Relay(ctx, s.guard.Patience, send, func(ctx context.Context, send payload.Sender[pb.RunStreamResponse]) (err error) {
		call.watch = request.GetWatch()
		call.send = func(ctx context.Context, event *pb.RunStreamResponse) error {
			call.shown = true
			return send(ctx, event)
		}
		answer, err = guard.TenantOf(ctx).Change(ctx, request.GetSessionId(), call.request())
		return err
	})
	if err = recall(answer, err, &call.reply); err != nil {
		return err
	}
	var rest []*pb.RunStreamResponse
	if answer.Repeated {
		rest = eventsOf(&call.reply)
	}
	done := &pb.Done{StopReason: call.reply.GetStopReason(), Stats: call.reply.GetStats()}
	for _, event := range append(rest, &pb.RunStreamResponse{Event: &pb.RunStreamResponse_Done{Done: done}}) {
		if err := send(event); err != nil {
			return err
		}
	}
	return nil
}

// eventsOf gives a remembered answer as a stream.
func eventsOf(reply *pb.RunResponse) (events []*pb.RunStreamResponse) {
	for _, warning := range reply.GetWarnings() {
		events = append(events, &pb.RunStreamResponse{Event: &pb.RunStreamResponse_Warning{Warning: warning}})
	}
	for _, output := range reply.GetOutputs() {
		events = append(events, &pb.RunStreamResponse{Event: &pb.RunStreamResponse_Output{Output: output}})
	}
	for _, write := range reply.GetWrites() {
		events = append(events, &pb.RunStreamResponse{Event: &pb.RunStreamResponse_Write{Write: write}})
	}
	return events
}

// programRequest is what the requests that run a program have in common.
type programRequest interface {
	GetSessionId() string
	GetProgram() string
	GetFiles() map[string]string
	GetLimits() *pb.Limits
	GetRequestId() string
	GetOptions() *pb.RunOptions
}

// call is one run of a program, whose events are streamed, gathered into a reply, or both.
type call struct {
	programRequest
	metrics   *metrics.Metrics
	limits    engine.Limits
	interrupt <-chan struct{}
	watch     []string
	send      payload.Sender[pb.RunStreamResponse]

	reply pb.RunResponse
	room  payload.Room
	shown bool // an event has been sent
	// tracer is nil unless a trace is wanted, and changedIn is the last iteration that has changed the database.
	tracer    *tracer
	changedIn int64
}

func (s *Sessions) newCall(request programRequest) (*call, error) {
	limits, err := wire.DecodeLimits(request.GetLimits())
	switch options := request.GetOptions(); {
	case err != nil:
		return nil, statuses.BadRequest("%v", err)
	case len(options.GetName()) > payload.MaxNameBytes || len(options.GetFactDirectory()) > payload.MaxNameBytes:
		return nil, statuses.BadRequest("a name or fact_directory has at most %d bytes", payload.MaxNameBytes)
	case options.GetLinesBefore() < 0 || options.GetListingRows() < 0:
		return nil, statuses.BadRequest("lines_before and listing_rows cannot be negative")
	case len(options.GetRawProgram()) > 0 && request.GetProgram() != "":
		return nil, statuses.BadRequest("give a program or a raw_program, not both")
	}
	return &call{programRequest: request, metrics: s.guard.Metrics, limits: limits}, checkRequestID(request.GetRequestId())
}

func (c *call) request() session.Request {
	return session.Request{ID: c.GetRequestId(), Work: c.work, Shown: func() bool { return c.shown }}
}

func (c *call) gathers() bool { return c.send == nil || c.GetRequestId() != "" }

func (c *call) work(ctx context.Context, e *engine.Engine) ([]byte, error) {
	options := c.GetOptions()
	c.reply.Reset() // an attempt that lost a race with another replica may have filled it
	c.room = payload.Room{Lease: guard.LeaseOf(ctx)}
	files := payload.NewFiles(c.GetFiles(), options.GetRawFiles(), guard.LeaseOf(ctx), func(write *pb.FileWrite) error {
		return c.emit(ctx, &pb.RunStreamResponse{Event: &pb.RunStreamResponse_Write{Write: write}})
	})
	request := engine.Request{
		Name: options.GetName(), Program: c.GetProgram(), LinesBefore: int(options.GetLinesBefore()), Desugar: options.GetDesugar(),
		Files: files, FactDirectory: options.GetFactDirectory(), Limits: c.limits, Deadline: guard.DeadlineOf(ctx), Interrupt: c.interrupt, Watch: c.watch,
		ReportLevel: wire.DecodeReportLevel(options), ProofTesting: options.GetProofTesting(),
		OnOutput: func(out engine.Output) error {
			if part, ok := partOf(out); ok {
				if !part.More && c.gathers() {
					c.reply.Warnings = append(c.reply.Warnings, notRemembered(part))
				}
				return c.encode(out, false, func(output *pb.Output) error {
					return c.send(ctx, &pb.RunStreamResponse{Event: &pb.RunStreamResponse_Output{Output: output}})
				})
			}
			return c.encode(out, c.gathers(), func(output *pb.Output) error {
				return c.emit(ctx, &pb.RunStreamResponse{Event: &pb.RunStreamResponse_Output{Output: output}})
			})
		},
		OnWarning: func(d engine.Diagnostic) error {
			return c.emit(ctx, &pb.RunStreamResponse{Event: &pb.RunStreamResponse_Warning{Warning: wire.EncodeDiagnostic(d)}})
		},
	}
	if raw := options.GetRawProgram(); len(raw) > 0 {
		request.Program = unsafe.String(unsafe.SliceData(raw), len(raw))
	}
	if c.send != nil {
		request.SplitListing = splitListings(ctx, options)
		request.OnReport = func(stats engine.Stats, report engine.Report) error {
			r := payload.Room{Lease: c.room.Lease.Tenant().NewLease()}
			defer r.Lease.Release()
			return c.send(ctx, &pb.RunStreamResponse{Event: &pb.RunStreamResponse_Progress{Progress: r.EncodeReport(stats, report)}})
		}
		request.OnImprovement = func(index int, best *engine.Extraction) error {
			return c.encode(best, false, func(output *pb.Output) error {
				improvement := &pb.Improvement{Index: int32(index), Cost: best.Terms[0].Cost, Output: output, Iteration: c.changedIn}
				improvement.CostOverflow = improvement.GetCost() == engine.CostOverflow
				return c.send(ctx, &pb.RunStreamResponse{Event: &pb.RunStreamResponse_Improvement{Improvement: improvement}})
			})
		}
	}
	if c.tracer, c.changedIn = nil, 0; options.GetTrace() {
		c.tracer = newTracer(&c.room)
	}
	if c.tracer != nil || len(c.watch) > 0 {
		request.OnIteration = c.iterated
	}
	_, span := tracing.Start(ctx, "run")
	result, err := e.Run(ctx, request)
	guard.TraceWork(span, result.Stats)
	span.End()
	if c.metrics.Of(guard.TenantOf(ctx)).Ran(result.Stop, result.Stats, err); err != nil && files.Refusal != nil {
		return nil, files.Refusal
	}
	c.reply.StopReason, c.reply.Stats = wire.EncodeStop(result.Stop), c.room.EncodeReport(result.Stats, result.Report)
	c.reply.Stats.Trace = c.tracer.trace()
	if failure, ok := errors.AsType[*engine.Error](err); ok && failure.Kind != engine.KindInternal {
		return nil, &failedRunError{err, &pb.Done{StopReason: c.reply.GetStopReason(), Stats: c.reply.GetStats()}}
	} else if err != nil {
		return nil, err
	}
	return remember(c.GetRequestId(), &c.reply)
}

func (c *call) iterated(it engine.Iteration) error {
	if it.Changed {
		c.changedIn = it.Number
	}
	if c.tracer == nil {
		return nil
	}
	return c.tracer.add(it)
}

// encode converts an output and passes it on; kept says that it stays in the reply.
func (c *call) encode(out engine.Output, kept bool, use func(*pb.Output) error) error {
	r, message := &c.room, &pb.Output{}
	if !kept {
		r = &payload.Room{Lease: c.room.Lease.Tenant().NewLease()}
		defer r.Lease.Release()
	}
	if err := r.Take(8, 128); err != nil {
		return err
	}
	if !c.GetOptions().GetOmitStructure() {
		if err := r.TakeStructure(out); err != nil {
			return err
		}
		message = wire.EncodeStructure(out)
	}
	if !c.GetOptions().GetOmitText() {
		if message.TextOmitted = !r.TakeText(out.TextSize()); !message.GetTextOmitted() {
			var text strings.Builder
			_, _ = out.WriteTo(&text) // only a far longer text can fail
			message.Text = text.String()
		}
	}
	return use(message)
}

// emit passes on an event that belongs to the answer.
func (c *call) emit(ctx context.Context, event *pb.RunStreamResponse) error {
	if c.gathers() {
		switch e := event.GetEvent().(type) {
		case *pb.RunStreamResponse_Output:
			c.reply.Outputs = append(c.reply.Outputs, e.Output)
		case *pb.RunStreamResponse_Warning:
			c.reply.Warnings = append(c.reply.Warnings, e.Warning)
		case *pb.RunStreamResponse_Write:
			c.reply.Writes = append(c.reply.Writes, e.Write)
		}
	}
	if c.send == nil {
		return nil
	}
	return c.send(ctx, event)
}

// failedRunError is the error of a program, with what its rules had done before it failed.
type failedRunError struct {
	error
	done *pb.Done
}

func (f *failedRunError) Unwrap() error { return f.error }
