package integration

import (
	"context"
	"encoding/hex"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	collector "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	otlp "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/proto"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// spanReceiver is an OTLP receiver for both protocols.
type spanReceiver struct {
	collector.UnimplementedTraceServiceServer
	mu       sync.Mutex
	received []*otlp.ResourceSpans
}

func (r *spanReceiver) Export(_ context.Context, request *collector.ExportTraceServiceRequest) (*collector.ExportTraceServiceResponse, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.received = append(r.received, request.GetResourceSpans()...)
	return &collector.ExportTraceServiceResponse{}, nil
}

func (r *spanReceiver) ServeHTTP(_ http.ResponseWriter, request *http.Request) {
	message := &collector.ExportTraceServiceRequest{}
	must(0, proto.Unmarshal(must(io.ReadAll(request.Body)), message))
	must(r.Export(request.Context(), message))
}

// listen returns the receiver's endpoint, on loopback.
func (r *spanReceiver) listen(t *testing.T, protocol string) string {
	if protocol == "grpc" {
		listener, g := must(net.Listen("tcp", "127.0.0.1:0")), grpc.NewServer()
		collector.RegisterTraceServiceServer(g, r)
		go func() { _ = g.Serve(listener) }()
		t.Cleanup(g.Stop)
		return "http://" + listener.Addr().String()
	}
	web := httptest.NewServer(r)
	t.Cleanup(web.Close)
	return web.URL
}

// trace returns the sorted names of a trace's spans, and the span that is the caller's child. Every other must have its parent there.
func (r *spanReceiver) trace(t *testing.T, id string) (names string, top *otlp.Span) {
	r.mu.Lock()
	defer r.mu.Unlock()
	spans, list := map[string]*otlp.Span{}, []string{}
	for _, resource := range r.received {
		for _, span := range resource.GetScopeSpans()[0].GetSpans() {
			if hex.EncodeToString(span.GetTraceId()) == id {
				spans[string(span.GetSpanId())], list = span, append(list, span.GetName())
			}
		}
	}
	for _, span := range spans {
		if hex.EncodeToString(span.GetParentSpanId()) == callersSpan {
			top = span
		} else if spans[string(span.GetParentSpanId())] == nil {
			t.Errorf("%s has no parent", span.GetName())
		}
	}
	slices.Sort(list)
	return strings.ReplaceAll(strings.Join(slices.Compact(list), " "), "egglogd.v1.SaturationService/", ""), top
}

const callersSpan = "00f067aa0ba902b7"

func traceNumbered(digit string) string { return strings.Repeat(digit, 32) }

func traceparent(digit string) string {
	return "00-" + traceNumbered(digit) + "-" + callersSpan + "-01"
}

func inTrace(ctx context.Context, digit string) context.Context {
	return metadata.AppendToOutgoingContext(ctx, "traceparent", traceparent(digit))
}

func TestCallsJoinTheirCallersTraces(t *testing.T) {
	for _, protocol := range []string{"http/protobuf", "grpc"} {
		receiver, ctx := &spanReceiver{}, t.Context()
		s := startServerUnder(t, []string{
			"env", "OTEL_EXPORTER_OTLP_ENDPOINT=" + receiver.listen(t, protocol), "OTEL_EXPORTER_OTLP_PROTOCOL=" + protocol, "OTEL_RESOURCE_ATTRIBUTES=site=test",
		})
		must(s.CreateSession(inTrace(ctx, "1"), &pb.CreateSessionRequest{SessionId: "s", Program: algebra}))
		reply := must(s.Optimize(inTrace(ctx, "2"), &pb.OptimizeRequest{SessionId: "s", Terms: []string{halved("secret")}, Label: "f"}))
		s.rest(t, "POST", "/v1/sessions/s:optimize", `{"terms": ["(secret)"]}`, "Traceparent", traceparent("3"), "Tracestate", "a=b")
		s.batch(inTrace(ctx, "4"), t, &pb.OptimizeRequest{Program: algebra}, itemOf("$e"))
		must(s.GetUsage(metadata.AppendToOutgoingContext(ctx, "traceparent", strings.TrimSuffix(traceparent("5"), "1")+"0"), &pb.GetUsageRequest{}))
		if code, body := s.rest(t, "GET", "/v1/usage", "", "Traceparent", "é"); code != 200 {
			t.Errorf("a malformed header gives %d %s", code, body)
		}
		must(0, s.stop()) // which sends the last spans

		for digit, want := range map[string]string{
			"1": "CreateSession queue run store.read store.write", "2": "Optimize extract load queue saturate store.read", "3": "Optimize load queue saturate store.read",
			"4": "BatchOptimize extract item load queue saturate", "5": "",
		} {
			if got, top := receiver.trace(t, traceNumbered(digit)); got != want || (top == nil) != (want == "") {
				t.Errorf("%s: trace %s has the spans %q", protocol, digit, got)
			}
		}
		_, optimize := receiver.trace(t, traceNumbered("2"))
		attributes := map[string]string{}
		for _, a := range slices.Concat(optimize.GetAttributes(), receiver.received[0].GetResource().GetAttributes()) {
			attributes[a.GetKey()] = a.GetValue().GetStringValue()
		}
		for key, want := range map[string]string{
			"egglogd.label": "f", "egglogd.rules_digest": reply.GetRulesDigest(), "egglogd.stop_reason": "completed", "service.name": "egglogd", "site": "test",
		} {
			if attributes[key] != want {
				t.Errorf("%s is %q", key, attributes[key])
			}
		}
		if _, failed := receiver.trace(t, traceNumbered("3")); failed.GetStatus().GetMessage() != "TYPE_ERROR" || failed.GetTraceState() != "a=b" {
			t.Errorf("the call that failed has the span %v", failed)
		}
		if all := must(proto.Marshal(&collector.ExportTraceServiceRequest{ResourceSpans: receiver.received})); strings.Contains(string(all), "secret") {
			t.Error("a span quotes a term")
		}
	}
}

func TestLogLinesNameTheTraceTheLabelTheRulesAndTheStopWithoutTracingToo(t *testing.T) {
	s := startServer(t, "--log-level=debug")
	request := &pb.OptimizeRequest{Program: unending, Terms: []string{"(Grow 1)"}, Limits: &pb.Limits{Rows: 50}, Label: "f\n\"g"}
	notes := `"label":"f\n\"g","rules_digest":"` + must(s.Optimize(inTrace(t.Context(), "1"), request)).GetRulesDigest() + `","stop_reason":"row_limit","cached":`
	request.Terms = nil
	s.batch(inTrace(t.Context(), "2"), t, request, itemOf("(Grow 1)"))
	must(0, s.stop())
	for digit, cached := range map[string]string{"1": "false", "2": "true"} {
		if want := `"trace_id":"` + traceNumbered(digit) + `",` + notes + cached; !strings.Contains(s.logged(), want) {
			t.Errorf("no line has %s:\n%s", want, s.logged())
		}
	}
}
