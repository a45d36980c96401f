package engine

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/internal/testenv"
)

func mustCheck(t *testing.T, e *Engine, request CheckRequest) (findings []string) {
	t.Helper()
	report, err := e.Check(t.Context(), request)
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range report.Findings {
		findings = append(findings, fmt.Sprint(f.Line, " ", f.Code))
	}
	return findings
}

func TestCheckReportsExactlyTheMarkedLines(t *testing.T) {
	for name, severity := range map[string]analysis.Severity{"mistakes.egg": analysis.Warning, "errors.egg": analysis.Error} {
		text, err := os.ReadFile(testenv.Shared(t, "rules", name))
		if err != nil {
			t.Fatal(err)
		}
		report, err := Check(t.Context(), CheckRequest{Program: string(text)}, Config{})
		if err != nil {
			t.Fatal(err)
		}
		var got, want []string
		for i, line := range strings.Split(string(text), "\n") {
			if strings.Contains(line, ") ;!") {
				want = append(want, fmt.Sprint(i+1, severity))
			}
		}
		for _, f := range report.Findings {
			got = append(got, fmt.Sprint(f.Line, f.Severity))
		}
		if !slices.Equal(got, want) || len(want) == 0 {
			t.Errorf("%s gives %v, want %v", name, got, want)
		}
	}
}

// A program that runs has no error, and one that running refuses before it could know the data has that error.
func TestCheckAgreesWithRunning(t *testing.T) {
	for _, c := range readChunks(t) {
		for _, dialect := range c.dialects {
			report, err := Check(t.Context(), CheckRequest{Program: c.program, Files: c.files}, Config{Dialect: dialect})
			if err != nil {
				t.Fatal(c.title, err)
			}
			same := func(f analysis.Finding) bool {
				return f.Severity == analysis.Error && (f.File != "<program>" || f.Line+c.linesBefore == c.errorLine)
			}
			static := c.errorKind == string(KindSyntax) || c.errorKind == string(KindType) || c.errorKind == string(KindUnsupported)
			if c.errorLine == 0 && report.Failed() || static && !slices.ContainsFunc(report.Findings, same) {
				t.Errorf("%s gives %+v", c.title, report.Findings)
			}
		}
	}
}

func TestCheckKnowsWhatAnEngineHasDeclaredAndLeavesItAlone(t *testing.T) {
	pool := &quota{size: 1 << 30}
	e := New(Config{Pool: pool})
	mustRun(t, e, `(datatype E (Num i64)) (relation r (E)) (ruleset old) (unstable-combined-ruleset all old gone) (let-scheduler s (back-off))
		(push) (let $e (Num 1)) (let-scheduler inner (back-off)) (primitive name () String "n")`)
	before, used := snapshotOf(t, e), pool.used.Load()
	got := mustCheck(t, e, CheckRequest{Symbols: true, Program: `(rule ((r x)) ((union x $e) (name))) (sort V (Vec E))
		(run-schedule (run-with s old) (run-with inner))
		(run all 1)
		(pop)
		(extract $e)
		(run-schedule (run-with inner))
		(pop)
		(panic "nothing runs")`})
	if want := []string{"3 unknown-name", "5 unknown-name", "6 unknown-name", "7 invalid-command"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if !slices.Equal(before, snapshotOf(t, e)) || pool.used.Load() != used {
		t.Errorf("the engine has changed, or holds %d bytes for %d", pool.used.Load(), used)
	}
	mustRun(t, e, "(sort V (Set E)) (check (= $e (Num 1)))")
}

func TestCheckReadsEveryEncodingAndReportsOneThatItCannot(t *testing.T) {
	files := memoryFiles{"bad": "(push)\n\xFF", "wide": "\xFF\xFE(\x00x\x00)\x00"}
	for program, want := range map[string]string{"\uFEFF(push)\r(x)": "[2 unknown-name]", "(push)\n\xFF": "[2 syntax]", `(include "bad")`: "[2 file]", `(include "wide")`: "[1 unknown-name]", "": "[]"} {
		if got := mustCheck(t, New(Config{}), CheckRequest{Program: program, Files: files}); fmt.Sprint(got) != want {
			t.Errorf("%q gives %v, want %s", program, got, want)
		}
	}
	if got := mustCheck(t, New(Config{}), CheckRequest{Program: strings.Repeat("(", 300_000)}); fmt.Sprint(got) != "[1 too-large]" {
		t.Errorf("a deep program gives %v", got)
	}
}

func TestCheckObeysTheBudget(t *testing.T) {
	files := memoryFiles{"40": ""}
	for i := range 40 {
		files[fmt.Sprint(i)] = fmt.Sprintf(`(include "%d") (include "%[1]d")`, i+1)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if _, err := Check(ctx, CheckRequest{Program: `(include "0")`, Files: files}, Config{}); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("2^40 includes give %v", err)
	}
	pool := &quota{size: 1 << 30}
	_, err := Check(t.Context(), CheckRequest{Program: numbered(100_000, "(let $g%[1]d %[2]d)")}, Config{Memory: 4 << 20, Pool: pool})
	if failure, ok := errors.AsType[*Error](err); !ok || failure.Kind != KindMemory || pool.used.Load() != 0 {
		t.Errorf("a large program gives %v, and keeps %d bytes", err, pool.used.Load())
	}
}

// The corpus is mostly other people's programs, so it shows whether check refuses what runs, and how noisy it is.
func TestCheckFindsNoErrorAndLittleElseInRealPrograms(t *testing.T) {
	root := testenv.Shared(t, "corpus", "egglog")
	names, err := filepath.Glob(filepath.Join(root, "tests", "*.egg"))
	if err != nil || len(names) < 50 {
		t.Fatal(len(names), err)
	}
	files := memoryFiles{}
	err = fs.WalkDir(os.DirFS(root), "tests", func(name string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(name, ".egg") {
			var text []byte
			text, err = os.ReadFile(filepath.Join(root, name))
			files[name] = string(text)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range names {
		report, err := Check(t.Context(), CheckRequest{Name: name, Program: files["tests/"+filepath.Base(name)], Files: files}, Config{Dialect: Dialect3})
		if err != nil {
			t.Fatal(name, err)
		}
		for _, f := range report.Findings {
			// None of these is true of any of the programs.
			if f.Severity == analysis.Error || slices.Contains([]string{"similar-variable", "contradiction", "unstable-merge", "unknown-global"}, f.Code) {
				t.Errorf("%s:%d: %s", f.File, f.Line, f.Message)
			}
		}
	}
}
