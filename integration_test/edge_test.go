package integration

import (
	"context"
	enc "encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func TestAStatusFitsSixKiBWhateverTheUserPutsInIt(t *testing.T) {
	s := startServer(t)
	id, client := s.session(t, ""), pb.NewSaturationServiceClient(s.dial(t, grpc.WithMaxHeaderListSize(6<<10)))
	for _, unit := range []string{"a", "%", "é", "😀", "\t"} {
		for _, length := range []int{300, 1500, 100_000} {
			long := "start" + strings.Repeat(unit, length) + "end"
			name := strings.ToValidUTF8(long[:min(len(long), 1024)], "")
			for program, reason := range map[string]string{`(panic "` + long + `")`: "PANIC", `(include "` + long + `")`: "FILE_ERROR"} {
				_, err := client.Run(t.Context(), &pb.RunRequest{SessionId: id, Program: program, Options: &pb.RunOptions{Name: name}})
				code := map[string]codes.Code{"PANIC": codes.FailedPrecondition, "FILE_ERROR": codes.InvalidArgument}[reason]
				if place := wantError(t, err, code, reason).GetMetadata(); place["line"] != "1" || !strings.Contains(place["message"], "start") {
					t.Errorf("got %.200v", place)
				}
			}
		}
	}
	// On Interact a failure is a message, so the command line prints what an embedded engine does.
	dir, program := t.TempDir(), `(panic "`+strings.Repeat("é", 100_000)+`")`
	if got, want := egglogd(t, dir, program, "run", "--server", s.GRPC), egglogd(t, dir, program, "run"); got != want {
		t.Errorf("got %d bytes, want %d: %.200s", len(got.stderr), len(want.stderr), got.stderr)
	}
}

func TestACallThatSendsNothingHoldsNoPlaceAndEnds(t *testing.T) {
	t.Parallel()
	file := tenantsFile(t, tenantEntry("acme", "concurrent_requests: 1"))
	silence := func(s *server, method string) grpc.ClientStream {
		return must(s.conn.NewStream(t.Context(), &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, "/egglogd.v1.SaturationService/"+method))
	}
	methods := []string{"Run", "RunStream", "Optimize", "LoadSnapshot", "GetSession"}
	s := startServer(t, "--config", file, "--reader-timeout=1h").as(t, "acme")
	for _, method := range methods {
		silence(s, method)
	}
	ctx, cancel := context.WithTimeout(t.Context(), patience/2)
	defer cancel()
	for range 20 {
		if _, err := s.CreateSession(ctx, &pb.CreateSessionRequest{Ephemeral: true}); err != nil {
			t.Fatal(err)
		}
	}

	s = startServer(t, "--config", file, "--reader-timeout=200ms").as(t, "acme")
	for _, method := range methods {
		err := silence(s, method).RecvMsg(&pb.RunResponse{})
		if wantError(t, err, codes.InvalidArgument, "BAD_REQUEST"); !strings.Contains(status.Convert(err).Message(), "stopped sending") {
			t.Errorf("%s gave %v", method, err)
		}
	}
	// A call that stops in the middle of its message has taken a place, and loses it.
	body, sender := io.Pipe()
	defer func() { _ = sender.Close() }()
	go func() { _, _ = io.WriteString(sender, "\x00\x00\x01\x00\x00half") }()
	request := must(http.NewRequestWithContext(ctx, "POST", "http://"+s.GRPC+pb.SaturationService_Run_FullMethodName, body))
	request.Header = http.Header{"Content-Type": {"application/grpc"}, "Authorization": {"Bearer " + s.key}}
	h2c := &http.Transport{Protocols: new(http.Protocols)}
	h2c.Protocols.SetUnencryptedHTTP2(true)
	reply, err := h2c.RoundTrip(request)
	if err != nil {
		t.Fatal(err)
	}
	if _ = sender.Close(); !strings.Contains(reply.Header.Get("Grpc-Message"), "stopped sending") || s.usage(t).GetRunningRequests() != 0 {
		t.Errorf("got %v", reply.Header)
	}
	_ = reply.Body.Close()
}

