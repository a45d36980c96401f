package integration

import (
	"bufio"
	"encoding/json"
	"encoding/xml"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/egglogd/egglogd/internal/testenv"
)

// cliBothWays runs a test with the flags for the embedded engine, and with those for a server.
func cliBothWays(t *testing.T, test func(t *testing.T, run ...string)) {
	t.Run("embedded", func(t *testing.T) { test(t, "run") })
	t.Run("server", func(t *testing.T) { test(t, "run", "--server", startServer(t).GRPC) })
}

func cliRead(t *testing.T, dir, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(dir, name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// cliDraw runs a program as a.egg and returns a file that the flags make of it.
func cliDraw(t *testing.T, program, file string, args ...string) string {
	t.Helper()
	dir := folder(t, "a.egg", program)
	if got := egglogd(t, dir, "", slices.Concat(args, []string{"a.egg"})...); got.exit != 0 {
		t.Fatalf("%q gave %#v", args, got)
	}
	return cliRead(t, dir, file)
}

// cliOps returns the names of the nodes of a serialized e-graph, in order.
func cliOps(t *testing.T, file string) (ops []string) {
	t.Helper()
	var graph struct {
		Nodes map[string]struct {
			Op, Eclass string
			Children   []string
		}
		Classes map[string]struct{ Type string } `json:"class_data"`
	}
	if err := json.Unmarshal([]byte(file), &graph); err != nil {
		t.Fatal(err)
	}
	for id, node := range graph.Nodes {
		ops = append(ops, node.Op)
		if graph.Classes[node.Eclass].Type == "" || slices.ContainsFunc(node.Children, func(child string) bool { return graph.Nodes[child].Op == "" }) {
			t.Errorf("%s refers to something that is not listed:\n%s", id, file)
		}
	}
	slices.Sort(ops)
	return ops
}

// cliCount has one more row with each iteration, for ever.
const cliCount = `(relation n (i64)) (n 0) (rule ((n x)) ((n (+ x 1))) :name "count")`

func TestTheReferencesFlagsAreAccepted(t *testing.T) {
	for _, flags := range []string{
		"-F .", "--fact-directory .", "--naive", "--no-decomp", "--mode normal", "--strict-mode", "-j 0", "-j4", "--threads 2",
		"--report-level time-only", "--report-level with-plan", "--report-level stage-info", "--save-report r.json", "--proofs", "--proof-testing",
		"--to-json", "--to-dot", "--serialize-split-primitive-outputs", "--max-functions 1", "--max-calls-per-function 1", "--serialize-n-inline-leaves 2",
	} {
		dir := folder(t, "a.egg", algebra+"(run 5) (extract $e)")
		if got := egglogd(t, dir, "", strings.Fields("run a.egg "+flags)...); got != (outcome{stdout: "(Var \"a\")\n"}) {
			t.Errorf("%s gave %#v", flags, got)
		}
	}
	for flag, want := range map[string]string{"-h": "--to-svg  ", "--help": "--to-svg  ", "-V": "egglogd ", "--version": "egglogd "} {
		if got := egglogd(t, "", "", "run", flag); got.exit != 0 || !strings.Contains(got.stdout, want) {
			t.Errorf("%s gave %#v", flag, got)
		}
	}
}

func TestFlagsThatCannotBeMetAreRefused(t *testing.T) {
	for flag, want := range map[string]string{
		"--term-encoding": "--term-encoding is not supported",
		"--row-limit=-1":  "cannot be negative", "--to-dot": "need a file", "--mode=loud": "one of normal, interactive",
	} {
		if got := egglogd(t, "", "(extract 1)", "run", flag); got.exit != 2 || got.stdout != "" || !strings.Contains(got.stderr, want) {
			t.Errorf("%s gave %#v", flag, got)
		}
	}
}

func TestTheEGraphIsWrittenAsJSON(t *testing.T) {
	const program = `(datatype M (N i64) (Neg M)) (function size (M) i64 :no-merge) (set (size (N 1)) 7) (set (size (Neg (N 1))) 7)`
	cliBothWays(t, func(t *testing.T, run ...string) {
		for _, c := range []struct{ flags, file, want string }{
			{"", "a.json", "1 7 N Neg size size"},
			{"--max-functions 2", "a.json", "1 N Neg"},
			{"--max-calls-per-function 1", "a.json", "1 7 N Neg size"},
			{"--serialize-n-inline-leaves 1", "a.json", "7 N(1) Neg size size"},
			{"--serialize-split-primitive-outputs", "a-split.json", "1 7 7 N Neg size size"},
		} {
			file := cliDraw(t, program, c.file, slices.Concat(run, strings.Fields("--to-json "+c.flags))...)
			if got := strings.Join(cliOps(t, file), " "); got != c.want {
				t.Errorf("%q gave the nodes %s, not %s", c.flags, got, c.want)
			}
		}
	})
}

func TestPicturesWarnOfWhatTheyLeaveOutAndSpareTheProgram(t *testing.T) {
	dir := folder(t, "a.egg", algebra, "b.json", algebra)
	if got := egglogd(t, dir, "", "run", "--to-dot", "--max-functions=1", "a.egg"); got.exit != 0 || !strings.Contains(got.stderr, "left out") {
		t.Errorf("got %#v", got)
	}
	if got := egglogd(t, dir, "", "run", "--to-json", "b.json"); got.exit != 1 || cliRead(t, dir, "b.json") != algebra {
		t.Errorf("got %#v", got)
	}
	t.Setenv("PATH", dir)
	if got := egglogd(t, dir, "", "run", "--to-svg", "a.egg"); got.exit != 1 || !strings.Contains(got.stderr, "needs Graphviz") {
		t.Errorf("without dot: %#v", got)
	}
}

func TestADrawingNamesClassesAndLoopsToANodesOwn(t *testing.T) {
	drawing := cliDraw(t, `(datatype M (X) (F M M)) (let $x (X)) (union $x (F $x $x))`, "a.dot", "run", "--to-dot")
	for _, want := range []string{`label="$x: M"`, "n1 -> n1 [taillabel=1]", "n1 -> n1 [taillabel=2]"} {
		if !strings.Contains(drawing, want) {
			t.Errorf("%s is not in\n%s", want, drawing)
		}
	}
}

// cliHostile are strings, as egglog writes them, that mean something in DOT, XML or JSON.
var cliHostile = []string{
	`"<script>alert(1)</script>"`, `"\"]; x [URL=\"javascript:alert(1)"`, `"&lt; &#65; ]]> <!--"`, `"\\N \\G \\l \\"`, `"é𝄞 {a|b}"`,
}

func cliHostileProgram() string {
	return "(datatype <b>&S (<i>&amp String)) (let $<g> (<i>&amp \"\x01\")) (<i>&amp " + strings.Join(cliHostile, ") (<i>&amp ") + ")"
}

func TestHostileStringsStayTextInJSON(t *testing.T) {
	cliBothWays(t, func(t *testing.T, run ...string) {
		ops := cliOps(t, cliDraw(t, cliHostileProgram(), "a.json", append(run, "--to-json")...))
		for _, want := range cliHostile {
			if !slices.Contains(ops, want) {
				t.Errorf("%s is not among %q", want, ops)
			}
		}
	})
}

func TestHostileStringsStayTextInDOTAndSVG(t *testing.T) {
	testenv.Program(t, "dot")
	cliBothWays(t, func(t *testing.T, run ...string) {
		picture := xml.NewDecoder(strings.NewReader(cliDraw(t, cliHostileProgram(), "a.svg", append(run, "--to-svg")...)))
		var texts []string
		for {
			token, err := picture.Token()
			if errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				t.Fatal(err)
			}
			switch token := token.(type) {
			case xml.StartElement:
				if !slices.Contains([]string{"svg", "g", "title", "path", "polygon", "text"}, token.Name.Local) {
					t.Errorf("the picture has the element %s", token.Name.Local)
				}
			case xml.CharData:
				texts = append(texts, string(token))
			}
		}
		for _, want := range append([]string{"<i>&amp", "$<g>: <b>&S"}, cliHostile...) {
			if !slices.Contains(texts, want) {
				t.Errorf("%s is not among %q", want, texts)
			}
		}
	})
}

func TestLinksNamedForTheReferenceActAsRun(t *testing.T) {
	dir := folder(t, "a.egg", "(extract 1)")
	for _, name := range []string{"egglog", "egglog-experimental"} {
		link := filepath.Join(dir, name)
		if err := os.Symlink(binary, link); err != nil {
			t.Fatal(err)
		}
		if out, err := exec.CommandContext(t.Context(), link, "--naive", filepath.Join(dir, "a.egg")).CombinedOutput(); string(out) != "1\n" || err != nil {
			t.Errorf("%s gave %q, %v", name, out, err)
		}
	}
}

func TestADriverGetsEachReplyBeforeItsNextCommand(t *testing.T) {
	cliBothWays(t, func(t *testing.T, run ...string) {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			cmd := exec.CommandContext(t.Context(), binary, append(run, "--mode", "interactive")...)
			in, out := must(cmd.StdinPipe()), bufio.NewReader(must(cmd.StdoutPipe()))
			if err := cmd.Start(); err != nil {
				t.Fatal(err)
			}
			watchdog := time.AfterFunc(patience, func() { _ = cmd.Process.Kill() })
			for _, step := range [][2]string{
				{"(let $x" + end + "1)", "(done)\n"}, {"(extract $y)", "(error)\n"}, {`(extract ")") ; (`, "\")\"\n(done)\n"}, {"(extract $x)", "1\n(done)\n"},
			} {
				must(io.WriteString(in, step[0]+end))
				reply := make([]byte, len(step[1]))
				if _, err := io.ReadFull(out, reply); string(reply) != step[1] {
					t.Fatalf("%q gave %q, %v", step[0]+end, reply, err)
				}
			}
			_ = in.Close()
			if rest := must(io.ReadAll(out)); len(rest) > 0 {
				t.Errorf("then came %q", rest)
			}
			_ = cmd.Wait() // one command has failed
			watchdog.Stop()
		}
	})
}

