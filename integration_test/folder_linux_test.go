package integration

import (
	"bytes"
	"cmp"
	enc "encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/egglogd/egglogd/internal/testenv"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// bulky is a program whose session takes about so many KiB.
func bulky(kib int) string { return ledger + `(let $memo "` + strings.Repeat("m", kib<<10) + `")` }

// bytesPerDeposit returns how much the server writes, to files and sockets, for one small request.
func (s *server) bytesPerDeposit(t *testing.T, id string) int {
	written := func() int {
		counts := must(os.ReadFile(fmt.Sprintf("/proc/%d/io", s.cmd.Process.Pid)))
		return must(strconv.Atoi(string(regexp.MustCompile(`wchar: (\d+)`).FindSubmatch(counts)[1])))
	}
	const deposits = 40
	before := written()
	for range deposits {
		must(s.deposit(t, id, ""))
	}
	return (written() - before) / deposits
}

// TestDeletedSessionsCostNothingAndTheirSpaceComesBack takes the MiB to delete from DELETED.
func TestDeletedSessionsCostNothingAndTheirSpaceComesBack(t *testing.T) {
	if testing.Short() {
		t.Skip("it writes over 100 MiB")
	}
	t.Parallel()
	dir, mib := t.TempDir(), numberFromEnv("DELETED", 96)
	flag, file := "--data-dir="+dir, filepath.Join(dir, "sessions.db")
	s := startServer(t, flag)
	id := s.session(t, ledger)
	before, large := s.bytesPerDeposit(t, id), []string{s.session(t, bulky(16<<10))}
	for len(large) < mib/16 {
		large = append(large, must(s.ForkSession(t.Context(), &pb.ForkSessionRequest{SessionId: large[0]})).GetSessionId())
	}
	for _, id := range large {
		must(s.DeleteSession(t.Context(), &pb.DeleteSessionRequest{SessionId: id}))
	}
	after := s.bytesPerDeposit(t, id)
	if t.Logf("a small commit writes %d KiB before, and %d KiB after %d MiB are deleted", before>>10, after>>10, mib); after > 2*before {
		t.Error("that is too much")
	}
	if metrics := s.scrape(t); metrics["store_free_bytes"] < float64(mib<<20) || metrics["store_file_bytes"] < metrics["store_free_bytes"] {
		t.Errorf("the metrics have %v bytes free of %v", metrics["store_free_bytes"], metrics["store_file_bytes"])
	}
	if got := egglogd(t, dir, "", "compact", flag); got.exit != 1 || !strings.Contains(got.stderr, "another server is using this folder") {
		t.Errorf("beside a running server, got %+v", got)
	}

	// After a crash the free pages are found again, and used before the file grows.
	s.sigkill(t)
	s, size := startServer(t, flag), must(os.Stat(file)).Size()
	must(s.DeleteSession(t.Context(), &pb.DeleteSessionRequest{SessionId: s.session(t, bulky(32<<10))}))
	if s.shutDown(t); must(os.Stat(file)).Size() != size {
		t.Error("the file has grown")
	}
	owner := cmp.Or(os.Getuid(), 65532) // root may give the file away
	must(0, errors.Join(os.Chmod(file, 0o660), os.Chown(file, owner, -1)))
	if got := egglogd(t, dir, "", "compact", flag); got.exit != 0 || must(os.Stat(file)).Size() > 1<<20 {
		t.Errorf("got %+v, and a file of %d bytes", got, must(os.Stat(file)).Size())
	}
	if info := must(os.Stat(file)); info.Mode().Perm() != 0o660 || int(info.Sys().(*syscall.Stat_t).Uid) != owner {
		t.Errorf("the new file is %+v", info.Sys())
	}
	wantPrinted(t, startServer(t, flag).print(t, id, balance), "80")
}

// smallDisk mounts a file system in a namespace of its own until the test ends, and returns a path that leads into it.
func smallDisk(t *testing.T, size string) string {
	dir := t.TempDir()
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, "unshare"), "--map-root-user", "--mount",
		"sh", "-c", `mount -t tmpfs -o size="$0" small "$1" && echo && exec sleep 600`, size, dir)
	mounted := must(cmd.StdoutPipe())
	must(0, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the test's end kills it
	if _, err := mounted.Read(make([]byte, 1)); err != nil {
		testenv.Missing(t, "permission to mount a file system in a user namespace")
	}
	return fmt.Sprintf("/proc/%d/root%s", cmd.Process.Pid, dir)
}

