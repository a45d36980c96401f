package proof_test

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine"
)

var update = flag.Bool("update", false, "rewrite the expected texts in testdata")

// programs returns the text of each program in testdata, under its file's name.
func programs(t *testing.T) map[string]string {
	t.Helper()
	paths, _ := filepath.Glob("testdata/*.egg")
	texts := map[string]string{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		texts[filepath.Base(path)] = string(text)
	}
	if len(texts) == 0 {
		t.Fatal("testdata has no programs")
	}
	return texts
}

func explanations(t *testing.T, name, program string) (list []*engine.Explanation) {
	t.Helper()
	e := engine.New(engine.Config{Proofs: true})
	defer e.Close()
	result, err := e.Run(t.Context(), engine.Request{Name: name, Program: program})
	if err != nil {
		t.Fatal(err)
	}
	for _, out := range result.Outputs {
		list = append(list, out.(*engine.Explanation))
	}
	return list
}

func TestExplanationsReadAsExpected(t *testing.T) {
	for name, program := range programs(t) {
		var texts []string
		for _, explanation := range explanations(t, name, program) {
			texts = append(texts, explanation.Text)
		}
		got, path := strings.Join(texts, "----\n"), filepath.Join("testdata", strings.TrimSuffix(name, "egg")+"txt")
		if *update {
			if err := os.WriteFile(path, []byte(got), 0o644); err != nil {
				t.Fatal(err)
			}
		}
		if want, err := os.ReadFile(path); err != nil || got != string(want) {
			t.Errorf("%s differs from this (%v); -update rewrites it:\n%s", path, err, got)
		}
	}
}
