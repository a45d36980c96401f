package guard

import (
	"context"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc/metadata"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/tracing"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/metrics"
)

// Notes is what a call's line in the log and its span say of it, beyond its method and status. Only the call's own goroutine sets them.
type Notes struct {
	Label string
	// Reply is nil unless the call has one that tells of a run.
	Reply interface{ GetStopReason() pb.StopReason }
}

type notesKey struct{}

// NotesOf returns those of a call. Outside a call they are empty.
func NotesOf(ctx context.Context) *Notes {
	if notes, ok := ctx.Value(notesKey{}).(*Notes); ok {
		return notes
	}
	return &Notes{}
}

// noteReply takes note of a message that is sent, if it tells why a run has stopped.
func (n *Notes) noteReply(message any) {
	if event, ok := message.(*pb.RunStreamResponse); ok && event.GetDone() != nil {
		n.Reply = event.GetDone()
	} else if reply, ok := message.(interface{ GetStopReason() pb.StopReason }); ok {
		n.Reply = reply
	}
}

// Stop returns why the run has stopped, or "".
func (n *Notes) Stop() string {
	if n.Reply == nil || n.Reply.GetStopReason() == pb.StopReason_STOP_REASON_UNSPECIFIED {
		return ""
	}
	return metrics.StopLabel(wire.DecodeStop(n.Reply.GetStopReason()))
}

// each visits the notes that are set.
func (n *Notes) each(visit func(attribute.KeyValue)) {
	optimized, _ := n.Reply.(*pb.OptimizeResponse)
	for _, note := range [...][2]string{{"label", n.Label}, {"rules_digest", optimized.GetRulesDigest()}, {"stop_reason", n.Stop()}} {
		if note[1] != "" {
			visit(attribute.String(note[0], note[1]))
		}
	}
	if optimized != nil {
		visit(attribute.Bool("cached", optimized.GetCached()))
	}
}

// Logged returns the notes and the trace's id as the arguments of a line of the log.
func (n *Notes) Logged(ctx context.Context) (args []any) {
	if id := TraceID(ctx); id != "" {
		args = append(args, "trace_id", id)
	}
	n.each(func(note attribute.KeyValue) { args = append(args, string(note.Key), note.Value.AsInterface()) })
	return args
}

// Trace adds the notes to a span.
func (n *Notes) Trace(span tracing.Span) {
	if span.Recording() {
		n.each(func(note attribute.KeyValue) {
			span.Set(attribute.KeyValue{Key: "egglogd." + note.Key, Value: note.Value})
		})
	}
}

// TraceWork says in a span what a request's rules have done.
func TraceWork(span tracing.Span, stats engine.Stats) {
	if span.Recording() {
		span.Set(
			attribute.Int64("egglogd.iterations", stats.Iterations), attribute.Int64("egglogd.matches", stats.Matches),
			attribute.Int64("egglogd.steps", stats.Steps), attribute.Int64("egglogd.rows", stats.Rows),
			attribute.Float64("egglogd.extract_seconds", stats.Extract.Seconds()),
		)
	}
}

// TraceHeaders are those of W3C Trace Context.
var TraceHeaders = propagation.TraceContext{}.Fields()

// withCallersTrace returns a context whose next span belongs to the trace that a call's headers name, if they do.
func withCallersTrace(ctx context.Context) context.Context {
	headers := propagation.MapCarrier{}
	for _, name := range TraceHeaders {
		if values := metadata.ValueFromIncomingContext(ctx, name); len(values) > 0 {
			headers[name] = values[0]
		}
	}
	return propagation.TraceContext{}.Extract(ctx, headers)
}

// TraceID returns the id of a call's trace, or "". A server that records no spans still knows the caller's.
func TraceID(ctx context.Context) string {
	span := trace.SpanContextFromContext(ctx)
	if !span.IsValid() {
		span = trace.SpanContextFromContext(withCallersTrace(ctx))
	}
	if !span.IsValid() {
		return ""
	}
	return span.TraceID().String()
}

// beginCall gives a call its notes and, if there is a provider, its span.
func beginCall(ctx context.Context, provider trace.TracerProvider, method string) context.Context {
	if provider != nil {
		service := pb.SaturationService_ServiceDesc.ServiceName
		ctx, _ = provider.Tracer(tracing.Scope).Start(withCallersTrace(ctx), service+"/"+method, trace.WithSpanKind(trace.SpanKindServer),
			trace.WithAttributes(attribute.String("rpc.system", "grpc"), attribute.String("rpc.service", service), attribute.String("rpc.method", method)))
	}
	return context.WithValue(ctx, notesKey{}, &Notes{})
}
