package integration

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// probe is a call that can be made on either protocol.
type probe struct {
	rpc string
	// route is the REST method and path, or empty if there is none.
	route, request string
	// foreign says that the call needs the session "secret".
	foreign bool
}

// ticking is a program whose every compilation shows in the caller's count of iterations.
const ticking = algebra + endless + "(run 7)"

// probes has every RPC. In this order they all succeed for the owner of the session "secret".
var probes = []probe{
	{"ListSessions", "GET /v1/sessions", `{}`, false},
	{"GetSession", "GET /v1/sessions/secret", `{"sessionId": "secret"}`, true},
	{"Run", "POST /v1/sessions/secret:run", `{"sessionId": "secret", "program": "(Num 71)", "requestId": "run"}`, true},
	{"RunStream", "POST /v1/sessions/secret:runStream", `{"sessionId": "secret", "program": "(Num 72)"}`, true},
	{"Interact", "", `{"run": {"sessionId": "secret", "program": "(Num 73)"}}`, true},
	{"Insert", "POST /v1/sessions/secret:insert", `{"sessionId": "secret", "nodes": [{"i64": 74}, {"call": "Num", "args": [0]}]}`, true},
	{"Query", "POST /v1/sessions/secret:query", `{"sessionId": "secret", "query": "(Var x)"}`, true},
	{"Extract", "POST /v1/sessions/secret:extract", `{"sessionId": "secret", "terms": ["$e"]}`, true},
	{"Optimize", "POST /v1/sessions/secret:optimize", `{"sessionId": "secret", "terms": ["$e"]}`, true},
	{"Optimize", "POST /v1/optimize", fmt.Sprintf(`{"program": %q, "terms": ["$e"], "schedule": "(run 1)"}`, ticking), false},
	{"Export", "GET /v1/sessions/secret:export", `{"sessionId": "secret"}`, true},
	{"SaveSnapshot", "GET /v1/sessions/secret:snapshot", `{"sessionId": "secret"}`, true},
	{"ForkSession", "POST /v1/sessions/secret:fork", `{"sessionId": "secret", "newSessionId": "copy"}`, true},
	{"DeleteSession", "DELETE /v1/sessions/secret", `{"sessionId": "secret"}`, true},
	{"CreateSession", "POST /v1/sessions", `{"sessionId": "secret", "requestId": "made", "program": "(extract 1)"}`, false},
	{"ForkSession", "POST /v1/sessions/secret:fork", `{"sessionId": "secret", "newSessionId": "other"}`, false},
	{"CreateSession", "POST /v1/sessions", `{"requestId": "unnamed", "program": "(extract 2)"}`, false},
	{"LoadSnapshot", "POST /v1/sessions:load?sessionId=loaded&requestId=load",
		fmt.Sprintf(`{"sessionId": "loaded", "requestId": "load", "data": %q}`, base64.StdEncoding.EncodeToString(snapshotOf(algebra))), false},
	{"ListSessions", "GET /v1/sessions?pageToken=a", `{"pageToken": "a"}`, false},
	{"GetUsage", "GET /v1/usage", `{}`, false},
}

func describedRPCs() protoreflect.MethodDescriptors {
	return pb.File_egglogd_v1_service_proto.Services().ByName("SaturationService").Methods()
}

// overGRPC returns all that comes back, as JSON.
func (p probe) overGRPC(ctx context.Context, t *testing.T, s *server) (ok bool, reply string) {
	t.Helper()
	method := describedRPCs().ByName(protoreflect.Name(p.rpc))
	request := dynamicpb.NewMessage(method.Input())
	if err := protojson.Unmarshal([]byte(p.request), request); err != nil {
		t.Fatal(err)
	}
	stream := must(s.conn.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, fmt.Sprintf("/%s/%s", method.Parent().FullName(), p.rpc)))
	_, _ = stream.SendMsg(request), stream.CloseSend() // RecvMsg has the cause of a failure
	for {
		message := dynamicpb.NewMessage(method.Output())
		if err := stream.RecvMsg(message); errors.Is(err, io.EOF) {
			return !strings.Contains(reply, `"failure"`), reply
		} else if err != nil {
			return false, reply + protojson.Format(status.Convert(err).Proto())
		}
		reply += protojson.Format(message)
	}
}

