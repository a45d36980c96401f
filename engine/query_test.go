package engine

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestQueryGivesEachBindingOnce(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, numbers+algebra+`(Mul (Var "a") (Num 2)) (Mul (Var "a") (Num 3))`)
	rows := func(facts string, limit int64) (lines []string) {
		_, err := e.Query(t.Context(), QueryRequest{Facts: facts, Limit: limit, OnBindings: func(b *Bindings) error {
			for _, row := range b.Rows {
				out := &Extraction{DAG: b.DAG}
				for _, id := range row {
					out.Terms = append(out.Terms, Term{Root: id})
				}
				lines = append(lines, fmt.Sprint(b.Variables, strings.Fields(textOf(t, []Output{out}))))
			}
			return nil
		}})
		if err != nil {
			t.Fatal(err)
		}
		return lines
	}
	for facts, want := range map[string]string{"(Mul x _) (= k 5)": `[[x k] [(Var "a") 5]]`, "(r 1)": "[[] []]", "(r -1)": "[]"} {
		if got := fmt.Sprint(rows(facts, 0)); got != want {
			t.Errorf("%s gives %s", facts, got)
		}
	}
	if all, some := rows("(r n)", 0), rows("(r n) (r m)", 1500); len(slices.Compact(all)) != 3001 || len(some) != 1500 {
		t.Errorf("got %d and %d rows", len(all), len(some))
	}
}
