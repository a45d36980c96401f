package engine_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine"
)

const meantRules = `(datatype E (C i64) (Add E E))
(meaning E i64) (meaning (C n) n)
(let $zero (C 0)) (let $one 1)
(rewrite (Add x $zero) x :name "zero")
(rewrite (Add x (C $one)) x :name "one")`

const meaningOfAdd = "(meaning (Add a b) (bvadd 64 a b))"

func verdictsOf(t *testing.T, e *engine.Engine, program string) string {
	t.Helper()
	result, err := e.Verify(t.Context(), engine.VerifyRequest{Program: program})
	if err != nil {
		t.Fatal(err)
	}
	var words []string
	for _, f := range result.Errors {
		words = append(words, fmt.Sprintf("%s:%d: %s", f.File, f.Line, f.Message))
	}
	for _, v := range result.Rules {
		words = append(words, fmt.Sprintf("%s:%d %s", v.Name, v.Line, v.Verdict))
	}
	return strings.Join(words, ", ")
}

func TestMeaningsFollowRollbackPushForksAndSnapshots(t *testing.T) {
	const without, with = "zero:4 uncovered, one:5 uncovered", "zero:4 tested, one:5 refuted"
	e := engine.New(engine.Config{})
	defer e.Close()
	run := func(program string) error {
		_, err := e.Run(t.Context(), engine.Request{Name: "rules.egg", Program: program})
		return err
	}
	expect := func(e *engine.Engine, program, want string) {
		t.Helper()
		if got := verdictsOf(t, e, program); got != want {
			t.Errorf("with %q got %s, want %s", program, got, want)
		}
	}
	if err := run(meantRules); err != nil || run(meaningOfAdd+`(panic "undone")`) == nil {
		t.Fatal(err)
	}
	expect(e, "", without)
	expect(e, meaningOfAdd, with)
	if err := run("(push 2)" + meaningOfAdd + `(rewrite (Add x x) x :name "pushed")`); err != nil {
		t.Fatal(err)
	}
	expect(e, `(pop) (rewrite (Add x x) x :name "popped")`, without+", pushed:1 refuted, popped:1 uncovered")
	if err := run("(pop 2)" + meaningOfAdd); err != nil {
		t.Fatal(err)
	}
	var saved bytes.Buffer
	if err := e.Save(t.Context(), &saved); err != nil {
		t.Fatal(err)
	}
	loaded, err := engine.Load(t.Context(), &saved, engine.Config{})
	if err != nil {
		t.Fatal(err)
	}
	fork, err := loaded.Fork(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for _, copied := range []*engine.Engine{e, loaded, fork} {
		expect(copied, "", with)
		report, err := copied.Check(t.Context(), engine.CheckRequest{Program: "(constructor Neg (E) E) (meaning (Neg a) (- 0 a)) (meaning (C n) 0)"})
		if err != nil || len(report.Findings) != 1 || report.Findings[0].Message != "C already has a meaning" {
			t.Errorf("%v %+v", err, report)
		}
	}
}

func TestRunningIgnoresAMeaningAndVerifyingReportsItsMistake(t *testing.T) {
	e := engine.New(engine.Config{})
	defer e.Close()
	if _, err := e.Run(t.Context(), engine.Request{Name: "rules.egg", Program: meantRules + "\n(meaning (Add a b) 1.5) (Add (C 1) $zero) (run 1) (check (= (C 1) (Add (C 1) (C 0))))"}); err != nil {
		t.Fatal(err)
	}
	if got := verdictsOf(t, e, ""); got != "rules.egg:6: an E stands for an i64, but 1.5 is an f64" {
		t.Errorf("got %s", got)
	}
	if report, err := e.Check(t.Context(), engine.CheckRequest{Program: "(C 1)"}); err != nil || len(report.Findings) > 0 {
		t.Errorf("%v %+v", err, report)
	}
}

type cancellingSolver func()

func (cancel cancellingSolver) Solve(context.Context, string) (string, error) {
	cancel()
	return "unsat", nil
}

func TestVerifyingObeysItsContextAndItsMemory(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	if _, err := engine.Verify(ctx, engine.VerifyRequest{Program: meantRules + meaningOfAdd, Solver: cancellingSolver(cancel)}, engine.Config{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	large := meantRules + meaningOfAdd + "(rewrite (C n) " + strings.Repeat("(Add (C n) ", 900) + "(C n)" + strings.Repeat(")", 901)
	_, err := engine.Verify(t.Context(), engine.VerifyRequest{Program: large, Queries: true}, engine.Config{Memory: 1 << 20})
	if failure, ok := errors.AsType[*engine.Error](err); !ok || failure.Kind != engine.KindMemory {
		t.Errorf("got %v", err)
	}
}
