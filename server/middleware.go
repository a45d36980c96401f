package server

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"slices"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/egglogd/egglogd/internal/tracing"
	"github.com/egglogd/egglogd/session"
)

// guarded returns the service with every method behind guard. Unary methods are
// declared as streams of one message each way, which is the same on the wire, so
// that a call is authenticated and admitted before its request is read.
func (s *Server) guarded(plain *grpc.ServiceDesc) *grpc.ServiceDesc {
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
		s.metrics.introduceMethod(method.StreamName)
		service.Streams[i].Handler = func(impl any, stream grpc.ServerStream) error {
			return s.guard(method.StreamName, stream, func(stream grpc.ServerStream) error { return method.Handler(impl, stream) })
		}
	}
	return &service
}

// unqueued are the methods that do not count against concurrent_requests. A tenant
// must be able to see, stop and delete what keeps it busy; Interact admits each of its runs.
var unqueued = map[string]bool{"GetSession": true, "ListSessions": true, "DeleteSession": true, "InterruptSession": true, "GetUsage": true, "Interact": true}

// guard wraps a handler, from the outside in: metrics, logs and traces, statuses, panics, authentication, admission, memory.
func (s *Server) guard(method string, stream grpc.ServerStream, handle func(grpc.ServerStream) error) error {
	ctx, start := beginCall(stream.Context(), s.config.TracerProvider, method), time.Now()
	span := tracing.Current(ctx)
	defer span.End()
	var t *session.Tenant
	outcome := s.statusOf(method, contained(func() (err error) {
		if t, err = s.identify(metadata.ValueFromIncomingContext(ctx, "authorization")); err != nil {
			return err
		}
		if caller, ok := peer.FromContext(ctx); ok {
			vouchFor(caller.LocalAddr)
		}
		if s.isDraining() {
			return errDraining
		}
		messages := s.newReceiver(stream)
		if !unqueued[method] {
			// A call takes its place among the concurrent requests only once its request begins to arrive.
			if err := messages.await(true); errors.Is(err, io.EOF) {
				return errNoRequest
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
			ServerStream: stream, ctx: withLease(ctx, lease), receiver: messages, lease: lease, notes: notesOf(ctx), patience: s.config.ReaderTimeout,
		})
	}))
	if span.Recording() {
		notesOf(ctx).trace(span)
		if span.Set(attribute.Int("rpc.grpc.status_code", int(outcome.Code()))); t != nil {
			span.Set(attribute.String("egglogd.tenant", t.Name()))
		}
		if outcome.Code() != codes.OK {
			span.Fail(reasonOf(outcome))
		}
	}
	s.record(ctx, method, t, outcome, time.Since(start))
	return fitted(outcome).Err()
}

// record counts and logs a call. The log has no key, and nothing of a program or of a message that might quote one.
func (s *Server) record(ctx context.Context, method string, t *session.Tenant, outcome *status.Status, took time.Duration) {
	name, level := "", slog.LevelDebug
	if t != nil {
		name = t.Name()
	}
	s.metrics.observe(method, name, outcome.Code(), took)
	if outcome.Code() != codes.OK {
		level = slog.LevelInfo
	}
	if s.log.Enabled(ctx, level) {
		line := []any{"method", method, "tenant", name, "code", outcome.Code().String(), "reason", reasonOf(outcome), "seconds", took.Seconds()}
		s.log.Log(ctx, level, "call", append(line, notesOf(ctx).logged(ctx)...)...)
	}
}

type leaseKey struct{}

func withLease(ctx context.Context, lease *session.Lease) context.Context {
	return context.WithValue(ctx, leaseKey{}, lease)
}

// leaseOf returns the memory that a call holds until it ends.
func leaseOf(ctx context.Context) *session.Lease { return ctx.Value(leaseKey{}).(*session.Lease) }

func tenantOf(ctx context.Context) *session.Tenant { return leaseOf(ctx).Tenant() }