func (p probe) overREST(t *testing.T, s *server, headers ...string) (code int, reply string) {
	t.Helper()
	method, path, _ := strings.Cut(p.route, " ")
	if method != http.MethodPost {
		return s.rest(t, method, path, "", headers...)
	}
	if p.rpc == "LoadSnapshot" {
		return s.rest(t, method, path, string(snapshotOf(algebra)), headers...)
	}
	return s.rest(t, method, path, p.request, headers...)
}

func TestTheProbesCoverTheService(t *testing.T) {
	covered := map[string]bool{}
	for _, p := range probes {
		covered[p.rpc] = true
		if p.route == "" && p.rpc != "Interact" {
			t.Errorf("%s has no REST route", p.rpc)
		}
	}
	for i := range describedRPCs().Len() {
		if name := describedRPCs().Get(i).Name(); !covered[string(name)] {
			t.Errorf("%s has no probe, so nothing shows that it asks for a key and keeps tenants apart", name)
		}
	}
}

func TestATenantLearnsNothingOfAnother(t *testing.T) {
	// What differs between any two runs: times and the room to store them, the tenant's name, and what a call that is ending still holds.
	volatile := regexp.MustCompile(`"[\d.]+s"|"\d{4}-[^"]+Z"|"(early|late)"|"(memoryBytes|storedBytes|runningRequests)":\s*"\d+",?|\s`)
	for _, protocol := range []string{"gRPC", "REST"} {
		t.Run(protocol, func(t *testing.T) {
			s := startTenants(t, tenantEntry("owner"), tenantEntry("early"), tenantEntry("late"))
			tour := func(name string) (replies []string) {
				client := s.as(t, name)
				for _, p := range probes {
					var ok bool
					var reply string
					if protocol == "gRPC" || p.route == "" {
						ok, reply = p.overGRPC(t.Context(), t, client)
					} else {
						code, body := p.overREST(t, client)
						ok, reply = code == http.StatusOK, fmt.Sprint(code, body)
					}
					if refused := p.foreign && name != "owner"; ok == refused || refused != strings.Contains(reply, "SESSION_NOT_FOUND") {
						t.Errorf("%s of %s gave %s", p.rpc, name, reply)
					}
					replies = append(replies, volatile.ReplaceAllString(reply, ""))
				}
				return replies
			}
			alone := tour("early")

			// The owner uses the same ids, request ids and program as the probes do.
			owner, ctx := s.as(t, "owner"), t.Context()
			must(owner.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "secret", RequestId: "made", Program: algebra + `(extract "private")`}))
			must(owner.CreateSession(ctx, &pb.CreateSessionRequest{RequestId: "unnamed", Program: `(extract "private")`}))
			must(owner.Run(ctx, &pb.RunRequest{SessionId: "secret", RequestId: "run", Program: `(extract "private")`}))
			must(owner.ForkSession(ctx, &pb.ForkSessionRequest{SessionId: "secret", NewSessionId: "other"}))
			must(owner.load(ctx, &pb.LoadSnapshotRequest{SessionId: "loaded", RequestId: "load"}, snapshotOf(endless)))
			must(owner.Optimize(ctx, &pb.OptimizeRequest{Program: ticking, Terms: []string{"$e"}, Schedule: "(run 1)"}))
			holdings := func() string { return must(owner.ListSessions(ctx, &pb.ListSessionsRequest{})).String() }
			before := holdings()

			for i, reply := range tour("late") {
				if reply != alone[i] {
					t.Errorf("%s gave\n%s\nbut, before the other tenant had anything,\n%s", probes[i].rpc, reply, alone[i])
				}
			}
			if after := holdings(); after != before {
				t.Errorf("the owner's sessions were\n%s\nand are\n%s", before, after)
			}
			if early, late := s.as(t, "early").usage(t), s.as(t, "late").usage(t); early.GetIterations() != 8 || late.GetIterations() != 8 {
				t.Errorf("each must compile the program for itself, but they ran %v and %v", early, late)
			}
			must(owner.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: "other"}))
			tour("owner")
		})
	}
}

