package server

import (
	"context"

	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/session"
)

// service holds the handlers. They return plain errors, which guard turns into statuses.
type service struct {
	pb.UnimplementedSaturationServiceServer
	sessions *session.Manager
}

func (s *service) CreateSession(ctx context.Context, request *pb.CreateSessionRequest) (*pb.CreateSessionResponse, error) {
	config, err := wire.DecodeLanguage(request.GetLanguage())
	if err != nil {
		return nil, badRequest("%v", err)
	}
	settings := session.Settings{
		ID: request.GetSessionId(), Engine: config, Lifetime: request.GetLifetime().AsDuration(), Ephemeral: request.GetEphemeral(),
	}
	if settings.Lifetime < 0 {
		return nil, badRequest("a lifetime cannot be negative")
	}
	call, err := newCall(request)
	if err != nil {
		return nil, err
	}
	id, replay, err := s.sessions.Create(ctx, settings, call.request())
	reply, err := call.finish(replay, err)
	if err != nil {
		return nil, err
	}
	return &pb.CreateSessionResponse{
		SessionId: id, Outputs: reply.GetOutputs(), StopReason: reply.GetStopReason(),
		Stats: reply.GetStats(), Warnings: reply.GetWarnings(), Writes: reply.GetWrites(),
	}, nil
}

func (s *service) GetSession(_ context.Context, request *pb.GetSessionRequest) (*pb.GetSessionResponse, error) {
	info, err := s.sessions.Get(request.GetSessionId())
	if err != nil {
		return nil, err
	}
	return &pb.GetSessionResponse{Session: &pb.Session{
		SessionId: info.ID, Language: wire.EncodeLanguage(info.Engine), Ephemeral: info.Ephemeral,
		Lifetime: durationpb.New(info.Lifetime), CreateTime: timestamppb.New(info.Created),
		LastUseTime: timestamppb.New(info.LastUsed), ExpireTime: timestamppb.New(info.LastUsed.Add(info.Lifetime)),
		Rows: info.Rows, MemoryBytes: info.Memory, Pushes: info.Pushes,
		Tables: wire.EncodeTables(info.Tables), Rulesets: wire.EncodeRulesets(info.Rulesets),
	}}, nil
}

func (s *service) DeleteSession(_ context.Context, request *pb.DeleteSessionRequest) (*pb.DeleteSessionResponse, error) {
	return &pb.DeleteSessionResponse{}, s.sessions.Delete(request.GetSessionId())
}
