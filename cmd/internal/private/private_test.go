package private

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// start returns a server's folder, and a function that ends its lifeline and waits for it.
func start(t *testing.T) (folder string, stop func() error) {
	t.Helper()
	lifeline, parent := io.Pipe()
	lines, announce := io.Pipe()
	ended := make(chan error, 1)
	go func() {
		ended <- Serve(t.Context(), server.Config{Log: slog.New(slog.DiscardHandler)}, lifeline, announce)
		_ = announce.Close()
	}()
	address := must(bufio.NewReader(lines).ReadString('\n'))
	return filepath.Dir(strings.TrimPrefix(address, "unix:")), func() error { return errors.Join(parent.Close(), <-ended) }
}

func dial(t *testing.T, folder string) net.Conn {
	t.Helper()
	conn := must(net.Dial("unix", filepath.Join(folder, relaySocket)))
	must(0, conn.SetDeadline(time.Now().Add(time.Minute)))
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func send(conn net.Conn, method string, request proto.Message) {
	out := bufio.NewWriter(conn)
	must(0, errors.Join(writeFrame(out, 0, []byte(method)), writeFrame(out, 0, must(proto.Marshal(request))), out.Flush()))
}

func ask(conn net.Conn, method string, request proto.Message) (replies [][]byte, failure *pb.Failure) {
	send(conn, method, request)
	for {
		var head uint32
		must(0, binary.Read(conn, binary.BigEndian, &head))
		data := make([]byte, head&^lastFrame)
		must(io.ReadFull(conn, data))
		if head&lastFrame != 0 {
			failure = &pb.Failure{}
			return replies, must(failure, proto.Unmarshal(data, failure))
		}
		replies = append(replies, data)
	}
}

func TestTheFolderIsTheUsersAloneAndEndsWithTheLifeline(t *testing.T) {
	folder, stop := start(t)
	if mode := must(os.Stat(folder)).Mode().Perm(); mode != 0o700 {
		t.Errorf("the folder has the mode %o", mode)
	}
	must(0, stop())
	if _, err := os.Stat(folder); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the folder is left: %v", err)
	}
}

func TestTheRelayPassesRepliesAndFailuresAndCancelsAtAHangUp(t *testing.T) {
	folder, stop := start(t)
	defer func() { must(0, stop()) }()
	conn := dial(t, folder)
	ask(conn, "CreateSession", &pb.CreateSessionRequest{SessionId: "s", Ephemeral: true, Program: "(relation n (i64)) (n 0) (rule ((n x)) ((n (+ x 1))))"})
	if replies, failure := ask(conn, "RunStream", &pb.RunStreamRequest{SessionId: "s", Program: "(extract 1) (extract 2)"}); len(replies) != 3 || failure.GetCode() != 0 {
		t.Errorf("a stream gave %d replies and %v", len(replies), failure)
	}
	if _, failure := ask(conn, "Run", &pb.RunRequest{SessionId: "s", Program: "\n(check (n 1))"}); failure.GetReason() != "CHECK_FAILED" || failure.GetDiagnostic().GetLine() != 2 {
		t.Errorf("a failed check gave %v", failure)
	}
	if _, failure := ask(conn, "NoSuchMethod", &pb.RunRequest{}); !strings.Contains(failure.GetMessage(), "NoSuchMethod") {
		t.Errorf("an unknown method gave %v", failure)
	}

	leaver := dial(t, folder)
	send(leaver, "Run", &pb.RunRequest{SessionId: "s", Program: "(run 1000000000000)"})
	for usage := (&pb.GetUsageResponse{}); usage.GetUsage().GetRunningRequests() == 0; time.Sleep(time.Millisecond) {
		replies, _ := ask(conn, "GetUsage", &pb.GetUsageRequest{})
		must(0, proto.Unmarshal(replies[0], usage))
	}
	must(0, leaver.Close())
	if _, failure := ask(conn, "Run", &pb.RunRequest{SessionId: "s", Program: "(fail (check (n 1)))"}); failure.GetCode() != 0 {
		t.Errorf("the cancelled run has left a trace: %v", failure)
	}
}

func TestSocketsAvoidAFolderThatAnAddressCannotName(t *testing.T) {
	for temporary, want := range map[string]string{
		"/var/folders/x_1/T/": "/var/folders/x_1/T/", "/a b": "/tmp", "/a%20?": "/tmp", "relative": "/tmp", "//host/a": "/tmp", "/" + strings.Repeat("a", 80): "/tmp",
	} {
		if got := socketHome(temporary); got != want {
			t.Errorf("%q gave %q", temporary, got)
		}
	}
}
