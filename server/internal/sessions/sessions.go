// Package sessions has the handlers that make, change, save and delete sessions.
package sessions

import (
	"bytes"
	"cmp"
	"context"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/session"
)

// Sessions holds the handlers. They return plain errors, which the guard turns into statuses.
type Sessions struct {
	guard      *guard.Guard
	unfinished *unfinished
}

// New returns the handlers for calls that have passed a guard.
func New(g *guard.Guard) *Sessions {
	return &Sessions{g, &unfinished{runs: map[sessionKey][]*unfinishedRun{}}}
}

const maxRequestIDBytes = 128

func checkRequestID(id string) error {
	if len(id) > maxRequestIDBytes {
		return statuses.BadRequest("a request_id has at most %d bytes", maxRequestIDBytes)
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
		return settings, statuses.BadRequest("a lifetime cannot be negative")
	}
	return settings, checkRequestID(request.GetRequestId())
}

// CreateSession makes a session, which exists only if its first program succeeds.
func (s *Sessions) CreateSession(ctx context.Context, request *pb.CreateSessionRequest) (*pb.CreateSessionResponse, error) {
	settings, err := settingsOf(request.GetSessionId(), request)
	if err != nil {
		return nil, err
	}
	settings.Frozen = request.GetFrozen()
	if settings.Engine, err = wire.DecodeLanguage(request.GetLanguage()); err != nil {
		return nil, statuses.BadRequest("%v", err)
	}
	call, err := s.newCall(request)
	if err != nil {
		return nil, err
	}
	defer s.expose(ctx, s.guard.Hurry, call)()
	id, answer, err := guard.TenantOf(ctx).Create(ctx, settings, call.request())
	if err = recall(answer, err, &call.reply); err != nil {
		return nil, err
	}
	reply := &call.reply
	return &pb.CreateSessionResponse{
		SessionId: id, Outputs: reply.GetOutputs(), StopReason: reply.GetStopReason(),
		Stats: reply.GetStats(), Warnings: reply.GetWarnings(), Writes: reply.GetWrites(),
	}, nil
}

// ForkSession copies a session, to a new id or in the place of another.
func (s *Sessions) ForkSession(ctx context.Context, request *pb.ForkSessionRequest) (*pb.ForkSessionResponse, error) {
	settings, err := settingsOf(request.GetNewSessionId(), request)
	if err != nil {
		return nil, err
	}
	if settings.Frozen = request.GetFrozen(); request.GetReplace() {
		return &pb.ForkSessionResponse{SessionId: settings.ID}, guard.TenantOf(ctx).Replace(ctx, request.GetSessionId(), settings, request.GetRequestId())
	}
	id, err := guard.TenantOf(ctx).Fork(ctx, request.GetSessionId(), settings, request.GetRequestId())
	return &pb.ForkSessionResponse{SessionId: id}, err
}

func summarize(info session.Info) *pb.Session {
	described := &pb.Session{
		SessionId: info.ID, Language: wire.EncodeLanguage(info.Engine), Ephemeral: info.Ephemeral,
		Lifetime: durationpb.New(info.Lifetime), CreateTime: timestamppb.New(info.Created),
		LastUseTime: timestamppb.New(info.LastUsed), ExpireTime: timestamppb.New(info.Expires),
		Rows: info.Rows, MemoryBytes: info.Memory, Pushes: info.Pushes, Frozen: info.Frozen,
	}
	if info.Frozen && info.Lifetime == session.Forever {
		described.Lifetime, described.ExpireTime = nil, nil
	}
	return described
}

// GetSession describes a session with its tables and rulesets.
func (s *Sessions) GetSession(ctx context.Context, request *pb.GetSessionRequest) (*pb.GetSessionResponse, error) {
	info, err := guard.TenantOf(ctx).Get(ctx, request.GetSessionId())
	if err != nil {
		return nil, err
	}
	described := summarize(info)
	described.Tables, described.Rulesets = wire.EncodeTables(info.Tables), wire.EncodeRulesets(info.Rulesets)
	described.RulesDigest = info.RulesDigest
	return &pb.GetSessionResponse{Session: described}, nil
}

// ListSessions describes a page of the tenant's sessions. A page's token is the last id on the page before.
func (s *Sessions) ListSessions(ctx context.Context, request *pb.ListSessionsRequest) (*pb.ListSessionsResponse, error) {
	if request.GetPageSize() < 0 {
		return nil, statuses.BadRequest("a page_size cannot be negative")
	}
	size, reply := int(min(cmp.Or(request.GetPageSize(), 100), 1000)), &pb.ListSessionsResponse{}
	infos, err := guard.TenantOf(ctx).List(ctx, request.GetPageToken(), size+1)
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

// DeleteSession removes a session, and cancels its calls.
func (s *Sessions) DeleteSession(ctx context.Context, request *pb.DeleteSessionRequest) (*pb.DeleteSessionResponse, error) {
	return &pb.DeleteSessionResponse{}, guard.TenantOf(ctx).Delete(ctx, request.GetSessionId())
}

// GetUsage gives the tenant's quota, and its use of that.
func (s *Sessions) GetUsage(ctx context.Context, _ *pb.GetUsageRequest) (*pb.GetUsageResponse, error) {
	t := guard.TenantOf(ctx)
	usage, err := t.Usage(ctx)
	if err != nil {
		return nil, err
	}
	quota := t.Quota()
	return &pb.GetUsageResponse{
		Tenant: t.Name(),
		Quota: &pb.Quota{
			Weight: int32(quota.Weight), MemoryBytes: quota.Memory, Sessions: int64(quota.Sessions),
			ConcurrentRequests: int64(quota.ConcurrentRequests), QueuedRequests: int64(quota.QueuedRequests),
			IterationsPerRequest: quota.IterationsPerRequest, IterationsPerMinute: quota.IterationsPerMinute,
			RequestTime: durationpb.New(quota.RequestTime), StoredBytes: quota.Storage,
		},
		Usage: &pb.Usage{
			MemoryBytes: usage.Memory, Sessions: usage.Sessions, StoredBytes: usage.Storage, RunningRequests: int64(usage.RunningRequests),
			QueuedRequests: int64(usage.QueuedRequests), Iterations: usage.Iterations, ProcessorTime: durationpb.New(usage.ProcessorTime),
		},
	}, nil
}

// remember encodes a reply for the session to keep under a request id: the name of its type, a space, and the message.
func remember(requestID string, reply proto.Message) ([]byte, error) {
	if requestID == "" {
		return nil, nil
	}
	return proto.MarshalOptions{}.MarshalAppend(append([]byte(proto.MessageName(reply)), ' '), reply)
}

// recall fills in the reply to a repeated request from the answer that the session remembers. It passes on err.
func recall(answer session.Answer, err error, reply proto.Message) error {
	if err != nil || !answer.Repeated {
		return err
	}
	kind, data, _ := bytes.Cut(answer.Data, []byte(" "))
	if string(kind) != string(proto.MessageName(reply)) {
		return statuses.BadRequest("this request_id belongs to a request of another kind")
	}
	return proto.Unmarshal(data, reply)
}
