// Package verdicts brings together what verifying several programs has found, and prints it.
package verdicts

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/cmd/internal/findings"
	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/analysis"
)

// Merge returns the errors and verdicts of some programs. A program that another includes counts only as a part of
// that one, which may give it its meanings. A rule that several programs judge alike is listed once.
func Merge(results []*analysis.Verification) *analysis.Verification {
	reports := make([]*analysis.Report, len(results))
	for i, r := range results {
		reports[i] = &analysis.Report{Findings: r.Errors, Files: r.Files}
	}
	type key struct {
		file, name, reason string
		line, column       int
	}
	merged, listed := &analysis.Verification{Errors: findings.Merge(reports)}, map[key]int{}
	outermost, _ := findings.Outermost(reports)
	for i, r := range results {
		merged.Meanings += r.Meanings
		for j := 0; j < len(r.Rules) && outermost[reports[i]]; j++ {
			v := &r.Rules[j]
			k := key{filepath.Clean(v.File), v.Name, v.Reason, v.Line, v.Column}
			if by, ok := listed[k]; !ok || by == i { // both directions of a birewrite have one place
				listed[k], merged.Rules = i, append(merged.Rules, *v)
			}
		}
	}
	return merged
}

// Text describes the verdicts for people to read, and then counts them. Unless all is set, it leaves out the rules that
// are proved or tested and have no hint, and all the rules of a program without meanings.
func Text(result *analysis.Verification, all, hadSolver bool) string {
	var text strings.Builder
	for i := 0; i < len(result.Rules) && (all || result.Meanings > 0); i++ {
		if v := &result.Rules[i]; v.Verdict != analysis.Proved && v.Verdict != analysis.Tested || v.Hint != "" {
			explain(&text, v)
		} else if all {
			text.WriteString(engine.Diagnostic{File: v.File, Line: v.Line, Column: v.Column, Message: headline(v)}.Report())
		}
	}
	var counts []string
	for _, verdict := range slices.Backward(analysis.Verdicts()) {
		counts = append(counts, fmt.Sprint(result.Count(verdict), " ", verdict))
	}
	switch text.WriteString(strings.Join(counts, ", ") + "\n"); {
	case result.Meanings == 0:
		text.WriteString("The program has no meanings. Begin with (meaning SORT BASE), and (meaning (CONSTRUCTOR VARIABLE…) EXPR) for each constructor.\n")
	case result.Count(analysis.Tested) > 0 && !hadSolver:
		text.WriteString("A tested rule may still be unsound. With the solver Z3 on the PATH, verify also tries to prove it.\n")
	}
	return text.String()
}

func headline(v *analysis.RuleVerdict) string {
	if strings.HasPrefix(v.Name, "(") && v.Verdict != analysis.Proved && v.Verdict != analysis.Tested {
		return string(v.Verdict) + ": " + v.Reason // the excerpt shows as much of a rule without a name
	}
	return string(v.Verdict) + ": " + v.Name + ": " + v.Reason
}

func explain(text *strings.Builder, v *analysis.RuleVerdict) {
	var lines []string
	if c := v.Counterexample; c != nil {
		var values []string
		for _, b := range c.Values {
			values = append(values, b.Name+" = "+b.Value)
		}
		if len(values) > 0 {
			lines = append(lines, "with "+strings.Join(values, ", "))
		}
		for _, b := range c.Terms {
			lines = append(lines, b.Name+" is "+b.Value)
		}
	}
	if v.Hint != "" {
		lines = append(lines, v.Hint)
	}
	text.WriteString(engine.Diagnostic{File: v.File, Line: v.Line, Column: v.Column, Message: headline(v), Excerpt: v.Excerpt, Caret: v.Caret}.Report())
	for _, line := range lines {
		text.WriteString("  " + engine.Diagnostic{Message: line}.Report())
	}
}

type binding struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

type counterexample struct {
	Values []binding `json:"values"`
	Terms  []binding `json:"terms"`
}

func bindings(from []analysis.Binding) []binding {
	to := []binding{}
	for _, b := range from {
		to = append(to, binding(b))
	}
	return to
}

// PrintJSON writes a line of JSON for each verdict. A failure stays with the writer.
func PrintJSON(w *bufio.Writer, result *analysis.Verification) {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	for i := range result.Rules {
		v, shown := &result.Rules[i], (*counterexample)(nil)
		if c := v.Counterexample; c != nil {
			shown = &counterexample{bindings(c.Values), bindings(c.Terms)}
		}
		_ = encoder.Encode(struct {
			Name           string           `json:"name"`
			Verdict        analysis.Verdict `json:"verdict"`
			Counterexample *counterexample  `json:"counterexample,omitempty"`
			Reason         string           `json:"reason"`
			Hint           string           `json:"hint,omitempty"`
			Cases          int              `json:"cases"`
			Ruleset        string           `json:"ruleset,omitempty"`
			Merge          bool             `json:"merge,omitempty"`
			File           string           `json:"file"`
			Line           int              `json:"line"`
			Column         int              `json:"column"`
		}{v.Name, v.Verdict, shown, v.Reason, v.Hint, v.Cases, v.Ruleset, v.Merge, v.File, v.Line, v.Column})
	}
}

var unsafeInNames = regexp.MustCompile(`[^A-Za-z0-9]+`)

// WriteQueries writes each rule's query to a folder, which it makes if need be. A file is named after its rule's number
// and the letters and digits of its name. It does nothing if the folder is "".
func WriteQueries(folder string, result *analysis.Verification) error {
	if folder == "" {
		return nil
	}
	err := os.MkdirAll(folder, 0o777)
	for i := 0; i < len(result.Rules) && err == nil; i++ {
		if v := &result.Rules[i]; v.Query != "" {
			name := strings.Trim(fmt.Sprintf("%03d-%.60s", i+1, strings.TrimLeft(unsafeInNames.ReplaceAllString(v.Name, "-"), "-")), "-")
			err = os.WriteFile(filepath.Join(folder, name+".smt2"), []byte(v.Query), 0o666)
		}
	}
	return err
}