func TestRESTRefusesBadBytesAsTheCallersMistake(t *testing.T) {
	s := startServer(t)
	for _, call := range []string{
		"GET /v1/sessions/%ff", "DELETE /v1/sessions/a%c3", "POST /v1/sessions/%ff:run", "GET /v1/sessions/%ff:snapshot", "GET /v1/sessions?page_token=%ff",
		"GET /v1/sessions/a:export?roots=%ff", "POST /v1/sessions:load?session_id=%ff", "POST /v1/sessions:load?request_id=%ff",
	} {
		method, path, _ := strings.Cut(call, " ")
		if code, reply := s.rest(t, method, path, ""); code != http.StatusBadRequest || !strings.Contains(reply, "UTF-8") {
			t.Errorf("%s gave %d %s", call, code, reply)
		}
	}
	for header, want := range map[string]int{"Authorization": 200, "Grpc-Timeout": 400, "X-Forwarded-For": 200, "X-Forwarded-Host": 200, "Grpc-Metadata-A": 200} {
		if code, reply := s.rest(t, "GET", "/v1/usage", "", header, "\xff"); code != want || !json.Valid([]byte(reply)) {
			t.Errorf("%s gave %d %s", header, code, reply)
		}
	}
}

func TestAWrongMethodGets405AndTheRightOnes(t *testing.T) {
	s := startServer(t)
	for call, allowed := range map[string]string{
		"PUT /v1/sessions": "GET, POST", "POST /v1/sessions/a": "DELETE, GET", "GET /v1/sessions/a:run": "POST", "DELETE /v1/sessions/a:export": "GET",
		"POST /v1/sessions/a:snapshot": "GET", "GET /v1/sessions:load": "POST", "GET /v1/optimize": "POST", "POST /v1/usage": "GET", "POST /openapi.json": "GET",
	} {
		method, path, _ := strings.Cut(call, " ")
		reply, err := http.DefaultClient.Do(must(http.NewRequestWithContext(t.Context(), method, "http://"+s.HTTP+path, nil)))
		if err != nil {
			t.Fatal(err)
		}
		if _ = reply.Body.Close(); reply.StatusCode != http.StatusMethodNotAllowed || reply.Header.Get("Allow") != allowed {
			t.Errorf("%s gave %d, and allows %q", call, reply.StatusCode, reply.Header.Get("Allow"))
		}
	}
}

func TestTheLibrariesLogAsJSONToo(t *testing.T) {
	s := startServer(t, "--log-level=debug", "--reader-timeout=100ms")
	s.rest(t, "GET", "/v1/sessions/%ff", "")
	s.rest(t, "GET", "/v1/usage", "", "Authorization", "\xff")
	// The gateway complains when it cannot write to a client.
	s.stalledPost(t, "/v1/sessions/"+s.session(t, algebra)+":runStream", fmt.Sprintf(`{"program": %q}`, torrent))
	eventually(t, "the stream ends", func() bool { return strings.Contains(s.logged(), `"method":"RunStream"`) })
	s.shutDown(t)
	for line := range strings.Lines(s.logged()) {
		if !json.Valid([]byte(line)) {
			t.Errorf("the log has %s", line)
		}
	}
	if !strings.Contains(s.logged(), `"library error"`) {
		t.Errorf("no library has logged:\n%s", s.logged())
	}
}

func TestJSONIsReadAsWindowsToolsSaveIt(t *testing.T) {
	s := startServer(t)
	const body = "{\r\n  \"program\": \"(extract \\\"é😀\\\")\"\r\n}\r\n"
	wide := func(order enc.AppendByteOrder, text string) (saved string) {
		for _, unit := range utf16.Encode([]rune(text)) {
			saved += string(order.AppendUint16(nil, unit))
		}
		return saved
	}
	for name, saved := range map[string]string{
		"UTF-8 with a mark": "\ufeff" + body, "UTF-16": wide(enc.LittleEndian, "\ufeff"+body), "big-endian UTF-16": wide(enc.BigEndian, "\ufeff"+body),
		"UTF-16 without a mark": wide(enc.LittleEndian, body),
	} {
		if code, reply := s.rest(t, "POST", "/v1/sessions", saved); code != http.StatusOK || !strings.Contains(reply, "é😀") {
			t.Errorf("%s gave %d %s", name, code, reply)
		}
	}
	for _, saved := range []string{"{\"program\": \"\xe9\"}", wide(enc.LittleEndian, "\ufeff"+body)[:9]} {
		if code, reply := s.rest(t, "POST", "/v1/sessions", saved); code != http.StatusBadRequest || !strings.Contains(reply, "save it as UTF-8") {
			t.Errorf("%q gave %d %s", saved, code, reply)
		}
	}
}

