package engine

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/syntax"
)

func TestPlainCSVIsReadBackAsItWasWritten(t *testing.T) {
	pieces := []string{"", "", " ", "a", ",", ";", `"`, "\n", "\t", "é", "\uFEFF", `\`, "=1+1", "#"}
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 0))
		literals := map[string]func() string{
			"String": func() string {
				return string(syntax.AppendQuoted(nil, pieces[rng.IntN(len(pieces))]+pieces[rng.IntN(len(pieces))]))
			},
			"i64":  func() string { return fmt.Sprint(int64(rng.Uint64()) >> rng.IntN(64)) },
			"f64":  func() string { return []string{"NaN", "-inf", "1e300", "0.1", "-2.0", "5e-324"}[rng.IntN(6)] },
			"bool": func() string { return fmt.Sprint(rng.IntN(2) == 0) },
		}
		var sorts []string
		for range 1 + rng.IntN(3) {
			sorts = append(sorts, []string{"String", "String", "String", "i64", "f64", "bool"}[rng.IntN(6)])
		}
		program, header := fmt.Sprintf("(relation r (%[1]s)) (relation copy (%[1]s))", strings.Join(sorts, " ")), []string{"", ":header"}[seed%2]
		for range rng.IntN(8) {
			program += "(r"
			for _, sort := range sorts {
				program += " " + literals[sort]()
			}
			program += ")\n"
		}
		e := New(Config{})
		program += fmt.Sprintf(`(print-function r :mode plain-csv :file "r.csv" %[1]s) (input copy "r.csv" :mode csv %[1]s)`, header)
		if result, err := e.Run(t.Context(), Request{Program: program, Files: memoryFiles{}}); err != nil || len(result.Warnings) > 0 {
			t.Fatalf("%v %v from\n%s", err, result.Warnings, program)
		}
		if got, want := mustRun(t, e, "(print-function copy)"), mustRun(t, e, "(print-function r)"); got != strings.ReplaceAll(want, "(r ", "(copy ") {
			t.Fatalf("%sis read back as\n%s", want, got)
		}
	}
}

func TestASessionRemembersItsImportsUnlessTheRequestFails(t *testing.T) {
	files := memoryFiles{"lib/a.egg": `(import "../main.egg") (relation r (i64)) (extract 1)`}
	request := Request{Name: "main.egg", Program: `(import "lib/a.egg") (r 1)`, Files: files}
	e, replica := New(Config{}), New(Config{})
	if _, err := e.Run(t.Context(), Request{Name: request.Name, Program: request.Program + `(panic "undo")`, Files: files}); errorKind(err) != KindPanic {
		t.Fatal(err)
	}
	result, delta, err := transact(t, e, request)
	if err != nil || textOf(t, result.Outputs) != "1\n" {
		t.Fatal(result.Outputs, err)
	}
	mustApply(t, replica, delta)
	fork, err := e.Fork(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	if format := snapshotOf(t, e)[len(snapshotMagic)]; format != 5 {
		t.Errorf("it is saved in format %d", format)
	}
	for _, e := range []*Engine{reloaded(t, reloaded(t, e)), replica, fork, e} {
		if result, err := e.Run(t.Context(), Request{Name: "lib/b.egg", Program: `(import "a.egg")`}); err != nil || len(result.Outputs) > 0 {
			t.Error(result.Outputs, err)
		}
	}
	if report, err := Check(t.Context(), CheckRequest{Name: request.Name, Program: request.Program + request.Program, Files: files}, Config{}); err != nil || len(report.Findings) > 0 {
		t.Error(report, err)
	}
}
