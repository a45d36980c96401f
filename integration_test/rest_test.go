package integration

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	spb "google.golang.org/genproto/googleapis/rpc/status"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func decodeJSON[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %.300s", err, text)
	}
	return value
}

func TestEveryCallOverREST(t *testing.T) {
	s := startServer(t)
	for _, c := range []struct {
		call, body string
		lines      int // of a stream
		want       []string
	}{
		{"POST /v1/sessions", fmt.Sprintf(`{"session_id": "demo", "program": %q, "lifetime": "90s", "ephemeral": true}`, algebra+endless), 0, []string{`"sessionId":"demo"`}},
		{"POST /v1/sessions/demo:fork", `{"newSessionId": "copy"}`, 0, []string{`{"sessionId":"copy"}`}},
		{
			"POST /v1/sessions/demo:run", `{"program": "(run 100) (extract $e)", "limits": {"iterations": 20, "rows": 100000, "time": "2s"}}`,
			0, []string{`{"outputs":[{"text":"(Var \"a\")\n",`, `"stopReason":"STOP_REASON_ITERATION_LIMIT"`},
		},
		{
			"POST /v1/optimize", fmt.Sprintf(`{"program": %q, "terms": ["(Div (Mul (Var \"a\") (Num 2)) (Num 2))"], "schedule": "(saturate (run))"}`, algebra),
			0, []string{`{"results":[{"text":"(Var \"a\")","cost":"2",`, `"stopReason":"STOP_REASON_COMPLETED"`},
		},
		{
			"POST /v1/sessions/copy:optimize", `{"nodes": [{"i64": 3}, {"call": "Num", "args": [0]}, {"call": "Div", "args": [1, 1]}], "roots": [2], "costs": {"Num": 5}, "limits": {"iterations": 3}}`,
			0, []string{`"text":"(Num 1)","cost":"6"`, `STOP_REASON_ITERATION_LIMIT`},
		},
		{"GET /v1/sessions/demo", "", 0, []string{`{"sessionId":"demo","language":`, `"ephemeral":true`, `"lifetime":"90s"`, `{"name":"Var","rows":"1"}`, `"rules":4`}},
		{"GET /v1/sessions?page_size=1", "", 0, []string{`[{"sessionId":"copy"`, `"nextPageToken":"copy"`}},
		{"GET /v1/sessions?pageSize=1&pageToken=copy", "", 0, []string{`[{"sessionId":"demo"`, `"nextPageToken":""`}},
		{"POST /v1/sessions/copy:insert", `{"nodes": [{"str": "z"}, {"call": "Var", "args": [0]}], "globals": [{"name": "$z", "node": 1}], "requestId": "1"}`, 0, []string{`"stats":`}},
		{"POST /v1/sessions/copy:insert", `{"nodes": [{"str": "z"}, {"call": "Var", "args": [0]}], "globals": [{"name": "$z", "node": 1}], "requestId": "1"}`, 0, []string{`"stats":`}},
		{"POST /v1/sessions/copy:query", `{"query": "(= $z (Var name))"}`, 0, []string{`{"result":{"variables":["name"]`, `"text":"\"z\""`}},
		{"POST /v1/sessions/demo:extract", `{"terms": ["$e", "7"], "extractor": "EXTRACTOR_SHARING"}`, 2, []string{`"(Var \"a\")"`, `"sharing"`}},
		{"POST /v1/sessions/copy:runStream", `{"program": "(include \"f\")", "files": {"f": "(extract $z)"}}`, 2, []string{`"(Var \"z\")\n"`, `"done"`}},
		{"POST /v1/sessions/copy:run", `{"program": "(constructor Wide (i64) Math :cost-by _0)"}`, 0, []string{`"stats":`}},
		{"POST /v1/sessions/copy:extract", `{"terms": ["(Wide 7)"], "extractor": "EXTRACTOR_SHARING"}`, 0, []string{`the :cost-by of Wide is ignored`}},
		{"GET /v1/sessions/copy:export", "", 0, []string{`"let":"$z"`}},
		{"DELETE /v1/sessions/copy", "", 0, []string{`{}`}},
		{"GET /v1/usage", "", 0, []string{`"tenant":"anonymous"`, `"sessions":"1"`}},
	} {
		method, path, _ := strings.Cut(c.call, " ")
		code, reply := s.rest(t, method, path, c.body)
		if code != http.StatusOK || strings.Count(reply, "\n") != c.lines || slices.ContainsFunc(c.want, func(want string) bool { return !strings.Contains(reply, want) }) {
			t.Errorf("%s %s gave %d %s", c.call, c.body, code, reply)
		}
		for line := range strings.Lines(reply) {
			decodeJSON[map[string]any](t, line)
		}
	}
	code, reply := s.rest(t, "POST", "/v1/sessions/demo:optimize", `{"terms": ["$e"]}`, "Grpc-Timeout", "2S")
	if code != http.StatusOK || !strings.Contains(reply, "STOP_REASON_TIME_LIMIT") {
		t.Errorf("a deadline gave %d %s", code, reply)
	}
}

