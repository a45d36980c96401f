// Package tracing adds spans to the OpenTelemetry trace that a context is recording. If the context records none,
// it does nothing and allocates nothing. So the code that calls it needs no setting of its own.
package tracing

import (
	"context"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/trace"
)

// Scope names the instrumentation in every span.
const Scope = "github.com/egglogd/egglogd"

// Span is a span that has begun. The zero value records nothing.
type Span struct{ span trace.Span }

// Current returns the span that a context is recording, if any.
func Current(ctx context.Context) Span {
	if span := trace.SpanFromContext(ctx); span.IsRecording() {
		return Span{span}
	}
	return Span{}
}

// Start begins a span under the context's, and returns a context for the work within it.
func Start(ctx context.Context, name string) (context.Context, Span) {
	parent := Current(ctx)
	if !parent.Recording() {
		return ctx, Span{}
	}
	ctx, span := parent.span.TracerProvider().Tracer(Scope).Start(ctx, name)
	return ctx, Span{span}
}

// Queue begins the span of a wait for something, such as "processor".
func Queue(ctx context.Context, awaited string) Span {
	_, span := Start(ctx, "queue")
	if span.Recording() {
		span.Set(attribute.String("egglogd.awaited", awaited))
	}
	return span
}

// Recording reports whether the span is recorded, and so whether it is worth making attributes for it.
func (s Span) Recording() bool { return s.span != nil }

// Set gives the span some attributes.
func (s Span) Set(attributes ...attribute.KeyValue) {
	if s.span != nil {
		s.span.SetAttributes(attributes...)
	}
}

// Fail marks the span as failed. The reason must be a stable name: a message might quote a program.
func (s Span) Fail(reason string) {
	if s.span != nil {
		s.span.SetStatus(codes.Error, reason)
	}
}

// End ends the span, unless it has ended.
func (s Span) End() {
	if s.span != nil {
		s.span.End()
	}
}