func TestEveryRPCAsksForAKey(t *testing.T) {
	s := startTenants(t, tenantEntry("acme"))
	digest := fmt.Sprintf("sha256:%x", sha256.Sum256([]byte(keyOf("acme"))))
	for _, header := range []string{"", "Bearer", "Bearer wrong", "Bearer " + digest, "Bearer " + keyOf("acme") + "x", "Basic " + keyOf("acme"), keyOf("acme")} {
		ctx, headers := t.Context(), []string{}
		if header != "" {
			ctx, headers = metadata.AppendToOutgoingContext(ctx, "authorization", header), []string{"Authorization", header}
		}
		for _, p := range probes {
			if ok, reply := p.overGRPC(ctx, t, s); ok || !strings.Contains(reply, "UNAUTHENTICATED") {
				t.Errorf("%s with %q gave %s", p.rpc, header, reply)
			}
			if p.route == "" {
				continue
			}
			if code, reply := p.overREST(t, s, headers...); code != http.StatusUnauthorized || !strings.Contains(reply, "UNAUTHENTICATED") {
				t.Errorf("%s with %q gave %d %s", p.route, header, code, reply)
			}
		}
	}
	if code, reply := s.rest(t, "GET", "/v1/usage", "", "Authorization", "bearer "+keyOf("acme")); code != http.StatusOK {
		t.Errorf("the scheme in lower case gave %d %s", code, reply)
	}
}

func TestKeygenMakesAKeyAndItsDigest(t *testing.T) {
	var keys, digests [2]string
	for i := range keys {
		got := egglogd(t, t.TempDir(), "", "keygen")
		if _, err := fmt.Sscanf(got.stdout, "key: %s\ndigest: %s\n", &keys[i], &digests[i]); err != nil || got.exit != 0 ||
			len(keys[i]) < 50 || digests[i] != fmt.Sprintf("sha256:%x", sha256.Sum256([]byte(keys[i]))) {
			t.Fatalf("got %#v, %v", got, err)
		}
	}
	if keys[0] == keys[1] {
		t.Error("it made the same key twice")
	}
	s := startTenants(t, fmt.Sprintf("  - {name: acme, api_keys: [%q, %q]}", digests[0], digests[1]))
	for _, key := range keys {
		if code, reply := s.rest(t, "GET", "/v1/usage", "", "Authorization", "Bearer "+key); code != http.StatusOK || !strings.Contains(reply, `"tenant":"acme"`) {
			t.Errorf("got %d %s", code, reply)
		}
	}
}

// refusedStart runs a server that must not start.
func refusedStart(t *testing.T, flags ...string) outcome {
	t.Helper()
	return egglogd(t, t.TempDir(), "", append([]string{"serve", "--memory=64MiB", "--grpc-addr=127.0.0.1:0", "--http-addr=127.0.0.1:0", "--admin-addr=127.0.0.1:0"}, flags...)...)
}

func TestABadConfigurationIsRefusedAtStart(t *testing.T) {
	notPEM := tenantsFile(t)
	for cause, flags := range map[string][]string{
		`line 4: unknown key "memroy"`: {"--config", tenantsFile(t, tenantEntry("acme", "memroy: 1GiB"))},
		"line 4: request_time":         {"--config", tenantsFile(t, tenantEntry("acme", "request_time: 60"))},
		"two tenants named acme":       {"--config", tenantsFile(t, tenantEntry("acme"), tenantEntry("acme"))},
		"never the key itself":         {"--config", tenantsFile(t, "  - {name: acme, api_keys: ["+keyOf("acme")+"]}")},
		"lists no tenants":             {"--config", tenantsFile(t)},
		"absent.yaml":                  {"--config", "absent.yaml"},
		"go together":                  {"--tls-cert", notPEM},
		"TLS certificate":              {"--tls-cert", notPEM, "--tls-key", notPEM},
		"not a size":                   {"--memory", "plenty"},
		"--memory must be at least":    {"--memory", "512"},
		"--processors":                 {"--processors", "0"},
		"--config names no file":       {"--config", ""},
	} {
		if got := refusedStart(t, flags...); got.exit != 2 || !strings.Contains(got.stderr, cause) || strings.Contains(got.stderr, keyOf("acme")) {
			t.Errorf("%s: got %#v", cause, got)
		}
	}
}

