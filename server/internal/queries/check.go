package queries

import (
	"context"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/payload"
	"github.com/egglogd/egglogd/server/internal/statuses"
)

// Check reports a program's errors and likely mistakes, without running it.
func (s *Queries) Check(ctx context.Context, request *pb.CheckRequest) (*pb.CheckResponse, error) {
	reply := &pb.CheckResponse{}
	return reply, withDeclarations(ctx, request, func(ctx context.Context, e *engine.Engine) error {
		report, err := e.Check(ctx, engine.CheckRequest{Name: request.GetName(), Program: request.GetProgram(), Files: payload.NewFiles(request.GetFiles(), nil, nil, nil)})
		if err == nil {
			reply.Findings, err = encodeFindings(&payload.Room{Lease: guard.LeaseOf(ctx)}, report.Findings)
		}
		return err
	})
}

// unrunProgram is a request with a program that is only read.
type unrunProgram interface {
	GetSessionId() string
	GetName() string
	GetLanguage() *pb.Language
}

// withDeclarations gives work the engine of the request's session or, without one, an empty engine of its language.
func withDeclarations(ctx context.Context, request unrunProgram, work func(context.Context, *engine.Engine) error) error {
	config, err := wire.DecodeLanguage(request.GetLanguage())
	switch {
	case err != nil:
		return statuses.BadRequest("%v", err)
	case len(request.GetName()) > payload.MaxNameBytes:
		return statuses.BadRequest("a name has at most %d bytes", payload.MaxNameBytes)
	case request.GetSessionId() != "" && request.GetLanguage() != nil:
		return statuses.BadRequest("give a session_id or a language, not both")
	case request.GetSessionId() != "":
		return guard.TenantOf(ctx).Read(ctx, request.GetSessionId(), work)
	}
	return guard.TenantOf(ctx).PrivateProgram(ctx, emptyProgram, func(ctx context.Context, private *engine.Engine) error {
		given := private.Config()
		config.Memory, config.Pool, config.Extensions = given.Memory, given.Pool, given.Extensions
		e := engine.New(config)
		defer e.Close()
		return work(ctx, e)
	})
}

func encodeFindings(r *payload.Room, findings []analysis.Finding) (encoded []*pb.Finding, err error) {
	for i := range findings {
		f := &findings[i]
		size := int64(64 + len(f.File) + len(f.Message) + len(f.Hint))
		if err := r.Take(size, 128+size); err != nil {
			return nil, err
		}
		encoded = append(encoded, &pb.Finding{
			File: f.File, Line: int32(f.Line), Column: int32(f.Column), EndLine: int32(f.EndLine), EndColumn: int32(f.EndColumn),
			Severity: string(f.Severity), Code: f.Code, Message: f.Message, Hint: f.Hint,
		})
	}
	return encoded, nil
}
