// Package findings brings together what checking several programs has found, and prints it.
package findings

import (
	"cmp"
	"encoding/json"
	"io"
	"path/filepath"
	"slices"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/analysis"
)

// Merge returns the findings of some reports, each once. A program that another includes counts only as a part of that one,
// since it may need what comes before it there. A warning that some use is missing counts only if all the
// programs that read its file give it.
func Merge(reports []*analysis.Report) (merged []analysis.Finding) {
	kept, readers := Outermost(reports)
	type key struct {
		file, code string
		start      int
	}
	given := map[key]int{}
	for _, r := range reports {
		for i := 0; i < len(r.Findings) && kept[r]; i++ {
			f := r.Findings[i]
			k, needed := key{identity(f.File), f.Code, f.Start}, 1
			if f.Code == "idle-ruleset" || f.Code == "empty-table" {
				needed = readers[k.file]
			}
			if given[k]++; given[k] == needed {
				merged = append(merged, f)
			}
		}
	}
	return merged
}

// Outermost tells which reports are of a program that no other includes. It also counts those that read each file.
func Outermost(reports []*analysis.Report) (kept map[*analysis.Report]bool, readers map[string]int) {
	readers, kept = map[string]int{}, map[*analysis.Report]bool{}
	for _, r := range slices.SortedStableFunc(slices.Values(reports), func(a, b *analysis.Report) int { return len(b.Files) - len(a.Files) }) {
		if kept[r] = len(r.Files) == 0 || readers[identity(r.Files[0].Name)] == 0; !kept[r] {
			continue
		}
		read := map[string]bool{}
		for _, file := range r.Files {
			read[identity(file.Name)] = true
		}
		for name := range read {
			readers[name]++
		}
	}
	return kept, readers
}

// identity is the same for two ways to write a file's path.
func identity(name string) string {
	path, _ := filepath.Abs(name) // it fails only without a working folder
	return cmp.Or(path, name)
}

// Print writes a finding for people to read.
func Print(w io.Writer, f *analysis.Finding) error {
	d := engine.Diagnostic{
		File: f.File, Line: f.Line, Column: f.Column, Message: string(f.Severity) + ": " + f.Message + " [" + f.Code + "]",
		Hint: f.Hint, Excerpt: f.Excerpt, Caret: f.Caret,
	}
	_, err := io.WriteString(w, d.Report())
	return err
}

// PrintJSON writes a finding as a line of JSON.
func PrintJSON(w io.Writer, f *analysis.Finding) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(struct {
		File      string            `json:"file"`
		Line      int               `json:"line"`
		Column    int               `json:"column"`
		EndLine   int               `json:"endLine"`
		EndColumn int               `json:"endColumn"`
		Severity  analysis.Severity `json:"severity"`
		Code      string            `json:"code"`
		Message   string            `json:"message"`
		Hint      string            `json:"hint,omitempty"`
	}{f.File, f.Line, f.Column, f.EndLine, f.EndColumn, f.Severity, f.Code, f.Message, f.Hint})
}
