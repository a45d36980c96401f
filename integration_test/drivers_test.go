package integration

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strconv"
	"testing"
	"time"

	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/egglogd/egglogd/client"
	"github.com/egglogd/egglogd/internal/testenv"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// A driver makes a call through one of the clients, and returns its reply or its error.
//
// For a client in another language, it is a program that is started as
//
//	DRIVER ADDRESS KEY AUTHORITY TIMEOUT_MS ATTEMPTS AFFINITY
//
// AUTHORITY is the PEM file to trust, or empty for no TLS. The program makes one client. Until its input ends, it reads a
// line "METHOD LENGTH" and a binary request of that length. It answers in the same way, with "ok" and the reply, or with
// "error" and a Failure. The methods are CreateSession, Run, DeleteSession, Explain, Optimize and BatchOptimize. The nodes
// of an Optimize go through the client's builder, and a batch's items come in one message, in the order of the request.
type driver func(method string, request, reply proto.Message) *pb.Failure

// driverConfig holds the settings of a driver's client.
type driverConfig struct {
	address, key, authority, affinity string
	timeout                           time.Duration
	attempts                          int
}

func TestTheGoClient(t *testing.T) { runScenarios(t, goDriver) }

// Each client's own check script builds its driver and runs this test.
func TestAnotherClient(t *testing.T) {
	program := os.Getenv("CLIENT_DRIVER")
	if program == "" {
		testenv.Missing(t, "CLIENT_DRIVER to name a client's driver, as client/rust/check does")
	}
	runScenarios(t, func(t *testing.T, c driverConfig) driver { return startDriver(t, program, c) })
}

func startDriver(t *testing.T, program string, c driverConfig) driver {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.Context()), 2*patience)
	cmd := exec.CommandContext(ctx, program, c.address, c.key, c.authority, fmt.Sprint(c.timeout.Milliseconds()), strconv.Itoa(c.attempts), c.affinity)
	// No client may send a call for this machine to a proxy.
	proxy := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(proxy.Close)
	cmd.Env, cmd.Stderr = append(os.Environ(), "https_proxy="+proxy.URL, "no_proxy=", "NO_PROXY="), t.Output()
	in, out := must(cmd.StdinPipe()), bufio.NewReader(must(cmd.StdoutPipe()))
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		defer cancel()
		if err := errors.Join(in.Close(), cmd.Wait()); err != nil {
			t.Errorf("the driver ended with %v", err)
		}
	})
	return func(method string, request, reply proto.Message) (failure *pb.Failure) {
		t.Helper()
		data, verdict, length := must(proto.Marshal(request)), "", 0
		_, sendErr := fmt.Fprintf(in, "%s %d\n%s", method, len(data), data)
		_, headErr := fmt.Fscanln(out, &verdict, &length)
		if verdict != "ok" {
			failure = new(pb.Failure)
			reply = failure
		}
		data = make([]byte, length)
		_, bodyErr := io.ReadFull(out, data)
		if err := cmp.Or(sendErr, headErr, bodyErr, proto.Unmarshal(data, reply)); err != nil {
			t.Fatalf("the driver did not answer %s: %v", method, err)
		}
		return failure
	}
}

func goDriver(t *testing.T, c driverConfig) driver {
	config := client.Config{Key: c.key, Attempts: c.attempts, Affinity: c.affinity}
	if c.authority != "" {
		config.TLS = &tls.Config{RootCAs: x509.NewCertPool()}
		config.TLS.RootCAs.AppendCertsFromPEM(must(os.ReadFile(c.authority)))
	}
	conn := must(client.Dial(c.address, config))
	t.Cleanup(func() { _ = conn.Close() })
	return func(_ string, request, reply proto.Message) *pb.Failure {
		ctx, cancel := context.WithTimeout(t.Context(), c.timeout)
		defer cancel()
		got, err := callInGo(ctx, conn, request)
		if err == nil {
			proto.Merge(reply, got)
		}
		return failureInGo(err)
	}
}

func callInGo(ctx context.Context, c *client.Client, request proto.Message) (proto.Message, error) {
	switch r := request.(type) {
	case *pb.CreateSessionRequest:
		return c.CreateSession(ctx, r)
	case *pb.RunRequest:
		return c.Run(ctx, r)
	case *pb.DeleteSessionRequest:
		return c.DeleteSession(ctx, r)
	case *pb.ExplainRequest:
		return c.Explain(ctx, r)
	case *pb.OptimizeRequest:
		return c.Optimize(ctx, rebuiltInGo(r))
	}
	results, err := c.OptimizeAll(ctx, request.(*pb.BatchOptimizeRequest))
	reply, partly := new(pb.BatchOptimizeResponse), false
	for _, result := range results {
		item := &pb.BatchResult{Outcome: &pb.BatchResult_Response{Response: result.Response}}
		if result.Err != nil {
			item.Outcome = &pb.BatchResult_Error{Error: failureInGo(result.Err)}
		}
		if reply.Items = append(reply.Items, item); !errors.Is(result.Err, err) {
			partly = true
		}
	}
	if partly { // the other clients fail as a whole only if nothing has arrived
		return reply, nil
	}
	return reply, err
}

func rebuiltInGo(request *pb.OptimizeRequest) *pb.OptimizeRequest {
	var b client.Builder
	var places []uint32
	moved := func(old []uint32) (now []uint32) {
		for _, place := range old {
			now = append(now, places[place])
		}
		return now
	}
	for _, node := range request.GetNodes() {
		switch kind := node.GetKind().(type) {
		case *pb.Node_Call:
			places = append(places, b.CallOfSort(node.GetSort(), kind.Call, moved(node.GetArgs())...))
		case *pb.Node_I64:
			places = append(places, b.Int(kind.I64))
		case *pb.Node_F64:
			places = append(places, b.Float(kind.F64))
		case *pb.Node_Str:
			places = append(places, b.String(kind.Str))
		case *pb.Node_Boolean:
			places = append(places, b.Bool(kind.Boolean))
		default:
			places = append(places, b.Unit())
		}
	}
	request = proto.CloneOf(request)
	request.Nodes, request.Roots = b.Nodes(), moved(request.GetRoots())
	return request
}

func failureInGo(err error) *pb.Failure {
	if err == nil {
		return nil
	}
	failure := &pb.Failure{Code: int32(status.Code(err)), Message: err.Error()}
	if e, ok := errors.AsType[*client.Error](err); ok {
		failure.Reason, failure.Diagnostic, failure.Explanation = e.Reason, e.Diagnostic, e.Explanation
		failure.RetryDelay = durationpb.New(e.RetryAfter)
	}
	return failure
}
