package client_test

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/egglogd/egglogd/client"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server"
)

// address is that of the server which the tests and examples share.
var address string

func TestMain(m *testing.M) {
	dir := must(os.MkdirTemp("", "client"))
	var stop func()
	address, stop = serve(server.Config{DataDir: dir})
	m.Run()
	stop()
	check(os.RemoveAll(dir))
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func serve(config server.Config) (address string, stop func()) {
	config.GRPCAddr, config.HTTPAddr, config.AdminAddr = "127.0.0.1:0", "127.0.0.1:0", "127.0.0.1:0"
	config.Log = slog.New(slog.DiscardHandler)
	s := must(server.Listen(config))
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- s.Serve(ctx) }()
	listener, _, _ := s.Addrs()
	return listener.String(), func() {
		cancel()
		check(<-done)
	}
}

func dial(t *testing.T, address string, config client.Config) *client.Client {
	c := must(client.Dial(address, config))
	t.Cleanup(func() { check(c.Close()) })
	return c
}

func reason(err error) string {
	if failure, ok := errors.AsType[*client.Error](err); ok {
		return failure.Reason
	}
	return fmt.Sprint("untyped: ", err)
}

// relay passes each call to the shared server, and lets the call finish there. Then cut may name an error,
// which takes the place of all but the first keep replies.
func relay(t *testing.T, keep int, cut func() error) string {
	upstream := must(wire.Dial(address, "", nil))
	g := grpc.NewServer(grpc.UnknownServiceHandler(func(_ any, down grpc.ServerStream) error {
		method, _ := grpc.MethodFromServerStream(down)
		up := must(upstream.NewStream(down.Context(), &grpc.StreamDesc{ServerStreams: true}, method))
		var request emptypb.Empty // keeps every field, as an unknown one
		check(down.RecvMsg(&request))
		check(up.SendMsg(&request))
		var replies []*emptypb.Empty
		for {
			reply := new(emptypb.Empty)
			if err := up.RecvMsg(reply); errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				return err
			}
			replies = append(replies, reply)
		}
		err := cut()
		if err != nil {
			replies = replies[:keep]
		}
		for _, reply := range replies {
			check(down.SendMsg(reply))
		}
		return err
	}))
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	go func() { _ = g.Serve(listener) }()
	t.Cleanup(func() {
		g.Stop()
		check(upstream.Close())
	})
	return listener.Addr().String()
}

// everyOther counts calls, and fails the first, the third and so on.
func everyOther(calls *atomic.Int32, err error) func() error {
	return func() error {
		if calls.Add(1)%2 == 1 {
			return err
		}
		return nil
	}
}

var errLost = status.Error(codes.Unavailable, "the reply is lost")

func aborted(reason string) error {
	return must(status.New(codes.Aborted, "aborted").WithDetails(&errdetails.ErrorInfo{Domain: wire.ErrorDomain, Reason: reason})).Err()
}

const (
	counter   = `(function n () i64 :merge new) (set (n) 0)`
	increment = `(set (n) (+ (n) 1)) (extract (n))`
)

func TestARequestWhoseReplyIsLostIsAppliedOnce(t *testing.T) {
	var calls atomic.Int32
	ctx, c := t.Context(), dial(t, relay(t, 0, everyOther(&calls, errLost)), client.Config{})
	id := must(c.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "lossy", Program: counter})).GetSessionId()
	request, got := &pb.RunRequest{SessionId: id, Program: increment}, ""
	for range 2 {
		got += must(c.Run(ctx, request)).GetOutputs()[0].GetText()
	}
	for event, err := range client.Messages(must(c.RunStream(ctx, &pb.RunStreamRequest{SessionId: id, Program: increment}))) {
		got += must(event, err).GetOutput().GetText()
	}
	request.RequestId = "mine"
	for range 2 {
		got += must(c.Run(ctx, request)).GetOutputs()[0].GetText()
	}
	if got = strings.Join(strings.Fields(got), " "); got != "1 2 3 4 4" || calls.Load() != 12 {
		t.Errorf("counted %q in %d calls", got, calls.Load())
	}
	// Neither a global nor a session can be made twice.
	var b client.Builder
	global := &pb.Global{Name: "$g", Node: b.Int(1)}
	must(c.Insert(ctx, &pb.InsertRequest{SessionId: id, Nodes: b.Nodes(), Globals: []*pb.Global{global}}))
	must(c.ForkSession(ctx, &pb.ForkSessionRequest{SessionId: id, NewSessionId: "lossy-fork"}))
	must(c.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: "lossy-fork"}))
	must(c.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: id}))
	if _, err := c.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: id}); reason(err) != "SESSION_NOT_FOUND" {
		t.Error("a second deletion gave", err)
	}
}

