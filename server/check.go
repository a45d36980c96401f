package server

import (
	"context"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func (s *service) Check(ctx context.Context, request *pb.CheckRequest) (*pb.CheckResponse, error) {
	config, err := wire.DecodeLanguage(request.GetLanguage())
	switch {
	case err != nil:
		return nil, badRequest("%v", err)
	case len(request.GetName()) > maxNameBytes:
		return nil, badRequest("a name has at most %d bytes", maxNameBytes)
	case request.GetSessionId() != "" && request.GetLanguage() != nil:
		return nil, badRequest("give a session_id or a language, not both")
	}
	reply := &pb.CheckResponse{}
	program := engine.CheckRequest{Name: request.GetName(), Program: request.GetProgram(), Files: newRequestFiles(request.GetFiles(), nil, nil, nil)}
	if request.GetSessionId() != "" {
		return reply, tenantOf(ctx).Read(ctx, request.GetSessionId(), func(ctx context.Context, e *engine.Engine) error {
			report, err := e.Check(ctx, program)
			if err != nil {
				return err
			}
			return fillFindings(ctx, reply, report)
		})
	}
	return reply, tenantOf(ctx).PrivateProgram(ctx, emptyProgram, func(ctx context.Context, e *engine.Engine) error {
		given := e.Config()
		config.Memory, config.Pool, config.Extensions = given.Memory, given.Pool, given.Extensions
		report, err := engine.Check(ctx, program, config)
		if err != nil {
			return err
		}
		return fillFindings(ctx, reply, report)
	})
}

func fillFindings(ctx context.Context, reply *pb.CheckResponse, report *analysis.Report) error {
	r := &room{lease: leaseOf(ctx)}
	for i := range report.Findings {
		f := &report.Findings[i]
		size := int64(64 + len(f.File) + len(f.Message) + len(f.Hint))
		if err := r.take(size, 128+size); err != nil {
			return err
		}
		reply.Findings = append(reply.Findings, &pb.Finding{
			File: f.File, Line: int32(f.Line), Column: int32(f.Column), EndLine: int32(f.EndLine), EndColumn: int32(f.EndColumn),
			Severity: string(f.Severity), Code: f.Code, Message: f.Message, Hint: f.Hint,
		})
	}
	return nil
}
