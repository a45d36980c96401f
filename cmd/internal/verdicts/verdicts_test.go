package verdicts

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/analysis"
)

func TestAnIncludedFileIsJudgedOnlyByTheProgramsThatIncludeIt(t *testing.T) {
	result := func(verdict analysis.Verdict, files ...string) *analysis.Verification {
		rule := analysis.RuleVerdict{Name: "both ways", File: "rules.egg", Verdict: verdict, Reason: string(verdict)}
		v := &analysis.Verification{Rules: []analysis.RuleVerdict{rule, rule}}
		for _, name := range files {
			v.Files = append(v.Files, analysis.File{Name: name})
		}
		return v
	}
	merged := Merge([]*analysis.Verification{
		result(analysis.Uncovered, "rules.egg"), result(analysis.Proved, "exact.egg", "rules.egg"),
		result(analysis.Proved, "again.egg", "rules.egg"), result(analysis.Refuted, "words.egg", "rules.egg"),
	})
	if len(merged.Rules) != 4 || merged.Count(analysis.Proved) != 2 || merged.Count(analysis.Refuted) != 2 {
		t.Errorf("got %+v", merged.Rules)
	}
}

func TestANameForgesNeitherALineNorAPath(t *testing.T) {
	const name = "../../x\n9 proved\x1b[2J"
	result := &analysis.Verification{Meanings: 1, Rules: []analysis.RuleVerdict{{
		Name: name, File: "a.egg", Line: 1, Verdict: analysis.Refuted, Query: "(check-sat)",
		Counterexample: &analysis.Counterexample{Values: []analysis.Binding{{Name: "s", Value: name}}},
	}}}
	if text := Text(result, false, true); strings.Count(text, "\n") != 3 || strings.Contains(text, "\x1b") {
		t.Errorf("got %q", text)
	}
	folder := filepath.Join(t.TempDir(), "new")
	err := WriteQueries(folder, result)
	if files, _ := os.ReadDir(folder); err != nil || !slices.EqualFunc(files, []string{"001-x-9-proved-2J.smt2"}, func(f os.DirEntry, want string) bool { return f.Name() == want }) {
		t.Errorf("got %v, %v", files, err)
	}
}
