package integration

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/egglogd/egglogd/internal/testenv"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// The tests in this file hold what users of a release rely on, as far as tools/compare-release does not.
// The files in testdata/release describe a released binary or were written by it, and are never changed.

// release is a released commit, and so a folder in testdata/release.
type release string

const firstRelease, secondRelease release = "759e3f0", "d7747a3"

func eachRelease(t *testing.T, test func(*testing.T, release)) {
	for _, r := range []release{firstRelease, secondRelease} {
		t.Run(string(r), func(t *testing.T) { test(t, r) })
	}
}

func (r release) path(name string) string {
	return filepath.Join("testdata", "release", string(r), name)
}

func (r release) file(name string) string {
	data := must(os.ReadFile(r.path(name)))
	if strings.HasSuffix(name, ".gz") {
		data = must(io.ReadAll(must(gzip.NewReader(bytes.NewReader(data)))))
	}
	return string(data)
}

func (r release) lines(name string) []string {
	return strings.Split(strings.TrimSpace(r.file(name)), "\n")
}

// wantAccepted requires that a program knows the words and the flag of each line.
func wantAccepted(t *testing.T, program string, lines []string) {
	for _, line := range lines {
		// The first --help may be taken as the flag's value. The flags before a --help are checked, and nothing runs.
		out, err := exec.CommandContext(t.Context(), program, append(strings.Fields(line), "--help", "--help")...).CombinedOutput()
		badValue := !strings.Contains(line, "=") && bytes.Contains(out, []byte(`invalid argument "--help"`))
		if err != nil && !badValue {
			t.Errorf("%s %s: %v\n%s", filepath.Base(program), line, err, out)
		}
	}
}

func TestTheReleasedCommandsAndFlagsStay(t *testing.T) {
	watchCommands()
	eachRelease(t, func(t *testing.T, r release) { wantAccepted(t, binary, r.lines("flags.txt")) })
}

func TestTheReleasedFlagsOfTheCommandEgglogStay(t *testing.T) {
	watchCommands()
	egglog := filepath.Join(t.TempDir(), "egglog")
	if out, err := exec.CommandContext(t.Context(), "go", "build", "-o", egglog, "../cmd/egglog").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	wantAccepted(t, egglog, secondRelease.lines("egglog-flags.txt"))
}

// Both releases have the same keys.
func TestTheReleasedConfigurationKeysStay(t *testing.T) {
	s := startServer(t, "--memory=1GiB", "--config", must(filepath.Abs(secondRelease.path("configuration.yaml")))).as(t, "acme")
	got := must(s.GetUsage(t.Context(), &pb.GetUsageRequest{})).GetQuota()
	want := &pb.Quota{
		Weight: 2, MemoryBytes: 64 << 20, Sessions: 3, StoredBytes: 5 << 20, ConcurrentRequests: 4,
		QueuedRequests: 6, IterationsPerRequest: 7, IterationsPerMinute: 8, RequestTime: durationpb.New(9 * time.Second),
	}
	if !proto.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTheReleasedMetricsKeepTheirNamesAndLabels(t *testing.T) {
	s := startServer(t)
	s.session(t, "")
	present, label := map[string]bool{}, regexp.MustCompile(`[{,](\w+)="[^"]*"}?`)
	for series := range s.scrape(t) {
		present["egglogd_"+label.ReplaceAllString(series, " $1")] = true
	}
	eachRelease(t, func(t *testing.T, r release) {
		for _, want := range r.lines("metrics.txt") {
			if !present[want] {
				t.Errorf("there is no metric with this name and these labels: %s", want)
			}
		}
	})
}

func TestTheReleasedRoutesReachTheirMethods(t *testing.T) { eachRelease(t, checkRoutes) }

func checkRoutes(t *testing.T, r release) {
	s, calls := startServer(t), map[string]float64{}
	for _, line := range r.lines("routes.txt") {
		fields := strings.Fields(line)
		verb, path, method, body := fields[0], fields[1], fields[2], ""
		if verb == "POST" {
			body = "{}"
		}
		s.rest(t, verb, path, body)
		calls[method]++
		if got := s.scrape(t)[fmt.Sprintf("request_duration_seconds_count{method=%q}", method)]; got != calls[method] {
			t.Errorf("%s %s does not reach %s", verb, path, method)
		}
	}
	for _, url := range []string{s.HTTP + "/openapi.json", s.HTTP + "/console/", s.Admin + "/healthz", s.Admin + "/readyz", s.Admin + "/debug/pprof/"} {
		if code, _ := fetch(t, "GET", "http://"+url, ""); code != 200 {
			t.Errorf("%s gave %d", url, code)
		}
	}
}

// A sample may move to another testdata folder, but its name and its content stay.
func TestTheReleasedSamplesAreUnchanged(t *testing.T) {
	var present []string
	must(0, filepath.WalkDir(testenv.Root(t), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() && strings.Contains(filepath.ToSlash(path), "/testdata/") {
			present = append(present, fmt.Sprintf("%x %s", sha256.Sum256(must(os.ReadFile(path))), entry.Name()))
		}
		return err
	}))
	eachRelease(t, func(t *testing.T, r release) {
		for _, sample := range r.lines("samples.txt") {
			if !slices.Contains(present, sample) {
				t.Errorf("this sample is gone or has changed: %s", sample)
			}
		}
	})
}

