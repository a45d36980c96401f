// Package integration tests the real binary, over real sockets.
package integration

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"math"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	_ "github.com/egglogd/egglogd/server" // so that a change to it reruns these tests
)

var binary string

// raced says that the tests run under the race detector; the binary then does too.
var raced = func() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}()

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "egglogd-test")
	if err != nil {
		log.Fatal(err)
	}
	binary = filepath.Join(dir, "egglogd")
	args := []string{"build", "-o", binary}
	if raced {
		args = append(args, "-race")
		_ = os.Setenv("GORACE", "atexit_sleep_ms=0 halt_on_error=1")
	}
	out, err := exec.CommandContext(context.Background(), "go", append(args, "../cmd/egglogd")...).CombinedOutput()
	if err == nil {
		m.Run()
	}
	if err = errors.Join(err, os.RemoveAll(dir)); err != nil {
		log.Fatalf("%v\n%s", err, out)
	}
}

// watchCommands makes a change under cmd rerun these tests. Its packages cannot be imported,
// but the test cache also notices changes to the files that a running test has looked at.
var watchCommands = sync.OnceFunc(func() {
	must(0, filepath.WalkDir("../cmd", func(path string, _ fs.DirEntry, err error) error {
		if err == nil {
			_, err = os.Stat(path)
		}
		return err
	}))
})

// patience is how long a test waits for what should happen at once.
const patience = 60 * time.Second

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until " + what)
		}
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

type server struct {
	pb.SaturationServiceClient
	GRPC, HTTP, Admin string
	cmd               *exec.Cmd
	conn              *grpc.ClientConn
	stop              func() error
	// key, if it is set, goes with every REST call.
	key string

	mu  sync.Mutex
	log strings.Builder
}

func (s *server) logged() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.log.String()
}

// startServer runs egglogd serve on free ports until the test ends, when it must exit cleanly.
func startServer(t *testing.T, flags ...string) *server {
	t.Helper()
	return startServerUnder(t, nil, flags...)
}

// freePorts are the flags of a server that gets in no other's way.
var freePorts = []string{"--grpc-addr=127.0.0.1:0", "--http-addr=127.0.0.1:0", "--admin-addr=127.0.0.1:0"}

// startServerUnder is startServer through a command that becomes the server, as prlimit does.
func startServerUnder(t *testing.T, wrapper []string, flags ...string) *server {
	t.Helper()
	watchCommands()
	args := slices.Concat(wrapper, []string{binary, "serve"}, freePorts, flags)
	s := &server{cmd: exec.CommandContext(context.WithoutCancel(t.Context()), args[0], args[1:]...)}
	s.cmd.Dir = t.TempDir()
	s.cmd.Env = append(os.Environ(), "XDG_STATE_HOME="+s.cmd.Dir, "HOME="+s.cmd.Dir)
	lines := bufio.NewScanner(must(s.cmd.StderrPipe()))
	lines.Buffer(nil, 1<<20)
	if err := s.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	listening, ended := make(chan string, 1), make(chan struct{})
	go func() {
		defer close(ended)
		for lines.Scan() {
			s.mu.Lock()
			s.log.WriteString(lines.Text() + "\n")
			s.mu.Unlock()
			if strings.Contains(lines.Text(), `"msg":"listening"`) {
				listening <- lines.Text()
			}
		}
	}()
	s.stop = sync.OnceValue(func() error {
		_ = s.cmd.Process.Signal(syscall.SIGTERM)
		defer time.AfterFunc(patience, func() { _ = s.cmd.Process.Kill() }).Stop()
		<-ended
		return s.cmd.Wait()
	})
	t.Cleanup(func() {
		if err := s.stop(); err != nil {
			t.Errorf("the server ended with %v\n%s", err, s.logged())
		}
	})
	select {
	case line := <-listening:
		if err := json.Unmarshal([]byte(line), s); err != nil {
			t.Fatal(err)
		}
	case <-ended:
		t.FailNow()
	}
	s.conn = s.dial(t)
	s.SaturationServiceClient = pb.NewSaturationServiceClient(s.conn)
	return s
}

func (s *server) dial(t *testing.T, options ...grpc.DialOption) *grpc.ClientConn {
	conn := must(grpc.NewClient(s.GRPC, append([]grpc.DialOption{
		grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)),
	}, options...)...))
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// keyOf is the API key that tenantEntry gives a tenant.
func keyOf(name string) string { return "egd_secret_of_" + name }

// tenantEntry is an item of a tenants file, with further fields such as "sessions: 2".
func tenantEntry(name string, fields ...string) string {
	return fmt.Sprintf("  - name: %s\n    api_keys: [\"sha256:%x\"]\n    %s\n", name, sha256.Sum256([]byte(keyOf(name))), strings.Join(fields, "\n    "))
}

// tenantsFile writes a configuration and returns its path.
func tenantsFile(t *testing.T, entries ...string) string {
	t.Helper()
	return filepath.Join(folder(t, "tenants.yaml", "tenants:\n"+strings.Join(entries, "")), "tenants.yaml")
}