func TestEveryRESTErrorIsAStatusWithAReason(t *testing.T) {
	s := startServer(t)
	for _, id := range []string{"demo", "busy"} {
		must(s.CreateSession(t.Context(), &pb.CreateSessionRequest{SessionId: id, Program: algebra + endless}))
	}
	refused := func(call, body string, httpCode int, code codes.Code, reason string, headers ...string) map[string]string {
		t.Helper()
		method, path, _ := strings.Cut(call, " ")
		got, reply := s.rest(t, method, path, body, headers...)
		outcome := &spb.Status{}
		if err := protojson.Unmarshal([]byte(reply), outcome); err != nil || got != httpCode {
			t.Fatalf("%s %s gave %d %s", call, body, got, reply)
		}
		return wantError(t, status.ErrorProto(outcome), code, reason).GetMetadata()
	}
	for _, verb := range []string{"fork", "run", "runStream", "insert", "query", "extract", "optimize"} {
		body := map[string]string{"extract": `{"terms": ["1"]}`, "optimize": `{"terms": ["1"]}`}[verb]
		refused("POST /v1/sessions/nope:"+verb, body, 404, codes.NotFound, "SESSION_NOT_FOUND")
		for _, body := range []string{`{"misspelt": 1}`, `{`, `[]`, `{} {}`} {
			refused("POST /v1/sessions/demo:"+verb, body, 400, codes.InvalidArgument, "BAD_REQUEST")
		}
		refused("POST /v1/sessions/demo:"+verb+"?limits.iterations=1", body, 400, codes.InvalidArgument, "BAD_REQUEST")
		refused("GET /v1/sessions/demo:"+verb, "", 405, codes.Unimplemented, "METHOD_NOT_ALLOWED")
	}
	for _, path := range []string{
		"sessions?pagesize=1", "sessions?page_size=x", "sessions?page_size=-1", "usage?x", "sessions/demo?x=1",
		"sessions/demo:export?formt=dot", "sessions/demo:export?format=svg", "sessions/demo:export?format=dot&roots=%zz", "sessions/demo:export?max_rows=-1",
	} {
		refused("GET /v1/"+path, "", 400, codes.InvalidArgument, "BAD_REQUEST")
	}
	for _, call := range []string{"GET /", "GET /v1/nope", "POST /v1/sessions/demo:interact", "GET /v1/sessions/demo:nope"} {
		refused(call, "", 404, codes.NotFound, "NO_ROUTE")
	}
	refused("POST /v1/sessions/demo:run", `{"program": "(run 1)", "limits": {"iteratons": 2}}`, 400, codes.InvalidArgument, "BAD_REQUEST")
	refused("POST /v1/sessions/demo:run", `{"program": "(check (Num 9))"}`, 400, codes.FailedPrecondition, "CHECK_FAILED")
	refused("GET /v1/sessions/nope", "", 404, codes.NotFound, "SESSION_NOT_FOUND")
	refused("GET /v1/sessions/nope:export", "", 404, codes.NotFound, "SESSION_NOT_FOUND")
	refused("POST /v1/sessions", `{"sessionId": "demo"}`, 409, codes.AlreadyExists, "SESSION_EXISTS")
	refused("POST /v1/sessions/demo:run", `{"program": "(Num"}`, 400, codes.InvalidArgument, "SYNTAX_ERROR")
	refused("POST /v1/sessions/demo:run", `{"program": "(let $z (<< (bigint 1) 1000000000))"}`, 429, codes.ResourceExhausted, "TOO_LARGE")
	place := refused("POST /v1/sessions/demo:runStream", `{"program": "\n  (check (Num 9))"}`, 400, codes.FailedPrecondition, "CHECK_FAILED")
	if place["file"] != "<program>" || place["line"] != "2" || place["column"] == "0" || place["message"] == "" {
		t.Errorf("the place is %v", place)
	}
	wait := startRunaway(t.Context(), t, s, "busy")
	for _, verb := range []string{"run", "query"} {
		refused("POST /v1/sessions/busy:"+verb, "{}", 504, codes.DeadlineExceeded, "DEADLINE_EXCEEDED", "Grpc-Timeout", "50m")
	}
	must(s.DeleteSession(t.Context(), &pb.DeleteSessionRequest{SessionId: "busy"}))
	_ = wait()

	// Once a stream has begun, its error is its last line.
	code, reply := s.rest(t, "POST", "/v1/sessions/demo:runStream", `{"program": "(extract 1) (panic \"no\")"}`)
	if _, last, _ := strings.Cut(reply, "\n"); code != http.StatusOK || !strings.Contains(string(decodeJSON[map[string]json.RawMessage](t, last)["error"]), `"PANIC"`) {
		t.Errorf("got %d %s", code, reply)
	}
}

