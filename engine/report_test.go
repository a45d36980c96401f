package engine

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func reportOf(t *testing.T, e *Engine, request Request) Result {
	t.Helper()
	result, err := e.Run(t.Context(), request)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// counts gives each rule as "name matches rows unions".
func counts(rules []RuleFigures) string {
	return strings.Join(convertAll(rules, func(f RuleFigures) string { return fmt.Sprint(f.Name, " ", f.Matches, f.Rows, f.Unions) }), ", ")
}

func TestEachRequestHasItsOwnFigures(t *testing.T) {
	e := New(Config{})
	first := reportOf(t, e, Request{Name: "f", ReportLevel: ReportRules, Program: `(datatype E (N i64) (Add E E) (Neg E))
		(function size (E) i64 :merge (min old new)) (relation unused (E))
		(rewrite (Neg a) a :name "never")
		(rewrite (Add a b) (Add b a) :name "swap")
		(rule ((= e (N n))) ((set (size e) 1)) :name "size")
		(Add (N 1) (N 2)) (Add (N 2) (N 1)) (Add (N 1) (N 3)) (N 4) (run 1)`}).Report
	if got := counts(first.Rules); got != "size 4 4 0, swap 3 1 1, never 0 0 0" {
		t.Errorf("got %s", got)
	}
	if never := first.Rules[2]; never.EmptyTable != "Neg" || never.Searches != 0 || never.Place != "f:3" {
		t.Errorf("got %+v", never)
	}
	if want := []IterationFigures{{Number: 1, Rows: 12, Classes: 6}}; !slices.Equal(first.Iterations, want) || first.Growth != nil {
		t.Errorf("got %+v", first)
	}
	second := reportOf(t, e, Request{ReportLevel: ReportRules, Program: "(run 5) (N 5) (run 1)"}).Report
	if size := second.Rules[slices.IndexFunc(second.Rules, func(f RuleFigures) bool { return f.Name == "size" })]; size.Matches != 1 || size.Rows != 1 {
		t.Errorf("got %s", counts(second.Rules))
	}
	if plain := reportOf(t, e, Request{Program: "(N 6) (run 1)"}).Report; plain.Rules != nil || plain.Iterations != nil {
		t.Errorf("without being asked, it reports %+v", plain)
	}
}

func TestRulesThatSetOneFunctionShareItsGrowth(t *testing.T) {
	r := reportOf(t, New(Config{}), Request{ReportLevel: ReportRules, Program: `(relation r (i64)) (r 1) (r 2) (r 3)
		(function f (i64) i64 :merge (max old new))
		(rule ((r n)) ((set (f n) n)) :name "all") (rule ((r n) (> n 2)) ((set (f 9) n)) :name "one") (run 1)`}).Report
	if got := counts(r.Rules); got != "all 3 3 0, one 1 1 0" {
		t.Errorf("got %s", got)
	}
}

func TestAPoppedRuleKeepsItsFigures(t *testing.T) {
	r := reportOf(t, New(Config{}), Request{ReportLevel: ReportJoins, Program: `(relation r (i64)) (r 1) (r 2)
		(push) (relation s (i64)) (rule ((r n)) ((s n)) :name "old") (run 1) (pop)
		(rule ((r 1)) ((r 3)) :name "new") (run 1)`}).Report
	if got := counts(r.Rules); got != "old 2 2 0, new 1 1 0" {
		t.Errorf("got %s", got)
	}
}

func TestAStopNamesTheRulesThatGrewMost(t *testing.T) {
	for name, action := range map[string]string{"a relation": "(pair a b)", "a function": "(set (f a b) 0)"} {
		e := New(Config{})
		mustRun(t, e, `(relation r (i64)) (relation pair (i64 i64)) (function f (i64 i64) i64 :no-merge) (relation copy (i64))
			(ruleset fill) (r 0) (rule ((r n) (< n 99)) ((r (+ n 1))) :ruleset fill) (run fill 100)
			(rule ((r n)) ((copy n)) :name "harmless") (rule ((r a) (r b)) (`+action+`) :name "square")`)
		result := reportOf(t, e, Request{Program: "(run 1) (print-stats)", Limits: Limits{Rows: 1000}, ReportLevel: ReportRules})
		r := result.Report
		if len(r.Growth) != 2 || r.Growth[0].Name != "square" || r.Growth[0].Rows != 800 || r.Growth[1].Rows != 100 || r.Changed || r.Saturated {
			t.Fatalf("%s: got %+v", name, r)
		}
		if want := []IterationFigures{{Number: 1, Rows: 1000, Stopped: true}}; !slices.Equal(r.Iterations, want) || e.Info().Rows != 100 {
			t.Errorf("%s: got %+v, and %d rows are left", name, r.Iterations, e.Info().Rows)
		}
		tallies := result.Outputs[0].(*Statistics).Rules
		if square := tallies[slices.IndexFunc(tallies, func(s RuleStats) bool { return s.Name == "square" })]; square.Matches < 800 || square.Matches != r.Growth[0].Matches {
			t.Errorf("%s: print-stats has %+v", name, square)
		}
		if plain := reportOf(t, e, Request{Program: "(run 1)", Limits: Limits{Rows: 1000}}).Report; counts(plain.Growth) != counts(r.Growth) {
			t.Errorf("%s: without figures, the growth is %s", name, counts(plain.Growth))
		}
	}
}

func TestAReportSaysWhetherRulesChangedAnythingAndSaturated(t *testing.T) {
	for schedule, want := range map[string][2]bool{
		"":                                     {false, false},
		"(run 2)":                              {true, false},
		"(run 100)":                            {true, true},
		"(run 100 :until (r 2))":               {true, false},
		"(run idle 1)":                         {false, true},
		"(run 100) (r -5) (run 1)":             {true, false},
		"(run-schedule idle (saturate (run)))": {true, false},
		"(run-schedule (saturate idle (run)))": {true, true},
		"(run-schedule (let-scheduler s (back-off :match-limit 0)) (run-with s))":            {false, false},
		"(run-schedule (let-scheduler s (back-off :match-limit 0)) (saturate (run-with s)))": {true, true},
	} {
		r := reportOf(t, New(Config{}), Request{Program: "(ruleset idle) (relation r (i64)) (r 0) (rule ((r n) (< n 5)) ((r (+ n 1))))" + schedule}).Report
		if [2]bool{r.Changed, r.Saturated} != want {
			t.Errorf("%s: got %+v", schedule, r)
		}
	}
}

func TestTheListOfIterationsIsBounded(t *testing.T) {
	list := reportOf(t, New(Config{}), Request{ReportLevel: ReportRules, Program: "(relation r (i64)) (r 0) (rule ((r n)) ((r (+ n 1)))) (run 5001)"}).Report.Iterations
	if len(list) < 64 || len(list) > 129 || list[len(list)-1].Number != 5001 {
		t.Fatalf("got %+v", list)
	}
	for i, figures := range list[:len(list)-1] {
		if figures.Number != int64(i+1)*list[0].Number || figures.Rows != figures.Number+1 || figures.Classes != 0 {
			t.Fatalf("entry %d is %+v", i, figures)
		}
	}
}

func TestAJoinShowsWhereItsStepsWent(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, `(relation r (i64)) (relation s (i64)) (relation hit (i64 i64)) (ruleset fill) (r 0) (s 0) (s 1) (s 2)
		(rule ((r n) (< n 99)) ((r (+ n 1))) :ruleset fill) (run fill 100)
		(rule ((r a) (s b) (= (+ a b) 50)) ((hit a b)))`)
	got := reportOf(t, e, Request{Program: "(run 1)", ReportLevel: ReportJoins}).Report.Rules[0].Join
	want := []JoinStage{{Visits: 1}, {Atom: "(s b)", Depth: 1, Visits: 1, Steps: 3}, {Atom: "(r a)", Depth: 2, Visits: 3, Steps: 600, Matches: 3}}
	if !slices.Equal(got, want) {
		t.Errorf("got %+v", got)
	}
}

