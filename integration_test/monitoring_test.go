package integration

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	reflectionpb "google.golang.org/grpc/reflection/grpc_reflection_v1"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// scrape returns the value of each series, under its name and labels without the prefix egglogd_.
func (s *server) scrape(t *testing.T) map[string]float64 {
	t.Helper()
	_, page := fetch(t, "GET", "http://"+s.Admin+"/metrics", "")
	series := map[string]float64{}
	for _, match := range regexp.MustCompile(`(?m)^egglogd_(\S+) (\S+)$`).FindAllStringSubmatch(page, -1) {
		series[match[1]] = must(strconv.ParseFloat(match[2], 64))
	}
	return series
}

func TestMetricsAppearAndMove(t *testing.T) {
	s, ctx := startTenants(t, tenantEntry("acme", append([]string{"memory: 16MiB", "concurrent_requests: 1"}, tireless...)...), tenantEntry("idle")), t.Context()
	acme, before := s.as(t, "acme"), s.scrape(t)
	id := acme.session(t, algebra+endless)
	must(acme.Run(ctx, &pb.RunRequest{SessionId: id, Program: saturate + "(extract $e)", Limits: &pb.Limits{Iterations: 20}}))
	must(acme.Optimize(ctx, &pb.OptimizeRequest{Program: swelling, Terms: []string{"$e"}}))
	acme.rest(t, "POST", "/v1/sessions/"+id+":run", `{"program": "("}`)
	s.rest(t, "GET", "/v1/usage", "")
	_, _ = s.GetUsage(ctx, &pb.GetUsageRequest{})
	startRunaway(ctx, t, acme, id)
	go func() { _, _ = acme.Run(ctx, &pb.RunRequest{SessionId: id}) }()
	eventually(t, "a request waits", func() bool { return acme.usage(t).GetQueuedRequests() == 1 })

	after := s.scrape(t)
	for _, name := range strings.Fields(`
		request_duration_seconds_count{method="Run"} request_duration_seconds_sum{method="Run"}
		iterations_total{tenant="acme"} processor_seconds_total{tenant="acme"} memory_bytes{tenant="acme"} server_memory_bytes
		queue_wait_seconds_count{tenant="acme"} queue_wait_seconds_sum{tenant="acme"}
		sessions{tenant="acme"} running_requests{tenant="acme"} queued_requests{tenant="acme"}
		stops_total{reason="completed",tenant="acme"} stops_total{reason="iteration_limit",tenant="acme"} stops_total{reason="memory_limit",tenant="acme"}
		phase_seconds_total{phase="search",tenant="acme"} phase_seconds_total{phase="apply",tenant="acme"}
		phase_seconds_total{phase="rebuild",tenant="acme"} phase_seconds_total{phase="extract",tenant="acme"}`) {
		if start, ok := before[name]; !ok || start != 0 || after[name] <= 0 {
			t.Errorf("%s went from %v (present: %v) to %v", name, start, ok, after[name])
		}
		if idle := strings.Replace(name, "acme", "idle", 1); idle != name && after[idle] != 0 {
			t.Errorf("%s is %v", idle, after[idle])
		}
	}
	for name, want := range map[string]float64{
		`requests_total{code="OK",method="Run",tenant="acme"}`:               1,
		`requests_total{code="InvalidArgument",method="Run",tenant="acme"}`:  1,
		`requests_total{code="Unauthenticated",method="GetUsage",tenant=""}`: 1,
		`requests_total{code="Unauthenticated",method="REST",tenant=""}`:     1,
		`memory_quota_bytes{tenant="acme"}`:                                  16 << 20,
		`server_memory_limit_bytes`:                                          1 << 30,
	} {
		if after[name] != want {
			t.Errorf("%s is %v, not %v", name, after[name], want)
		}
	}
	manual := string(must(os.ReadFile("../docs/operating.md")))
	for series := range after {
		name := regexp.MustCompile(`(_bucket|_sum|_count)?(\{.*)?$`).ReplaceAllString(series, "")
		if strings.Contains(series, id) || !strings.Contains(manual, "`"+name+"`") {
			t.Errorf("%s names a session, or is not in the manual", series)
		}
	}
}

