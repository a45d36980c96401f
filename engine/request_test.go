package engine

import (
	"errors"
	"fmt"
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

func TestDesugaredProgramsPrintTheSame(t *testing.T) {
	for _, c := range readChunks(t) {
		if c.errorLine != 0 || strings.Contains(c.title, "files/") || len(c.files) > 0 || strings.Contains(c.program, "set-cost") {
			continue
		}
		config := Config{Dialect: c.dialects[0]}
		result, err := New(config).Run(t.Context(), Request{Program: c.program, Desugar: true})
		if err != nil {
			t.Fatal(c.title, err)
		}
		plain := textOf(t, result.Outputs)
		if strings.Contains(plain, "(rewrite") || strings.Contains(plain, "(datatype") || mustRun(t, New(config), plain) != c.prints {
			t.Errorf("%s became\n%s", c.title, plain)
		}
	}
}

func TestSharedTextReadsBackAsTheSameTerm(t *testing.T) {
	e, program := New(Config{}), "(datatype T (Leaf i64) (Node T T)) (let $t0 (Leaf 1))"
	for i := range 60 {
		program += fmt.Sprintf("(let $t%d (Node $t%d $t%d))", i+1, i, i)
	}
	result, err := e.Run(t.Context(), Request{Program: program + "(extract $t60)"})
	var text strings.Builder
	if err == nil {
		_, err = WriteShared(&text, result.Outputs[0])
	}
	lets, last, _ := strings.Cut(text.String(), "\n(Node")
	if err != nil || !strings.HasPrefix(lets, "(let $shared1 (Node (Leaf 1) (Leaf 1)))\n(let $shared2 (Node $shared1 $shared1))") {
		t.Fatal(text.String(), err)
	}
	mustRun(t, e, lets+"(check (= $t60 (Node"+last+"))")
}
