package server

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/session"
)

// defaultOptimizeTime bounds a call that sets no bound of its own, since many rule sets never saturate.
const defaultOptimizeTime = 10 * time.Second

var stoppedByDefault = engine.Diagnostic{
	File: "<schedule>",
	Message: fmt.Sprintf("saturation was stopped after %v, because the call has no schedule, no limits and no deadline; "+
		"to run for longer, set limits.time", defaultOptimizeTime),
}

func (s *service) Optimize(ctx context.Context, request *pb.OptimizeRequest) (*pb.OptimizeResponse, error) {
	wanted, err := decodeExtraction(request)
	if err != nil {
		return nil, err
	}
	limits, err := wire.DecodeLimits(request.GetLimits())
	if err != nil {
		return nil, badRequest("%v", err)
	}
	_, hasDeadline := ctx.Deadline()
	unbounded := !hasDeadline && limits == engine.Limits{Processors: limits.Processors} && strings.TrimSpace(request.GetSchedule()) == ""
	if unbounded {
		limits.Time = defaultOptimizeTime
	}
	t, reply := tenantOf(ctx), &pb.OptimizeResponse{}
	var built engine.Result // the result of the request's program, if it was not in the cache
	work := func(ctx context.Context, e *engine.Engine) error {
		if built.Stop != engine.Completed && limits.Time > 0 {
			limits.Time = max(limits.Time-built.Stats.Elapsed, 1)
		}
		answer, err := e.Optimize(ctx, engine.OptimizeRequest{
			ExtractRequest: wanted, Schedule: request.GetSchedule(), Limits: limits, Interrupt: s.unfinished.hurry.Done(),
			ReportLevel: wire.DecodeReportLevel(request),
		})
		if built.Stop != engine.Completed {
			answer.Stop, answer.Report.Growth, answer.Report.Saturated = built.Stop, built.Report.Growth, false
		}
		if s.metrics.ran(t, answer.Stop, answer.Stats, err); err != nil {
			return err
		}
		answer.Warnings = append(built.Warnings, answer.Warnings...)
		// A tenant's request_time may come before the default, and is then the cause of a stop.
		if unbounded && answer.Stop == engine.TimeLimit && answer.Stats.Elapsed >= limits.Time {
			answer.Warnings = append(answer.Warnings, stoppedByDefault)
		}
		return fillOptimized(ctx, reply, request, &answer)
	}
	switch hasProgram := request.GetProgram() != "" || len(request.GetFiles()) > 0 || request.GetLanguage() != nil; {
	case request.GetSessionId() != "" && hasProgram:
		return nil, badRequest("give a session_id, or a program with its files and language, not both")
	case request.GetSessionId() != "":
		return reply, t.Private(ctx, request.GetSessionId(), work)
	}
	program, err := s.programOf(request, limits, &built)
	if err != nil {
		return nil, err
	}
	return reply, t.PrivateProgram(ctx, program, work)
}

func fillOptimized(ctx context.Context, reply *pb.OptimizeResponse, request *pb.OptimizeRequest, answer *engine.Answer) (err error) {
	all := newResults(request, answer, &room{lease: leaseOf(ctx)})
	if reply.Nodes, err = all.nodes(answer.DAG); err != nil {
		return err
	}
	reply.Results = make([]*pb.Result, len(request.GetTerms())+len(request.GetRoots()))
	for i := range reply.Results {
		if reply.Results[i], _, err = all.next(i); err != nil {
			return err
		}
		if err := session.Yield(ctx); err != nil {
			return err
		}
	}
	reply.StopReason, reply.Stats, reply.Sharing = wire.EncodeStop(answer.Stop), all.texts.encodeReport(answer.Stats, answer.Report), all.sharing()
	if made, sent := all.texts.attachExplanations(reply.GetResults(), answer.Explanations, request); sent < made {
		message := fmt.Sprintf("not every result could be explained: the reply has room for only %d of %d explanations", sent, made)
		answer.Warnings = append(answer.Warnings, engine.Diagnostic{Message: message})
	}
	reply.Warnings = wire.EncodeDiagnostics(answer.Warnings)
	return nil
}

// programOf describes a request's program. Building it leaves its result in built.
//
// The limits on rows and time bound the program's own schedules too. The limit on iterations
// does not, since the answer would then depend on whether the program is in the cache.
func (s *service) programOf(request *pb.OptimizeRequest, limits engine.Limits, built *engine.Result) (session.Program, error) {
	config, err := wire.DecodeLanguage(request.GetLanguage())
	if err != nil {
		return session.Program{}, badRequest("%v", err)
	}
	digest := sha256.New()
	add := func(text string) {
		_, _ = fmt.Fprint(digest, len(text), ":") // a hash takes everything
		_, _ = io.WriteString(digest, text)
	}
	add(fmt.Sprint(config.Dialect, config.Naive, config.Strict, config.Proofs))
	add(request.GetProgram())
	for _, name := range slices.Sorted(maps.Keys(request.GetFiles())) {
		add(name)
		add(request.GetFiles()[name])
	}
	return session.Program{Key: string(digest.Sum(nil)), Config: config, Build: func(ctx context.Context, e *engine.Engine) (reusable bool, err error) {
		*built, err = e.Run(ctx, engine.Request{
			Program: request.GetProgram(), Limits: engine.Limits{Rows: limits.Rows, Time: limits.Time, Processors: limits.Processors},
			Deadline: deadlineOf(ctx), Interrupt: s.unfinished.hurry.Done(),
			Files:    newRequestFiles(request.GetFiles(), nil, leaseOf(ctx), func(*pb.FileWrite) error { return nil }),
			OnOutput: func(engine.Output) error { return nil },
		})
		s.metrics.worked(tenantOf(ctx), built.Stats)
		return built.Stop == engine.Completed, err
	}}, nil
}