func TestTheReleasesStoresOpenWhole(t *testing.T) { eachRelease(t, openStores) }

func openStores(t *testing.T, r release) {
	t.Run("folder", func(t *testing.T) {
		checkReleasedStore(t, r, "--data-dir="+folder(t, "sessions.db", r.file("sessions.db.gz")))
	})
	t.Run("postgres", func(t *testing.T) {
		url := testenv.StartPostgres(t).URL
		conn := must(pgx.Connect(t.Context(), url))
		must(conn.Exec(t.Context(), r.file("postgres.sql.gz")))
		must(0, conn.Close(t.Context()))
		checkReleasedStore(t, r, "--database-url="+url)
	})
}

// checkReleasedStore reads and changes three sessions. "kept" has had 130 deposits, a fold, a run and a push,
// "twin" is a fork of it from before the run, and "wide" is too large to be stored in one row.
// The second release's stores also have a session in each format, which holds the snapshot and the delta of that
// name in engine/testdata/d7747a3.
func checkReleasedStore(t *testing.T, r release, flag string) {
	t.Helper()
	s, formats := startServer(t, flag), 0
	if r == secondRelease {
		formats = 4
	}
	sample := func(name string) string { return string(must(os.ReadFile("../engine/testdata/" + name))) }
	for format := 1; format <= formats; format++ {
		id, want := fmt.Sprint("format", format), sample("format1/after.txt")
		if format > 2 {
			want = sample("d7747a3/after-additions.txt")
		}
		if format%2 == 0 {
			s.print(t, id, "(prove (= $e (N 3)))")
		}
		if got := s.print(t, id, sample("format1/after.egg")); got != want {
			t.Errorf("%s prints\n%s", id, got)
		}
	}
	if described := must(s.GetSession(t.Context(), &pb.GetSessionRequest{SessionId: "kept"})).GetSession(); !described.GetLanguage().GetNaive() || int(s.usage(t).GetSessions()) != 3+formats {
		t.Errorf("got %v, among %d sessions", described, s.usage(t).GetSessions())
	}
	wantPrinted(t, must(s.deposit(t, "kept", "deposit-7")), "7")
	wantPrinted(t, s.print(t, "kept", balance+"(pop)"), "230")
	wantPrinted(t, must(s.deposit(t, "kept", "new")), "131")
	s.shutDown(t)

	s = startServer(t, flag)
	wantPrinted(t, s.print(t, "kept", balance+"(extract $e)"), "131\n(Var \"a\")")
	wantPrinted(t, s.print(t, "twin", balance+"(fail (check (= $e (Var \"a\")))) (run 5) (extract $e)"), "130\n(Var \"a\")")
	wantPrinted(t, s.print(t, "wide", "(print-size n)"), "3000")
}