func TestOpenAPIDescribesEveryRoute(t *testing.T) {
	s := startServer(t)
	code, text := s.rest(t, "GET", "/openapi.json", "")
	file := decodeJSON[struct {
		Swagger string
		Paths   map[string]map[string]struct {
			OperationID string
			Parameters  []struct{ Schema struct{ Format string } }
		}
		Definitions map[string]any
	}](t, text)
	if code != http.StatusOK || file.Swagger != "2.0" {
		t.Fatalf("got %d %.200s", code, text)
	}
	if format := file.Paths["/v1/sessions:load"]["post"].Parameters[0].Schema.Format; format != "binary" {
		t.Errorf("a snapshot is sent as it is, but its format is given as %q", format)
	}
	described := map[string]bool{"Interact": true}
	for path, operations := range file.Paths {
		for method, operation := range operations {
			described[strings.TrimPrefix(operation.OperationID, "SaturationService_")] = true
			if _, reply := s.rest(t, strings.ToUpper(method), strings.ReplaceAll(path, "{sessionId}", "nope"), ""); strings.Contains(reply, "NO_ROUTE") || strings.Contains(reply, "METHOD_NOT_ALLOWED") {
				t.Errorf("%s %s gave %s", method, path, reply)
			}
		}
	}
	methods := pb.File_egglogd_v1_service_proto.Services().Get(0).Methods()
	for i := range methods.Len() {
		if name := string(methods.Get(i).Name()); !described[name] {
			t.Errorf("%s is not described", name)
		}
	}
	for _, reference := range strings.Split(text, `"#/definitions/`)[1:] {
		if name, _, _ := strings.Cut(reference, `"`); file.Definitions[name] == nil {
			t.Errorf("%s is not defined", name)
		}
	}
}

func TestOpenAPIPromisesNoNumberWhereAFloatMayBeAString(t *testing.T) {
	t.Parallel()
	s := startServer(t)
	_, reply := s.rest(t, "POST", "/v1/optimize", `{"terms": ["-inf", "NaN", "1.5"]}`)
	for _, want := range []string{`"f64":"-Infinity"`, `"f64":"NaN"`, `"f64":1.5`} {
		if !strings.Contains(strings.ReplaceAll(reply, " ", ""), want) {
			t.Errorf("%s is not in %s", want, reply)
		}
	}
	if _, spec := s.rest(t, "GET", "/openapi.json", ""); strings.Contains(spec, `"type": "number"`) || !strings.Contains(spec, "-Infinity") {
		t.Error("the OpenAPI file calls a float a number")
	}
}

// The call's deadline passes while the client does not read, with more of the file to come than the connection holds.
func TestOverHTTP10AFileThatIsCutShortEndsWithAReset(t *testing.T) {
	t.Parallel()
	patient, impatient := startServer(t), startServer(t, "--reader-timeout=2s")
	download := func(s *server, wait func()) (size int64, err error) {
		program := `(let $a "` + strings.Repeat("m", 1<<10) + `") (let $b (+` + strings.Repeat(" $a", 128) + `)) (let $c (+` + strings.Repeat(" $b", 128) + `))`
		id := must(s.CreateSession(t.Context(), &pb.CreateSessionRequest{Program: program, Ephemeral: true})).GetSessionId()
		conn := must(new(net.Dialer).DialContext(t.Context(), "tcp", s.HTTP))
		defer func() { must(0, conn.Close()) }()
		must(fmt.Fprintf(conn, "GET /v1/sessions/%s:snapshot HTTP/1.0\r\nHost: localhost\r\n\r\n", id))
		must(conn.Read(make([]byte, 1)))
		wait()
		return io.Copy(io.Discard, conn)
	}
	if size, err := download(patient, func() {}); err != nil || size < 16<<20 {
		t.Errorf("a whole file gave %d bytes and %v", size, err)
	}
	if size, err := download(impatient, func() {
		eventually(t, "the server gives up", func() bool { return impatient.usage(t).GetRunningRequests() == 0 })
	}); err == nil {
		t.Errorf("%d bytes have ended like a whole file", size)
	}
}

func TestAFileThatFailsMidwayBreaksTheConnection(t *testing.T) {
	t.Parallel()
	s := startServer(t)
	id := must(s.CreateSession(t.Context(), &pb.CreateSessionRequest{Program: `(relation r (String)) (r "` + strings.Repeat("m", 16<<20) + `")`, Ephemeral: true})).GetSessionId()
	for _, verb := range []string{":snapshot", ":export"} {
		for seconds, begun := 1, false; !begun; seconds *= 2 {
			request := must(http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+s.HTTP+"/v1/sessions/"+id+verb, nil))
			request.Header.Set("Grpc-Timeout", fmt.Sprint(seconds, "S"))
			reply, err := http.DefaultClient.Do(request)
			if err != nil {
				t.Fatal(err)
			}
			if begun = reply.StatusCode != http.StatusGatewayTimeout; begun {
				time.Sleep(time.Duration(seconds)*time.Second + 200*time.Millisecond)
				if file, err := io.ReadAll(reply.Body); !errors.Is(err, io.ErrUnexpectedEOF) || strings.Contains(string(file), `"error"`) {
					t.Errorf("%s gave %s and %v, after %q", verb, reply.Status, err, file[max(len(file)-100, 0):])
				}
			}
			must(0, reply.Body.Close())
		}
	}
}
