package engine

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

// These tests show that what egglog-python asks of the language obeys the rest of the engine.

// commandsOf splits a program into requests, each of whole lines.
func commandsOf(program string) (requests []string) {
	var splitter Splitter
	text := ""
	for line := range strings.Lines(program) {
		if text += line; splitter.Feed(line) {
			requests, text = append(requests, text), ""
		}
	}
	return requests
}

// inEveryWay runs requests up to the first that fails, and returns what they print. Each is first run and undone, and
// is then run on a fork of an engine that was loaded from a snapshot. A replica follows through the deltas.
func inEveryWay(t *testing.T, config Config, requests []string) (printed string) {
	t.Helper()
	e, replica := New(config), New(config)
	for _, program := range requests {
		if _, err := e.Run(t.Context(), Request{Program: program + "\n(panic \"undo\")"}); err == nil {
			t.Fatal("the panic was missed")
		}
		loaded, err := Load(t.Context(), bytes.NewReader(snapshotOf(t, e)), config)
		if err != nil {
			t.Fatalf("%v\nbefore %s", err, program)
		}
		if e, err = loaded.Fork(t.Context()); err != nil {
			t.Fatal(err)
		}
		result, delta, err := transact(t, e, Request{Program: program, ProofTesting: config.Proofs})
		if printed += textOf(t, result.Outputs); err != nil {
			return printed + fmt.Sprint(errorKind(err))
		}
		mustApply(t, replica, delta)
		if audit(t, e); !bytes.Equal(snapshotOf(t, e), snapshotOf(t, replica)) {
			t.Fatalf("the replica differs after %s", program)
		}
	}
	return printed
}

func errorKind(err error) Kind {
	if failure, ok := errors.AsType[*Error](err); ok {
		return failure.Kind
	}
	return ""
}

func TestTheAdditionsSurviveRollbacksForksSnapshotsAndProofs(t *testing.T) {
	for _, c := range readChunks(t) {
		file, _, _ := strings.Cut(c.title, "/")
		if !slices.Contains([]string{"auto_primitives", "auto_schedules", "auto_extraction", "auto_conditionals", "auto_substitution", "auto_costs", "auto_machine"}, file) {
			continue
		}
		for _, proofs := range []bool{false, true} {
			t.Run(fmt.Sprint(c.title, "/", proofs), func(t *testing.T) {
				if got, want := inEveryWay(t, Config{Proofs: proofs}, commandsOf(c.program)), c.prints+c.errorKind; got != want {
					t.Errorf("got\n%s\nwant\n%s", got, want)
				}
			})
		}
	}
}

func TestAHeldMatchAndAKeptRowAreExplainedByTheirRules(t *testing.T) {
	e := New(Config{Proofs: true})
	mustRun(t, e, `(relation seed (i64)) (relation grown (i64)) (rule ((seed n)) ((grown n)) :name "grow") (seed 1) (seed 2)
		(run-schedule (let-scheduler b (back-off :match-limit 1)) (run-with b) (delete (seed 1)) (saturate (run-with b)))
		(keep-best "grown")`)
	if got := mustRun(t, e, "(explain (grown 1))"); !strings.Contains(got, "by rule grow") || !strings.Contains(got, "from (seed 1), given") {
		t.Errorf("got %s", got)
	}
}

func TestLiteralsAndHeldValuesSurviveTheFreeingOfOthers(t *testing.T) {
	e := New(Config{})
	garbage := `(sort Ints (Vec i64)) (function junk () String :merge new)` + numbered(3000, `(set (junk) "a long text that is soon dropped, number %[1]d")`+"\n")
	mustRun(t, e, garbage+`(sort M (Maybe String)) (primitive greet (String) M (maybe-some (+ "hello, " _0)))
		(relation seed (String)) (relation grown (M)) (rule ((seed s)) ((grown (greet s)))) (seed "a") (seed "b")
		(run-schedule (let-scheduler b (back-off :match-limit 1)) (run-with b) (delete (seed "a")))`)
	before := e.in.State.DB.Values.Sweeps
	mustRun(t, e, "(run-schedule (eval (vec-range 100000)))")
	if e.in.State.DB.Values.Sweeps == before {
		t.Fatal("nothing was freed")
	}
	mustRun(t, e, `(run 1) (check (grown (maybe-some "hello, a")) (grown (greet "b")))`)
}

