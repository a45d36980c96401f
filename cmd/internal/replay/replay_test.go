package replay

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/cmd/internal/terminal"
	"github.com/egglogd/egglogd/internal/capture"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func replayed(t *testing.T, data []byte) (stdout, stderr string, err error) {
	t.Helper()
	file, err := capture.Read(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		t.Fatal(err)
	}
	var out, notes strings.Builder
	err = (&Replay{Terminal: terminal.Terminal{Stdout: &out, Stderr: &notes}}).Run(t.Context(), "f", file)
	return out.String(), notes.String(), err
}

// The sample is never written again: every release must replay it.
func TestACaptureOfFormat1Replays(t *testing.T) {
	data, err := os.ReadFile("testdata/v1.capture")
	if err != nil {
		t.Fatal(err)
	}
	stdout, stderr, err := replayed(t, data)
	if err != nil || stdout != "(Var \"x\")\n" || !strings.Contains(stderr, `the call "sample"`) || !strings.Contains(stderr, "times-one") || strings.Contains(stderr, "warning") {
		t.Errorf("got %v\n%s%s", err, stdout, stderr)
	}
}

func TestAReplayedProgramStopsAtTheCallsDeadline(t *testing.T) {
	var file bytes.Buffer
	request := &pb.OptimizeRequest{
		Program: "(relation n (i64)) (n 0) (rule ((n x)) ((delete (n x)) (n (+ x 1)))) (run-schedule (saturate (run)))", Terms: []string{"1"}, Schedule: "(run 1)",
	}
	if err := (&capture.Capture{Call: capture.Call{Allowed: 0.05}, Request: request}).Write(&file); err != nil {
		t.Fatal(err)
	}
	if stdout, stderr, err := replayed(t, file.Bytes()); err != nil || stdout != "1\n" {
		t.Errorf("got %v\n%s%s", err, stdout, stderr)
	}
}

func TestAReplayedProgramSeesOnlyItsRequestsFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	for program, want := range map[string]string{
		`(include "./a.egg") (output "b.txt" (A))`: "(A)\n",
		`(include "/etc/passwd")`:                  "",
	} {
		var file bytes.Buffer
		request := &pb.OptimizeRequest{Label: "a\x1b[2Jb", Program: program, Files: map[string]string{"a.egg": "(datatype T (A))"}, Terms: []string{"(A)"}}
		if err := (&capture.Capture{Request: request}).Write(&file); err != nil {
			t.Fatal(err)
		}
		stdout, stderr, err := replayed(t, file.Bytes())
		if written, _ := os.ReadDir("."); stdout != want || (err != nil) != (want == "") || len(written) > 0 || strings.Contains(stderr, "\x1b") {
			t.Errorf("%s: got %v, %q, %q and the files %v", program, err, stdout, stderr, written)
		}
	}
}
