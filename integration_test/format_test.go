package integration

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

const untidy, tidy = "( edge 1\n 2 )(edge 2 3);last", "(edge 1 2)\n(edge 2 3) ;last\n"

func TestFmtPrintsOrListsAndChangesNothing(t *testing.T) {
	dir := folder(t, "a.egg", untidy, "lib/b.egg", tidy, "lib/c.egg", untidy)
	for _, c := range []struct {
		args, stdin string
		want        outcome
	}{
		{"", untidy, outcome{tidy, "", 0}},
		{"a.egg lib/b.egg", "", outcome{tidy + tidy, "", 0}},
		{"--check .", "", outcome{"a.egg\nlib/c.egg\n", "", 1}},
		{"--check lib/b.egg", "", outcome{"", "", 0}},
		{"--check", untidy, outcome{"<stdin>\n", "", 1}},
		{"", "(a)\n(b", outcome{"", "<stdin>:2:1: this ( is never closed\n  (b\n  ^\n", 1}},
		{"absent.egg a.egg", "", outcome{tidy, "egglogd: open absent.egg: no such file or directory\n", 1}},
		{"-w", untidy, outcome{"", "egglogd: -w needs files; standard input is formatted to standard output\n", 2}},
		{"-w --check a.egg", "", outcome{"", "egglogd: use -w or --check, not both\n", 2}},
	} {
		if got := egglogd(t, dir, c.stdin, strings.Fields("fmt "+c.args)...); got != c.want {
			t.Errorf("fmt %s gave %+v, want %+v", c.args, got, c.want)
		}
	}
	if got := string(must(os.ReadFile(filepath.Join(dir, "a.egg")))); got != untidy {
		t.Errorf("the file now holds %q", got)
	}
}

func TestFmtRewritesOnlyTheFilesThatNeedItAndCanBeRead(t *testing.T) {
	const broken = "( edge 1 2)\n(rewrite a)"
	dir := folder(t, "a.egg", broken, "b.egg", untidy, "c.egg", tidy)
	before := must(os.Stat(filepath.Join(dir, "c.egg")))
	if got := egglogd(t, dir, "", "fmt", "-w", "."); got.exit != 1 || got.stdout != "" || !strings.HasPrefix(got.stderr, "a.egg:2:") {
		t.Errorf("got %+v", got)
	}
	for name, want := range map[string]string{"a.egg": broken, "b.egg": tidy, "c.egg": tidy} {
		if got := string(must(os.ReadFile(filepath.Join(dir, name)))); got != want {
			t.Errorf("%s holds %q", name, got)
		}
	}
	if !os.SameFile(before, must(os.Stat(filepath.Join(dir, "c.egg")))) || len(must(os.ReadDir(dir))) != 3 {
		t.Error("a formatted file was written again, or a file was left behind")
	}
}

func TestAServerFormatsWithinTheTenantsMemory(t *testing.T) {
	s := startTenants(t, tenantEntry("acme", "memory: 16MiB")).as(t, "acme")
	if got := must(s.Format(t.Context(), &pb.FormatRequest{Program: untidy})).GetProgram(); got != tidy {
		t.Errorf("got %q", got)
	}
	if code, got := s.rest(t, "POST", "/v1/format", `{"program": "( a )"}`); code != 200 || got != `{"program":"(a)\n"}` {
		t.Errorf("got %d %s", code, got)
	}
	_, err := s.Format(t.Context(), &pb.FormatRequest{Program: "(a)\n (b", Name: "x.egg"})
	if at := wantError(t, err, codes.InvalidArgument, "SYNTAX_ERROR").GetMetadata(); at["file"] != "x.egg" || at["line"] != "2" || at["column"] != "2" {
		t.Errorf("got %v", at)
	}
	_, err = s.Format(t.Context(), &pb.FormatRequest{Program: strings.Repeat("(f 1)", 300_000)})
	wantError(t, err, codes.ResourceExhausted, "MEMORY_EXHAUSTED")
	eventually(t, "the memory is given back", func() bool { return s.usage(t).GetMemoryBytes() < 1<<20 })
}
