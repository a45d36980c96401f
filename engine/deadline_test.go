package engine

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// These tests run on synctest's clock, which only the governor advances. So they do not depend on the machine's speed.

// slowing is a Governor under which a checkpoint takes some time, and a hundred times as long from a moment on.
type slowing struct {
	each time.Duration
	from time.Time
}

func (s slowing) Iteration() (bool, error) { return true, nil }

func (s slowing) Checkpoint() error {
	if time.Sleep(s.each); !s.from.IsZero() && time.Now().After(s.from) {
		time.Sleep(99 * s.each)
	}
	return nil
}

func within(t *testing.T, window time.Duration, g slowing) context.Context {
	ctx, cancel := context.WithTimeout(WithGovernor(t.Context(), g), window)
	t.Cleanup(cancel)
	return ctx
}

const foldingSums = `(datatype M (N i64) (V i64) (Add M M))
(rewrite (Add a b) (Add b a)) (birewrite (Add (Add a b) c) (Add a (Add b c))) (rewrite (Add (N a) (N b)) (N (+ a b)))`

// mixedSum has variables between its numbers, so that its best term gets cheaper as the iterations go on.
func mixedSum(leaves int) (text string, cost uint64) {
	text = "(V 0)"
	for i := 1; i < leaves; i++ {
		text = fmt.Sprintf("(Add %s (%c %d))", text, "VNN"[i%3], i)
	}
	return text, uint64(3*leaves - 1)
}

func TestMoreTimeNeverGivesADearerTerm(t *testing.T) {
	text, sent := mixedSum(33)
	for name, wanted := range map[string]ExtractRequest{"tree": {}, "variants": {Variants: 50}, "sharing": {Sharing: true}} {
		for _, proofs := range []bool{false, true} {
			t.Run(fmt.Sprint(name, proofs), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					e, last := New(Config{Proofs: proofs}), sent
					mustRun(t, e, foldingSums)
					wanted.Terms = texts(text)
					for window := 5 * time.Millisecond; window < 100*time.Millisecond; window = window * 3 / 2 {
						answer, err := e.Optimize(within(t, window, slowing{each: 100 * time.Microsecond}), OptimizeRequest{ExtractRequest: wanted})
						if err != nil || answer.Stop != TimeLimit || answer.Terms[0].Cost > last || answer.Stats.Elapsed > window*9/10 {
							t.Fatalf("in %v, after the cost %d: %v, %v, %v, %v", window, last, answer.Terms, answer.Stop, answer.Stats.Elapsed, err)
						}
						last = answer.Terms[0].Cost
					}
					if audit(t, e); last >= sent {
						t.Errorf("the cost is still %d", last)
					}
				})
			})
		}
	}
}

func TestAnEarlierAnswerStandsInWhenTheMachineSlowsDown(t *testing.T) {
	text, sent := mixedSum(33)
	const window = 100 * time.Millisecond
	synctest.Test(t, func(t *testing.T) {
		fellBack := map[string]int{}
		note := func(call string, cost uint64, stop StopReason, warnings []Diagnostic, err error) {
			if err != nil || stop != TimeLimit || cost > sent {
				t.Fatalf("%s gave the cost %d, %v, %v", call, cost, stop, err)
			}
			if len(warnings) == 1 && strings.Contains(warnings[0].Message, "there was no time to extract") {
				fellBack[call]++
			}
		}
		for after := time.Millisecond; after < window/2; after = after * 5 / 4 {
			e := New(Config{})
			mustRun(t, e, foldingSums)
			slow := func() context.Context {
				return within(t, window, slowing{50 * time.Microsecond, time.Now().Add(after)})
			}
			answer, err := e.Optimize(slow(), OptimizeRequest{ExtractRequest: ExtractRequest{Terms: texts(text)}})
			if err != nil {
				t.Fatal(after, err)
			}
			note("Optimize", answer.Terms[0].Cost, answer.Stop, answer.Warnings, err)

			result, err := e.Run(slow(), Request{Program: "(let $e " + text + ") (run 100) (run 100) (extract $e)", Deadline: time.Now().Add(window)})
			if err != nil {
				t.Fatal(after, err)
			}
			note("Run", result.Outputs[0].(*Extraction).Terms[0].Cost, result.Stop, result.Warnings, err)
			audit(t, e)
		}
		if fellBack["Optimize"] == 0 || fellBack["Run"] == 0 {
			t.Errorf("an earlier answer was given only so often: %v", fellBack)
		}
	})
}

