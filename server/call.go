package server

import (
	"context"
	"fmt"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/session"
)

const (
	// maxTextBytes is the output limit: the longest text that an output comes with.
	maxTextBytes = 16 << 20
	// maxReplyBytes bounds a reply, and each event of a stream.
	maxReplyBytes     = 256 << 20
	maxRequestIDBytes = 128
	maxNameBytes      = 1024
)

// programRequest is what the requests that run a program have in common.
type programRequest interface {
	GetProgram() string
	GetFiles() map[string]string
	GetLimits() *pb.Limits
	GetRequestId() string
	GetOptions() *pb.RunOptions
}

// call is one run of a program, whose events are streamed, gathered into a reply, or both.
type call struct {
	programRequest
	limits engine.Limits
	watch  []string
	send   func(context.Context, *pb.RunStreamResponse) error

	reply pb.RunResponse
	size  int
}

func newCall(request programRequest) (*call, error) {
	limits, err := wire.DecodeLimits(request.GetLimits())
	switch options := request.GetOptions(); {
	case err != nil:
		return nil, badRequest("%v", err)
	case len(request.GetRequestId()) > maxRequestIDBytes:
		return nil, badRequest("a request_id has at most %d bytes", maxRequestIDBytes)
	case len(options.GetName()) > maxNameBytes || len(options.GetFactDirectory()) > maxNameBytes:
		return nil, badRequest("a name or fact_directory has at most %d bytes", maxNameBytes)
	case options.GetLinesBefore() < 0:
		return nil, badRequest("lines_before cannot be negative")
	}
	return &call{programRequest: request, limits: limits}, nil
}

func (c *call) request() session.Request { return session.Request{ID: c.GetRequestId(), Work: c.work} }

// finish returns the reply, given what the session said.
func (c *call) finish(replay []byte, err error) (*pb.RunResponse, error) {
	if err == nil && replay != nil {
		err = proto.Unmarshal(replay, &c.reply)
	}
	return &c.reply, err
}

// inTime lowers the time limit so that a fifth of what the deadline leaves is there to answer in.
func inTime(ctx context.Context, limits engine.Limits) engine.Limits {
	if deadline, ok := ctx.Deadline(); ok {
		left := time.Until(deadline)
		if allowed := max(left-left/5, 1); limits.Time == 0 || allowed < limits.Time {
			limits.Time = allowed
		}
	}
	return limits
}

func (c *call) work(ctx context.Context, e *engine.Engine) ([]byte, error) {
	options := c.GetOptions()
	request := engine.Request{
		Name: options.GetName(), Program: c.GetProgram(), LinesBefore: int(options.GetLinesBefore()),
		FactDirectory: options.GetFactDirectory(), Limits: inTime(ctx, c.limits), Watch: c.watch,
		Files: newRequestFiles(c.GetFiles(), options.GetRawFiles(), func(write *pb.FileWrite) error {
			return c.emit(ctx, &pb.RunStreamResponse{Event: &pb.RunStreamResponse_Write{Write: write}})
		}),
		OnOutput: func(out engine.Output) error {
			return c.emit(ctx, &pb.RunStreamResponse{Event: &pb.RunStreamResponse_Output{Output: c.encode(out)}})
		},
		OnWarning: func(d engine.Diagnostic) error {
			return c.emit(ctx, &pb.RunStreamResponse{Event: &pb.RunStreamResponse_Warning{Warning: wire.EncodeDiagnostic(d)}})
		},
	}
	if c.send != nil {
		request.OnProgress = func(stats engine.Stats) error {
			return c.send(ctx, &pb.RunStreamResponse{Event: &pb.RunStreamResponse_Progress{Progress: wire.EncodeStats(stats)}})
		}
		request.OnImprovement = func(index int, best *engine.Extraction) error {
			improvement := &pb.Improvement{Index: int32(index), Cost: best.Terms[0].Cost, Output: c.encode(best)}
			return c.send(ctx, &pb.RunStreamResponse{Event: &pb.RunStreamResponse_Improvement{Improvement: improvement}})
		}
	}
	result, err := e.Run(ctx, request)
	if err != nil {
		return nil, err
	}
	c.reply.StopReason, c.reply.Stats = wire.EncodeStop(result.Stop), wire.EncodeStats(result.Stats)
	if c.GetRequestId() == "" {
		return nil, nil
	}
	return proto.Marshal(&c.reply)
}

func (c *call) encode(out engine.Output) *pb.Output {
	message := &pb.Output{}
	if !c.GetOptions().GetOmitStructure() {
		message = wire.EncodeStructure(out)
	}
	if c.GetOptions().GetOmitText() {
		return message
	}
	if message.TextOmitted = out.TextSize() > maxTextBytes; !message.GetTextOmitted() {
		var text strings.Builder
		_, _ = out.WriteTo(&text) // only a far longer text can fail
		message.Text = text.String()
	}
	return message
}

// emit passes on an event that belongs to the answer.
func (c *call) emit(ctx context.Context, event *pb.RunStreamResponse) error {
	gather := c.send == nil || c.GetRequestId() != ""
	if !gather {
		c.size = 0
	}
	if c.size += proto.Size(event); c.size > maxReplyBytes {
		return fmt.Errorf("%w: the reply would pass %d MiB", errOutput, maxReplyBytes>>20)
	}
	if gather {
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
