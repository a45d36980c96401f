package integration

import (
	"bufio"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

type commandCase struct {
	name, stdin string
	args        []string
	files       []string
	want        outcome // of stderr, a part
	writes      map[string]string
}

func (c commandCase) check(t *testing.T, flags ...string) outcome {
	dir := folder(t, c.files...)
	got := egglogd(t, dir, c.stdin, append(append([]string{"run"}, flags...), c.args...)...)
	if got.stdout != c.want.stdout || got.exit != c.want.exit || !strings.Contains(got.stderr, c.want.stderr) || c.want.stderr == "" && got.stderr != "" {
		t.Errorf("with %q: got %#v, want %#v", flags, got, c.want)
	}
	for name, want := range c.writes {
		if data, err := os.ReadFile(filepath.Join(dir, name)); string(data) != want {
			t.Errorf("with %q: %s holds %q, not %q: %v", flags, name, data, want, err)
		}
	}
	return got
}

func checkBothWays(t *testing.T, cases []commandCase) {
	s := startServer(t)
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			if here, there := c.check(t), c.check(t, "--server", s.GRPC); here != there {
				t.Errorf("embedded it gives %#v, and on a server %#v", here, there)
			}
		})
	}
}

func TestRunPrintsTheSameEmbeddedAndOnAServer(t *testing.T) {
	checkBothWays(t, []commandCase{
		{
			name: "files share one database", args: []string{"a.egg", "b.egg"},
			files: []string{"a.egg", algebra, "b.egg", "(run 5) (extract $e) (print-size Var) (print-function Var :mode csv)"},
			want:  outcome{stdout: "(Var \"a\")\n1\nVar,\"\"\"a\"\"\",\"(Var \"\"a\"\")\"\n"},
		},
		{
			name: "an error ends the run", args: []string{"a.egg", "absent.egg"},
			files: []string{"a.egg", "(extract 1)\n(check (= 1 2))\n(extract 2)"},
			want:  outcome{"1\n", "a.egg:2:8: check failed: 1 and 2 are not equal\n  (check (= 1 2))\n         ^\n", 1},
		},
		{name: "a missing file", args: []string{"absent.egg"}, want: outcome{"", "absent.egg: no such file", 1}},
		{name: "a file that is not UTF-8", args: []string{"a.egg"}, files: []string{"a.egg", "(extract \"\xe9\")"}, want: outcome{"", "a.egg:1:11: byte 0xE9 is not UTF-8", 1}},
		{
			name: "includes, facts and outputs", args: []string{"-F", "facts", "main.egg"},
			files: []string{
				"main.egg", `(include "lib/a.egg") (output "out.txt" 2) (print-function r :file "r.txt") (fail (input r "absent"))`,
				"lib/a.egg", `(include "lib/b.egg")`, "lib/b.egg", `(relation r (i64)) (input r "r.tsv")`, "facts/r.tsv", "7\n", "facts/out.txt", "1\n",
			},
			writes: map[string]string{"facts/out.txt": "1\n2\n", "r.txt": "(\n   (r 7) -> (r 7)\n)\n"},
		},
		{
			name: "standard input goes on after an error", stdin: "(let $x\n 1)\n(extract $y)\n(extract $x)",
			want: outcome{"1\n", "<stdin>:3:10: unknown variable $y", 1},
		},
		{
			name: "interactive mode", args: []string{"--mode", "interactive"}, stdin: "(extract 1) (extract 2)\n(pop)\n(push)\n(extract",
			want: outcome{"1\n2\n(done)\n(error)\n(done)\n(error)\n", "never closed", 1},
		},
		{name: "no messages", args: []string{"--mode=no-messages"}, stdin: "(extract 1) (check (= 1 2))", want: outcome{"", "check failed", 1}},
		{name: "a warning", stdin: "(let x 1)", want: outcome{"", "<stdin>:1:6: warning: global x should start with $", 0}},
		{name: "strict mode", args: []string{"--strict-mode"}, stdin: "(let x 1)", want: outcome{"", "global x should start with $", 1}},
		{
			name: "naive evaluation", args: []string{"--naive"}, want: outcome{stdout: "3\n"},
			stdin: "(function n () i64 :merge (+ old new)) (rule () ((set (n) 1))) (run 3) (extract (n))",
		},
		{name: "a wrong flag", args: []string{"--dialect", "4"}, want: outcome{"", "one of auto, 3", 2}},
	})
}

func TestWrongCallsExitWithTwo(t *testing.T) {
	for _, args := range [][]string{{}, {"frobnicate"}, {"run", "--nope"}, {"run", "--session", "s"}, {"serve", "x"}, {"serve", "--memory", "lots"}} {
		if got := egglogd(t, "", "", args...); got.exit != 2 || got.stderr == "" || got.stdout != "" {
			t.Errorf("%q gave %#v", args, got)
		}
	}
}

func TestVariablesStandInForFlags(t *testing.T) {
	t.Setenv("EGGLOGD_MODE", "interactive")
	if got := egglogd(t, "", "(push)", "run"); got.stdout != "(done)\n" {
		t.Errorf("got %#v", got)
	}
	if got := egglogd(t, "", "(push)", "run", "--mode", "normal"); got.stdout != "" {
		t.Errorf("the flag did not win: %#v", got)
	}
}

func TestEachReplyIsFlushed(t *testing.T) {
	cmd := exec.CommandContext(t.Context(), binary, "run", "--mode", "interactive")
	in, out := must(cmd.StdinPipe()), bufio.NewReader(must(cmd.StdoutPipe()))
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	for _, number := range []string{"1\n", "2\n"} {
		must(io.WriteString(in, "(extract "+number+")\n"))
		if got := must(out.ReadString('\n')) + must(out.ReadString('\n')); got != number+"(done)\n" {
			t.Fatalf("got %q", got)
		}
	}
	if _ = in.Close(); cmd.Wait() != nil {
		t.Error("it did not exit cleanly")
	}
}

func TestANamedSessionOutlivesTheCommand(t *testing.T) {
	s := startServer(t)
	args := []string{"run", "--server", s.GRPC, "--session", "kept"}
	egglogd(t, "", "(let $x 42)", args...)
	if got := egglogd(t, "", "(extract $x)", args...); got != (outcome{stdout: "42\n"}) {
		t.Errorf("got %#v", got)
	}
	if got := egglogd(t, "", "", append(args, "--naive")...); got.exit != 1 || !strings.Contains(got.stderr, "was created with another") {
		t.Errorf("with other settings: %#v", got)
	}
	must(s.GetSession(t.Context(), &pb.GetSessionRequest{SessionId: "kept"}))
}
