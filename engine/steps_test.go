package engine

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"
	"testing/synctest"
	"time"
)

// underSteps runs a request, and prints all of its outcome that must be the same everywhere.
func underSteps(t *testing.T, g Governor, e *Engine, request Request) string {
	t.Helper()
	result, err := e.Run(WithGovernor(t.Context(), g), request)
	text := fmt.Sprintln(textOf(t, result.Outputs), err, result.Stop, result.Stats.Iterations, result.Stats.Matches, result.Stats.Steps)
	for _, rule := range result.Report.Growth {
		text += fmt.Sprintln(rule.Name, rule.Matches, rule.Rows, rule.Unions, rule.Stopped)
	}
	return text + orderedState(e)
}

func reloadedWith(t *testing.T, e *Engine, config Config) *Engine {
	t.Helper()
	var file bytes.Buffer
	if err := e.Save(t.Context(), &file); err != nil {
		t.Fatal(err)
	}
	loaded, err := Load(t.Context(), &file, config)
	if err != nil {
		t.Fatal(err)
	}
	return loaded
}

func TestAStepLimitStopsAtTheSamePlaceWhateverIsCachedAndWhoeverHelps(t *testing.T) {
	stops := 0
	eachSeed(t, 200, func(t *testing.T, rng *rand.Rand) {
		g := &generator{Rand: rng, deletes: true, ordered: true, observers: rng.IntN(2) == 0}
		config := Config{Proofs: rng.IntN(4) == 0, Naive: rng.IntN(4) == 0}
		warm, cold := New(config), New(config)
		none, some := eagerLender{&lender{}}, eagerLender{&lender{most: 1 + rng.Int32N(3)}}
		for program, step := randomSchema, 0; step < 25 && warm.Info().Rows < 2*manyRows; step++ {
			request := Request{Program: program, Limits: Limits{Steps: 1 + rng.Int64N(1<<(6+rng.IntN(9))), Rows: warm.Info().Rows + 1 + rng.Int64N(2*manyRows)}}
			want := underSteps(t, some, warm, request)
			if got := underSteps(t, none, cold, request); got != want {
				t.Fatalf("%s\nunder %+v gives a warm engine with helpers\n%s\nand a cold one alone\n%s", program, request.Limits, want, got)
			}
			stops += bytes.Count([]byte(want), []byte("step limit"))
			cold, program = reloadedWith(t, cold, config), g.commands(3)
		}
	})
	if stops < 20 {
		t.Errorf("only %d requests met their limit", stops)
	}
}

const growingSums = `(datatype M (Num i64) (Var String) (Add M M) (Mul M M))
	(rewrite (Add a b) (Add b a)) (birewrite (Add a (Add b c)) (Add (Add a b) c)) (rewrite (Mul a b) (Mul b a))
	(birewrite (Mul a (Add b c)) (Add (Mul a b) (Mul a c))) (rewrite (Add (Num a) (Num b)) (Num (+ a b))) (rewrite (Mul a (Num 1)) a)`

const largeSum = `(Mul (Add (Var "a") (Add (Num 1) (Add (Var "b") (Add (Num 2) (Var "c"))))) (Add (Var "d") (Add (Num 3) (Add (Var "e") (Var "a")))))`

func TestOptimizeUnderAStepLimitGivesTheSameAnswerEverywhere(t *testing.T) {
	synctest.Test(t, optimizeUnderAStepLimitGivesTheSameAnswerEverywhere)
}

func optimizeUnderAStepLimitGivesTheSameAnswerEverywhere(t *testing.T) {
	warm := New(Config{})
	mustRun(t, warm, growingSums)
	for i, steps := range []int64{1, 700, 30_000, 400_000, 2_500_000, 2_500_000} {
		request := OptimizeRequest{ExtractRequest: ExtractRequest{Terms: Terms{Texts: []string{largeSum}}, Sharing: i%2 == 1}, Limits: Limits{Steps: steps}}
		soon, cancel := context.WithTimeout(t.Context(), 9*time.Second) // near enough for extractions between the iterations
		defer cancel()
		var want Answer
		for j, way := range []struct {
			e   *Engine
			ctx context.Context
		}{
			{reloadedWith(t, warm, Config{}), WithGovernor(t.Context(), &lender{})},
			{warm, WithGovernor(t.Context(), &lender{most: 3})},
			{reloadedWith(t, warm, Config{Memory: 48 << 20}), WithGovernor(soon, &lender{checkpoint: slowing{each: time.Millisecond}.Checkpoint})},
		} {
			got, err := way.e.Optimize(way.ctx, request)
			if err != nil || got.Stop != StepLimit || !got.Reproducible {
				t.Fatalf("%d steps, way %d: %v, %v, reproducible: %v", steps, j, err, got.Stop, got.Reproducible)
			}
			got.Stats = Stats{Iterations: got.Stats.Iterations, Matches: got.Stats.Matches, Steps: got.Stats.Steps, Rows: got.Stats.Rows}
			for k := range got.Report.Growth {
				got.Report.Growth[k].Time = 0
			}
			if j == 0 {
				want = got
			} else if !reflect.DeepEqual(got, want) {
				t.Errorf("%d steps, way %d gives\n%+v\nand not\n%+v", steps, j, got, want)
			}
		}
	}
}

