package integration

import (
	"archive/zip"
	"context"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/egglogd/egglogd/engine"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	service "github.com/egglogd/egglogd/server"
)

func TestASlowCallIsLoggedCapturedAndReplayed(t *testing.T) {
	dir, ctx := filepath.Join(t.TempDir(), "captures"), t.Context()
	s := startServer(t, "--config", tenantsFile(t, tenantEntry("acme", tireless...)), "--capture-dir", dir, "--slow-call=200ms")
	acme := s.as(t, "acme")
	slow := &pb.Limits{Time: durationpb.New(250 * time.Millisecond)}
	id := acme.session(t, algebra+endless)
	must(acme.Optimize(inTrace(ctx, "1"), &pb.OptimizeRequest{SessionId: id, Terms: []string{"$e"}, Limits: slow, Label: "on-session"}))
	acme.batch(ctx, t, &pb.OptimizeRequest{Program: `(include "r.egg")`, Files: map[string]string{"r.egg": algebra + endless}, Limits: slow}, &pb.BatchItem{Label: "in-batch", Terms: []string{"$e"}})
	must(0, s.stop())

	lines := regexp.MustCompile(`"level":"WARN","msg":"slow call".*"label":"([a-z-]+)","rules_digest":"\w{32}","stop_reason":"time_limit".*"capture":"(.*)"`).FindAllStringSubmatch(s.logged(), -1)
	if files := must(os.ReadDir(dir)); len(lines) != 2 || len(files) != 2 || must(os.Stat(dir)).Mode().Perm() != 0o700 || !strings.Contains(lines[0][0], traceNumbered("1")) {
		t.Fatalf("the files are %v, and the log is\n%s", files, s.logged())
	}
	for _, line := range lines {
		label, path := line[1], line[2]
		if mode := must(os.Stat(path)).Mode().Perm(); mode != 0o600 {
			t.Errorf("%s has the mode %v", label, mode)
		}
		archive := must(zip.OpenReader(path))
		for _, part := range archive.File {
			if strings.Contains(string(must(io.ReadAll(must(part.Open())))), "egd_") {
				t.Errorf("%s holds a key", part.Name)
			}
		}
		must(0, archive.Close())
		got := egglogd(t, t.TempDir(), "", "replay", "--time-limit=50ms", path)
		if got.exit != 0 || got.stdout != "(Var \"a\")\n" || !strings.Contains(got.stderr, label) || !strings.Contains(got.stderr, "(rewrite (Mul a (Num 1)) a)") {
			t.Errorf("%s: %+v", label, got)
		}
	}
	whole := must(os.ReadFile(lines[0][2]))
	for name, content := range map[string]string{"text": algebra, "cut": string(whole[:len(whole)/2]), "empty": ""} {
		if got := egglogd(t, folder(t, name, content), "", "replay", name); got.exit != 1 || !strings.Contains(got.stderr, name+": this is not a whole capture") {
			t.Errorf("%s: %+v", name, got)
		}
	}
}

func TestAReplayStopsAtTheQuotaThatStoppedTheCall(t *testing.T) {
	dir := t.TempDir()
	s := startServer(t, "--capture-dir", dir, "--slow-call=1ns", "--config",
		tenantsFile(t, tenantEntry("brief", "iterations_per_request: 5"), tenantEntry("small", "memory: 4MiB")))
	must(s.as(t, "brief").Optimize(t.Context(), &pb.OptimizeRequest{Program: unending + "(Grow 1) (run 100)", Terms: []string{"(Grow 1)"}}))
	must(s.as(t, "small").Optimize(t.Context(), &pb.OptimizeRequest{Program: unending, Terms: []string{"(Grow 1)"}, Limits: &pb.Limits{Rows: 1 << 20}}))
	must(0, s.stop())
	files := must(os.ReadDir(dir))
	for i, want := range []string{`(?s)own schedules.*"iteration limit".*stopped.*iteration limit`, "stopped.*memory limit"} {
		if got := egglogd(t, dir, "", "replay", files[i].Name()); got.exit != 0 || !regexp.MustCompile(want).MatchString(got.stderr) {
			t.Errorf("got %+v", got)
		}
	}
}

func TestACallThatMeetsABugIsCapturedHoweverQuickItWas(t *testing.T) {
	extensions := must(engine.NewExtensions(engine.Primitive("broken", func(int64) int64 { panic("a bug") })))
	dir := t.TempDir()
	s := must(service.Listen(service.Config{
		Socket: filepath.Join(t.TempDir(), "s"), DataDir: t.TempDir(), CaptureDir: dir, Extensions: extensions, Log: slog.New(slog.DiscardHandler),
	}))
	ctx, stop := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() { ended <- s.Serve(ctx) }()
	optimize := func(term string) error {
		return s.Call(ctx, "", "Optimize", must(proto.Marshal(&pb.OptimizeRequest{Program: algebra, Terms: []string{term}})), func([]byte) error { return nil })
	}
	must(0, optimize("$e"))
	wantError(t, optimize("(Nope)"), codes.InvalidArgument, "TYPE_ERROR")
	wantError(t, optimize("(Num (broken 1))"), codes.Internal, "EXTENSION_FAILED")
	stop()
	must(0, <-ended)
	if files := must(os.ReadDir(dir)); len(files) != 1 {
		t.Errorf("the files are %v", files)
	}
}
