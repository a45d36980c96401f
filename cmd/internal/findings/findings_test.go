package findings

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/analysis"
)

type files map[string]string

func (f files) Open(name string) (io.ReadCloser, error) {
	return io.NopCloser(strings.NewReader(f[strings.TrimPrefix(name, "./")])), nil
}

func (files) Write(string, []byte, bool) error { return io.ErrClosedPipe }

func TestAProjectIsJudgedAsAWhole(t *testing.T) {
	const rules = "(ruleset a)\n(ruleset b)\n(ruleset c)\n(rule ((r 1)) ((r 2)) :ruleset a) (rule ((r 1)) ((r 3)) :ruleset b) (rule ((r 1)) ((r 4)) :ruleset c)\n(rule ((r 1)) ((r 1)) :ruleset a)"
	for want, project := range map[string]files{
		"[./rules:5 no-change rules:3 idle-ruleset]": {
			"rules": rules,
			"one":   `(relation r (i64)) (include "./rules") (r 1) (run a 1)`,
			"two":   `(relation r (i64)) (include "rules") (r 1) (run b 1)`,
		},
		"[a:1 file]": {"a": `(include "b")`, "b": `(include "a")`},
	} {
		var reports []*analysis.Report
		for _, name := range slices.Sorted(maps.Keys(project)) {
			report, err := engine.Check(t.Context(), engine.CheckRequest{Name: name, Program: project[name], Files: project}, engine.Config{})
			if err != nil {
				t.Fatal(err)
			}
			reports = append(reports, report)
		}
		var got []string
		for _, f := range Merge(reports) {
			got = append(got, fmt.Sprint(f.File, ":", f.Line, " ", f.Code))
		}
		if fmt.Sprint(got) != want {
			t.Errorf("got %v, want %s", got, want)
		}
	}
}

func TestAProgramsTextStaysText(t *testing.T) {
	f := &analysis.Finding{Span: analysis.Span{File: "a\nb"}, Line: 1, Column: 1, Severity: analysis.Error, Code: "syntax", Message: "\x1b[2J\n"}
	for _, print := range []func(io.Writer, *analysis.Finding) error{Print, PrintJSON} {
		var out strings.Builder
		if err := print(&out, f); err != nil || strings.Count(out.String(), "\n") != 1 || strings.Contains(out.String(), "\x1b") {
			t.Errorf("got %q, %v", &out, err)
		}
	}
}