// Each of these spends its time in another part of the engine, and most add no row meanwhile.
func TestAStepLimitBoundsEveryKindOfWork(t *testing.T) {
	counter := "(function n () i64 :merge new) (set (n) 0) "
	for name, program := range map[string]string{
		"iterations": counter + "(rule ((= k (n))) ((set (n) (+ k 1))))",
		"a search":   "(relation r (i64))" + numbered(300, "(r %[1]d)") + "(rule ((r a) (r b) (r c) (r d) (= -1 (+ (* a b) (* c d)))) ((r -1)))",
		"aggregates": "(relation r (i64))" + numbered(20_000, "(r %[1]d)") + counter + "(rule ((= k (n)) (= c (count (r x) (> x k))) (>= c 0)) ((set (n) (+ k 1))))",
		"strings":    `(function s () String :merge new) (set (s) "a") (rule ((= x (s))) ((set (s) (+ x "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa"))))`,
		"containers": "(sort V (Vec i64))" + counter + "(rule ((= k (n)) (= v (vec-range 100000))) ((set (n) (+ k (vec-length v)))))",
		"numbers":    counter + "(let $b (<< (bigint 1) 100000)) (rule ((= k (n)) (> (* (+ $b (bigint k)) $b) $b)) ((set (n) (+ k 1))))",
		"rebuilding": "(datatype T (L i64) (F T i64)) (function at () i64 :merge new) (set (at) 500)" + numbered(501, "(L %[1]d)") + numbered(3000, "(F (L 500) %[1]d)") +
			"(rule ((= k (at)) (> k 0)) ((union (L k) (L (- k 1))) (set (at) (- k 1))))",
	} {
		e := New(Config{})
		mustRun(t, e, program)
		const limit = 1_000_000
		before := e.in.State.Budget.Steps()
		result, err := e.Run(t.Context(), Request{Program: "(run-schedule (saturate (run)))", Limits: Limits{Steps: limit}})
		if all := e.in.State.Budget.Steps() - before; err != nil || result.Stop != StepLimit || all > 8*limit {
			t.Errorf("%s: %v and %v, after %d steps of all kinds", name, err, result.Stop, all)
		}
	}
}

func TestAStepLimitEndsAScheduleOfCommandsAfterAWholeRound(t *testing.T) {
	e := New(Config{})
	result, err := e.Run(t.Context(), Request{Program: "(run-schedule (repeat 1000000000000 (push) (print-size) (pop)))", Limits: Limits{Steps: 10_000}})
	if err != nil || result.Stop != StepLimit || e.Info().Pushes != 0 {
		t.Errorf("%v, %v, with %d pushes", err, result.Stop, e.Info().Pushes)
	}
}

func TestTheStepsOfARunAreEnoughAsItsLimit(t *testing.T) {
	run := func(steps int64) Result {
		result, err := New(Config{}).Run(t.Context(), Request{Program: growingSums + largeSum + "(run 4)", Limits: Limits{Steps: steps}})
		if err != nil {
			t.Fatal(err)
		}
		return result
	}
	needed := run(math.MaxInt64).Stats.Steps
	if enough, short := run(needed), run(needed-1); enough.Stop != Completed || short.Stop != StepLimit {
		t.Errorf("%d steps give %v, and one fewer %v", needed, enough.Stop, short.Stop)
	}
}

func TestNegationsAndAggregatesCountTheSameStepsWhateverTheyRemember(t *testing.T) {
	eachSeed(t, 20, func(t *testing.T, rng *rand.Rand) {
		trial, warm, cold := newTrial(t, rng), New(Config{}), New(Config{})
		trial.run = func(program string) {
			request := Request{Program: program, Limits: Limits{Steps: math.MaxInt64}}
			if want, got := underSteps(t, &lender{most: 1}, warm, request), underSteps(t, &lender{}, cold, request); got != want {
				t.Fatalf("%s\ngives a warm engine\n%s\nand a cold one\n%s", trial.program, want, got)
			}
			cold = reloadedWith(t, cold, Config{})
		}
		trial.play(rng.IntN(3) == 0, func() {})
	})
}
