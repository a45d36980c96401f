package engine

import (
	"fmt"
	"strings"
	"testing"
)

func TestResultsPrintAsTheCommandLineDoes(t *testing.T) {
	result, err := New(Config{Proofs: true}).Run(t.Context(), Request{
		Program: algebra + `(extract (Num 1)) (print-function Num) (print-size) (print-stats) (explain (Num 1))`,
	})
	if want := textOf(t, result.Outputs); err != nil || result.String() != want {
		t.Errorf("got %v, %v, want %s", result, err, want)
	}
	for _, out := range append(result.Outputs, &Code{"(run 1)"}) {
		wantText(t, fmt.Sprint(out), textOf(t, []Output{out}))
	}
}

func TestTheStringOfAnExponentialTermIsBounded(t *testing.T) {
	result, err := New(Config{}).Run(t.Context(), Request{
		Program: "(datatype T (L) (P T T)) (let $t0 (L))" + numbered(50, "(let $t%[2]d (P $t%[1]d $t%[1]d))") + "(extract $t50)",
	})
	if text := result.String(); err != nil || len(text) > 5000 || !strings.HasPrefix(text, "(let $shared1 ") {
		t.Errorf("got %.200s, %v", text, err)
	}
	best := result.Outputs[0].(*Extraction)
	csv := &Listing{DAG: best.DAG, Rows: []Row{{Call: 22}}, CSV: true}
	if text := csv.String(); len(text) != maxString+len("…") {
		t.Errorf("got %d bytes", len(text))
	}
}
