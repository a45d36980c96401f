package integration

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/egglogd/egglogd/internal/testenv"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// failing returns a command that becomes another, in which some system calls fail with an error, as on an unusual volume.
func failing(t *testing.T, calls, errno string) []string {
	wrapper := []string{testenv.Program(t, "strace"), "-DfqqZ", "--output=" + os.DevNull, "--trace=" + calls, "--inject=" + calls + ":error=" + errno}
	if exec.CommandContext(t.Context(), wrapper[0], append(wrapper[1:], "true")...).Run() != nil {
		testenv.Missing(t, "permission to trace a process")
	}
	return wrapper
}

func TestADiskThatRefusesToGrowTheFileCountsAsFull(t *testing.T) {
	t.Parallel()
	for calls, errno := range map[string]string{"ftruncate,fallocate,fsync": "ENOSPC", "fallocate,fsync": "EDQUOT"} {
		flag := "--data-dir=" + t.TempDir()
		s := startServer(t, flag)
		id := s.session(t, ledger)
		must(0, s.stop())

		s = startServerUnder(t, failing(t, calls, errno), flag)
		_, err := s.CreateSession(t.Context(), &pb.CreateSessionRequest{Program: bulky(1 << 10)})
		if wantError(t, err, codes.Unavailable, "STORE_UNAVAILABLE"); !strings.Contains(status.Convert(err).Message(), "disk is full") {
			t.Errorf("%s: the error does not name the cause: %v", calls, err)
		}
		eventually(t, "the metric says that the disk is full", func() bool { return s.scrape(t)["store_full"] == 1 })
		must(s.DeleteSession(t.Context(), &pb.DeleteSessionRequest{SessionId: id}))
	}
}

func TestARepairNeedsNoHardLinks(t *testing.T) {
	t.Parallel()
	const marker = "this page is struck"
	dir, padding := t.TempDir(), strings.Repeat("m", 1<<20)
	s := startServer(t, "--data-dir="+dir)
	id := s.session(t, ledger)
	s.session(t, `(let $memo "`+padding+marker+padding+`")`)
	must(0, s.stop())
	damagePages(t, filepath.Join(dir, "sessions.db"), marker, func(page []byte) { clear(page) })

	s = startServerUnder(t, failing(t, "linkat", "EPERM"), "--data-dir="+dir)
	wantPrinted(t, must(s.deposit(t, id, "")), "1")
	if files := must(filepath.Glob(filepath.Join(dir, "sessions.db.*"))); len(files) != 1 || !strings.Contains(files[0], "damaged") {
		t.Errorf("beside the store lie %v", files)
	}
}

// The test's binary may be built with cgo, whose allocator would otherwise reserve 64 MiB of addresses for each thread.
func withFewAddresses(t *testing.T, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, "prlimit"), append([]string{fmt.Sprint("--as=", 1536<<20), binary}, args...)...)
	cmd.Env = append(os.Environ(), "GOMAXPROCS=2")
	return cmd
}

func TestAMemoryLimitThatDoesNotFitTheAddressSpaceIsRefused(t *testing.T) {
	skipIfRaced(t)
	t.Parallel()
	dir := folder(t, "a.egg", "", "b.egg", "")
	for _, args := range []string{"run", "serve", "private", "lsp", "replay f", "test .", "test --parallel=2 . --memory=80MiB"} {
		cmd := withFewAddresses(t, strings.Fields(args)...)
		cmd.Dir, cmd.Env = dir, append(cmd.Env, "EGGLOGD_MEMORY=1GiB")
		if out, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != 2 || !strings.Contains(string(out), "(ulimit -v) leaves room for only about") {
			t.Errorf("%s: got %.500s", args, out)
		}
	}
	if out, err := withFewAddresses(t, "run", "--memory=32MiB").CombinedOutput(); err != nil {
		t.Errorf("a limit that fits gave %.500s", out)
	}
}

func TestARunawayStopsWithinALimitOnAddressSpace(t *testing.T) {
	skipIfRaced(t)
	t.Parallel()
	run := withFewAddresses(t, "run")
	run.Stdin = strings.NewReader(`(relation n (i64)) (n 1) (rule ((n x)) ((n (* 2 x)) (n (+ 1 (* 2 x))))) (run 100) (extract (+ 1 41))`)
	if out, _ := run.CombinedOutput(); !strings.Contains(string(out), "memory limit") || !strings.Contains(string(out), "42\n") {
		t.Errorf("got %.500s", out)
	}
}
