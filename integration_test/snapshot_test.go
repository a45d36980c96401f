package integration

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"

	"github.com/egglogd/egglogd/engine"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// snapshotOf returns the snapshot of an embedded engine that has run some programs.
func snapshotOf(programs ...string) []byte {
	e, file := engine.New(engine.Config{}), &bytes.Buffer{}
	for _, program := range programs {
		must(e.Run(context.Background(), engine.Request{Program: program}))
	}
	must(0, e.Save(context.Background(), file))
	return file.Bytes()
}

// bulkySnapshot is a file of at least so many MiB, with a row of the relation text for each.
func bulkySnapshot(mebibytes int) []byte {
	programs := []string{"(relation text (String))"}
	for i := range mebibytes {
		programs = append(programs, fmt.Sprintf(`(text "%d%s")`, i, strings.Repeat("x", 1<<20)))
	}
	return snapshotOf(programs...)
}

func (s *server) load(ctx context.Context, first *pb.LoadSnapshotRequest, file []byte) (string, error) {
	stream, err := s.LoadSnapshot(ctx)
	if err != nil {
		return "", err
	}
	_ = stream.Send(first) // CloseAndRecv has the cause of a failure
	for part := range slices.Chunk(file, 100_000) {
		_ = stream.Send(&pb.LoadSnapshotRequest{Data: part})
	}
	reply, err := stream.CloseAndRecv()
	return reply.GetSessionId(), err
}

func (s *server) save(t *testing.T, id string) (file []byte) {
	t.Helper()
	for _, part := range must(drain(s.SaveSnapshot(t.Context(), &pb.SaveSnapshotRequest{SessionId: id}))) {
		file = append(file, part.GetData()...)
	}
	return file
}

func (s *server) loadOverREST(t *testing.T, query string, file []byte) (code int, reply string) {
	t.Helper()
	return s.rest(t, "POST", "/v1/sessions:load?"+query, string(file), "Content-Type", "application/octet-stream")
}

func TestASnapshotCarriesASessionToAnotherServer(t *testing.T) {
	from, to, ctx := startServer(t), startServer(t), t.Context()
	must(from.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "a", Language: &pb.Language{Strict: true}, Program: algebra + "(push) (run 5)"}))
	file := from.save(t, "a")
	if code, body := from.rest(t, "GET", "/v1/sessions/a:snapshot", ""); code != http.StatusOK || body != string(file) {
		t.Fatalf("REST gave %d %q, and gRPC %q", code, body, file)
	}
	first := &pb.LoadSnapshotRequest{RequestId: "once"}
	id := must(to.load(ctx, first, file))
	if code, reply := to.loadOverREST(t, "session_id=b&lifetime=90s&ephemeral=true", file); code != http.StatusOK || reply != `{"sessionId":"b"}` {
		t.Fatalf("got %d %s", code, reply)
	}
	if b := must(to.GetSession(ctx, &pb.GetSessionRequest{SessionId: "b"})).GetSession(); !b.GetLanguage().GetStrict() ||
		!b.GetEphemeral() || b.GetLifetime().GetSeconds() != 90 || b.GetPushes() != 1 {
		t.Errorf("the session is %v", b)
	}
	const rest = "(extract $e) (pop) (extract $e)"
	if want := from.print(t, "a", rest); to.print(t, id, rest) != want || to.print(t, "b", rest) != want {
		t.Errorf("a loaded session does not print %q", want)
	}
	if again := must(to.load(ctx, first, file)); again != id || to.usage(t).GetSessions() != 2 {
		t.Errorf("the repeated request made %s beside %s", again, id)
	}
	_, err := to.load(ctx, &pb.LoadSnapshotRequest{SessionId: "b"}, file)
	wantError(t, err, codes.AlreadyExists, "SESSION_EXISTS")
}

func TestASnapshotMayBeLargerThanARequest(t *testing.T) {
	if raced {
		t.Skip("the race detector multiplies the memory")
	}
	s, file := startServer(t, "--memory=2GiB"), bulkySnapshot(130)
	if code, reply := s.loadOverREST(t, "session_id=big&ephemeral=true", file); code != http.StatusOK {
		t.Fatalf("got %d %s", code, reply)
	}
	if saved := s.save(t, "big"); len(saved) <= 128<<20 || s.print(t, "big", "(print-size text)") != "130\n" {
		t.Errorf("%d bytes went in, and %d came out", len(file), len(saved))
	}
}

func TestASessionIsSavedWithoutRoomForACopy(t *testing.T) {
	s, file := startTenants(t, tenantEntry("acme", "memory: 30MiB")).as(t, "acme"), bulkySnapshot(15)
	id := must(s.load(t.Context(), &pb.LoadSnapshotRequest{Ephemeral: true}, file))
	if saved := s.save(t, id); !bytes.Equal(saved, file) {
		t.Errorf("%d bytes went in, and %d others came out", len(file), len(saved))
	}
}