func TestEndlessPrimitivesAndSchedulesStopWhenTold(t *testing.T) {
	doubling := "(primitive p0 (i64) i64 _0)" + numbered(60, "(primitive p%[2]d (i64) i64 (p%[1]d (p%[1]d _0)))")
	for name, program := range map[string]string{
		"in a query":   doubling + "(relation r (i64)) (r 1) (rule ((r x) (= y (p60 x))) ((r y))) (run 1)",
		"in an action": doubling + "(relation r (i64)) (r 1) (rule ((r x)) ((r (p60 x)))) (run 1)",
		"commands":     "(run-schedule (repeat 1000000000000 (push) (eval 1) (pop)))",
	} {
		t.Run(name, func(t *testing.T) {
			e := New(Config{})
			ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
			defer cancel()
			if _, err := e.Run(ctx, Request{Program: program}); !errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("got %v", err)
			}
			result, err := e.Run(t.Context(), Request{Program: program, Limits: Limits{Time: 10 * time.Millisecond}})
			if err != nil || result.Stop != TimeLimit || e.Info().Pushes != 0 {
				t.Errorf("got %v and %v, with %d pushes", result.Stop, err, e.Info().Pushes)
			}
		})
	}
}

func TestALimitEndsAScheduleAfterTheCommandsOfItsRound(t *testing.T) {
	e := New(Config{})
	result, err := e.Run(t.Context(), Request{Limits: Limits{Iterations: 3}, Program: `(relation r (i64)) (rule ((r n)) ((r (+ n 1)))) (r 0)
		(run-schedule (repeat 9 (push) (repeat 2 (run)) (print-size r) (pop))) (print-size r)`})
	if got := textOf(t, result.Outputs); err != nil || result.Stop != IterationLimit || got != "3\n2\n1\n" {
		t.Errorf("got %q, %v and %v", got, result.Stop, err)
	}
}

func TestOptimizeRefusesCommandsInItsSchedule(t *testing.T) {
	request := OptimizeRequest{ExtractRequest: ExtractRequest{Terms: Terms{Texts: []string{"1"}}}, Schedule: "(repeat 2 (print-size))"}
	if _, err := New(Config{}).Optimize(t.Context(), request); errorKind(err) != KindSyntax {
		t.Errorf("got %v", err)
	}
}

func TestFilesThatAScheduleWritesAreFound(t *testing.T) {
	uses := ScanFiles(Request{Program: `(run-schedule (repeat 2 (print-function f :file "rows.txt")))`})
	if !slices.Equal(uses.Writes, []string{"rows.txt"}) {
		t.Errorf("got %v", uses)
	}
}

func TestOnlyASessionThatUsesAnAdditionHasALaterFormat(t *testing.T) {
	const banned = "(relation r (i64)) (r 1) (r 2) (rule ((r n)) ((%s))) (run-schedule (let-scheduler b (back-off :match-limit 1)) (run-with b))"
	for program, want := range map[string]byte{
		fmt.Sprintf(banned, "r 3"):                   1,
		fmt.Sprintf(banned, "delete (r n)"):          3,
		"(primitive one () i64 1)":                   3,
		"(let-scheduler b (back-off :hold-matches))": 3,
		"(sort M (Maybe i64))":                       3,
		"(push) (sort M (Maybe i64)) (pop)":          1,
	} {
		for i, config := range []Config{{}, {Proofs: true}} {
			e := New(config)
			if mustRun(t, e, program); snapshotOf(t, e)[len(snapshotMagic)] != want+9*byte(i) { // a history adds 1, and the text of its commands 8
				t.Errorf("%s with %+v has the format %d", program, config, snapshotOf(t, e)[len(snapshotMagic)])
			}
		}
	}
}

func TestAnUnknownVariableInAPrimitiveIsToldTheArgumentsNames(t *testing.T) {
	for program, want := range map[string]string{
		"(primitive p () i64 _0)":                          "p has no arguments",
		"(primitive p (i64) i64 _1)":                       "the argument of p is called _0",
		"(primitive p (i64 i64 i64) i64 (+ x y))":          "the arguments of p are called _0 to _2",
		"(let $offset 1) (primitive p (i64) i64 $offsets)": "did you mean $offset?",
	} {
		_, err := New(Config{}).Run(t.Context(), Request{Program: program})
		if failure, ok := errors.AsType[*Error](err); !ok || failure.Hint != want {
			t.Errorf("%s: got %#v, want the hint %q", program, err, want)
		}
	}
}
