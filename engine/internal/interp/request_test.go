package interp

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/saturate"
)

// pushed has a rule on each side of a push, and both have run.
const pushed = `(relation r (i64)) (r 0) (rule ((r n)) ((r (+ n 1)))) (run 1) (push 2) (rule ((r n)) ((r (- n 1)))) (run 2)`

func TestAFailedRequestLeavesNoTrace(t *testing.T) {
	for _, program := range []string{
		"(relation q ()) (run 2) (push) (r 50)",
		"(pop) (r 50)",
		"(run 1) (pop 2) (run 1)",
		"(run 1) (pop 2) (rule ((r n)) ((r (* n 2)))) (run 1)", // the new rule takes the number of the popped one
	} {
		in := newInterpreter(t, pushed)
		before := saved(t, in)
		result, err := in.Run(plain(t), Program{Text: "(print-size r)" + program + "(panic \"no\")"})
		if err == nil || textOf(result.Outputs...) != "6\n" || saved(t, in) != before || in.State.Budget.Limit != in.Config.Memory {
			t.Errorf("%s gave %q and %v, or left a trace", program, textOf(result.Outputs...), err)
		}
	}
}

func TestARefusedCommitUndoesTheRequest(t *testing.T) {
	refusal := errors.New("the store is away")
	for program, undone := range map[string]bool{"(r 9) (run 1) (push)": true, "(pop 2) (r 9)": true, "(r 9) (pop)": true, "(r 9) (pop 2)": false} {
		in := newInterpreter(t, pushed)
		before := saved(t, in)
		err := in.Transact(func() error {
			mustRun(t, in, program)
			if _, err := in.Fork(plain(t).Supervisor); !errors.Is(err, errPending) {
				t.Errorf("a second call gave %v", err)
			}
			return nil
		}, func(Delta) error { return refusal })
		if !errors.Is(err, refusal) || errors.Is(err, ErrClosed) == undone || undone && saved(t, in) != before {
			t.Errorf("%s: %v", program, err)
		}
	}
}

// rationing allows some iterations, and then gives its error.
type rationing struct {
	iterations int
	err        error
}

func (*rationing) Checkpoint() error { return nil }

func (g *rationing) Iteration() (bool, error) {
	if g.iterations--; g.iterations < 0 {
		return false, g.err
	}
	return true, nil
}

func TestAFailedCheckMentionsThatTheGovernorStoppedSaturation(t *testing.T) {
	call := plain(t)
	call.Governor = &rationing{iterations: 3}
	result, err := newInterpreter(t, pushed).Run(call, Program{Text: "(run 100) (check (r 50))"})
	failure, ok := errors.AsType[*fault.Error](err)
	if !ok || failure.Hint != "saturation had stopped early: iteration limit" || result.Stop != saturate.IterationLimit || result.Stats.Iterations != 3 {
		t.Errorf("got %+v, %#v", result, err)
	}
}

func TestTheCallersErrorsEndEvenACommandThatShouldFail(t *testing.T) {
	cause := errors.New("enough")
	cancelled, cancel := context.WithCancelCause(t.Context())
	cancel(cause)
	for name, call := range map[string]Call{
		"context":  {Supervisor: Supervisor{Context: cancelled}},
		"governor": {Supervisor: Supervisor{Context: t.Context(), Governor: &rationing{err: cause}}},
		"callback": {Supervisor: plain(t).Supervisor, OnOutput: func(output.Output) error { return cause }},
	} {
		_, err := newInterpreter(t, pushed).Run(call, Program{Text: "(run 1) (fail (print-size))"})
		if failure, ok := errors.AsType[*fault.Error](err); !ok || failure.Kind != fault.Aborted || !errors.Is(failure.Cause, cause) {
			t.Errorf("the %s gave %#v", name, err)
		}
	}
}

func TestAPanicIsTheErrorOfEveryLaterCall(t *testing.T) {
	in, call := newInterpreter(t, ""), plain(t)
	call.OnOutput = func(output.Output) error { panic("oops") }
	_, first := in.Run(call, Program{Text: "(print-size)"})
	if _, later := in.Run(plain(t), Program{}); first == nil || first.Error() != "internal error: oops" || !errors.Is(later, first) {
		t.Errorf("got %v, and then %v", first, later)
	}
}

func TestAFailedCheckNamesThePartThatFails(t *testing.T) {
	in := newInterpreter(t, "(datatype E (N i64) (Add E E)) (function f (i64) i64 :no-merge) (Add (N 1) (N 2))")
	for facts, want := range map[string]string{
		"(Add (N 1) (N 3))":         "check failed: (N 3) is not in the database",
		"(N 1) (= (N 1) (N 2))":     "at fact 2, given those before it: (N 1) and (N 2) are not equal",
		"(= 1 (f 1))":               "(f 1) has no value",
		"(N n) (> n 5) (= n (f n))": "at fact 2, given those before it: (> n 5) does not hold",
	} {
		if _, err := in.Run(plain(t), Program{Text: "(check " + facts + ")"}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v", facts, err)
		}
	}
}

func TestManyRootsKeepTheirOrder(t *testing.T) {
	for _, n := range []int{rootsAtOnce - 1, rootsAtOnce, 3*rootsAtOnce + 1} {
		var roots, want string
		for i := range n {
			roots, want = roots+fmt.Sprintf("(N %d)", i), want+fmt.Sprintf("   (\n      (N %d)\n   )\n", i)
		}
		if got := mustRun(t, newInterpreter(t, "(datatype E (N i64))"), "(multi-extract (- 3 2) "+roots+")"); got != "(\n"+want+")\n" {
			t.Errorf("%d roots gave %s", n, got)
		}
	}
}

func TestQuestionsLeaveTheStateAsItWas(t *testing.T) {
	in := newInterpreter(t, "(datatype E (N i64) (Neg E)) (rewrite (Neg (N n)) (N (- 0 n))) (Neg (N 1)) (N 2)")
	before, wanted := saved(t, in), Wanted{Terms: Terms{Texts: []string{"(Neg (Neg (N 5)))"}}}
	if answer, err := in.Extract(plain(t), wanted); err != nil || textOf(&answer.Extraction) != "(Neg (Neg (N 5)))\n" {
		t.Errorf("Extract gave %+v, %v", answer, err)
	}
	if answer, err := in.Optimize(plain(t), wanted, Optimization{}); err != nil || textOf(&answer.Extraction) != "(N 5)\n" {
		t.Errorf("Optimize gave %+v, %v", answer, err)
	}
	if graph, err := in.Export(plain(t), []string{"(N 7)"}, 0, 0); err != nil || len(graph.Roots) != 1 {
		t.Errorf("Export gave %+v, %v", graph, err)
	}
	rows := 0
	if _, err := Query(in, plain(t), Question{Facts: "(N n) (N m)", Limit: 3}, func(b *Bindings) error { rows += len(b.Rows); return nil }); err != nil || rows != 3 {
		t.Errorf("Query gave %d rows, %v", rows, err)
	}
	if saved(t, in) != before {
		t.Error("the state has changed")
	}
}