func TestOptimizeReportsItsOwnFigures(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, `(datatype E (N i64) (Add E E)) (rewrite (Add (N a) (N b)) (N (+ a b)) :name "fold")`)
	for range 2 {
		answer, err := e.Optimize(t.Context(), OptimizeRequest{ExtractRequest: ExtractRequest{Terms: Terms{Texts: []string{"(Add (N 1) (N 2))"}}}, ReportLevel: ReportRules})
		if r := answer.Report; err != nil || counts(r.Rules) != "fold 1 1 0" || !r.Changed || !r.Saturated || len(answer.Warnings) > 0 {
			t.Errorf("got %+v, %v", answer, err)
		}
	}
}

func TestOptimizeWarnsIfItsDefaultScheduleHasNoRules(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, `(datatype E (N i64) (Add E E)) (ruleset empty) (ruleset fold) (rewrite (Add (N a) (N b)) (N (+ a b)) :ruleset fold)`)
	request := OptimizeRequest{ExtractRequest: ExtractRequest{Terms: Terms{Texts: []string{"(Add (N 1) (N 2))"}}}}
	for range 2 {
		if answer, err := e.Optimize(t.Context(), request); err != nil || len(answer.Warnings) != 1 || !strings.HasSuffix(answer.Warnings[0].Message, "(saturate (run fold))") {
			t.Fatalf("got %+v, %v", answer.Warnings, err)
		}
	}
	request.Schedule = " ; nothing\n"
	if answer, err := e.Optimize(t.Context(), request); err != nil || len(answer.Warnings) != 1 || !strings.Contains(answer.Warnings[0].Message, "has no steps") {
		t.Errorf("got %+v, %v", answer.Warnings, err)
	}
	request.Schedule = "(saturate (run fold))"
	if answer, err := e.Optimize(t.Context(), request); err != nil || len(answer.Warnings) > 0 || textOf(t, []Output{&answer.Extraction}) != "(N 3)\n" {
		t.Errorf("got %+v, %v", answer, err)
	}
}