func TestDurationsMayHaveAnyUnit(t *testing.T) {
	s := startServer(t)
	for text, want := range map[string]time.Duration{"1h": time.Hour, "600000ms": 10 * time.Minute, "1h30m": 90 * time.Minute, "600.5s": 600500 * time.Millisecond} {
		// The same text in a program stays as it is.
		body := fmt.Sprintf(`{"limits": {"time" : "500ms"}, "language": null, "program": "(extract \"1h\")", "sessionId": %q, "lifetime":%[1]q}`, text)
		if code, reply := s.rest(t, "POST", "/v1/sessions", body); code != http.StatusOK || !strings.Contains(reply, `\"1h\"`) {
			t.Fatalf("%s gave %d %s", text, code, reply)
		}
		if got := must(s.GetSession(t.Context(), &pb.GetSessionRequest{SessionId: text})).GetSession().GetLifetime().AsDuration(); got != want {
			t.Errorf("%s gave %v", text, got)
		}
	}
	request := fmt.Sprintf(`{"program": %q, "terms": ["$e"], "sharing_time": "5ms", "limits": {"time": "50ms"}}`, algebra+endless)
	if _, reply := s.rest(t, "POST", "/v1/optimize", request); !strings.Contains(reply, "STOP_REASON_TIME_LIMIT") {
		t.Errorf("got %s", reply)
	}
	for body, cause := range map[string]string{
		`{"limits": {"time": "soon"}}`: "limits.time", `{"lifetime": 60}`: "500ms", `{"lifetime": "-1h"}`: "negative",
		`{"lifetime": "1h", "misspelt": 1}`: "misspelt", `{"lifetime": "1h", "lifetime": "2h"}`: "duplicate", `{"lifetime": "1h", "limits": [1`: "BAD_REQUEST",
	} {
		if code, reply := s.rest(t, "POST", "/v1/sessions", body); code != http.StatusBadRequest || !strings.Contains(reply, cause) {
			t.Errorf("%s gave %d %s", body, code, reply)
		}
	}
}

func TestAnOptimizeWithoutAnyBoundStopsAndSaysHowToGetMore(t *testing.T) {
	if testing.Short() {
		t.Skip("it computes for ten seconds")
	}
	t.Parallel()
	s := startServer(t, "--processors=1")
	asked := make(chan *pb.OptimizeResponse, 1)
	go func() {
		reply, _ := s.Optimize(t.Context(), &pb.OptimizeRequest{Program: algebra + endless, Terms: []string{"$e"}, Limits: &pb.Limits{Time: durationpb.New(11 * time.Second)}})
		asked <- reply
	}()
	// A deadline would be a bound, so the call is cancelled instead if it does not end.
	ctx, cancel := context.WithCancel(t.Context())
	defer time.AfterFunc(patience, cancel).Stop()
	reply, err := s.Optimize(ctx, &pb.OptimizeRequest{Program: algebra + endless, Terms: []string{"$e"}})
	if err != nil || reply.GetStopReason() != pb.StopReason_STOP_REASON_TIME_LIMIT || reply.GetResults()[0].GetText() != `(Var "a")` ||
		len(reply.GetWarnings()) != 1 || !strings.Contains(reply.GetWarnings()[0].GetMessage(), "limits.time") {
		t.Errorf("got %v, %v", reply, err)
	}
	if reply := <-asked; reply.GetStats().GetElapsed().AsDuration() < 11*time.Second || len(reply.GetWarnings()) > 0 {
		t.Errorf("a call that asked for more got %v", reply)
	}
}
