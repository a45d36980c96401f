// Package guard stands between the transports and the handlers. It authenticates and admits each call, charges its
// tenant for each message before that takes up memory, and counts, logs and traces the outcome.
package guard

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"slices"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/egglogd/egglogd/internal/tracing"
	"github.com/egglogd/egglogd/server/internal/access"
	"github.com/egglogd/egglogd/server/internal/metrics"
	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/session"
)

// Guard is what all the calls of a server share.
type Guard struct {
	Keys     *access.Keys
	Metrics  *metrics.Metrics
	Statuses statuses.Translator
	Log      *slog.Logger
	// Tracer may be nil.
	Tracer trace.TracerProvider
	// Patience is how long a call waits for a client that stops reading or sending.
	Patience time.Duration
	// Draining is closed when the server stops taking requests. HurryUp ends Hurry later, when all saturation must stop.
	Draining <-chan struct{}
	Hurry    context.Context
	HurryUp  context.CancelFunc
}

// IsDraining reports whether the server has stopped taking requests.
func (g *Guard) IsDraining() bool {
	select {
	case <-g.Draining:
		return true
	default:
		return false
	}
}

// ServerOptions are those without which a gRPC server cannot serve what Wrap returns.
func ServerOptions() []grpc.ServerOption {
	// This bounds only health checks and reflection, which read whole messages and are charged to nobody.
	const maxKeylessBytes = 16 << 10
	return []grpc.ServerOption{grpc.MaxRecvMsgSize(maxKeylessBytes), grpc.InTapHandle(makeAbortable), grpc.ForceServerCodecV2(newCodec())}
}

// Wrap returns the service with every method behind the guard. Unary methods are
// declared as streams of one message each way, which is the same on the wire, so
// that a call is authenticated and admitted before its request is read.
func (g *Guard) Wrap(plain *grpc.ServiceDesc) *grpc.ServiceDesc {
	service := *plain
	service.Methods, service.Streams = nil, slices.Clone(plain.Streams)
	for _, method := range plain.Methods {
		service.Streams = append(service.Streams, grpc.StreamDesc{StreamName: method.MethodName, Handler: func(impl any, stream grpc.ServerStream) error {
			reply, err := method.Handler(impl, stream.Context(), stream.RecvMsg, nil)
			if err != nil {
				return err
			}
			return stream.SendMsg(reply)
		}})
	}
	for i, method := range service.Streams {
		g.Metrics.Introduce(method.StreamName)
		service.Streams[i].Handler = func(impl any, stream grpc.ServerStream) error {
			return g.serve(method.StreamName, stream, func(stream grpc.ServerStream) error { return method.Handler(impl, stream) })
		}
	}
	return &service
}

// unqueued are the methods that do not count against concurrent_requests. A tenant
// must be able to see, stop and delete what keeps it busy; Interact admits each of its runs.
var unqueued = map[string]bool{"GetSession": true, "ListSessions": true, "DeleteSession": true, "InterruptSession": true, "GetUsage": true, "Interact": true}

// serve wraps a handler, from the outside in: metrics, logs and traces, statuses, panics, authentication, admission, memory.
func (g *Guard) serve(method string, stream grpc.ServerStream, handle func(grpc.ServerStream) error) error {
	ctx, start := beginCall(stream.Context(), g.Tracer, method), time.Now()
	span := tracing.Current(ctx)
	defer span.End()
	var t *session.Tenant
	outcome := g.Statuses.Of(method, statuses.Contained(func() (err error) {
		if t, err = g.Keys.Identify(metadata.ValueFromIncomingContext(ctx, "authorization")); err != nil {
			return err
		}
		if caller, ok := peer.FromContext(ctx); ok {
			access.VouchFor(caller.LocalAddr)
		}
		if g.IsDraining() {
			return statuses.ErrDraining
		}
		messages := newReceiver(stream, g.Patience)
		if !unqueued[method] {
			// A call takes its place among the concurrent requests only once its request begins to arrive.
			if err := messages.await(true); errors.Is(err, io.EOF) {
				return statuses.ErrNoRequest
			} else if err != nil {
				return err
			}
			admitted, leave, err := t.Admit(ctx)
			if err != nil {
				return err
			}
			defer leave()
			ctx = admitted
		}
		lease := t.NewLease()
		defer lease.Release()
		return handle(&meteredStream{
			ServerStream: stream, ctx: WithLease(ctx, lease), receiver: messages, lease: lease, notes: NotesOf(ctx), patience: g.Patience,
		})
	}))
	if span.Recording() {
		NotesOf(ctx).Trace(span)
		if span.Set(attribute.Int("rpc.grpc.status_code", int(outcome.Code()))); t != nil {
			span.Set(attribute.String("egglogd.tenant", t.Name()))
		}
		if outcome.Code() != codes.OK {
			span.Fail(statuses.ReasonOf(outcome))
		}
	}
	g.Record(ctx, method, t, outcome, time.Since(start))
	return statuses.Fitted(outcome).Err()
}

// Record counts and logs a call. The log has no key, and nothing of a program or of a message that might quote one.
func (g *Guard) Record(ctx context.Context, method string, t *session.Tenant, outcome *status.Status, took time.Duration) {
	name, level := "", slog.LevelDebug
	if t != nil {
		name = t.Name()
	}
	g.Metrics.Observe(method, name, outcome.Code(), took)
	if outcome.Code() != codes.OK {
		level = slog.LevelInfo
	}
	if g.Log.Enabled(ctx, level) {
		line := []any{"method", method, "tenant", name, "code", outcome.Code().String(), "reason", statuses.ReasonOf(outcome), "seconds", took.Seconds()}
		g.Log.Log(ctx, level, "call", append(line, NotesOf(ctx).Logged(ctx)...)...)
	}
}

type leaseKey struct{}

// WithLease returns the context of a call that holds a lease.
func WithLease(ctx context.Context, lease *session.Lease) context.Context {
	return context.WithValue(ctx, leaseKey{}, lease)
}

// LeaseOf returns the memory that a call holds until it ends.
func LeaseOf(ctx context.Context) *session.Lease { return ctx.Value(leaseKey{}).(*session.Lease) }

// TenantOf returns whose call it is.
func TenantOf(ctx context.Context) *session.Tenant { return LeaseOf(ctx).Tenant() }

// DeadlineOf returns the deadline of a call or of its tenant's request time, or the zero time.
func DeadlineOf(ctx context.Context) time.Time {
	deadline, _ := ctx.Deadline()
	return deadline
}