// startTenants is startServer with a configuration, and 1 GiB for all.
func startTenants(t *testing.T, entries ...string) *server {
	t.Helper()
	return startServer(t, "--memory=1GiB", "--config", tenantsFile(t, entries...))
}

// authorization is a header that goes with every gRPC call.
type authorization string

func (a authorization) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return map[string]string{"authorization": string(a)}, nil
}

func (authorization) RequireTransportSecurity() bool { return false }

// as returns a client that calls with a tenant's key, on a connection of its own.
func (s *server) as(t *testing.T, name string, options ...grpc.DialOption) *server {
	conn := s.dial(t, append(options, grpc.WithPerRPCCredentials(authorization("Bearer "+keyOf(name))))...)
	return &server{SaturationServiceClient: pb.NewSaturationServiceClient(conn), GRPC: s.GRPC, HTTP: s.HTTP, Admin: s.Admin, conn: conn, key: keyOf(name)}
}

// usage returns what the caller has used.
func (s *server) usage(t *testing.T) *pb.Usage {
	t.Helper()
	reply, err := s.GetUsage(t.Context(), &pb.GetUsageRequest{})
	if err != nil {
		t.Fatal(err)
	}
	return reply.GetUsage()
}

// session creates a session and returns its id.
func (s *server) session(t *testing.T, program string) string {
	t.Helper()
	created, err := s.CreateSession(t.Context(), &pb.CreateSessionRequest{Program: program})
	if err != nil {
		t.Fatal(err)
	}
	return created.GetSessionId()
}

func textOf(outputs []*pb.Output) (text string) {
	for _, out := range outputs {
		text += out.GetText()
	}
	return text
}

// print runs a program and returns what it prints.
func (s *server) print(t *testing.T, id, program string) string {
	t.Helper()
	reply, err := s.Run(t.Context(), &pb.RunRequest{SessionId: id, Program: program})
	if err != nil {
		t.Fatal(err)
	}
	return textOf(reply.GetOutputs())
}

// rest makes a REST call, with headers given as names and values in turn.
func (s *server) rest(t *testing.T, method, path, body string, headers ...string) (code int, reply string) {
	t.Helper()
	if s.key != "" {
		headers = append([]string{"Authorization", "Bearer " + s.key}, headers...)
	}
	return fetch(t, method, "http://"+s.HTTP+path, body, headers...)
}

func fetch(t *testing.T, method, url, body string, headers ...string) (code int, reply string) {
	t.Helper()
	request := must(http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body)))
	request.Header.Set("Content-Type", "application/json")
	for ; len(headers) > 0; headers = headers[2:] {
		if request.Header.Set(headers[0], headers[1]); headers[0] == "Host" {
			request.Host = headers[1]
		}
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	data := must(io.ReadAll(response.Body))
	var compact bytes.Buffer
	if json.Compact(&compact, data) == nil {
		data = compact.Bytes()
	}
	return response.StatusCode, string(data)
}

// wantError checks a status's code and reason, and returns its ErrorInfo.
func wantError(t *testing.T, err error, code codes.Code, reason string) *errdetails.ErrorInfo {
	t.Helper()
	for _, detail := range status.Convert(err).Details() {
		if info, ok := detail.(*errdetails.ErrorInfo); ok && status.Code(err) == code && info.GetReason() == reason {
			return info
		}
	}
	t.Fatalf("got %v %v, want %v %s", err, status.Convert(err).Details(), code, reason)
	return nil
}

// drain reads a stream to its end.
func drain[T any](stream grpc.ServerStreamingClient[T], err error) ([]*T, error) {
	var messages []*T
	for err == nil {
		var message *T
		if message, err = stream.Recv(); err == nil {
			messages = append(messages, message)
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return messages, err
}

// outcome is what a run of the binary gave.
type outcome struct {
	stdout, stderr string
	exit           int
}

func egglogd(t *testing.T, dir, stdin string, args ...string) outcome {
	t.Helper()
	watchCommands()
	var stdout, stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), binary, args...)
	cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = dir, strings.NewReader(stdin), &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return outcome{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// folder makes a folder with files given as names and contents in turn.
func folder(t *testing.T, files ...string) string {
	t.Helper()
	dir := t.TempDir()
	for ; len(files) > 0; files = files[2:] {
		path := filepath.Join(dir, files[0])
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(files[1]), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// state is a session's whole e-graph.
func (s *server) state(t *testing.T, id string) string {
	t.Helper()
	return s.print(t, id, "(print-size)") + s.export(t, &pb.ExportRequest{SessionId: id})
}

func (s *server) export(t *testing.T, request *pb.ExportRequest) string {
	t.Helper()
	var file strings.Builder
	for _, part := range must(drain(s.Export(t.Context(), request))) {
		file.Write(part.GetData())
	}
	return file.String()
}

// startRunaway returns once an endless run holds the session.
func startRunaway(ctx context.Context, t *testing.T, client pb.SaturationServiceClient, id string) (wait func() error) {
	t.Helper()
	stream := must(client.RunStream(ctx, &pb.RunStreamRequest{SessionId: id, Program: "(extract 1)" + saturate}))
	must(stream.Recv())
	return func() error {
		_, err := drain(stream, nil)
		return err
	}
}