func TestADesugaredProgramMeansTheSame(t *testing.T) {
	cliBothWays(t, func(t *testing.T, run ...string) {
		plain := egglogd(t, folder(t, "a.egg", algebra+"(run 5) (extract $e)"), "", append(run, "--mode=desugar", "a.egg")...).stdout
		if strings.Contains(plain, "(rewrite") || strings.Contains(plain, "(datatype") || !strings.HasSuffix(plain, "(extract $e)\n") {
			t.Errorf("got %s", plain)
		}
		if got := egglogd(t, "", plain, run...); got != (outcome{stdout: "(Var \"a\")\n"}) {
			t.Errorf("%s gave %#v", plain, got)
		}
	})
}

func TestJSONHasALineForEachEvent(t *testing.T) {
	cliBothWays(t, func(t *testing.T, run ...string) {
		dir := folder(t, "a.egg", "(let x 1) (extract x)", "b.egg", "\n(extract $y)")
		for file, failure := range map[string]string{
			"b.egg":      `{"failure":{"reason":"TYPE_ERROR","message":"b.egg:2:10: unknown variable $y","diagnostic":{"file":"b.egg","line":2,"column":10,`,
			"absent.egg": `{"failure":{"message":"open absent.egg: no such file`,
		} {
			got := egglogd(t, dir, "", append(run, "--json", "a.egg", file)...)
			starts := []string{`{"warning":{"file":"a.egg","line":1,"column":6,`, `{"output":{"text":"1\n",`, `{"done":{"stopReason":"STOP_REASON_COMPLETED",`, failure}
			matches := func(line, start string) bool { return json.Valid([]byte(line)) && strings.HasPrefix(line, start) }
			if got.exit != 1 || !slices.EqualFunc(slices.Collect(strings.Lines(got.stdout)), starts, matches) {
				t.Errorf("got %#v", got)
			}
		}
	})
}

