package server

import (
	"bytes"
	"cmp"
	"context"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/egglogd/egglogd/internal/session"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// service holds the handlers. They return plain errors, which guard turns into statuses.
type service struct {
	pb.UnimplementedSaturationServiceServer
	*Server
}

const maxRequestIDBytes = 128

func checkRequestID(id string) error {
	if len(id) > maxRequestIDBytes {
		return badRequest("a request_id has at most %d bytes", maxRequestIDBytes)
	}
	return nil
}

// creation is what the requests that make a session have in common.
type creation interface {
	GetLifetime() *durationpb.Duration
	GetEphemeral() bool
	GetRequestId() string
}

func settingsOf(id string, request creation) (session.Settings, error) {
	settings := session.Settings{ID: id, Lifetime: request.GetLifetime().AsDuration(), Ephemeral: request.GetEphemeral()}
	if settings.Lifetime < 0 {
		return settings, badRequest("a lifetime cannot be negative")
	}
	return settings, checkRequestID(request.GetRequestId())
}

func (s *service) CreateSession(ctx context.Context, request *pb.CreateSessionRequest) (*pb.CreateSessionResponse, error) {
	settings, err := settingsOf(request.GetSessionId(), request)
	if err != nil {
		return nil, err
	}
	if settings.Engine, err = wire.DecodeLanguage(request.GetLanguage()); err != nil {
		return nil, badRequest("%v", err)
	}
	call, err := s.newCall(request)
	if err != nil {
		return nil, err
	}
	id, replay, err := s.sessions.Create(ctx, tenantOf(ctx), settings, call.request())
	if err = recall(replay, err, &call.reply); err != nil {
		return nil, err
	}
	reply := &call.reply
	return &pb.CreateSessionResponse{
		SessionId: id, Outputs: reply.GetOutputs(), StopReason: reply.GetStopReason(),
		Stats: reply.GetStats(), Warnings: reply.GetWarnings(), Writes: reply.GetWrites(),
	}, nil
}

func (s *service) ForkSession(ctx context.Context, request *pb.ForkSessionRequest) (*pb.ForkSessionResponse, error) {
	settings, err := settingsOf(request.GetNewSessionId(), request)
	if err != nil {
		return nil, err
	}
	id, err := s.sessions.Fork(ctx, tenantOf(ctx), request.GetSessionId(), settings, request.GetRequestId())
	return &pb.ForkSessionResponse{SessionId: id}, err
}

func summarize(info session.Info) *pb.Session {
	return &pb.Session{
		SessionId: info.ID, Language: wire.EncodeLanguage(info.Engine), Ephemeral: info.Ephemeral,
		Lifetime: durationpb.New(info.Lifetime), CreateTime: timestamppb.New(info.Created),
		LastUseTime: timestamppb.New(info.LastUsed), ExpireTime: timestamppb.New(info.Expires),
		Rows: info.Rows, MemoryBytes: info.Memory, Pushes: info.Pushes,
	}
}

func (s *service) GetSession(ctx context.Context, request *pb.GetSessionRequest) (*pb.GetSessionResponse, error) {
	info, err := s.sessions.Get(ctx, tenantOf(ctx), request.GetSessionId())
	if err != nil {
		return nil, err
	}
	described := summarize(info)
	described.Tables, described.Rulesets = wire.EncodeTables(info.Tables), wire.EncodeRulesets(info.Rulesets)
	return &pb.GetSessionResponse{Session: described}, nil
}

func (s *service) ListSessions(ctx context.Context, request *pb.ListSessionsRequest) (*pb.ListSessionsResponse, error) {
	if request.GetPageSize() < 0 {
		return nil, badRequest("a page_size cannot be negative")
	}
	size, reply := int(min(cmp.Or(request.GetPageSize(), 100), 1000)), &pb.ListSessionsResponse{}
	infos, err := s.sessions.List(ctx, tenantOf(ctx), request.GetPageToken(), size+1)
	if err != nil {
		return nil, err
	}
	if len(infos) > size {
		infos, reply.NextPageToken = infos[:size], infos[size-1].ID
	}
	for _, info := range infos {
		reply.Sessions = append(reply.Sessions, summarize(info))
	}
	return reply, nil
}

func (s *service) DeleteSession(ctx context.Context, request *pb.DeleteSessionRequest) (*pb.DeleteSessionResponse, error) {
	return &pb.DeleteSessionResponse{}, s.sessions.Delete(ctx, tenantOf(ctx), request.GetSessionId())
}

func (s *service) GetUsage(ctx context.Context, _ *pb.GetUsageRequest) (*pb.GetUsageResponse, error) {
	t := tenantOf(ctx)
	held, err := s.sessions.Usage(ctx, t)
	if err != nil {
		return nil, err
	}
	quota, usage := t.Quota(), t.Usage()
	return &pb.GetUsageResponse{
		Tenant: t.Name,
		Quota: &pb.Quota{
			Weight: int32(quota.Weight), MemoryBytes: quota.Memory, Sessions: int64(quota.Sessions),
			ConcurrentRequests: int64(quota.ConcurrentRequests), QueuedRequests: int64(quota.QueuedRequests),
			IterationsPerRequest: quota.IterationsPerRequest, IterationsPerMinute: quota.IterationsPerMinute,
			RequestTime: durationpb.New(quota.RequestTime), StoredBytes: quota.Storage,
		},
		Usage: &pb.Usage{
			MemoryBytes: usage.Memory, Sessions: held.Sessions, StoredBytes: held.Bytes, RunningRequests: int64(usage.Running),
			QueuedRequests: int64(usage.Queued), Iterations: usage.Iterations, ProcessorTime: durationpb.New(usage.Processor),
		},
	}, nil
}

// remember gives a reply as it is kept for a repeated request id: the name of its kind, and then the message.
func remember(requestID string, reply proto.Message) ([]byte, error) {
	if requestID == "" {
		return nil, nil
	}
	return proto.MarshalOptions{}.MarshalAppend(append([]byte(proto.MessageName(reply)), ' '), reply)
}

// recall fills in a reply from what remember gave, if a session has returned that.
func recall(replay []byte, err error, reply proto.Message) error {
	if err != nil || replay == nil {
		return err
	}
	kind, data, _ := bytes.Cut(replay, []byte(" "))
	if string(kind) != string(proto.MessageName(reply)) {
		return badRequest("this request_id belongs to a request of another kind")
	}
	return proto.Unmarshal(data, reply)
}
