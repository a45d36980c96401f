package engine

import (
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"
)

func TestStrictModeRefusesNames(t *testing.T) {
	for _, program := range []string{"(let x 1)", "(relation r (i64)) (rule ((r $x)) ())"} {
		_, err := New(Config{Strict: true}).Run(t.Context(), Request{Program: program})
		if failure, ok := errors.AsType[*Error](err); !ok || failure.Kind != KindType {
			t.Errorf("%s gave %v", program, err)
		}
	}
}

func TestACallbacksErrorUndoesTheRequest(t *testing.T) {
	e, full := New(Config{}), errors.New("full")
	_, err := e.Run(t.Context(), Request{Program: "(relation r ()) (r) (fail (print-size))", OnOutput: func(Output) error { return full }})
	if !errors.Is(err, full) || len(e.Info().Tables) > 0 {
		t.Errorf("got %v, and the tables %v", err, e.Info().Tables)
	}
}

func TestAFailedRequestUndoesItsPopAndItsStatistics(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, `(relation r (i64)) (rule ((r x)) () :name "look") (r 1) (push) (r 2)`)
	if _, err := e.Run(t.Context(), Request{Program: "(run 1) (pop) (r 3) (check (r 2))"}); err == nil {
		t.Fatal("(r 2) outlived the pop")
	}
	if got := mustRun(t, e, "(print-stats) (check (r 2)) (pop) (print-size r)"); !strings.HasSuffix(got, "look: search and apply 0.000s, num matches 0\n1\n") {
		t.Errorf("got %s", got)
	}
}

func TestWatchesReportEachCheaperTermAndAddNothing(t *testing.T) {
	e := New(Config{})
	var seen []string
	_, err := e.Run(t.Context(), Request{
		Program: `(datatype E (N i64) (Add E E)) (rewrite (Add (N a) (N b)) (N (+ a b))) (let $e (Add (N 1) (Add (N 2) (N 3)))) (run 5)`,
		Watch:   []string{"$e", "(N 99)"},
		OnImprovement: func(index int, best *Extraction) error {
			if index == 0 {
				seen = append(seen, textOf(t, []Output{best}))
			}
			return nil
		},
	})
	if err != nil || !slices.Equal(seen, []string{"(Add (N 1) (N 5))\n", "(N 6)\n"}) {
		t.Errorf("saw %q, %v", seen, err)
	}
	mustRun(t, e, "(fail (check (N 99)))")
	if _, err := e.Run(t.Context(), Request{Watch: []string{"$nothing"}}); err == nil || !strings.Contains(err.Error(), "<watch 0>:1:1") {
		t.Errorf("watching an unknown name gave %v", err)
	}
}

func TestForksRunSideBySide(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, runaway+"(run 2)")
	sizes := make([]string, 4)
	var group sync.WaitGroup
	for i := range sizes {
		group.Go(func() {
			fork, err := e.Fork(t.Context())
			if err != nil {
				t.Error(err)
				return
			}
			sizes[i] = mustRun(t, fork, "(run 4) (print-size)")
		})
	}
	group.Wait()
	if want := mustRun(t, e, "(run 4) (print-size)"); len(slices.Compact(append(sizes, want))) != 1 {
		t.Errorf("the forks have %q, and the original %q", sizes, want)
	}
}

func TestReportsCannotActOnATerminal(t *testing.T) {
	_, err := New(Config{}).Run(t.Context(), Request{Program: "(panic \"\x1b[2J\\nfake.egg:1:1: \u202e\")"})
	failure, _ := errors.AsType[*Error](err)
	if report := failure.Report(); strings.ContainsAny(report, "\x1b\u202e") || strings.Count(report, "\n") != 3 {
		t.Errorf("the report is %q", report)
	}
}

func TestSplitterFindsTheEndsOfCommands(t *testing.T) {
	var s Splitter
	for _, c := range []struct {
		line string
		done bool
	}{
		{`(check) ; (`, true}, {`(extract "a ) ;`, false}, {``, false}, {`\" ("`, false}, {`)`, true}, {`(f a"b)`, true}, {`))`, true}, {`(`, false},
	} {
		if s.Feed(c.line) != c.done {
			t.Fatalf("after %q, done is not %v", c.line, c.done)
		}
	}
}
