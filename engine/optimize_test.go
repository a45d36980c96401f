package engine

import (
	"slices"
	"sync/atomic"
	"testing"

	"github.com/egglogd/egglogd/engine/term"
)

const algebra = `
(datatype Math (Num i64) (Var String) (Mul Math Math) (Shl Math Math) (Div Math Math))
(rewrite (Mul a (Num 2)) (Shl a (Num 1)))
(rewrite (Div (Mul a b) b) a)`

func TestOptimizeLeavesNothingBehind(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, algebra)
	before := exactState(e)
	dag := term.DAG{{Kind: term.String, Text: "b"}, {Text: "Var", Args: []term.ID{0}}, {Kind: term.Int, Int: 2}, {Text: "Num", Args: []term.ID{2}}, {Text: "Mul", Args: []term.ID{1, 3}}}
	request := OptimizeRequest{ExtractRequest: ExtractRequest{
		Terms: Terms{Texts: []string{`(Div (Mul (Var "a") (Num 3)) (Num 3))`}, DAG: dag, Roots: []term.ID{4, 2}}, Costs: map[string]uint64{"Mul": 5},
	}}
	for _, request.Schedule = range []string{"", "(run 3)", "(run-schedule (repeat 2 (run)))"} {
		answer, err := e.Optimize(t.Context(), request)
		if got := textOf(t, []Output{&answer.Extraction}); err != nil || got != "(Var \"a\")\n(Shl (Var \"b\") (Num 1))\n2\n" || exactState(e) != before {
			t.Errorf("%q gave %q, %v", request.Schedule, got, err)
		}
	}
	request.Variants, request.Costs = 5, nil
	if answer, err := e.Optimize(t.Context(), request); err != nil || !slices.Equal(answer.Groups, []int{2, 2, 1}) {
		t.Errorf("the variants are %+v, %v", answer, err)
	}
}

// quota is a Pool.
type quota struct {
	size int64
	used atomic.Int64
}

func (q *quota) Give(bytes int64) { q.used.Add(-bytes) }

func (q *quota) Take(bytes int64, _ bool) bool {
	if q.used.Add(bytes) > q.size {
		q.Give(bytes)
		return false
	}
	return true
}

func TestAFullDatabaseStillGivesItsBestTerm(t *testing.T) {
	// It grows by a little in each iteration, and the root reaches all of it.
	const slow = `(datatype E (N i64) (Add E E)) (rewrite (N n) (Add (N (+ n 100)) (N -100)) :when ((>= n 0)))
		(for () ((N 0))) (rule ((N n) (>= n 0) (< n 99)) ((N (+ n 1)) (union (Add (N n) (N 1)) (N (+ n 1)))))`
	pool := &quota{size: 8 << 20}
	e := New(Config{Pool: pool})
	mustRun(t, e, slow)
	for _, sharing := range []bool{false, true} {
		answer, err := e.Optimize(t.Context(), OptimizeRequest{ExtractRequest: ExtractRequest{Terms: Terms{Texts: []string{"(Add (N 98) (N 1))"}}, Sharing: sharing}})
		if got := textOf(t, []Output{&answer.Extraction}); err != nil || answer.Stop != MemoryLimit || got != "(N 99)\n" {
			t.Errorf("got %q, %v, %v", got, answer.Stop, err)
		}
	}
	mustRun(t, e, "(push) (run 50)")
	if _, err := e.Run(t.Context(), Request{Program: "(pop) (pop)"}); err == nil || pool.used.Load() != e.Info().Memory {
		t.Errorf("the pool has granted %d bytes, and the engine holds %d: %v", pool.used.Load(), e.Info().Memory, err)
	}
	if e.Close(); pool.used.Load() != 0 {
		t.Errorf("%d bytes were not given back", pool.used.Load())
	}
}