func TestASizeLimitPointsAtTheRule(t *testing.T) {
	for _, rule := range []string{
		"(sort V (Vec i64)) (relation v (V)) (rule ((r n)) ((v (vec-range 9000000000))))",
		"(sort V (Vec i64)) (relation v (V)) (rule ((r n) (= m (vec-range 9000000000))) ((v m)))",
		"(rule ((r n)) ((set (f) (+ n n))))",
	} {
		_, err := New(Config{}).Run(t.Context(), Request{Program: "(relation r (BigInt)) (r (bigint 1)) (rule ((r n)) ((r n)))" +
			"(function f () BigInt :merge (<< new 2000000000)) (set (f) (bigint 1))\n" + rule + "\n(run 2)"})
		if failure, ok := errors.AsType[*Error](err); !ok || failure.Kind != KindTooLarge || failure.Line != 2 {
			t.Errorf("%s: got %v", rule, err)
		}
	}
}

func TestAFailedEquationShowsEachSidesCheapestTerm(t *testing.T) {
	e := New(Config{})
	program := `(datatype E (N i64) (Add E E)) (rewrite (Add (N a) (N b)) (N (+ a b))) (function f () i64 :no-merge) (set (f) 7)
		(let $a (Add (N 1) (N 2))) (run 1) (let $d0 (N 0))`
	for i := range 60 {
		program += fmt.Sprintf("(let $d%d (Add $d%d $d%d))", i+1, i, i)
	}
	mustRun(t, e, program)
	for facts, want := range map[string]string{
		"(= $a (N 1))":             "left side is (N 3), and that of the right side is (N 1)",
		"(= (f) 8)":                "left side is 7, and that of the right side is 8",
		"(= $a (Add x y)) (= x y)": "left side is (N 1), and that of the right side is (N 2)",
		"(= $d10 $a)":              "…, and that of the right side is (N 3)",
		"(= $a $d60)":              "right side is (Add …)",
	} {
		_, err := e.Run(t.Context(), Request{Program: "(check " + facts + ")"})
		if failure, ok := errors.AsType[*Error](err); !ok || !strings.HasSuffix(failure.Hint, want) || len(failure.Hint) > 1000 {
			t.Errorf("%s: got %#v", facts, err)
		}
	}
}

