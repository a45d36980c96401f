package integration

import (
	"os/exec"
	"regexp"
	"slices"
	"testing"

	"github.com/egglogd/egglogd/internal/testenv"
)

var corpusGroups = []string{"egglog", "points-to", "reports", "paper", "experimental", "older", "faults", "proofs", "extensions"}

func conform(t *testing.T, flags ...string) {
	if raced {
		t.Skip("the corpus is too slow under the race detector")
	}
	args := slices.Concat([]string{testenv.Shared(t, "conform")}, corpusGroups, []string{"--", binary, "run"}, flags)
	report, err := exec.CommandContext(t.Context(), testenv.Program(t, "python3"), args...).CombinedOutput()
	if err != nil || !regexp.MustCompile(`(?m)^conform: \d{3,} passed, 0 failed`).Match(report) {
		t.Errorf("%v\n%s", err, report)
	}
}

func TestCorpusEmbedded(t *testing.T) {
	t.Parallel()
	conform(t)
}

func TestCorpusOnAServer(t *testing.T) {
	t.Parallel()
	conform(t, "--server", startServer(t).GRPC)
}
