package integration

import (
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/internal/testenv"
)

var corpusGroups = []string{"egglog", "points-to", "reports", "paper", "experimental"}

// knownDifference is the one result of the corpus that is an accident of the
// reference's batches of matches; docs/language.md explains it. Every other
// table of that program must agree, or the checker would name it here too.
const knownDifference = "FAIL egglog/tests/eggcc-extraction.egg: result 1: got (interval-intersect 0), wanted (interval-intersect 2)"

func conform(t *testing.T, flags ...string) {
	if raced {
		t.Skip("the corpus is too slow under the race detector")
	}
	args := slices.Concat([]string{testenv.Shared(t, "conform")}, corpusGroups, []string{"--", binary, "run"}, flags)
	out, _ := exec.CommandContext(t.Context(), testenv.Program(t, "python3"), args...).CombinedOutput()
	report := regexp.MustCompile(` \([\d.]+ s\)`).ReplaceAllString(strings.TrimSpace(string(out)), "")
	if !regexp.MustCompile(`^` + regexp.QuoteMeta(knownDifference) + `\nconform: \d{3,} passed, 1 failed$`).MatchString(report) {
		t.Error(report)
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