func TestEveryRESTCallIsCountedOnce(t *testing.T) {
	s := startTenants(t, tenantEntry("acme")).as(t, "acme")
	s.rest(t, "POST", "/v1/optimize", "{")
	s.rest(t, "POST", "/v1/sessions/a:runStream", `{"misspelt": 1}`)
	s.rest(t, "GET", "/v1/sessions?page_size=x", "")
	s.rest(t, "GET", "/v1/sessions?misspelt=1", "")
	s.rest(t, "GET", "/v1/usage", "", "Grpc-Timeout", "soon")
	s.loadOverREST(t, "lifetime=soon", nil)
	s.rest(t, "GET", "/nowhere", "")
	s.rest(t, "PUT", "/v1/usage", "")
	s.rest(t, "POST", "/v1/optimize", strings.Repeat(" ", 128<<20+1), "Expect", "100-continue")
	s.rest(t, "POST", "/v1/optimize", "{}")
	got := s.scrape(t)
	maps.DeleteFunc(got, func(series string, _ float64) bool { return !strings.HasPrefix(series, "requests_total") })
	if !maps.Equal(got, map[string]float64{
		`requests_total{code="InvalidArgument",method="REST",tenant="acme"}`:     6,
		`requests_total{code="NotFound",method="REST",tenant="acme"}`:            1,
		`requests_total{code="Unimplemented",method="REST",tenant="acme"}`:       1,
		`requests_total{code="ResourceExhausted",method="REST",tenant="acme"}`:   1,
		`requests_total{code="InvalidArgument",method="Optimize",tenant="acme"}`: 1,
	}) {
		t.Errorf("got %v", got)
	}
}

func TestLogsAreStructuredAndHoldNoSecrets(t *testing.T) {
	file := tenantsFile(t, tenantEntry("acme"))
	s := startServer(t, "--memory=256MiB", "--log-level=debug", "--config", file)
	acme := s.as(t, "acme")
	id := acme.session(t, `(let $secret "secret")`)
	for _, program := range []string{`(extract $secret)`, `(secret`, `(secret 1)`, `(panic "secret")`, `(include "secret")`, `(check (= $secret "other secret"))`} {
		_, _ = acme.Run(t.Context(), &pb.RunRequest{SessionId: id, Program: program})
		acme.rest(t, "POST", "/v1/sessions/"+id+":runStream", fmt.Sprintf(`{"program": %q}`, program))
		acme.rest(t, "POST", "/v1/optimize", program)
	}
	stranger := s.as(t, "stranger")
	_, _ = stranger.GetUsage(t.Context(), &pb.GetUsageRequest{})
	stranger.rest(t, "GET", "/v1/usage?key="+keyOf("acme"), "")
	for _, address := range []string{s.GRPC, s.HTTP, s.Admin} {
		conn := connect(t, address, keyOf("acme")+" is not a request in any protocol\r\n\r\n")
		_, _ = io.Copy(io.Discard, conn)
		_ = conn.Close()
	}
	for _, mistake := range []string{"  - {name: a, api_keys: [KEY]}", "  - {name: a, KEY}", "  - KEY", "  - *KEY", "  - {name: KEY}"} {
		s.hangUp(t, "not reloaded", file, "tenants:\n"+strings.ReplaceAll(mistake, "KEY", keyOf("acme")))
	}
	if err := s.stop(); err != nil {
		t.Fatal(err)
	}
	seen := map[string]bool{}
	for line := range strings.Lines(s.logged()) {
		var entry struct{ Time, Level, Msg, Method, Tenant, Code, Reason string }
		if err := json.Unmarshal([]byte(line), &entry); err != nil || entry.Time == "" || entry.Level == "" || entry.Msg == "" || strings.Contains(line, "secret") {
			t.Errorf("the log has %s", line)
		}
		seen[strings.Join(strings.Fields(fmt.Sprintln(entry.Msg, entry.Method, entry.Tenant, entry.Code, entry.Reason)), " ")] = true
	}
	for _, want := range []string{"listening", "call Run acme OK", "call RunStream acme FailedPrecondition PANIC", "call GetUsage Unauthenticated UNAUTHENTICATED", "draining", "stopped"} {
		if !seen[want] {
			t.Errorf("the log lacks %q:\n%s", want, s.logged())
		}
	}
}

func TestHealthAndReflection(t *testing.T) {
	s, name := startServer(t), pb.SaturationService_ServiceDesc.ServiceName
	for _, service := range []string{"", name} {
		if reply := must(healthpb.NewHealthClient(s.conn).Check(t.Context(), &healthpb.HealthCheckRequest{Service: service})); reply.GetStatus() != healthpb.HealthCheckResponse_SERVING {
			t.Errorf("%q is %v", service, reply)
		}
	}
	stream := must(reflectionpb.NewServerReflectionClient(s.conn).ServerReflectionInfo(t.Context()))
	if err := stream.Send(&reflectionpb.ServerReflectionRequest{MessageRequest: &reflectionpb.ServerReflectionRequest_FileContainingSymbol{FileContainingSymbol: name}}); err != nil {
		t.Fatal(err)
	}
	if reply := must(stream.Recv()); len(reply.GetFileDescriptorResponse().GetFileDescriptorProto()) == 0 {
		t.Errorf("reflection gave %v", reply)
	}
	for _, path := range []string{"/healthz", "/readyz", "/debug/pprof/"} {
		if code, _ := fetch(t, "GET", "http://"+s.Admin+path, ""); code != http.StatusOK {
			t.Errorf("%s gave %d", path, code)
		}
	}
}
