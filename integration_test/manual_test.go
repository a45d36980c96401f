package integration

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/internal/testenv"
)

var (
	shellBlock = regexp.MustCompile("(?s)```sh\n(.*?)```")
	// setUp matches the blocks that build, test or start what the test provides itself.
	setUp     = regexp.MustCompile(`(?m)^(go|egglogd serve) `)
	shownLine = regexp.MustCompile(`(?m)^#> (.*)$`)
	link      = regexp.MustCompile(`\]\(([^)#:]+)[)#]`)
)

func withoutSpace(text string) string { return strings.Join(strings.Fields(text), "") }

func TestTheManualsCommandsRun(t *testing.T) {
	testenv.Program(t, "curl")
	for _, page := range []string{"README.md", "docs/tutorial.md", "docs/api.md"} {
		t.Run(page, func(t *testing.T) {
			s, script := startServer(t), "set -e -o pipefail\n"
			for _, block := range shellBlock.FindAllStringSubmatch(string(must(os.ReadFile(filepath.Join(testenv.Root(t), page)))), -1) {
				if !setUp.MatchString(block[1]) {
					script += block[1]
				}
			}
			cmd := exec.CommandContext(t.Context(), testenv.Program(t, "bash"), "-c",
				strings.NewReplacer("localhost:8080", s.HTTP, "localhost:50051", s.GRPC).Replace(script))
			cmd.Dir, cmd.Env = t.TempDir(), append(os.Environ(), "PATH="+filepath.Dir(binary)+string(os.PathListSeparator)+os.Getenv("PATH"), "no_proxy=*")
			output, err := cmd.CombinedOutput()
			if err != nil || !strings.Contains(script, "localhost:8080") {
				t.Fatalf("%v\n%s", err, output)
			}
			if failure := `"code":`; strings.Count(string(output), failure) != strings.Count(script, "#> "+failure) {
				t.Fatalf("the calls that fail are not those that it shows failing:\n%s", output)
			}
			rest := withoutSpace(string(output))
			for _, shown := range shownLine.FindAllStringSubmatch(script, -1) {
				var found bool
				if _, rest, found = strings.Cut(rest, withoutSpace(shown[1])); !found {
					t.Fatalf("it does not print %s in its place:\n%s", shown[1], output)
				}
			}
		})
	}
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	root := testenv.Root(t)
	for _, pattern := range []string{"*.md", "*/*.md", "client/*/*.md"} {
		for _, page := range must(filepath.Glob(filepath.Join(root, pattern))) {
			for _, target := range link.FindAllStringSubmatch(string(must(os.ReadFile(page))), -1) {
				if _, err := os.Stat(filepath.Join(filepath.Dir(page), target[1])); err != nil {
					t.Errorf("%s links to %s", page, target[1])
				}
			}
		}
	}
}
