package engine

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

// These tests pass the sizes at which the engine changes its method, which random programs do not reach.

// randomPairs is a fact file of so many pairs of numbers below a bound.
func randomPairs(rng *rand.Rand, rows, bound int) string {
	var text strings.Builder
	for range rows {
		fmt.Fprintf(&text, "%d\t%d\n", rng.IntN(bound), rng.IntN(bound))
	}
	return text.String()
}

func TestALargeDatabaseGoesOnExactlyAsTheOriginal(t *testing.T) {
	const (
		bound = 12_000
		// The ids of classes and the rows of last record the order of matches.
		rules = `(datatype* (E (L i64) (G E E) (V Es)) (sort Es (Vec E)))
			(relation a (i64 i64)) (relation b (i64 i64)) (function last (i64) i64 :merge new) (ruleset prune)
			(rule ((a x y) (b y z)) ((set (last z) x) (G (L x) (V (vec-of (L z))))))
			(rule ((a x y) (b x z) (= 0 (% (+ y z) 97))) ((union (L y) (L z))))
			(rule ((b x y) (< 0 (% x 4))) ((delete (b x y))) :ruleset prune)`
		step = `(input a "a") (input b "b") (run 1)`
	)
	rng, calm, disturbed := rand.New(rand.NewPCG(1, 0)), New(Config{}), New(Config{})
	run := func(e *Engine, program string, files memoryFiles) {
		t.Helper()
		if _, err := e.Run(t.Context(), Request{Program: program, Files: files}); err != nil {
			t.Fatal(err)
		}
	}
	mustRun(t, calm, rules)
	mustRun(t, disturbed, rules)
	for i, rows := range [][2]int{{500, 14_000}, {9000, 10}, {9000, 9000}, {20, 9000}} {
		files := memoryFiles{"a": randomPairs(rng, rows[0], bound), "b": randomPairs(rng, rows[1], bound)}
		failing := Request{Program: step + "(run prune 1) (check (= 1 2))", Files: files}
		if _, err := disturbed.Run(&fuse{context.Background(), disturbed, 50_000 * i}, failing); err == nil {
			t.Fatal("the request did not fail")
		}
		if i == 2 {
			disturbed = reloaded(t, disturbed)
		}
		run(calm, step, files)
		run(calm, "(run prune 1)", files)
		run(disturbed, step+"(run prune 1)", files)
		if audit(t, disturbed); orderedState(calm) != orderedState(disturbed) {
			t.Fatalf("the engines differ after step %d", i)
		}
	}
}

func TestALongProgramThatFailsLeavesNoTrace(t *testing.T) {
	const parts = 20 // more than are kept from the first reading
	long := numbered(parts, "(r %[1]d) ; "+strings.Repeat("-", 70_000)+"\n")
	files := memoryFiles{"long": long, "unclosed": long + "(r", "untrue": long + "(check (r -5))" + long}
	e := New(Config{})
	mustRun(t, e, "(relation r (i64)) (r -1) (push) (r -2)")
	state, memory := exactState(e), e.Info().Memory
	for ending, want := range map[string]Kind{
		"(r":                                KindSyntax,
		"(check (r -5))" + long:             KindCheck,
		`(include "unclosed")` + long:       KindSyntax,
		`(include "untrue")` + long:         KindCheck,
		"(pop)" + long + "(check (r -2))":   KindCheck,
		`(pop) (include "long") (pop)`:      KindInvalid,
		"(push)" + long + "(pop 2) (pop)\n": KindInvalid,
	} {
		_, err := e.Run(t.Context(), Request{Program: long + ending, Files: files})
		if failure, ok := errors.AsType[*Error](err); !ok || failure.Kind != want {
			t.Errorf("%.30s gave %v", ending, err)
		}
		if used := e.Info().Memory; exactState(e) != state || used > memory+16<<10 {
			t.Fatalf("%.30s left a trace, or %d bytes in use instead of %d", ending, used, memory)
		}
	}
	// The pop ends the first part, but not the program.
	if _, err := e.Run(t.Context(), Request{Program: "(pop) ; " + strings.Repeat("-", 70_000) + "\n(check (r -2))"}); err == nil || exactState(e) != state {
		t.Errorf("got %v, or the pop was not undone", err)
	}
}

func TestALongProgramWarnsOnceOfEachThing(t *testing.T) {
	scope := "(push) (function f%[1]d () i64) (pop) ; " + strings.Repeat("-", 70_000) + "\n"
	result, err := New(Config{}).Run(t.Context(), Request{Program: "(push)" + numbered(3, scope+"(pop) (push)")})
	if err != nil || len(result.Warnings) != 1 {
		t.Errorf("got %v, %v", result.Warnings, err)
	}
}

func TestGroupedRowsGiveTheTermsThatLookupsDo(t *testing.T) {
	const constructors, classes = 60, 100
	rng := rand.New(rand.NewPCG(1, 0))
	program := "(datatype E " + numbered(constructors, "(C%[1]d i64)") + ") (constructor K (i64) E :unextractable)"
	// A class has rows of equal cost, some of one constructor, and some subsumed or deleted.
	for class := range classes {
		first := rng.IntN(constructors - 2)
		for i := range 6 {
			row := fmt.Sprintf("(C%d %d)", first+rng.IntN(3), 6*class+i)
			program += fmt.Sprintf("(union (K %d) %s)", class, row)
			if i < 5 && rng.IntN(3) == 0 {
				program += "(" + []string{"subsume", "delete"}[rng.IntN(2)] + " " + row + ")"
			}
		}
	}
	e := New(Config{})
	mustRun(t, e, program)
	const extracts = "(extract (K %[1]d)) (extract (K %[1]d) 6)"
	var alone strings.Builder
	for class := range classes {
		e.in.State.Reader.Forget() // a new one looks rows up
		alone.WriteString(mustRun(t, e, fmt.Sprintf(extracts, class)))
	}
	if together := mustRun(t, e, numbered(classes, extracts)); together != alone.String() {
		t.Errorf("one by one the terms are\n%s\nand together\n%s", &alone, together)
	}
}

func TestEveryPartOfALongProgramRunsOnceAndKnowsItsPlace(t *testing.T) {
	const parts = 40
	comment := "; " + strings.Repeat("-", 70_000) + "\n"
	e := New(Config{})
	mustRun(t, e, "(function runs () i64 :merge (+ old new)) (relation go ())")
	mustRun(t, e, numbered(parts, comment+`(set (runs) %[2]d) (rule ((go) (= %[2]d 30)) ((panic "here")))`+"\n")+comment)
	if got := mustRun(t, e, "(extract (runs))"); got != fmt.Sprintln(parts*(parts+1)/2) {
		t.Errorf("the sum is %s", got)
	}
	for _, e := range []*Engine{e, reloaded(t, e)} {
		if _, err := e.Run(t.Context(), Request{Program: "(go) (run 1)"}); err == nil || !strings.HasPrefix(err.Error(), "<program>:60:41: panic") {
			t.Errorf("got %v", err)
		}
	}
}
