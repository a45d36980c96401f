package engine

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/internal/testenv"
)

// A file in testdata holds programs, each begun by a line "; --- TITLE". In one,
//
//	;> TEXT          is the next line that it prints
//	;! KIND TEXT     ends the line where it fails, with a part of the report
//	;? TEXT          ends a line that gets a warning
//	;@ NAME TEXT     adds a line to a file that it can read, with → for a tab
//
// Under Dialect3 the reference must print the same and fail alike, unless the
// title ends in "[differs]". Files named auto_* and only3_* run under one dialect.
type chunk struct {
	title, program, prints string
	linesBefore            int
	files                  memoryFiles
	errorLine              int
	errorKind, errorText   string
	warnings               map[int]string
	dialects               []Dialect
}

func readChunks(t testing.TB) []*chunk {
	names, err := filepath.Glob("testdata/*.egg")
	if err != nil || len(names) == 0 {
		t.Fatal("no language tests", err)
	}
	var chunks []*chunk
	for _, name := range names {
		data, err := os.ReadFile(name)
		if err != nil {
			t.Fatal(err)
		}
		base := strings.TrimSuffix(filepath.Base(name), ".egg")
		var c *chunk
		for i, line := range strings.Split(string(data), "\n") {
			if title, ok := strings.CutPrefix(line, "; --- "); ok {
				c = &chunk{title: base + "/" + title, linesBefore: i, files: memoryFiles{}, warnings: map[int]string{}}
				c.dialects = []Dialect{Dialect3, DialectAuto}
				if strings.HasPrefix(base, "auto_") {
					c.dialects = c.dialects[1:]
				} else if strings.HasPrefix(base, "only3_") {
					c.dialects = c.dialects[:1]
				}
				chunks = append(chunks, c)
			}
			c.program += line + "\n"
			if _, text, ok := strings.Cut(line, ";> "); ok {
				c.prints += text + "\n"
			} else if _, text, ok := strings.Cut(line, ";! "); ok {
				c.errorLine = i + 1
				c.errorKind, c.errorText, _ = strings.Cut(text, " ")
			} else if _, text, ok := strings.Cut(line, ";? "); ok {
				line := i + 1
				if number, rest, ok := strings.Cut(text, ": "); ok && len(number) == 1 { // a line of another file
					line, text = int(number[0]-'0'), rest
				}
				c.warnings[line] = text
			} else if text, ok := strings.CutPrefix(line, ";@ "); ok {
				file, content, _ := strings.Cut(text, " ")
				c.files[file] += strings.ReplaceAll(content, "→", "\t") + "\n"
			}
		}
	}
	return chunks
}

func (c *chunk) check(t *testing.T, dialect Dialect) {
	files := memoryFiles{}
	for name, text := range c.files {
		files[name] = text
	}
	e := New(Config{Dialect: dialect})
	result, err := e.Run(t.Context(), Request{Program: c.program, LinesBefore: c.linesBefore, Files: files})
	if got := textOf(t, result.Outputs); got != c.prints {
		t.Errorf("printed\n%swant\n%s", got, c.prints)
	}
	failure, _ := errors.AsType[*Error](err)
	switch {
	case c.errorLine == 0 && err != nil, c.errorLine != 0 && failure == nil:
		t.Fatalf("got %v, want %s %s", err, c.errorKind, c.errorText)
	case failure != nil:
		report := strings.ReplaceAll(failure.String()+" "+failure.Hint, "<program>", "")
		misplaced := failure.File == "<program>" && failure.Line != c.errorLine
		if misplaced || string(failure.Kind) != c.errorKind || !strings.Contains(report, c.errorText) {
			t.Errorf("got %s %s\nwant line %d: %s %s", failure.Kind, report, c.errorLine, c.errorKind, c.errorText)
		}
	}
	for _, w := range result.Warnings {
		if want, ok := c.warnings[w.Line]; !ok || !strings.Contains(w.Message, want) {
			t.Errorf("unexpected warning %s", w)
		}
	}
	if len(result.Warnings) != len(c.warnings) {
		t.Errorf("got warnings %v, want %v", result.Warnings, c.warnings)
	}
	audit(t, e)
}

func TestLanguage(t *testing.T) {
	for _, c := range readChunks(t) {
		for _, dialect := range c.dialects {
			t.Run(fmt.Sprint(c.title, "/", dialect), func(t *testing.T) { c.check(t, dialect) })
		}
	}
}

func TestLanguageTestsHoldOfTheReference(t *testing.T) {
	holdOf(t, testenv.Reference(t), func(c *chunk) bool { return c.dialects[0] == Dialect3 })
}

func TestExperimentalTestsHoldOfEgglogExperimental(t *testing.T) {
	holdOf(t, testenv.Experimental(t), func(c *chunk) bool { return strings.HasPrefix(c.title, "auto_experimental/") })
}

func holdOf(t *testing.T, reference string, wanted func(*chunk) bool) {
	for _, c := range readChunks(t) {
		if !wanted(c) || strings.HasSuffix(c.title, "[differs]") {
			continue
		}
		t.Run(c.title, func(t *testing.T) {
			cmd := exec.CommandContext(t.Context(), reference, "main.egg")
			cmd.Dir = t.TempDir()
			c.files["main.egg"] = c.program
			for name, text := range c.files {
				if err := os.WriteFile(filepath.Join(cmd.Dir, name), []byte(text), 0o600); err != nil {
					t.Fatal(err)
				}
			}
			var stderr bytes.Buffer
			cmd.Stderr = &stderr
			out, err := cmd.Output()
			if (err != nil) != (c.errorLine != 0) || err == nil && string(out) != c.prints {
				t.Errorf("the reference gave %v\n%s%s", err, out, &stderr)
			}
		})
	}
}
