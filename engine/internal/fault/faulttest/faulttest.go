// Package faulttest checks a phase's errors and warnings against source files that say what is expected.
//
// A file holds several programs, each begun by a line "; --- TITLE". A program is in the extended
// language unless its title ends in "[3]". Comments at the ends of lines give the expectations:
//
//	;! TEXT    the program fails on this line, and "COLUMN: MESSAGE | HINT" contains TEXT
//	;? TEXT    this line gets a warning that contains TEXT
package faulttest

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/fault"
)

// Phase processes a program. It raises its error, and passes its warnings to warn.
type Phase func(src *fault.Source, extended bool, warn func(at fault.Pos, message string))

// Run runs each program of a file as a subtest.
func Run(t *testing.T, file string, phase Phase) {
	t.Helper()
	data, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	const start = "; --- "
	programs := strings.Split(string(data), start)[1:]
	if len(programs) == 0 {
		t.Fatalf("%s has no programs", file)
	}
	lines := 0
	for _, text := range programs {
		src := &fault.Source{Name: file, Text: start + text, LinesBefore: lines}
		title, _, _ := strings.Cut(text, "\n")
		t.Run(title, func(t *testing.T) { check(t, src, !strings.HasSuffix(title, "[3]"), phase) })
		lines += fault.CountLines(text)
	}
}

func check(t *testing.T, src *fault.Source, extended bool, phase Phase) {
	errors, warnings := map[int]string{}, map[int]string{}
	failure := fault.Catch(func() {
		phase(src, extended, func(at fault.Pos, message string) { warnings[at.Place().Line] += message + "\n" })
	})
	if failure != nil {
		place := failure.At.Place()
		errors[place.Line] = fmt.Sprintf("%d: %s | %s", place.Column, failure.Message, failure.Hint)
	}
	for i, text := range strings.Split(src.Text, "\n") {
		line := src.LinesBefore + i + 1
		for mark, reported := range map[string]map[int]string{";! ": errors, ";? ": warnings} {
			_, want, wanted := strings.Cut(text, mark)
			if got, ok := reported[line]; ok != wanted || !strings.Contains(got, want) {
				t.Errorf("%s:%d: %s\ngot  %q\nwant %q", src.Name, line, mark, got, want)
			}
		}
	}
}
