package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/egglogd/egglogd/internal/apikey"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/statuses"
)

const testKey = "the key"

// serveOneTenant returns a server, and a function that ends it and waits.
func serveOneTenant(t *testing.T) (*Server, func()) {
	t.Helper()
	const free = "127.0.0.1:0"
	tenants := filepath.Join(t.TempDir(), "tenants.yaml")
	check(t, os.WriteFile(tenants, fmt.Appendf(nil, "tenants: [{name: a, api_keys: [%q]}]", apikey.DigestOf(testKey).String()), 0o600))
	s, err := Listen(Config{
		GRPCAddr: free, HTTPAddr: free, AdminAddr: free, DataDir: t.TempDir(), TenantsFile: tenants,
		DrainTime: 100 * time.Millisecond, Log: slog.New(slog.DiscardHandler),
	})
	check(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	served := make(chan error)
	go func() { served <- s.Serve(ctx) }()
	stop := sync.OnceFunc(func() {
		cancel()
		check(t, <-served)
	})
	t.Cleanup(stop)
	return s, stop
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func encode(message proto.Message) []byte {
	data, err := proto.Marshal(message)
	if err != nil {
		panic(err)
	}
	return data
}

func ignore([]byte) error { return nil }

func TestADirectCallIsGuardedLikeAnyOther(t *testing.T) {
	s, _ := serveOneTenant(t)
	create := encode(&pb.CreateSessionRequest{SessionId: "s", Program: "(extract 7)"})
	var reply pb.CreateSessionResponse
	check(t, s.Call(t.Context(), testKey, "CreateSession", create, func(data []byte) error { return proto.Unmarshal(data, &reply) }))
	if outputs := reply.GetOutputs(); len(outputs) != 1 || outputs[0].GetText() != "7\n" {
		t.Errorf("got %v", &reply)
	}
	for _, c := range []struct {
		key, method string
		request     []byte
		want        codes.Code
	}{
		{"", "CreateSession", create, codes.Unauthenticated},
		{"another key", "CreateSession", create, codes.Unauthenticated},
		{testKey, "CreateSession", create, codes.AlreadyExists},
		{testKey, "Create", create, codes.Unimplemented},
		{testKey, "Run", []byte{0xff}, codes.InvalidArgument},
		{testKey, "Run", make([]byte, statuses.MaxRequestBytes+1), codes.ResourceExhausted},
	} {
		if err := s.Call(t.Context(), c.key, c.method, c.request, ignore); status.Code(err) != c.want {
			t.Errorf("%s with the key %q gave %v, want %v", c.method, c.key, err, c.want)
		}
	}
}

func TestADirectCallThatItsReceiverCancelsLeavesNothingBehind(t *testing.T) {
	s, _ := serveOneTenant(t)
	check(t, s.Call(t.Context(), testKey, "CreateSession", encode(&pb.CreateSessionRequest{SessionId: "s", Ephemeral: true}), ignore))
	const size = 1 << 20
	long := `(extract "` + strings.Repeat("a", size) + `")`
	for _, accepted := range []int{0, 1} {
		request := encode(&pb.RunStreamRequest{SessionId: "s", Program: "(relation r ())" + long + long})
		err := s.Call(t.Context(), testKey, "RunStream", request, func([]byte) error {
			if accepted--; accepted < 0 {
				return errors.New("enough")
			}
			return nil
		})
		if status.Code(err) != codes.Canceled {
			t.Errorf("got %v", err)
		}
	}
	if held := s.host.Status().Memory; held >= size {
		t.Errorf("%d bytes are still charged", held)
	}
}

func TestServeEndsTheDirectCallsBeforeItReturns(t *testing.T) {
	s, stop := serveOneTenant(t)
	check(t, s.Call(t.Context(), testKey, "CreateSession", encode(&pb.CreateSessionRequest{SessionId: "s"}), ignore))
	endless := encode(&pb.RunStreamRequest{SessionId: "s", Program: "(relation n (i64)) (n 0) (rule ((n x)) ((n (+ x 1)))) (extract 1) (run 1000000000000)"})
	started, ended := make(chan struct{}), make(chan error, 1)
	start := sync.OnceFunc(func() { close(started) })
	go func() {
		ended <- s.Call(context.Background(), testKey, "RunStream", endless, func([]byte) error { start(); return nil })
	}()
	<-started
	stop()
	if usage, _ := s.host.Tenants()[0].Usage(t.Context()); usage.RunningRequests > 0 {
		t.Fatal("a call is still in progress")
	}
	if err := <-ended; err != nil && status.Code(err) != codes.Unavailable {
		t.Errorf("the call gave %v", err)
	}
	if err := s.Call(t.Context(), testKey, "RunStream", endless, ignore); status.Code(err) != codes.Unavailable {
		t.Errorf("a later call gave %v", err)
	}
}
