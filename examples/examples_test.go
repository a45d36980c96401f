// Package examples_test runs the example programs. In each, a line ";> TEXT"
// is the next line that the program prints.
package examples_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/testenv"
)

type example struct{ file, program, prints string }

func readExamples(t *testing.T) []example {
	t.Helper()
	files, err := filepath.Glob("*.egg")
	if err != nil || len(files) == 0 {
		t.Fatal("no examples", err)
	}
	var examples []example
	for _, file := range files {
		data, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		ex := example{file: file, program: string(data)}
		for line := range strings.Lines(ex.program) {
			if text, ok := strings.CutPrefix(line, ";> "); ok {
				ex.prints += text
			}
		}
		if ex.prints == "" {
			t.Fatalf("%s expects no output", file)
		}
		examples = append(examples, ex)
	}
	return examples
}

func (ex example) check(t *testing.T, config engine.Config) {
	e := engine.New(config)
	defer e.Close()
	result, err := e.Run(t.Context(), engine.Request{
		Name:    ex.file,
		Program: ex.program,
		// An example that stops saturating fails here, well before the test times out.
		Limits: engine.Limits{Rows: 100_000, Time: time.Minute},
	})
	if err != nil {
		t.Fatal(err)
	}
	if result.Stop != engine.Completed {
		t.Errorf("stopped early: %v", result.Stop)
	}
	for _, warning := range result.Warnings {
		t.Errorf("warning: %s", warning)
	}
	var printed strings.Builder
	for _, out := range result.Outputs {
		if _, err := out.WriteTo(&printed); err != nil {
			t.Fatal(err)
		}
	}
	if printed.String() != ex.prints {
		t.Errorf("printed\n%swant\n%s", &printed, ex.prints)
	}
}

func TestExamplesPrintWhatTheySay(t *testing.T) {
	for _, ex := range readExamples(t) {
		t.Run(ex.file+"/default", func(t *testing.T) { ex.check(t, engine.Config{}) })
		t.Run(ex.file+"/naive", func(t *testing.T) { ex.check(t, engine.Config{Naive: true}) })
		t.Run(ex.file+"/strict", func(t *testing.T) { ex.check(t, engine.Config{Dialect: engine.Dialect3, Strict: true}) })
	}
}

func TestExamplesHoldOfTheReference(t *testing.T) {
	reference := testenv.Reference(t)
	for _, ex := range readExamples(t) {
		t.Run(ex.file, func(t *testing.T) {
			cmd := exec.CommandContext(t.Context(), reference, ex.file)
			var stderr bytes.Buffer
			cmd.Stderr = &stderr
			printed, err := cmd.Output()
			if err != nil {
				t.Fatalf("%v\n%s", err, &stderr)
			}
			if string(printed) != ex.prints {
				t.Errorf("printed\n%swant\n%s", printed, ex.prints)
			}
		})
	}
}
