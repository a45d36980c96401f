package engine

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/egglogd/egglogd/engine/term"
)

// In pricedRules, the ruleset costs makes Shl dear, and the default ruleset never saturates.
const pricedRules = `(with-dynamic-cost (datatype M (Var String) (Num i64) (Mul M M :cost 5) (Shl M M) (Noise i64 M)) :merge (min old new))
	(rewrite (Mul a (Num 2)) (Shl a (Num 1)))
	(rule ((Noise n a)) ((Noise (+ (* n 2) 1) a) (Noise (* n 2) a)))
	(ruleset costs)
	(rule ((Shl a b)) ((set-cost (Shl a b) 50)) :ruleset costs)
	(rule ((Mul a b)) ((set-cost (Mul a b) 9) (set-cost (Mul a b) 7)) :ruleset costs)
	(rule ((Noise n a)) ((set-cost (Noise n a) 3)) :ruleset costs)`

const doubled = `(Mul (Var "x") (Num 2))`

func rootsOf(roots ...string) ExtractRequest { return ExtractRequest{Terms: Terms{Texts: roots}} }

func mustOptimize(t *testing.T, e *Engine, request OptimizeRequest) Answer {
	t.Helper()
	answer, err := e.Optimize(t.Context(), request)
	if err != nil {
		t.Fatal(err)
	}
	audit(t, e)
	return answer
}

func TestTheFinalScheduleRunsAfterEveryKindOfLimit(t *testing.T) {
	synctest.Test(t, finalScheduleRunsAfterEveryKindOfLimit)
}

