package tracing

import (
	"testing"

	"go.opentelemetry.io/otel/codes"
	sdk "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
)

func TestWithoutATraceSpansAllocateNothing(t *testing.T) {
	ctx := t.Context()
	if allocations := testing.AllocsPerRun(100, func() {
		inner, span := Start(ctx, "load")
		Queue(inner, "processor").End()
		span.Fail("PANIC")
		span.End()
	}); allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestSpansNestUnderTheContextsOwn(t *testing.T) {
	recorder := tracetest.NewSpanRecorder()
	ctx, root := sdk.NewTracerProvider(sdk.WithSpanProcessor(recorder)).Tracer("test").Start(t.Context(), "call")
	inner, load := Start(ctx, "load")
	Queue(inner, "processor").End()
	load.Fail("PANIC")
	load.End()
	spans := recorder.Ended()
	if len(spans) != 2 || spans[0].Parent().SpanID() != spans[1].SpanContext().SpanID() || spans[1].Parent().SpanID() != root.SpanContext().SpanID() ||
		spans[0].Attributes()[0].Value.AsString() != "processor" || spans[1].Status().Code != codes.Error {
		t.Errorf("got %+v", spans)
	}
}