// hangUp replaces files, given as paths and contents in turn, sends SIGHUP, and waits for the message that answers it.
func (s *server) hangUp(t *testing.T, answer string, files ...string) {
	t.Helper()
	for ; len(files) > 0; files = files[2:] {
		if err := os.WriteFile(files[0], []byte(files[1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	from := len(s.logged())
	if err := s.cmd.Process.Signal(syscall.SIGHUP); err != nil {
		t.Fatal(err)
	}
	eventually(t, "the log says "+answer, func() bool { return strings.Contains(s.logged()[from:], `"msg":"`+answer+`"`) })
}

func TestSIGHUPReloadsTheTenants(t *testing.T) {
	file := tenantsFile(t, tenantEntry("stays", "sessions: 1"), tenantEntry("goes"))
	s, ctx := startServer(t, "--memory=256MiB", "--config", file), t.Context()
	stays, goes, comes := s.as(t, "stays"), s.as(t, "goes"), s.as(t, "comes")
	id := stays.session(t, "(let $x 5)")
	open, run := must(goes.Interact(ctx)), &pb.InteractRequest{Command: &pb.InteractRequest_Run{Run: &pb.RunStreamRequest{SessionId: goes.session(t, "")}}}
	if err := open.Send(run); err != nil || must(open.Recv()).GetEvent().GetDone() == nil {
		t.Fatal("the run did not end: ", err)
	}

	s.hangUp(t, "not reloaded", file, "tenants:\n"+tenantEntry("stays", "sessions: 2")+tenantEntry("comes", "weight: heavy"))
	_, err := stays.CreateSession(ctx, &pb.CreateSessionRequest{})
	wantError(t, err, codes.ResourceExhausted, "SESSION_QUOTA")
	_, err = comes.GetUsage(ctx, &pb.GetUsageRequest{})
	wantError(t, err, codes.Unauthenticated, "UNAUTHENTICATED")
	if goes.usage(t); !strings.Contains(s.logged(), "line 7: weight") {
		t.Errorf("the log lacks the cause:\n%s", s.logged())
	}

	s.hangUp(t, "reloaded", file, "tenants:\n"+tenantEntry("stays", "sessions: 2")+tenantEntry("comes"))
	stays.session(t, "")
	comes.session(t, "")
	if got := stays.print(t, id, "(extract $x)"); got != "5\n" {
		t.Errorf("the session has %q", got)
	}
	if code, reply := goes.rest(t, "GET", "/v1/usage", ""); code != http.StatusUnauthorized {
		t.Errorf("a withdrawn key gave %d %s", code, reply)
	}
	_ = open.Send(run) // Recv has the cause of a failure
	_, err = open.Recv()
	wantError(t, err, codes.Unauthenticated, "UNAUTHENTICATED")
}

// selfSigned returns a certificate for loopback and its key, in PEM, and the settings of a client that trusts only it.
func selfSigned() (certificate, key string, client *tls.Config) {
	private := ed25519.NewKeyFromSeed([]byte(rand.Text() + rand.Text())[:ed25519.SeedSize])
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour)}
	der := must(x509.CreateCertificate(rand.Reader, template, template, private.Public(), private))
	client = &tls.Config{RootCAs: x509.NewCertPool()}
	client.RootCAs.AddCert(must(x509.ParseCertificate(der)))
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})),
		string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(private))})), client
}