func TestASessionWithoutAnIDIsMadeOnce(t *testing.T) {
	var calls atomic.Int32
	ctx, c := t.Context(), dial(t, relay(t, 0, everyOther(&calls, errLost)), client.Config{})
	sessions := func() int64 { return must(c.GetUsage(ctx, &pb.GetUsageRequest{})).GetUsage().GetSessions() }
	before := sessions()
	id := must(c.CreateSession(ctx, &pb.CreateSessionRequest{})).GetSessionId()
	must(c.ForkSession(ctx, &pb.ForkSessionRequest{SessionId: id}))
	if made := sessions() - before; made != 2 {
		t.Errorf("%d sessions were made", made)
	}
}

func TestAConflictBetweenReplicasIsRetried(t *testing.T) {
	var calls atomic.Int32
	ctx, c := t.Context(), dial(t, relay(t, 0, everyOther(&calls, aborted("SESSION_CONFLICT"))), client.Config{})
	id := must(c.CreateSession(ctx, &pb.CreateSessionRequest{Program: counter})).GetSessionId()
	got := must(c.Run(ctx, &pb.RunRequest{SessionId: id, Program: increment})).GetOutputs()[0].GetText()
	for event, err := range client.Messages(must(c.RunStream(ctx, &pb.RunStreamRequest{SessionId: id, Program: increment}))) {
		got += must(event, err).GetOutput().GetText()
	}
	if got != "1\n2\n" || calls.Load() != 6 {
		t.Errorf("counted %q in %d calls", got, calls.Load())
	}
}

func TestAStreamIsNotRetriedAfterItsFirstMessage(t *testing.T) {
	id := must(dial(t, address, client.Config{}).CreateSession(t.Context(), &pb.CreateSessionRequest{Program: counter})).GetSessionId()
	c := dial(t, relay(t, 1, func() error { return errLost }), client.Config{})
	var got []codes.Code
	for _, err := range client.Messages(must(c.RunStream(t.Context(), &pb.RunStreamRequest{SessionId: id, Program: increment}))) {
		got = append(got, status.Code(err))
	}
	if fmt.Sprint(got) != "[OK Unavailable]" {
		t.Error(got)
	}
}

func TestRetriesAreBoundedAndWaitAsTold(t *testing.T) {
	refusal := func(wait time.Duration) error {
		return must(status.New(codes.ResourceExhausted, "busy").WithDetails(&errdetails.RetryInfo{RetryDelay: durationpb.New(wait)})).Err()
	}
	for name, test := range map[string]struct {
		err             error
		deadline, least time.Duration
		calls           int32
	}{
		"unavailable":       {errLost, time.Hour, 0, 3},
		"told to wait":      {refusal(300 * time.Millisecond), time.Hour, 600 * time.Millisecond, 3},
		"past the deadline": {refusal(50 * time.Second), 40 * time.Second, 0, 1},
		"past patience":     {refusal(2 * time.Minute), time.Hour, 0, 1},
		"a conflict":        {aborted("SESSION_CONFLICT"), time.Hour, 0, 3},
		"a slow reader":     {aborted("SLOW_READER"), time.Hour, 0, 1},
		"for good":          {status.Error(codes.ResourceExhausted, "full"), time.Hour, 0, 1},
	} {
		t.Run(name, func(t *testing.T) {
			var calls atomic.Int32
			c := dial(t, relay(t, 0, func() error { calls.Add(1); return test.err }), client.Config{Attempts: 3})
			ctx, cancel := context.WithTimeout(t.Context(), test.deadline)
			defer cancel()
			start := time.Now()
			_, err := c.GetUsage(ctx, &pb.GetUsageRequest{})
			if status.Code(err) != status.Code(test.err) || calls.Load() != test.calls || time.Since(start) < test.least {
				t.Errorf("%v after %d calls in %v", err, calls.Load(), time.Since(start))
			}
		})
	}
}