func TestAFailedIterationCountsOnce(t *testing.T) {
	for _, action := range []string{`(set (g n) n) (panic "no")`, "(set (f) n)"} {
		for _, proofs := range []bool{false, true} {
			result, err := New(Config{Proofs: proofs}).Run(t.Context(), Request{ReportLevel: ReportJoins, Program: `(relation r (i64)) (r 1) (r 2)
				(function f () i64 :no-merge) (function g (i64) i64 :no-merge)
				(rule ((r n)) ((set (g n) n)) :name "first") (rule ((r n)) (` + action + `) :name "second") (run 1)`})
			if err == nil || result.Stats.Matches != 4 {
				t.Fatalf("%s: got %+v, %v", action, result.Stats, err)
			}
			for _, rule := range result.Report.Rules {
				if want := (JoinStage{Atom: "(r n)", Depth: 1, Visits: 1, Steps: 2, Matches: 2}); rule.Matches != 2 || rule.Searches != 1 || rule.Rows < 0 || rule.Join[1] != want {
					t.Errorf("%s, with proofs %v: got %+v", action, proofs, rule)
				}
			}
		}
	}
}

func TestFiguresSurviveAnyLimitOnMemory(t *testing.T) {
	stopped, panicked := 0, 0
	for memory := int64(8 << 10); memory < 400<<10; memory += 1 << 10 {
		result, err := New(Config{Memory: memory}).Run(t.Context(), Request{ReportLevel: ReportJoins, Program: runaway + `(rule ((N 30)) ((panic "far"))) (run 20)`})
		failure, failed := errors.AsType[*Error](err)
		switch {
		case !failed && result.Stop == MemoryLimit:
			stopped++
		case failed && failure.Kind == KindPanic:
			panicked++
		case !failed || failure.Kind != KindMemory:
			t.Fatalf("in %d bytes: %v, %v", memory, result.Stop, err)
		}
	}
	if stopped == 0 || panicked == 0 {
		t.Errorf("%d runs were stopped, and %d came to the panic", stopped, panicked)
	}
}

func TestFiguresChangeNothingAndAddUp(t *testing.T) {
	eachSeed(t, 100, func(t *testing.T, rng *rand.Rand) {
		request := Request{Program: randomSchema + (&generator{Rand: rng, deletes: true, ordered: true}).commands(60), Limits: Limits{Rows: manyRows}}
		plain, measured := New(Config{}), New(Config{})
		want, wantErr := plain.Run(t.Context(), request)
		request.ReportLevel = ReportJoins
		got, err := measured.Run(t.Context(), request)
		if fmt.Sprint(err) != fmt.Sprint(wantErr) || exactState(plain) != exactState(measured) || got.Stats.Matches != want.Stats.Matches {
			t.Fatalf("got %+v, %v\nwant %+v, %v\nin %s", got.Stats, err, want.Stats, wantErr, request.Program)
		}
		var matches int64
		for _, rule := range got.Report.Rules {
			var found int64
			for _, stage := range rule.Join {
				found += stage.Matches
			}
			// A search that is stopped may have found matches whose actions have yet to run.
			if matches += rule.Matches; rule.Rows < 0 || rule.Unions < 0 || found < rule.Matches || found > rule.Matches && !rule.Stopped {
				t.Errorf("got %+v in %s", rule, request.Program)
			}
		}
		if matches != got.Stats.Matches {
			t.Errorf("the rules have %d of %d matches in %s", matches, got.Stats.Matches, request.Program)
		}
	})
}
