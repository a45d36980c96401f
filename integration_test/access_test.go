package integration

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"google.golang.org/grpc"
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
	{"BatchOptimize", "POST /v1/sessions/secret:batchOptimize", `{"common": {"sessionId": "secret"}, "items": [{"terms": ["$e"]}]}`, true},
	{"BatchOptimize", "POST /v1/batchOptimize", fmt.Sprintf(`{"common": {"program": %q, "schedule": "(run 1)"}, "items": [{"terms": ["$e"]}]}`, ticking), false},
	{"Explain", "POST /v1/sessions/secret:explain", `{"sessionId": "secret", "query": "(Var x)"}`, true},
	{"Verify", "POST /v1/sessions/secret:verify", `{"sessionId": "secret", "program": "(Num $e)"}`, true},
	{"Check", "POST /v1/sessions/secret:check", `{"sessionId": "secret", "program": "(Num $e)"}`, true},
	{"Export", "GET /v1/sessions/secret:export", `{"sessionId": "secret"}`, true},
	{"GetSchema", "GET /v1/sessions/secret:schema", `{"sessionId": "secret"}`, true},
	{"Evaluate", "POST /v1/sessions/secret:evaluate", `{"sessionId": "secret", "terms": ["$e"]}`, true},
	{"ListRows", "POST /v1/sessions/secret:listRows", `{"sessionId": "secret"}`, true},
	{"Explore", "POST /v1/sessions/secret:explore", `{"sessionId": "secret"}`, true},
	{"InterruptSession", "POST /v1/sessions/secret:interrupt", `{"sessionId": "secret"}`, true},
	{"SaveSnapshot", "GET /v1/sessions/secret:snapshot", `{"sessionId": "secret"}`, true},
	{"ForkSession", "POST /v1/sessions/secret:fork", `{"sessionId": "secret", "newSessionId": "copy"}`, true},
	{"DeleteSession", "DELETE /v1/sessions/secret", `{"sessionId": "secret"}`, true},
	{"CreateSession", "POST /v1/sessions", `{"sessionId": "secret", "requestId": "made", "program": "(extract 1)"}`, false},
	{"ForkSession", "POST /v1/sessions/secret:fork", `{"sessionId": "secret", "newSessionId": "other"}`, false},
	{"CreateSession", "POST /v1/sessions", `{"requestId": "unnamed", "program": "(extract 2)"}`, false},
	{"LoadSnapshot", "POST /v1/sessions:load?sessionId=loaded&requestId=load",
		fmt.Sprintf(`{"sessionId": "loaded", "requestId": "load", "data": %q}`, base64.StdEncoding.EncodeToString(snapshotOf(algebra))), false},
	{"ListSessions", "GET /v1/sessions?pageToken=a", `{"pageToken": "a"}`, false},
	{"Verify", "POST /v1/verify", `{"program": "(Num $e)"}`, false},
	{"Check", "POST /v1/check", `{"program": "(Num $e)"}`, false},
	{"Format", "POST /v1/format", `{"program": "( f  1 )"}`, false},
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
			must(owner.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "secret", RequestId: "made", Program: algebra + `(extract "private")`, Language: withProofs}))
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
