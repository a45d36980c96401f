package integration

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/egglogd/egglogd/internal/testenv"
)

var (
	shellBlock = regexp.MustCompile("(?s)```sh\n(.*?)```")
	// setUp matches the blocks that build, test or start what the test provides itself.
	setUp     = regexp.MustCompile(`(?m)^(go|egglogd serve) `)
	shownLine = regexp.MustCompile(`(?m)^#> (.*)$`)
	// failedCall matches the number of a status, and not the name of a diagnostic's cause.
	failedCall = regexp.MustCompile(`"code":\s*\d`)
	link       = regexp.MustCompile(`\]\(([^)#: ]*)(?:#([^)]+))?\)`)
	heading    = regexp.MustCompile(`(?m)^#+ (.*)`)
	unanchored = regexp.MustCompile(`[^\w -]`)
)

func withoutSpace(text string) string { return strings.Join(strings.Fields(text), "") }

// follow runs a page's commands with other addresses and more variables, and checks that they print what it shows.
func follow(t *testing.T, page string, addresses *strings.Replacer, variables ...string) {
	t.Helper()
	testenv.Program(t, "curl")
	script := "set -e -o pipefail\n"
	for _, block := range shellBlock.FindAllStringSubmatch(string(must(os.ReadFile(filepath.Join(testenv.Root(t), page)))), -1) {
		if !setUp.MatchString(block[1]) {
			script += block[1]
		}
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*patience)
	defer cancel()
	// A script that fails leaves no server behind.
	cmd := exec.CommandContext(ctx, testenv.Program(t, "bash"), "-c", "trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n"+addresses.Replace(script))
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(syscall.SIGTERM) }, patience
	cmd.Dir = t.TempDir()
	cmd.Env = slices.Concat(os.Environ(), variables, []string{"PATH=" + filepath.Dir(binary) + string(os.PathListSeparator) + os.Getenv("PATH"), "no_proxy=*"})
	output, err := cmd.CombinedOutput()
	if err != nil || !strings.Contains(script, "localhost:8080") {
		t.Fatalf("%v\n%s", err, output)
	}
	if len(failedCall.FindAll(output, -1)) != len(failedCall.FindAllString(script, -1)) {
		t.Fatalf("the calls that fail are not those that it shows failing:\n%s", output)
	}
	rest := withoutSpace(string(output))
	for _, shown := range shownLine.FindAllStringSubmatch(script, -1) {
		var found bool
		if _, rest, found = strings.Cut(rest, withoutSpace(shown[1])); !found {
			t.Fatalf("it does not print %s in its place:\n%s", shown[1], output)
		}
	}
}

func TestTheManualsCommandsRun(t *testing.T) {
	for _, page := range []string{"README.md", "docs/tutorial.md", "docs/api.md", "docs/debugging.md", "docs/tools.md"} {
		t.Run(page, func(t *testing.T) {
			s := startServer(t)
			follow(t, page, strings.NewReplacer("localhost:8080", s.HTTP, "localhost:50051", s.GRPC))
		})
	}
}

func TestTheOperatorsCommandsRun(t *testing.T) {
	for _, program := range []string{"openssl", "pg_dump", "pg_restore"} {
		testenv.Program(t, program)
	}
	database, rest, admin := testenv.StartPostgres(t), testenv.FreePort(t), testenv.FreePort(t)
	follow(t, "docs/operating.md", strings.NewReplacer("localhost:8080", fmt.Sprint("localhost:", rest)), "DATABASE_URL="+database.URL,
		"EGGLOGD_GRPC_ADDR=127.0.0.1:0", fmt.Sprint("EGGLOGD_HTTP_ADDR=127.0.0.1:", rest), fmt.Sprint("EGGLOGD_ADMIN_ADDR=127.0.0.1:", admin))
}

func TestTheOperatorsPageHasEveryFlagAndASoundTenantsFile(t *testing.T) {
	page, help := string(must(os.ReadFile("../docs/operating.md"))), egglogd(t, t.TempDir(), "", "serve", "--help")
	flags := regexp.MustCompile(`(?m)^ +(--[a-z-]+)`).FindAllStringSubmatch(help.stdout+help.stderr, -1)
	if len(flags) == 0 {
		t.Fatalf("got %+v", help)
	}
	for _, flag := range flags {
		if !strings.Contains(page, "`"+flag[1]+"`") {
			t.Errorf("the page lacks %s", flag[1])
		}
	}
	startServer(t, "--config", filepath.Join(folder(t, "tenants.yaml", regexp.MustCompile("(?s)```yaml\n(.*?)```").FindStringSubmatch(page)[1]), "tenants.yaml"))
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	root := testenv.Root(t)
	for _, pattern := range []string{"*.md", "*/*.md", "client/*/*.md", "examples/*/*.md"} {
		for _, page := range must(filepath.Glob(filepath.Join(root, pattern))) {
			for _, target := range link.FindAllStringSubmatch(string(must(os.ReadFile(page))), -1) {
				file := filepath.Join(filepath.Dir(page), cmp.Or(target[1], filepath.Base(page)))
				if _, err := os.Stat(file); err != nil || target[2] != "" && !slices.Contains(anchorsOf(file), target[2]) {
					t.Errorf("%s has the link %s", page, target[0])
				}
			}
		}
	}
}

// anchorsOf returns the names that GitHub gives to a page's headings.
func anchorsOf(page string) (anchors []string) {
	for _, title := range heading.FindAllStringSubmatch(string(must(os.ReadFile(page))), -1) {
		anchors = append(anchors, strings.ReplaceAll(unanchored.ReplaceAllString(strings.ToLower(title[1]), ""), " ", "-"))
	}
	return anchors
}
