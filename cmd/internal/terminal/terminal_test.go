package terminal

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/egglogd/egglogd/engine"
)

func TestAStreamRunsEachCommandAndGoesOnAfterAFailure(t *testing.T) {
	for _, end := range []string{"\n", "\r\n", "\r"} {
		var stdout, stderr strings.Builder
		terminal := Terminal{Runner: engine.New(engine.Config{}), Mode: Interactive, Stdout: &stdout, Stderr: &stderr}
		typed := strings.Join([]string{"(extract", " 1)", "(nonsense)", "(extract 2)"}, end)
		err := terminal.RunStream(t.Context(), iotest.OneByteReader(strings.NewReader(typed)))
		if !errors.Is(err, ErrFailed) || stdout.String() != "1\n(done)\n(error)\n2\n(done)\n" || !strings.Contains(stderr.String(), "<stdin>:3:") {
			t.Errorf("lines that end in %q gave %v, %q and %q", end, err, &stdout, &stderr)
		}
	}
}

type saverFunc func(io.Writer) error

func (f saverFunc) Save(_ context.Context, to io.Writer) error { return f(to) }

func TestAFailedSaveLeavesTheEarlierFileAndNoOther(t *testing.T) {
	dir := t.TempDir()
	name := filepath.Join(dir, "snapshot")
	for _, failure := range []error{nil, io.ErrUnexpectedEOF} {
		err := SaveSnapshot(t.Context(), saverFunc(func(to io.Writer) error {
			content := "whole"
			if failure != nil {
				content = strings.Repeat("torn", 1<<12)
			}
			_, err := io.WriteString(to, content)
			return errors.Join(err, failure)
		}), name)
		content, _ := os.ReadFile(name)
		if files, _ := os.ReadDir(dir); !errors.Is(err, failure) || string(content) != "whole" || len(files) != 1 {
			t.Errorf("got %v, %.10q and %v", err, content, files)
		}
	}
}