func TestADeadlineThatIsNotReachedChangesNothing(t *testing.T) {
	text, _ := mixedSum(5)
	program := foldingSums + "(let $e " + text + ") (run 2) (extract (Add $e $e)) (run 3) (multi-extract 3 $e (N 99)) (print-size) (print-function Add 9)"
	synctest.Test(t, func(t *testing.T) {
		plain, timed := New(Config{}), New(Config{})
		ctx := WithGovernor(t.Context(), slowing{each: time.Millisecond})
		result, err := timed.Run(ctx, Request{Program: program, Deadline: time.Now().Add(400 * time.Millisecond)})
		if want := mustRun(t, plain, program); err != nil || result.Stop != Completed || textOf(t, result.Outputs) != want || exactState(plain) != exactState(timed) {
			t.Errorf("got %v, %v, %s", err, result.Stop, textOf(t, result.Outputs))
		}
	})
}

func TestSharingNeverGivesMoreThanWasSent(t *testing.T) {
	// Each Twice is a cheaper tree than its Pair, but does not share its argument with Both.
	e := New(Config{})
	mustRun(t, e, `(datatype M (X i64 :cost 10) (Y i64 :cost 15) (Pair M M) (Twice M) (Both M M))
		(rewrite (Pair (X i) (X i)) (Twice (Y i)))`)
	roots := strings.Split(strings.TrimSpace(numbered(200, "(Both (X %[1]d) (Pair (X %[1]d) (X %[1]d)))\n")), "\n")
	answer, err := e.Optimize(t.Context(), OptimizeRequest{ExtractRequest: ExtractRequest{Terms: texts(roots...), Sharing: true, SharingEffort: 1}})
	if err != nil || answer.SharedCost != 200*13 {
		t.Errorf("got the cost %d, %v", answer.SharedCost, err)
	}
}

const longChain = `(datatype M (N i64) (Z))
(rewrite (N i) (N (+ i 1)) :when ((< i 3000)) :name "next")`

func TestSlowExplanationsLoseNoTerms(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := New(Config{Proofs: true})
		mustRun(t, e, longChain)
		request := OptimizeRequest{ExtractRequest: ExtractRequest{Terms: texts("(N 0)", "(N 1)"), Variants: 3000}}
		answer, err := e.Optimize(within(t, 300*time.Millisecond, slowing{each: 100 * time.Microsecond}), request)
		if err != nil || answer.Stop != Completed || len(answer.Terms) != 6000 || len(answer.Warnings) != 1 || !strings.Contains(answer.Warnings[0].Message, "deadline") {
			t.Fatalf("got %d terms, %v, %v", len(answer.Terms), answer.Warnings, err)
		}
		if all := answer.Explanations; all[0] == nil || all[3000] == nil || all[5999] != nil {
			t.Error("the best terms were not explained first")
		}
	})
}

func TestASlowExplanationLosesNoPanic(t *testing.T) {
	program := longChain + `(N 0) (run 3001) (ruleset stop) (rule ((= (N 0) (N 3000))) ((panic "all are equal")) :ruleset stop)`
	synctest.Test(t, func(t *testing.T) {
		e := New(Config{Proofs: true})
		mustRun(t, e, program)
		_, err := e.Optimize(within(t, 100*time.Millisecond, slowing{each: 5 * time.Millisecond}),
			OptimizeRequest{ExtractRequest: ExtractRequest{Terms: texts("(Z)")}, Schedule: "(run stop)"})
		if failure, ok := errors.AsType[*Error](err); !ok || failure.Message != "panic: all are equal" || !strings.Contains(failure.Hint, "deadline") {
			t.Errorf("got %v", err)
		}
	})
}
