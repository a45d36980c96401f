package engine

import (
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/term"
)

func TestExtractedDAGsInsertAsTheSameValues(t *testing.T) {
	const sorts = differentialSorts + "(sort Other (Vec i64)) (sort Nest (Vec Other)) (constructor Box (Nest Ages Both Bags Unary BigRat f64 bool Unit) E)"
	const box = `(Box (vec-of (vec-empty) (vec-of 1)) (map-of "a" 1) (pair 1 "x") (multiset-of (multiset-of 2 2)) (unstable-fn "+" 1)
		(bigrat (bigint 1) (bigint 3)) 0.5 true ())`
	from := New(Config{})
	mustRun(t, from, sorts)
	answer, err := from.Extract(t.Context(), ExtractRequest{Terms: Terms{Texts: []string{box}}})
	if err != nil {
		t.Fatal(err)
	}
	for _, named := range []bool{true, false} {
		to := New(Config{})
		mustRun(t, to, sorts)
		for i := 0; i < len(answer.DAG) && !named; i++ {
			answer.DAG[i].Sort = ""
		}
		if _, err := to.Insert(t.Context(), InsertRequest{DAG: answer.DAG, Globals: []Global{{"$box", answer.Terms[0].Root}}}); err != nil {
			t.Fatal(err)
		}
		mustRun(t, to, "(check (= $box "+box+"))")
	}
}

func TestInsertIsAllOrNothing(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, algebra+"(function size (Math) i64 :merge (+ old new)) (let $one (Num 1))")
	before, request := exactState(e), InsertRequest{
		DAG:     term.DAG{{Kind: term.Int, Int: 7}, {Text: "Num", Args: []term.ID{0}}, {Text: "$one"}},
		Rows:    []InsertRow{{"size", []term.ID{1}, true, 0}, {"size", []term.ID{2}, true, 0}, {"Num", []term.ID{0}, true, 2}},
		Globals: []Global{{"$seven", 1}, {"$one", 1}},
	}
	if _, err := e.Insert(t.Context(), request); err == nil || !strings.HasPrefix(err.Error(), "global 1: $one is already declared") || exactState(e) != before {
		t.Errorf("got %v", err)
	}
	request.Globals = request.Globals[:1]
	if _, err := e.Insert(t.Context(), request); err != nil {
		t.Fatal(err)
	}
	mustRun(t, e, "(check (= $seven $one) (= (size (Num 7)) 14))")
}

func TestInsertTakesLinearSteps(t *testing.T) {
	steps := func(nodes int) int64 {
		dag := term.DAG{{Kind: term.Int}, {Text: "Num", Args: []term.ID{0}}}
		for id := range term.ID(nodes) {
			dag = append(dag, term.Node{Text: "Mul", Args: []term.ID{id + 1, id/2 + 1}})
		}
		e := New(Config{})
		mustRun(t, e, algebra)
		result, err := e.Insert(t.Context(), InsertRequest{DAG: dag})
		if err != nil || result.Stats.Rows != int64(nodes+1) {
			t.Fatal(result.Stats, err)
		}
		return result.Stats.Steps
	}
	if small, large := steps(20_000), steps(200_000); large > 11*small {
		t.Errorf("%d steps, and %d for ten times as much", small, large)
	}
}
