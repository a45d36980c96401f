package suite

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/egglogd/egglogd/engine"
)

const library = `(datatype M (Num i64) (Add M M) (Mul M M))
(rewrite (Add a (Num 0)) a :name "add-zero")
(rewrite (Mul a (Num 1)) a)
(rewrite (Mul a (Num 0)) (Num 0) :name "mul-zero")
`

const runaway = "(relation n (i64)) (n 0)\n(rule ((n x)) ((n (* 2 x)) (n (+ 1 (* 2 x)))) :name \"grow\")"

// write makes files, given as names and contents in turn, in a new working folder.
func write(t *testing.T, files ...string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for ; len(files) > 0; files = files[2:] {
		if err := os.WriteFile(files[0], []byte(files[1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

// run returns the report with T for each time.
func run(t *testing.T, s Suite, wantPassed bool, names ...string) string {
	t.Helper()
	var report strings.Builder
	s.Parallel = 3
	if passed, err := s.Run(t.Context(), &report, names); err != nil || passed != wantPassed {
		t.Errorf("got %v and %v\n%s", passed, err, &report)
	}
	return regexp.MustCompile(`\d+\.\d\d+s`).ReplaceAllString(report.String(), "T")
}

func wantText(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestEachFileHasItsOwnEngineAndIsReportedInOrder(t *testing.T) {
	write(t, "slow.egg", runaway+"(run 16) (print-size n)", "wrong.egg", "(relation n (i64))\n(extract \"\x1b[2J\nok  \")\n(panic \"no\")", "empty.egg", "")
	wantText(t, run(t, Suite{}, false, "slow.egg", "wrong.egg", "absent.egg", "empty.egg"), `ok  	slow.egg	T
--- FAIL: wrong.egg (T)
    "␛[2J
    ok  "
    wrong.egg:4:1: panic: no
      (panic "no")
      ^
FAIL	wrong.egg	T
--- FAIL: absent.egg (T)
    open absent.egg: no such file or directory
FAIL	absent.egg	T
ok  	empty.egg	T
FAIL
`)
	wantText(t, run(t, Suite{Verbose: true}, true, "slow.egg"), "--- PASS: slow.egg (T)\n    65536\nok  \tslow.egg\tT\n")
}

func TestCoverageAddsUpAllFiles(t *testing.T) {
	write(t, "lib.egg", library,
		"a.egg", `(include "lib.egg") (Add (Num 1) (Num 0)) (Add (Num 2) (Num 0)) (run 1)
			(rewrite (Num 7) (Num 8) :name "late")`,
		"b.egg", `(include "./lib.egg") (push) (rewrite (Num 3) (Num 4) :name "popped")
			(Mul (Num 3) (Num 1)) (run 1) (pop)`)
	absolute, _ := filepath.Abs("lib.egg")
	if err := os.WriteFile("c.egg", []byte(`(include "`+absolute+`") (Add (Num 1) (Num 0)) (run 1)`), 0o600); err != nil {
		t.Fatal(err)
	}
	_, got, _ := strings.Cut(run(t, Suite{Coverage: true}, true, "a.egg", "b.egg", "c.egg"), "c.egg\tT\n")
	wantText(t, got, "a.egg:2: never fired: late\nlib.egg:4: never fired: mul-zero\ncoverage: 60.0% of rules (3 of 5)\n")
	_, got, _ = strings.Cut(run(t, Suite{Coverage: true, Verbose: true}, true, "a.egg", "b.egg", "c.egg"), "c.egg\tT\n")
	wantText(t, got, `a.egg:2: never fired: late
b.egg:1: 1 match: popped
lib.egg:2: 3 matches: add-zero
lib.egg:3: 1 match: (rewrite (Mul a (Num 1)) a)
lib.egg:4: never fired: mul-zero
coverage: 60.0% of rules (3 of 5)
`)
}

func TestTheMatchesOfAFileThatFailsCountToo(t *testing.T) {
	write(t, "a.egg", library+`(Add (Num 1) (Num 0)) (run 1) (panic "no")`, "none.egg", "(extract 1)")
	if got := run(t, Suite{Coverage: true}, false, "a.egg"); !strings.HasSuffix(got, "coverage: 33.3% of rules (1 of 3)\nFAIL\n") {
		t.Error(got)
	}
	wantText(t, run(t, Suite{Coverage: true}, true, "none.egg"), "ok  \tnone.egg\tT\ncoverage: [no rules]\n")
}

func TestAFileThatReachesALimitFails(t *testing.T) {
	write(t, "grows.egg", runaway+"(run 60) (fail (check (n -1)))",
		"endless.egg", "(function n () i64 :merge new) (set (n) 0) (rule ((= x (n))) ((set (n) (- 1 x)))) (run-schedule (saturate (run)))")
	if got := run(t, Suite{Config: engine.Config{Memory: 4 << 20}}, false, "grows.egg"); !strings.Contains(got, "memory limit\n      grows.egg:2 grow added") {
		t.Error(got)
	}
	if got := run(t, Suite{Timeout: 50 * time.Millisecond}, false, "endless.egg"); !strings.Contains(got, "longer than the --timeout of 50ms") {
		t.Error(got)
	}
}

func TestAResultThatPrintsAsGigabytesIsCutShort(t *testing.T) {
	write(t, "huge.egg", `(datatype T (Leaf) (Two T T)) (function at (i64) T :no-merge) (set (at 0) (Leaf))
		(rule ((= t (at n)) (< n 28)) ((set (at (+ n 1)) (Two t t)))) (run 30) (extract (at 28)) (extract (at 28)) (panic "the end")`)
	got := run(t, Suite{}, false, "huge.egg")
	if len(got) > 2*maxTranscript || !strings.Contains(got, "the rest is left out") || !strings.Contains(got, "the end") {
		t.Errorf("%d bytes, which end in %s", len(got), got[max(len(got)-500, 0):])
	}
}