func TestSharedTermsArePrintedOnce(t *testing.T) {
	checkBothWays(t, []commandCase{{
		name: "share", args: []string{"--share"},
		stdin: algebra + "(extract (Mul $e $e))",
		want:  outcome{stdout: "(let $shared1 (Div (Mul (Var \"a\") (Num 2)) (Num 2)))\n(Mul $shared1 $shared1)\n"},
	}})
}

func TestLimitsEndSaturationAndTheProgramGoesOn(t *testing.T) {
	const program = cliCount + saturate + "(print-size n)"
	checkBothWays(t, []commandCase{
		{name: "iterations", args: []string{"--iteration-limit=5"}, stdin: program, want: outcome{"6\n", "stopped after 5 iterations: iteration limit", 0}},
		{name: "rows", args: []string{"--row-limit=10"}, stdin: program, want: outcome{"10\n", "stopped after 9 iterations: row limit", 0}},
	})
	cliBothWays(t, func(t *testing.T, run ...string) {
		commandCase{args: []string{"--time-limit=50ms"}, stdin: endless + saturate + "(extract 1)", want: outcome{"1\n", "time limit", 0}}.check(t, run[1:]...)
	})
	const doubling = "(relation n (i64)) (n 1) (rule ((n x)) ((n (* x 2)) (n (+ 1 (* x 2))))) (run 22) (check (n 1000)) (extract 1)"
	commandCase{args: []string{"--memory=4MB"}, stdin: doubling, want: outcome{"1\n", "memory limit", 0}}.check(t)
}