func finalScheduleRunsAfterEveryKindOfLimit(t *testing.T) {
	interrupt := make(chan struct{})
	for _, c := range []struct {
		stop     StopReason
		request  OptimizeRequest
		memory   int64
		deadline time.Duration
	}{
		{stop: IterationLimit, request: OptimizeRequest{Limits: Limits{Iterations: 1}}},
		{stop: RowLimit, request: OptimizeRequest{Limits: Limits{Rows: 5000}}},
		{stop: StepLimit, request: OptimizeRequest{Limits: Limits{Steps: 2000}}},
		{stop: TimeLimit, request: OptimizeRequest{Limits: Limits{Time: 30 * time.Millisecond}}},
		{stop: TimeLimit, deadline: 100 * time.Millisecond},
		{stop: MemoryLimit, memory: 8 << 20},
		{stop: Interrupted, request: OptimizeRequest{Interrupt: interrupt}},
	} {
		e, ctx := New(Config{Memory: c.memory}), WithGovernor(t.Context(), slowing{each: 100 * time.Microsecond})
		mustRun(t, e, pricedRules)
		if c.deadline > 0 {
			c.request.Deadline = time.Now().Add(c.deadline)
		}
		if c.stop == Interrupted {
			checkpoints := 0
			ctx = WithGovernor(ctx, &lender{checkpoint: func() error {
				if checkpoints++; checkpoints == 10 {
					close(interrupt)
				}
				return nil
			}})
		}
		c.request.ExtractRequest, c.request.FinalSchedule = rootsOf(doubled, `(Noise 1 (Var "x"))`), "(saturate (run costs))"
		a, err := e.Optimize(ctx, c.request)
		if err != nil {
			t.Fatalf("%v: %v", c.stop, err)
		}
		got := fmt.Sprint(a.Stop, a.FinalStop, a.DAG[a.Terms[0].Root].Text, a.Terms[0].Cost, a.InputCosts, a.Warnings, a.Reproducible)
		if want := fmt.Sprint(c.stop, Completed, "Mul", 11, []uint64{11, 6}, []Diagnostic{}, c.request.Limits.Time == 0 && c.request.Limits != Limits{}); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestAFinalScheduleThatCannotFinishSaysSo(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, pricedRules)
	for stop, limits := range map[StopReason]Limits{StepLimit: {Iterations: 5}, RowLimit: {Rows: 100}, TimeLimit: {Time: time.Millisecond}} {
		a := mustOptimize(t, e, OptimizeRequest{ExtractRequest: rootsOf(`(Noise 1 (Var "x"))`), Schedule: "(run costs)", FinalSchedule: "(saturate (run))", Limits: limits})
		if a.FinalStop != stop || a.Stop != stop || len(a.Warnings) != 1 || !strings.Contains(a.Warnings[0].Message, "the final schedule did not finish ("+stop.String()) {
			t.Errorf("%v: got %v, %v and %v", stop, a.Stop, a.FinalStop, a.Warnings)
		}
	}
}

func TestDynamicCostsThatOverlapNeedAMerge(t *testing.T) {
	_, err := New(Config{}).Run(t.Context(), Request{Program: strings.Replace(pricedRules, ":merge (min old new)", "", 1) + doubled + "(run costs 1)"})
	if failure, _ := errors.AsType[*Error](err); failure == nil || !strings.Contains(failure.Hint, "with-dynamic-cost or the cost table the option :merge (min old new)") {
		t.Errorf("got %#v", err)
	}
	e := New(Config{})
	mustRun(t, e, "(with-dynamic-cost :merge (max old new) (datatype A (X)) (datatype B (Y A))) (set-cost (X) 3) (set-cost (Y (X)) 10)")
	var file strings.Builder
	if err := e.Save(t.Context(), &file); err != nil || binary.LittleEndian.Uint32([]byte(file.String()[16:])) <= 4 {
		t.Errorf("the snapshot has a format that a release without the option would open: %v", err)
	}
	e = reloadedWith(t, e, Config{})
	mustRun(t, e, "(set-cost (X) 2) (set-cost (Y (X)) 20)")
	if a := mustOptimize(t, e, OptimizeRequest{ExtractRequest: rootsOf("(Y (X))")}); a.Terms[0].Cost != 23 {
		t.Errorf("the cost is %d", a.Terms[0].Cost)
	}
	for _, wrong := range []string{"(with-dynamic-cost (datatype A (X)) :merge)", "(with-dynamic-cost :merge old (datatype A (X)) :merge new)", `(with-dynamic-cost (datatype A (X)) :merge "a")`} {
		if _, err := New(Config{}).Run(t.Context(), Request{Program: wrong}); err == nil {
			t.Errorf("%s is accepted", wrong)
		}
	}
}

const analysedRules = `(datatype* (M (Var String) (Num i64) (Add M M :cost 2) (Sum Ms)) (sort Ms (Set M))) (constructor Dead () M :unextractable)
	(rewrite (Add a (Num 0)) a) (rewrite (Add (Num a) (Num b)) (Num (+ a b)))
	(function hi (M) i64 :merge (min old new)) (relation even (M)) (function twin (M) M :no-merge) (function two (M M) i64 :no-merge)
	(rule ((= e (Num n))) ((set (hi e) n) (set (twin e) (Dead))))
	(rule ((= e (Num n)) (= 0 (% n 2))) ((even e)))
	(rule ((= e (Add a b))(= x (hi a)) (= y (hi b))) ((set (hi e) (+ x y))))
	(let $g (Add (Var "g") (Num 0)))`

func printed(dag term.DAG, id term.ID) string {
	if dag[id].Kind == term.Missing {
		return "missing"
	}
	var text strings.Builder
	_, _ = (&Extraction{DAG: dag, Terms: []Term{{Root: id}}}).WriteTo(&text)
	return strings.TrimSpace(text.String())
}

func TestOriginsRowsAndReportsTieTheAnswerToTheRequest(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, analysedRules)
	call := func(name string, args ...term.ID) term.Node { return term.Node{Text: name, Args: args} }
	number := func(n int64) term.Node { return term.Node{Kind: term.Int, Int: n} }
	dag := term.DAG{
		{Kind: term.String, Text: "x"}, call("Var", 0), number(0), call("Num", 2), call("Add", 1, 3), // 4 is x + 0
		number(3), call("Num", 5), call("Add", 6, 6), call("Add", 4, 7), // 8 is (x + 0) + (3 + 3)
		number(100), call("set-of", 4, 8), call("Sum", 10),
	}
	a := mustOptimize(t, e, OptimizeRequest{
		ExtractRequest: ExtractRequest{Terms: Terms{DAG: dag, Roots: []term.ID{8, 11}}},
		Rows:           []InsertRow{{Table: "hi", Args: []term.ID{1}, HasValue: true, Value: 9}}, Report: []string{"hi", "even", "twin"},
	})
	got := map[string]string{}
	for id := range a.DAG {
		got[printed(a.DAG, term.ID(id))] = fmt.Sprint(a.Origins[id])
	}
	for _, table := range a.Reported {
		for i, id := range table.Nodes {
			got[printed(a.DAG, id)] += " " + table.Table + "=" + printed(table.DAG, table.Values[i])
		}
	}
	want := map[string]string{
		`"x"`: "[0]", `(Var "x")`: "[1 4] hi=100", "6": "[]", "(Num 6)": "[7] hi=6 even=() twin=missing", `(Add (Var "x") (Num 6))`: "[8] hi=106",
		`(set-of (Add (Var "x") (Num 6)) (Var "x"))`: "[10]", `(Sum (set-of (Add (Var "x") (Num 6)) (Var "x")))`: "[11]",
	}
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
	if mustRun(t, e, "(print-size hi)") != "0\n" {
		t.Error("a row of the call has stayed")
	}
	for _, wrong := range []string{"two", "Num", "$g", "nothing"} {
		if _, err := e.Optimize(t.Context(), OptimizeRequest{ExtractRequest: rootsOf("$g"), Report: []string{wrong}}); err == nil || !strings.Contains(err.Error(), wrong) {
			t.Errorf("reporting %s gives %v", wrong, err)
		}
	}
}

