package engine

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/term"
)

// runaway never saturates, and soon finds that $e is (N 3).
const runaway = `
(datatype E (N i64) (Add E E))
(rewrite (Add (N a) (N b)) (N (+ a b)))
(rewrite (Add a b) (Add b a))
(rule ((= x (N a)) (= y (N b))) ((Add x y)))
(let $e (Add (N 1) (N 2)))`

func TestALimitStopsSaturationAndLaterCommandsRun(t *testing.T) {
	interrupt := make(chan struct{})
	for want, request := range map[StopReason]Request{
		IterationLimit: {Limits: Limits{Iterations: 3}},
		RowLimit:       {Limits: Limits{Rows: 1000}},
		TimeLimit:      {Limits: Limits{Time: 20 * time.Millisecond}},
		MemoryLimit:    {},
		Interrupted: {Interrupt: interrupt, OnProgress: func(Stats) error {
			close(interrupt)
			return nil
		}},
	} {
		t.Run(want.String(), func(t *testing.T) {
			e := New(Config{})
			if want == MemoryLimit {
				e = New(Config{Memory: 4 << 20})
			}
			mustRun(t, e, runaway+"(run 1)")
			request.Program = "(run-schedule (saturate (run))) (run 1) (extract $e)"
			result, err := e.Run(t.Context(), request)
			if err != nil || result.Stop != want || textOf(t, result.Outputs) != "(N 3)\n" {
				t.Fatalf("got %v, %q, %v", result.Stop, textOf(t, result.Outputs), err)
			}
			if want == IterationLimit && result.Stats.Iterations != 3 {
				t.Errorf("it ran %d iterations", result.Stats.Iterations)
			}
			audit(t, e)
		})
	}
}

func TestSaturatingAtTheLimitIsCompletion(t *testing.T) {
	result, err := New(Config{}).Run(t.Context(), Request{
		Program: "(relation r (i64)) (r 0) (rule ((r n) (< n 2)) ((r (+ n 1)))) (run 100)", Limits: Limits{Iterations: 3},
	})
	if err != nil || result.Stop != Completed || result.Stats.Iterations != 3 {
		t.Fatal(result.Stop, result.Stats, err)
	}
}

const numbers = "(relation r (i64)) (r 0) (rule ((r n) (< n 3000)) ((r (+ n 1)))) (run 3000)"

func TestCancellationReachesEveryPhase(t *testing.T) {
	for name, c := range map[string]struct{ setup, work string }{
		"a join that finds nothing": {numbers, "(check (r a) (r b) (r c) (= -1 (+ a (+ b c))))"},
		"a fold":                    {"(sort U (MultiSet i64)) (sort F (UnstableFn (i64 i64) i64))", `(extract (unstable-multiset-reduce (unstable-fn "max") 0 (multiset-single 1 1000000000000)))`},
		"a schedule":                {"(function n () i64 :merge (+ old new)) (rule () ((set (n) 1)) :naive)", "(run-schedule (saturate (run)))"},
		"a big division":            {"", strings.Repeat("(check (= x (bigrat (numer (pow (bigrat (bigint 3) (bigint 1)) (bigrat (bigint 600000) (bigint 1)))) (- (<< (bigint 1) 900000) (bigint 1)))))", 1000)},
	} {
		t.Run(name, func(t *testing.T) {
			e := New(Config{})
			mustRun(t, e, c.setup)
			before := exactState(e)
			ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
			defer cancel()
			if _, err := e.Run(ctx, Request{Program: c.work}); !errors.Is(err, context.DeadlineExceeded) {
				t.Fatal(err)
			}
			if exactState(e) != before {
				t.Error("the request left a trace")
			}
		})
	}
}

func nested(head string, depth int, leaf string) string {
	return strings.Repeat("("+head+" ", depth) + leaf + strings.Repeat(")", depth)
}

func TestGreedyProgramsAreRefused(t *testing.T) {
	doubling := `(let $s0 "ab")`
	for i := range 40 {
		doubling += fmt.Sprintf("(let $s%d (+ $s%d $s%d))", i+1, i, i)
	}
	for program, want := range map[string]Kind{
		doubling: KindMemory,
		"(sort V (Vec i64)) (let $v (vec-range 1000000000))":                                             KindMemory,
		"(sort V (Vec i64)) (let $v (vec-range 9223372036854775807))":                                    KindTooLarge,
		"(let $z (<< (bigint 1) 4000000000))":                                                            KindTooLarge,
		"(let $q (pow (bigrat (bigint 3) (bigint 2)) (bigrat (bigint 9223372036854775807) (bigint 1))))": KindTooLarge,
		"(sort U (MultiSet i64)) (extract (multiset-single 1 9223372036854775807))":                      KindTooLarge,
		"(sort U (MultiSet i64)) (extract (multiset-insert (multiset-single 1 9223372036854775807) 1))":  KindTooLarge,
		"(push 9223372036854775807)":                                                                     KindTooLarge,
		nested("not", syntax.MaxDepth+1, "true"):                                                         KindMemory,
		`(sort F (UnstableFn () i64)) (function f () i64 :no-merge) (extract ` + nested(`unstable-fn "unstable-app"`, 2000, `(unstable-fn "f")`) + ")": KindTooLarge,
	} {
		e := New(Config{Memory: 64 << 20})
		_, err := e.Run(t.Context(), Request{Program: program})
		if failure, ok := errors.AsType[*Error](err); !ok || failure.Kind != want {
			t.Errorf("%.80s gave %v, not %s", program, err, want)
		}
		if used := e.Info().Memory; used > 1<<20 {
			t.Errorf("%.80s left %d bytes in use", program, used)
		}
	}
}

