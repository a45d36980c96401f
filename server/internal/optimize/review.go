package optimize

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/capture"
	"github.com/egglogd/egglogd/internal/tracing"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/payload"
	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/session"
)

// log logs and traces an item of a batch, as the guard does a call.
func (it *item) log(ctx context.Context, result *pb.BatchResult) {
	notes, level := guard.Notes{Label: it.label(), Reply: result.GetResponse()}, slog.LevelDebug
	if notes.Trace(tracing.Current(ctx)); result.GetError() != nil {
		level = slog.LevelInfo
	}
	if log := it.server.guard.Log; log.Enabled(ctx, level) {
		log.Log(ctx, level, "item", append([]any{
			"tenant", it.tenant.Name(), "code", codes.Code(result.GetError().GetCode()).String(), "reason", result.GetError().GetReason(),
			"seconds", time.Since(it.began).Seconds(),
		}, notes.Logged(ctx)...)...)
	}
}

// review logs and captures an item that has been slow, or has met a bug. Rules is nil if the rule set could not be opened.
func (it *item) review(ctx context.Context, rules *session.Copy, reply *pb.OptimizeResponse, err error) {
	s, took, message := it.server, time.Since(it.began), "slow call"
	if statuses.IsInternal(err) {
		message = "failed call"
	} else if s.config.SlowCall == 0 || took < s.config.SlowCall {
		return
	}
	notes := guard.Notes{Label: it.label(), Reply: reply}
	call := capture.Call{Time: it.began.UTC(), Tenant: it.tenant.Name(), TraceID: guard.TraceID(ctx), Seconds: took.Seconds(), Allowed: it.allowed().Seconds()}
	if call.StopReason, call.RulesDigest = notes.Stop(), reply.GetRulesDigest(); statuses.IsInternal(err) {
		call.Failure = string(engine.KindInternal)
	} else if err != nil {
		call.Failure = statuses.ReasonOf(s.guard.Statuses.Of("Optimize", err))
	}
	quota := it.tenant.Quota()
	if call.Iterations = quota.IterationsPerRequest; reply.GetStopReason() == pb.StopReason_STOP_REASON_MEMORY_LIMIT || call.Failure == string(engine.KindMemory) {
		call.Memory = quota.Memory
	}
	line := append([]any{"tenant", call.Tenant, "reason", call.Failure, "seconds", call.Seconds}, notes.Logged(ctx)...)
	if s.config.Captures != nil && (rules != nil || it.common.GetSessionId() == "") {
		if path, err := it.capture(context.WithoutCancel(ctx), call, rules); err != nil {
			line = append(line, "not_captured", err.Error())
		} else {
			line = append(line, "capture", path)
		}
	}
	s.guard.Log.WarnContext(ctx, message, line...)
}

// allowed is the time that the item had for its answer, or zero if there was no bound.
func (it *item) allowed() time.Duration {
	quota := it.tenant.Quota().RequestTime
	if until := it.due.Sub(it.began); !it.due.IsZero() && (quota == 0 || until < quota) {
		return max(until, 1)
	}
	return quota
}

// capture has the item written to a file in the background, so that the reply does not wait for the disk.
func (it *item) capture(ctx context.Context, call capture.Call, rules *session.Copy) (path string, err error) {
	var held *session.Copy
	lease := it.tenant.NewLease()
	prepare := func() (*capture.Capture, error) {
		request := without(it.common, itemFields)
		request.Label, request.Terms, request.Nodes, request.Roots, request.Rows = it.label(), it.sent.GetTerms(), it.sent.GetNodes(), it.sent.GetRoots(), it.sent.GetRows()
		request.Limits = wire.EncodeLimits(it.request.Limits) // with the server's defaults
		c := &capture.Capture{Call: call, Request: request}
		if request.GetSessionId() != "" {
			if held, err = rules.Another(ctx); err != nil {
				return nil, err
			}
			c.Snapshot = func(to io.Writer) error {
				return held.Run(ctx, func(ctx context.Context, e *engine.Engine) error {
					return e.Save(ctx, payload.PartWriter(func(part []byte) error {
						_, err := to.Write(part)
						return cmp.Or(err, session.Yield(ctx))
					}))
				})
			}
		}
		lease.Force(int64(proto.Size(request)))
		return c, nil
	}
	return it.server.config.Captures.Add(prepare, func(path string, err error) {
		if lease.Release(); held != nil {
			held.Close()
		}
		if err != nil {
			it.server.guard.Log.Error("not captured", "capture", path, "error", err.Error())
		}
	})
}