func TestABadLoadLeavesNothing(t *testing.T) {
	s, ctx, good := startTenants(t, tenantEntry("acme", "memory: 8MiB")).as(t, "acme"), t.Context(), snapshotOf(algebra)
	changed := func(at int) []byte {
		file := slices.Clone(good)
		file[at]++
		return file
	}
	for _, file := range [][]byte{nil, []byte(algebra), good[:len(good)-1], changed(len("egglogd snapshot")), changed(len(good) / 2), slices.Concat(good, good)} {
		_, err := s.load(ctx, &pb.LoadSnapshotRequest{SessionId: "a"}, file)
		wantError(t, err, codes.InvalidArgument, "BAD_SNAPSHOT")
		if code, reply := s.loadOverREST(t, "", file); code != http.StatusBadRequest || !strings.Contains(reply, "BAD_SNAPSHOT") {
			t.Errorf("got %d %s", code, reply)
		}
	}
	for _, query := range []string{"lifetime=soon", "lifetime=-1s", "session=a", "data=AA", "session_id=-"} {
		if code, reply := s.loadOverREST(t, query, good); code != http.StatusBadRequest || !strings.Contains(reply, "BAD_REQUEST") {
			t.Errorf("%s gave %d %s", query, code, reply)
		}
	}
	_, err := s.load(ctx, &pb.LoadSnapshotRequest{}, bulkySnapshot(12))
	wantError(t, err, codes.ResourceExhausted, "MEMORY_EXHAUSTED")
	eventually(t, "nothing is held", func() bool { return s.usage(t).GetMemoryBytes() == 0 && s.usage(t).GetSessions() == 0 })
}

func TestASlowClientOfASnapshotHoldsNobodyUp(t *testing.T) {
	s, ctx, file := startServer(t, "--processors=1", "--reader-timeout=2s"), t.Context(), bulkySnapshot(4)
	id := must(s.load(ctx, &pb.LoadSnapshotRequest{}, file))
	reader := pb.NewSaturationServiceClient(s.dial(t, grpc.WithStaticStreamWindowSize(64<<10)))
	download := must(reader.SaveSnapshot(ctx, &pb.SaveSnapshotRequest{SessionId: id}))
	must(download.Recv())
	upload := must(s.LoadSnapshot(ctx))
	must(0, upload.Send(&pb.LoadSnapshotRequest{SessionId: "half", Data: file[:len(file)/2]}))
	if got := s.print(t, id, "(print-size text)"); got != "4\n" {
		t.Errorf("got %q", got)
	}
	wantError(t, upload.RecvMsg(&pb.LoadSnapshotResponse{}), codes.InvalidArgument, "BAD_REQUEST")
	eventually(t, "both calls are over", func() bool { return s.usage(t).GetRunningRequests() == 0 })
	_, err := drain(download, nil)
	wantError(t, err, codes.Aborted, "SLOW_READER")
	if n := s.usage(t).GetSessions(); n != 1 {
		t.Errorf("there are %d sessions", n)
	}
}

func TestRunLoadsAndSaves(t *testing.T) {
	cliBothWays(t, func(t *testing.T, run ...string) {
		dir := folder(t, "bad", "no snapshot")
		for _, step := range []struct {
			flags, program, stdout, stderr string
			exit                           int
		}{
			{"--save s", algebra, "", "", 0},
			{"--load s --save s", "(run 5)", "", "", 0},
			{"--load s --save s", `(let $f (Num 9)) (panic "no")`, "", "no", 1},
			{"--load s", "(let $f (Num 9)) (extract $e)", "(Var \"a\")\n", "", 0},
			{"--load bad --save s", "", "", "bad: ", 1},
			{"--load absent", "", "", "absent", 1},
			{"--save absent/s", "(extract 1)", "", "cannot save to absent/s", 1},
			{"--save .", "(extract 1)", "", "not a regular file", 1},
			{"--load s --naive", "", "", "its own language", 2},
		} {
			got := egglogd(t, dir, step.program, slices.Concat(run, strings.Fields(step.flags))...)
			if got.exit != step.exit || got.stdout != step.stdout || !strings.Contains(got.stderr, step.stderr) {
				t.Errorf("%s gave %#v", step.flags, got)
			}
		}
		if files := must(os.ReadDir(dir)); len(files) != 2 {
			t.Errorf("the folder has %v", files)
		}
	})
}

func TestTheSnapshotCommandMovesANamedSession(t *testing.T) {
	s, dir := startServer(t), t.TempDir()
	id := s.session(t, algebra+"(run 5)")
	for _, step := range []struct {
		verb, session string
		exit          int
	}{{"save", id, 0}, {"save", "absent", 1}, {"load", "copy", 0}, {"load", "copy", 1}, {"load", "", 2}, {"keep", id, 2}} {
		if got := egglogd(t, dir, "", "snapshot", step.verb, "--server", s.GRPC, "--session", step.session, "file"); got.exit != step.exit {
			t.Errorf("%v gave %#v", step, got)
		}
	}
	if got := s.print(t, "copy", "(extract $e)"); got != "(Var \"a\")\n" || len(must(os.ReadDir(dir))) != 1 {
		t.Errorf("got %q, and the files %v", got, must(os.ReadDir(dir)))
	}
}
