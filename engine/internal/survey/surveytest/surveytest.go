// Package surveytest checks programs for the tests of the survey and of the linter.
//
// A file holds several programs, each begun by a line "; --- TITLE". A program is in the extended language unless its
// title ends in "[3]". A line must get exactly the findings that the comment at its end lists:
//
//	;! CODE TEXT    an error with that code, whose message or hint contains TEXT
//	;? CODE TEXT    a warning
//
// A line ";@ NAME" starts a file that the program can include. It runs to the next such line, or to the next program.
package surveytest

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/survey"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Check checks the file "main" of some files.
func Check(files map[string]string, extended, symbols bool) *analysis.Report {
	b := new(budget.Budget)
	return survey.Check(types.NewCatalog(value.NewStore(b), b, types.Options{Extended: extended}), survey.Request{
		Name: "main", Symbols: symbols,
		Open: func(name string, at fault.Pos) *fault.Source {
			text, ok := files[name]
			if !ok {
				fault.Raise(fault.File, at, "cannot read %s", name)
			}
			return &fault.Source{Name: name, Text: text}
		},
	}, b.Open())
}

var expectation = regexp.MustCompile(`;([!?]) (\S+) ?([^;]*)`)

// Run runs each program of a file as a subtest, with and without symbols.
func Run(t *testing.T, file string) {
	t.Helper()
	data, err := os.ReadFile(file)
	programs := strings.Split(string(data), "; --- ")[1:]
	if err != nil || len(programs) == 0 {
		t.Fatalf("%s has no programs: %v", file, err)
	}
	for _, program := range programs {
		title, text, _ := strings.Cut(program, "\n")
		files := map[string]string{}
		for _, part := range strings.Split("main\n"+text, ";@ ") {
			name, content, _ := strings.Cut(part, "\n")
			files[name] = content
		}
		t.Run(title, func(t *testing.T) {
			for _, symbols := range []bool{false, true} {
				compare(t, files, Check(files, !strings.HasSuffix(title, "[3]"), symbols).Findings)
			}
		})
	}
}

func compare(t *testing.T, files map[string]string, findings []analysis.Finding) {
	for name, text := range files {
		for i, line := range strings.Split(text, "\n") {
			for _, want := range expectation.FindAllStringSubmatch(line, -1) {
				at := slices.IndexFunc(findings, func(f analysis.Finding) bool {
					return f.File == name && f.Line == i+1 && (f.Severity == analysis.Error) == (want[1] == "!") && f.Code == want[2] &&
						strings.Contains(f.Message+" | "+f.Hint, strings.TrimSpace(want[3]))
				})
				if at < 0 {
					t.Errorf("%s:%d: nothing like %s", name, i+1, want[0])
				} else {
					findings = slices.Delete(findings, at, at+1)
				}
			}
		}
	}
	for _, f := range findings {
		t.Errorf("%s:%d: unexpected %s %s: %s | %s", f.File, f.Line, f.Severity, f.Code, f.Message, f.Hint)
	}
}