// fillDisk takes all the room that is left, as another program might.
func fillDisk(t *testing.T, disk string) {
	file := must(os.OpenFile(filepath.Join(disk, "filler"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600))
	for block := make([]byte, 4096); second(file.Write(block)) == nil; {
		continue
	}
	if err := file.Close(); err != nil {
		t.Fatal(err)
	}
}

func TestAFullDiskIsReportedAndDeletingMakesRoom(t *testing.T) {
	t.Parallel()
	disk := smallDisk(t, "48m")
	flag := "--data-dir=" + filepath.Join(disk, "data")
	s, ctx := startServer(t, flag), t.Context()
	id, large := s.session(t, ledger), []string{s.session(t, bulky(1<<10)), s.session(t, bulky(16<<10))}
	fillDisk(t, disk)
	// Small sessions use up the free pages inside the file.
	var err error
	for tries := 0; err == nil && tries < 10_000; tries++ {
		_, err = s.CreateSession(ctx, &pb.CreateSessionRequest{Program: bulky(2)})
	}
	wantError(t, err, codes.Unavailable, "STORE_UNAVAILABLE")
	if !strings.Contains(status.Convert(err).Message(), "full") {
		t.Errorf("the error does not name the cause: %v", err)
	}
	wantFull := func() {
		t.Helper()
		eventually(t, "the server is not ready", func() bool { return !s.ready(t) })
		code, reason := fetch(t, "GET", "http://"+s.Admin+"/readyz", "")
		if metrics := s.scrape(t); code != http.StatusServiceUnavailable || !strings.Contains(reason, "full") || metrics["store_up"] != 0 || metrics["store_full"] != 1 {
			t.Errorf("got %d %q, store_up %v and store_full %v", code, reason, metrics["store_up"], metrics["store_full"])
		}
		must(drain(s.Extract(ctx, &pb.ExtractRequest{SessionId: id, Terms: []string{"(balance)"}})))
	}
	wantFull()
	s.sigkill(t)
	s = startServer(t, flag)
	fillDisk(t, disk)
	for err = nil; err == nil; {
		_, err = s.CreateSession(ctx, &pb.CreateSessionRequest{Program: bulky(2)})
	}
	wantFull()

	for _, id := range large {
		must(s.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: id}))
	}
	wantPrinted(t, must(s.deposit(t, id, "")), "1")
	eventually(t, "the server is ready", func() bool { return s.ready(t) && s.scrape(t)["store_full"] == 0 })

	// The room that the deletions made lies inside the file. Once it is used up, deleting must work again.
	for large, err = nil, nil; err == nil; {
		fillDisk(t, disk)
		var created *pb.CreateSessionResponse
		if created, err = s.CreateSession(ctx, &pb.CreateSessionRequest{Program: bulky(100)}); err == nil {
			large = append(large, created.GetSessionId())
		}
	}
	wantFull()
	for _, id := range large {
		must(s.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: id}))
	}
}

// damagePages overwrites the start of each page of the file that holds the marker in a leaf of the tree.
func damagePages(t *testing.T, file, marker string, damage func(page []byte)) {
	data, size, struck := must(os.ReadFile(file)), os.Getpagesize(), 0
	out := must(os.OpenFile(file, os.O_WRONLY, 0))
	for at := 2 * size; at < len(data); at += size {
		const leaf = 2
		if page := data[at:]; enc.NativeEndian.Uint64(page) == uint64(at/size) && enc.NativeEndian.Uint16(page[8:]) == leaf {
			if end := (1 + int(enc.NativeEndian.Uint32(page[12:]))) * size; bytes.Contains(page[:end], []byte(marker)) {
				damage(page[:size])
				must(out.WriteAt(page[:size], int64(at)))
				struck++
			}
		}
	}
	if err := out.Close(); err != nil || struck == 0 {
		t.Fatalf("%d pages are damaged: %v", struck, err)
	}
}