func TestOriginsOutliveASweepOfDeadValues(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, `(datatype M (S String) (Drop String M)) (function junk () String :merge new) (set (junk) "")
		(rule ((= d (Drop s m))) ((union d m) (delete (Drop s m))))
		(rule ((= j (junk))) ((set (junk) (+ j "`+strings.Repeat("j", 1000)+`"))))`)
	dag := term.DAG{{Kind: term.String, Text: "dropped"}, {Kind: term.String, Text: "kept"}, {Text: "S", Args: []term.ID{1}}, {Text: "Drop", Args: []term.ID{0, 2}}}
	a := mustOptimize(t, e, OptimizeRequest{ExtractRequest: ExtractRequest{Terms: Terms{DAG: dag, Roots: []term.ID{3}}}, Schedule: "(run 200)"})
	if got := fmt.Sprint(a.Origins, a.InputCosts, a.Stats.Memory < 10<<20); got != "[[1] [2 3]] [4] true" {
		t.Errorf("got %s", got)
	}
}

func TestTheCostOfTheInputIsMeasuredAsThatOfTheResult(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, analysedRules+`(let $dead (Dead)) (rewrite (Dead) (Num 7))`)
	twice := `(Add (Add (Var "x") (Num (- 1 1))) (Add (Var "x") (Num 0)))`
	for _, c := range []struct {
		request ExtractRequest
		want    string
	}{
		{rootsOf(twice, "$g", "5", `(Sum (set-of $g (Num 1)))`), "[14 6 1 9] 0"},
		{rootsOf("$dead"), fmt.Sprint([]uint64{CostOverflow}, 0)},
		{ExtractRequest{Terms: Terms{Texts: []string{twice, "$g"}}, Costs: map[string]uint64{"Add": 10}}, "[38 14] 0"},
		{ExtractRequest{Terms: Terms{Texts: []string{twice, "$g", `(Add $g (Add (Var "g") (Num 0)))`}}, Sharing: true}, "[8 6 8] 14"},
		{ExtractRequest{Terms: Terms{Texts: []string{twice}}, CostFunc: func(n CostNode) uint64 { return 1 + n.Args[0].Cost }}, "[4] 0"},
	} {
		a := mustOptimize(t, e, OptimizeRequest{ExtractRequest: c.request})
		if got := fmt.Sprint(a.InputCosts, a.SharedInputCost); got != c.want {
			t.Errorf("%+v: got %s, want %s", c.request, got, c.want)
		}
		// With no rule run, each root is its own best term.
		if a, err := e.Optimize(t.Context(), OptimizeRequest{ExtractRequest: c.request, Schedule: "(run 0)"}); err == nil {
			if costs := convertAll(a.Terms, func(t Term) uint64 { return t.Cost }); !slices.Equal(costs, a.InputCosts) || a.SharedCost != a.SharedInputCost {
				t.Errorf("%+v: the terms cost %v and %d, but %v and %d as input", c.request, costs, a.SharedCost, a.InputCosts, a.SharedInputCost)
			}
		}
	}
}