func TestStreamsAndCancellationsFailWithTypedErrors(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	c := dial(t, address, client.Config{})
	if _, err := must(c.Query(ctx, &pb.QueryRequest{SessionId: "absent", Query: "(= x 1)"})).Recv(); reason(err) != "SESSION_NOT_FOUND" {
		t.Error("Query gave", err)
	}
	interaction := must(c.Interact(ctx))
	check(interaction.Send(&pb.InteractRequest{Command: &pb.InteractRequest_Run{Run: &pb.RunStreamRequest{SessionId: "absent"}}}))
	if reply := must(interaction.Recv()); reply.GetFailure().GetReason() != "SESSION_NOT_FOUND" {
		t.Error("Interact gave", reply)
	}
	cancel()
	if _, err := interaction.Recv(); !errors.Is(err, context.Canceled) {
		t.Error("a cancelled stream gave", err)
	}
}

func TestAKeyTravelsOverTLS(t *testing.T) {
	dir := t.TempDir()
	write := func(name string, data []byte) string {
		check(os.WriteFile(filepath.Join(dir, name), data, 0o600))
		return filepath.Join(dir, name)
	}
	lender := httptest.NewTLSServer(nil) // has a certificate for loopback
	lender.Close()
	secure := &tls.Config{RootCAs: x509.NewCertPool()}
	secure.RootCAs.AddCert(lender.Certificate())
	const key = "a key for this test"
	address, stop := serve(server.Config{
		DataDir:     t.TempDir(),
		TenantsFile: write("tenants.yaml", fmt.Appendf(nil, "tenants: [{name: ada, api_keys: ['sha256:%x']}]", sha256.Sum256([]byte(key)))),
		CertFile:    write("cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw})),
		KeyFile: write("key.pem", pem.EncodeToMemory(&pem.Block{
			Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)),
		})),
	})
	t.Cleanup(stop)
	usage := func(config client.Config) (*pb.GetUsageResponse, error) {
		return dial(t, address, config).GetUsage(t.Context(), &pb.GetUsageRequest{})
	}
	if reply, err := usage(client.Config{Key: key, TLS: secure}); reply.GetTenant() != "ada" {
		t.Error("the right key gave", reply, err)
	}
	if _, err := usage(client.Config{Key: "wrong", TLS: secure}); reason(err) != "UNAUTHENTICATED" {
		t.Error("a wrong key gave", err)
	}
	if _, err := usage(client.Config{Key: key, TLS: &tls.Config{}, Attempts: 1}); status.Code(err) != codes.Unavailable {
		t.Error("an unknown authority gave", err)
	}
}

func TestASortTellsOverloadsApart(t *testing.T) {
	var b client.Builder
	pair := b.Call("Pair", b.CallOfSort("Ints", "vec-empty"), b.CallOfSort("Texts", "vec-empty"))
	reply, err := dial(t, address, client.Config{}).Optimize(t.Context(), &pb.OptimizeRequest{
		Program: "(sort Ints (Vec i64)) (sort Texts (Vec String)) (datatype P (Pair Ints Texts))",
		Nodes:   b.Nodes(), Roots: []uint32{pair},
	})
	if err != nil || reply.GetResults()[0].GetText() != "(Pair (vec-empty) (vec-empty))" {
		t.Error(reply, err)
	}
}

func TestABuilderSharesOnlyEqualTerms(t *testing.T) {
	var b client.Builder
	for range 2 {
		places := []uint32{
			b.Int(0), b.Float(0), b.Float(math.Copysign(0, -1)), b.Float(math.NaN()), b.Bool(false), b.Unit(),
			b.String("f"), b.Call("f"), b.Call("f", 0, 1), b.Call("f", 1, 0),
		}
		if fmt.Sprint(places) != "[0 1 2 3 4 5 6 7 8 9]" {
			t.Error(places)
		}
	}
	must(client.Decode(b.Nodes(), 9))
	if _, err := client.Decode(b.Nodes(), 10); err == nil {
		t.Error("a missing root passed")
	}
}
