package integration

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"os"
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

// The tests in this file hold what users of the release rely on, as far as tools/compare-release does not.
// The files in testdata/release describe the released binary or were written by it, and are never changed.

func released(name string) []byte {
	data := must(os.ReadFile(filepath.Join("testdata", "release", name)))
	if strings.HasSuffix(name, ".gz") {
		return must(io.ReadAll(must(gzip.NewReader(bytes.NewReader(data)))))
	}
	return data
}

func releasedLines(name string) []string {
	return strings.Split(strings.TrimSpace(string(released(name))), "\n")
}

func TestTheReleasedCommandsAndFlagsStay(t *testing.T) {
	dir := t.TempDir()
	for _, line := range append(releasedLines("flags.txt"), "keygen", "version") {
		// The first --help may be taken as the flag's value. The flags before a --help are checked, and nothing runs.
		got := egglogd(t, dir, "", append(strings.Fields(line), "--help", "--help")...)
		badValue := !strings.Contains(line, "=") && strings.Contains(got.stderr, `invalid argument "--help"`)
		if got.exit != 0 && !badValue {
			t.Errorf("egglogd %s: %s", line, got.stderr)
		}
	}
}

func TestTheReleasedConfigurationKeysStay(t *testing.T) {
	s := startTenants(t, tenantEntry("acme", "weight: 2", "memory: 64MiB", "sessions: 3", "storage: 5MiB", "concurrent_requests: 4",
		"queued_requests: 6", "iterations_per_request: 7", "iterations_per_minute: 8", "request_time: 9s")).as(t, "acme")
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
	for _, want := range releasedLines("metrics.txt") {
		if !present[want] {
			t.Errorf("there is no metric with this name and these labels: %s", want)
		}
	}
}

func TestTheReleasedRoutesReachTheirMethods(t *testing.T) {
	s, calls := startServer(t), map[string]float64{}
	for _, line := range releasedLines("routes.txt") {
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
	if code, _ := s.rest(t, "GET", "/openapi.json", ""); code != 200 {
		t.Errorf("/openapi.json gave %d", code)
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
	for _, sample := range releasedLines("samples.txt") {
		if !slices.Contains(present, sample) {
			t.Errorf("this sample is gone or has changed: %s", sample)
		}
	}
}

func TestTheReleasesStoresOpenWhole(t *testing.T) {
	t.Run("folder", func(t *testing.T) {
		checkReleasedStore(t, "--data-dir="+folder(t, "sessions.db", string(released("sessions.db.gz"))))
	})
	t.Run("postgres", func(t *testing.T) {
		url := testenv.StartPostgres(t).URL
		conn := must(pgx.Connect(t.Context(), url))
		must(conn.Exec(t.Context(), string(released("postgres.sql.gz"))))
		must(0, conn.Close(t.Context()))
		checkReleasedStore(t, "--database-url="+url)
	})
}

// checkReleasedStore reads and changes three sessions. "kept" has had 130 deposits, a fold, a run and a push,
// "twin" is a fork of it from before the run, and "wide" is too large to be stored in one row.
func checkReleasedStore(t *testing.T, flag string) {
	t.Helper()
	s := startServer(t, flag)
	if described := must(s.GetSession(t.Context(), &pb.GetSessionRequest{SessionId: "kept"})).GetSession(); !described.GetLanguage().GetNaive() || s.usage(t).GetSessions() != 3 {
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