func TestADamagedPageStrikesOnlyItsSession(t *testing.T) {
	t.Parallel()
	const marker = "this page is struck"
	for name, c := range map[string]struct {
		running bool
		damage  func([]byte)
	}{
		"zeroed while stopped":         {false, func(page []byte) { clear(page) }},
		"zeroed while running":         {true, func(page []byte) { clear(page) }},
		"garbled behind a good header": {true, func(page []byte) { _, _ = rand.NewChaCha8([32]byte{}).Read(page[16:]) }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir, ctx := t.TempDir(), t.Context()
			flags := []string{"--data-dir=" + dir, "--idle-time=1ms"}
			s := startServer(t, flags...)
			// The marker lies so far inside that its page holds rows of no other session.
			padding := strings.Repeat("m", 3<<20)
			for _, id := range []string{"a", "b-struck", "c", "d-struck"} {
				program := bulky(600)
				if strings.HasSuffix(id, "struck") {
					program = ledger + `(let $memo "` + padding + marker + padding + `")`
				}
				must(s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: id, Program: program}))
			}
			if eventually(t, "the sessions leave memory", func() bool { return s.usage(t).GetMemoryBytes() == 0 }); !c.running {
				s.sigkill(t)
			}
			if damagePages(t, filepath.Join(dir, "sessions.db"), marker, c.damage); !c.running {
				s = startServer(t, flags...)
			}

			must(s.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: "d-struck"}))
			wantError(t, second(s.deposit(t, "b-struck", "")), codes.DataLoss, "SESSION_DAMAGED")
			wantPrinted(t, must(s.deposit(t, "a", "")), "1")
			wantPrinted(t, must(s.deposit(t, "c", "")), "1")
			must(s.CreateSession(ctx, &pb.CreateSessionRequest{Lifetime: durationpb.New(time.Millisecond)}))
			eventually(t, "a session expires", func() bool { return s.usage(t).GetSessions() == 3 })
			must(s.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: "b-struck"}))
			kept := must(filepath.Glob(filepath.Join(dir, "sessions.db.damaged-*")))
			if damage := s.scrape(t)["store_damage_total"]; damage == 0 || len(kept) != 1 || !s.ready(t) || !strings.Contains(s.logged(), "store repaired") {
				t.Errorf("store_damage_total is %v, and these files are kept: %v\n%s", damage, kept, s.logged())
			}
		})
	}
}

func TestAStoreThatIsCutShortIsRefusedAndLeftAlone(t *testing.T) {
	whole := firstRelease.file("sessions.db.gz")
	for _, size := range []int{0, 100, 8192, 40960} {
		dir := folder(t, "sessions.db", whole[:size])
		cmd := exec.CommandContext(t.Context(), "timeout", append([]string{"20", binary, "serve", "--data-dir", dir}, freePorts...)...)
		output, _ := cmd.CombinedOutput()
		if cmd.ProcessState.ExitCode() != 1 || !strings.Contains(string(output), "restore") || string(must(os.ReadFile(filepath.Join(dir, "sessions.db")))) != whole[:size] {
			t.Errorf("a file of %d bytes gave %v: %.300s", size, cmd.ProcessState, output)
		}
	}
}

func TestAStoreThatCouldNotBeCreatedLeavesNoFile(t *testing.T) {
	dir := t.TempDir()
	for _, size := range []string{"0", "5000", "17000"} {
		cmd := exec.CommandContext(t.Context(), testenv.Program(t, "prlimit"), append([]string{"--fsize=" + size, binary, "serve", "--data-dir", dir}, freePorts...)...)
		if output, err := cmd.CombinedOutput(); err == nil || second(os.Stat(filepath.Join(dir, "sessions.db"))) == nil {
			t.Errorf("with files of %s bytes, a store was left: %s", size, output)
		}
	}
	// A crash leaves at most an unfinished file of another name.
	s := startServer(t, "--data-dir", folder(t, "sessions.db.new", "unfinished"))
	wantPrinted(t, must(s.deposit(t, s.session(t, ledger), "")), "1")
}