func TestTheCostOfTheInputFollowsFormulasAndSurvivesAWrongCostOfASubsumedRow(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, `(with-dynamic-cost (datatype T (A :cost 3) (Bad))) (constructor Twice (T) T :cost-by (* 2 _0))
		(rewrite (Bad) (A) :subsume) (rule ((Bad)) ((set-cost (Bad) -1)))`)
	if a := mustOptimize(t, e, OptimizeRequest{ExtractRequest: rootsOf("(Twice (Twice (A)))")}); a.InputCosts[0] != 12 || a.Terms[0].Cost != 12 {
		t.Errorf("got %v and %v", a.InputCosts, a.Terms)
	}
	if a := mustOptimize(t, e, OptimizeRequest{ExtractRequest: rootsOf("(Bad)")}); a.InputCosts[0] != CostOverflow || a.Terms[0].Cost != 3 || len(a.Warnings) != 1 {
		t.Errorf("got %v, %v and %v", a.InputCosts, a.Terms, a.Warnings)
	}
}

func TestTheDigestNamesTheRulesAndNothingElse(t *testing.T) {
	const rules = `(datatype M (N i64) (S String)) (rewrite (N 1) (S "a; b"))`
	digest := func(config Config, programs ...string) string {
		e := New(config)
		for _, program := range programs {
			_, _ = e.Run(context.WithoutCancel(t.Context()), Request{Program: program})
			e.Info()
		}
		if loaded := reloadedWith(t, e, config); loaded.Info().RulesDigest != mustOptimize(t, e, OptimizeRequest{ExtractRequest: rootsOf("1")}).RulesDigest {
			t.Errorf("%q: a snapshot has another digest", programs)
		}
		return e.Info().RulesDigest
	}
	want := digest(Config{}, rules)
	for _, same := range [][]string{
		{"(datatype M ; terms\n  (N i64)(S String))", `( rewrite (N 1) (S "a; b") )`},
		{rules, "(let $x (N 1)) (run 3)"},
		{rules, "(push) (rewrite (N 2) (N 3))", "(pop)"},
		{rules, "(rewrite (N 2) (N 3)) (check (N 9))"},
	} {
		if got := digest(Config{}, same...); got != want {
			t.Errorf("%q has another digest", same)
		}
	}
	all := []string{
		want, digest(Config{Naive: true}, rules), digest(Config{}, rules, "(rewrite (N 2) (N 3))"), digest(Config{}, strings.Replace(rules, "; b", ";  b", 1)),
		digest(Config{}, rules, "(let-scheduler s (back-off))"), digest(Config{}, rules, "(let-scheduler s (back-off :match-limit 3))"), digest(Config{}),
	}
	if len(slices.Compact(slices.Sorted(slices.Values(all)))) != len(all) {
		t.Errorf("some of these are the same: %v", all)
	}
}

func TestAWarningOnStyleComesWithEveryCallOfOptimize(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, "(datatype M (N i64)) (let $x (N 1))")
	request := OptimizeRequest{ExtractRequest: rootsOf("$x"), Schedule: "(run 1 :until (= $y (N 1)))"}
	if first, second := mustOptimize(t, e, request), mustOptimize(t, e, request); len(first.Warnings) == 0 || !slices.Equal(first.Warnings, second.Warnings) {
		t.Errorf("first %v, and then %v", first.Warnings, second.Warnings)
	}
}