func TestDeepTerms(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds a million rows on one goroutine")
	}
	e := New(Config{})
	deep := nested("S", 100_000, "(Z)")
	if got := mustRun(t, e, "(datatype N (Z) (S N)) (let $n "+deep+") (check (= $n "+deep+")) (extract $n)"); got != deep+"\n" {
		t.Error("a deep term did not come back")
	}
	_, err := e.Run(t.Context(), Request{Program: nested("S", syntax.MaxDepth+1, "(Z)")})
	if failure, ok := errors.AsType[*Error](err); !ok || failure.Kind != KindTooLarge {
		t.Errorf("past the limit: %v", err)
	}
	built := mustRun(t, e, `(function top (i64) N :no-merge) (set (top 0) $n)
		(rule ((= m (top i)) (< i 900)) ((set (top (+ i 1)) `+nested("S", 1000, "m")+`))) (run 900) (extract (top 900))`)
	if built != nested("S", 1_000_000, "(Z)")+"\n" {
		t.Error("a term a million deep did not come back")
	}
}

func TestSharingSurvivesExtraction(t *testing.T) {
	program := "(datatype T (Leaf) (Node T T)) (let $t0 (Leaf))"
	for i := range 100 {
		program += fmt.Sprintf("(let $t%d (Node $t%d $t%d))", i+1, i, i)
	}
	result, err := New(Config{}).Run(t.Context(), Request{Program: program + "(extract $t100)"})
	if err != nil {
		t.Fatal(err)
	}
	out := result.Outputs[0].(*Extraction)
	if _, err := out.WriteTo(io.Discard); len(out.DAG) != 101 || out.Terms[0].Cost != 1<<64-1 || !errors.Is(err, term.ErrTooLong) {
		t.Errorf("got %d nodes at cost %d, and %v", len(out.DAG), out.Terms[0].Cost, err)
	}
}

func TestUndoneWorkGivesItsMemoryBack(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, runaway)
	cycle := func() int64 {
		mustRun(t, e, `(push) (sort V (Vec E)) (relation r (V String)) (rule ((= x (N n))) ((r (vec-of x x) (to-string n))))
			(run 7) (extract $e 3) (print-function r) (fail (check (N -1))) (pop)`)
		if _, err := e.Run(t.Context(), Request{Program: "(relation s (E)) (rule ((s x)) ()) (run 7) (pop)"}); err == nil {
			t.Fatal("there was nothing to pop")
		}
		return e.Info().Memory
	}
	cycle()
	settled := cycle()
	for range 20 {
		if used := cycle(); used > settled {
			t.Fatalf("memory grew from %d to %d bytes", settled, used)
		}
	}
}

func TestAMarkCostsTheSameOnALargeDatabase(t *testing.T) {
	steps := func(rows int) int64 {
		e := New(Config{})
		mustRun(t, e, fmt.Sprintf(`(datatype E (N i64) (F E)) (rule ((= x (N n)) (< n %d)) ((F x) (N (+ n 1)))) (N 0) (run %d)`, rows, rows+2))
		var result Result
		for range 100 { // the first few scan, until an index pays
			var err error
			if result, err = e.Run(t.Context(), Request{Program: "(push) (union (N 1) (N 2)) (N -5) (run 1) (pop)"}); err != nil {
				t.Fatal(err)
			}
		}
		return result.Stats.Steps
	}
	if small, large := steps(1000), steps(50_000); large > small {
		t.Errorf("%d steps on the small database, %d on the large", small, large)
	}
}

func TestAPanicBreaksOnlyItsEngine(t *testing.T) {
	e := New(Config{})
	_, err := e.Run(t.Context(), Request{Program: "(extract 1)", OnOutput: func(Output) error { panic("bug") }})
	_, again := e.Run(t.Context(), Request{})
	if failure, ok := errors.AsType[*Error](err); !ok || failure.Kind != KindInternal || !errors.Is(again, err) {
		t.Errorf("got %v, then %v", err, again)
	}
}