func TestTLSOnBothListeners(t *testing.T) {
	certificate, key, trust := selfSigned()
	dir := folder(t, "cert.pem", certificate, "key.pem", key)
	certFile, keyFile := filepath.Join(dir, "cert.pem"), filepath.Join(dir, "key.pem")
	s := startServer(t, "--memory=256MiB", "--config", tenantsFile(t, tenantEntry("acme")), "--tls-cert", certFile, "--tls-key", keyFile)
	expect := func(what string, config *tls.Config, served bool) {
		t.Helper()
		if _, err := s.as(t, "acme", grpc.WithTransportCredentials(credentials.NewTLS(config))).GetUsage(t.Context(), &pb.GetUsageRequest{}); (err == nil) != served {
			t.Errorf("gRPC with %s gave %v", what, err)
		}
		for _, http2 := range []bool{false, true} {
			client := &http.Client{Transport: &http.Transport{TLSClientConfig: config.Clone(), ForceAttemptHTTP2: http2, DisableKeepAlives: true}}
			request := must(http.NewRequestWithContext(t.Context(), http.MethodPost, "https://"+s.HTTP+"/v1/sessions", strings.NewReader("{}")))
			request.Header.Set("Authorization", "Bearer "+keyOf("acme"))
			response, err := client.Do(request)
			if err == nil {
				_ = response.Body.Close()
			}
			if (err == nil && response.StatusCode == http.StatusOK) != served {
				t.Errorf("REST with %s gave %v, %v", what, response, err)
			}
		}
	}
	expect("the certificate", trust, true)
	plain := s.as(t, "acme")
	if _, err := plain.GetUsage(t.Context(), &pb.GetUsageRequest{}); status.Code(err) != codes.Unavailable {
		t.Errorf("gRPC without TLS gave %v", err)
	}
	if code, reply := plain.rest(t, "GET", "/v1/usage", ""); code != http.StatusBadRequest {
		t.Errorf("REST without TLS gave %d %s", code, reply)
	}

	certificate, key, renewed := selfSigned()
	s.hangUp(t, "not reloaded", certFile, certificate)
	expect("the old certificate, after half a renewal", trust, true)
	s.hangUp(t, "reloaded", keyFile, key)
	expect("the new certificate", renewed, true)
	expect("the old certificate", trust, false)
}

func TestAWebPageCannotDriveAKeylessServer(t *testing.T) {
	s := startServer(t, "--memory=256MiB")
	_, port, _ := net.SplitHostPort(s.HTTP)
	made := int64(0)
	for _, c := range []struct {
		code    int
		headers []string
	}{
		{200, nil},
		{200, []string{"Host", "localhost:" + port}},
		{200, []string{"Host", "[::1]:" + port}},
		{200, []string{"Origin", "http://" + s.HTTP, "Sec-Fetch-Site", "same-origin"}},
		{200, []string{"Content-Type", "application/json; charset=utf-8"}},
		{403, []string{"Host", "site.example:" + port}},
		{403, []string{"Host", "localhost.site.example:" + port}},
		{403, []string{"Host", "site.example:" + port, "Origin", "http://site.example:" + port}},
		{403, []string{"Origin", "https://site.example"}},
		{403, []string{"Origin", "http://127.0.0.1:1"}},
		{403, []string{"Origin", "null"}},
		{403, []string{"Sec-Fetch-Site", "cross-site"}},
		{400, []string{"Content-Type", "text/plain"}},
		{400, []string{"Content-Type", "text/plain; application/json"}},
		{400, []string{"Content-Type", "application/x-www-form-urlencoded"}},
		{400, []string{"Content-Type", "multipart/form-data; boundary=x"}},
		{400, []string{"Content-Type", ""}},
	} {
		if code, reply := s.rest(t, "POST", "/v1/sessions", "{}", c.headers...); code != c.code {
			t.Errorf("%q gave %d %s", c.headers, code, reply)
		}
		switch c.code {
		case http.StatusOK:
			made++
		case http.StatusForbidden:
			for _, url := range []string{s.HTTP + "/v1/sessions", s.Admin + "/metrics", s.Admin + "/debug/pprof/heap"} {
				if code, _ := fetch(t, "GET", "http://"+url, "", c.headers...); code != c.code {
					t.Errorf("%s with %q gave %d", url, c.headers, code)
				}
			}
		}
	}
	if got := s.usage(t).GetSessions(); got != made {
		t.Errorf("there are %d sessions, not %d", got, made)
	}
}

func TestAnEmptyVariableStartsNoServerOfAnotherKind(t *testing.T) {
	for name, want := range map[string]string{"EGGLOGD_CONFIG": "--config names no file", "EGGLOGD_DATABASE_URL": "--database-url names no database"} {
		t.Run(name, func(t *testing.T) {
			t.Setenv(name, "")
			t.Setenv("XDG_STATE_HOME", t.TempDir())
			// The address is one that cannot be listened on, so that a server that gets so far ends too.
			if got := egglogd(t, t.TempDir(), "", "serve", "--grpc-addr=127.0.0.1:-1"); got.exit != 2 || !strings.Contains(got.stderr, want) {
				t.Errorf("got %+v", got)
			}
		})
	}
}