func TestErrorsShowThePlaceTheCauseAndASuggestion(t *testing.T) {
	const declarations = "(datatype Math (Num i64) (Add Math Math)) (Num 1) (Num 2)\n"
	cliBothWays(t, func(t *testing.T, run ...string) {
		for _, c := range []struct {
			line        string
			column      int
			cause, hint string
		}{
			{"(rewrite (Num n) (Add (Num 0) n))", 31, "Add takes a Math as its second argument, but n is an i64", "  did you mean (Num n)?\n"},
			{"(Nun 1)", 2, "unknown function Nun", "  did you mean Num?\n"},
			{"(check (= (Num 1) (Num 2)))", 8, "check failed: (Num 1) and (Num 2) are not equal", ""},
			{"(check (Num 1) (= (Num 1) (Num 3)))", 27, "check failed at fact 2, given those before it: (Num 3) is not in the database: it was never added, or was deleted", ""},
		} {
			caret := strings.Repeat(" ", c.column+1) + "^\n"
			want := outcome{stderr: "a.egg:2:" + strconv.Itoa(c.column) + ": " + c.cause + "\n  " + c.line + "\n" + caret + c.hint, exit: 1}
			if got := egglogd(t, folder(t, "a.egg", declarations+c.line), "", append(run, "a.egg")...); got != want {
				t.Errorf("got\n%s\nwant\n%s", got.stderr, want.stderr)
			}
		}
	})
}

func TestStatisticsNameEachRule(t *testing.T) {
	cliBothWays(t, func(t *testing.T, run ...string) {
		dir := folder(t, "a.egg", cliCount+"\n(rule ((n 1)) ((n 0)))\n(run 5) (print-stats)")
		got := egglogd(t, dir, "", append(run, "--save-report", `r "1".json`, "a.egg")...)
		for _, want := range []string{`Rule count: search and apply [\d.]+s, num matches 5\n`, `Rule a\.egg:2 .*: search and apply [\d.]+s, num matches 1\n`} {
			if !regexp.MustCompile(want).MatchString(got.stdout) {
				t.Errorf("%s is not in %#v", want, got)
			}
		}
		var report struct {
			Matches map[string]int `json:"num_matches_per_rule"`
		}
		if err := json.Unmarshal([]byte(cliRead(t, dir, `r "1".json`)), &report); err != nil || report.Matches["count"] != 5 {
			t.Errorf("the report has %v, %v", report, err)
		}
	})
}
