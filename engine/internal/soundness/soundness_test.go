package soundness_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/internal/testenv"
	"github.com/egglogd/egglogd/z3"
)

func verify(t *testing.T, request engine.VerifyRequest) []analysis.RuleVerdict {
	t.Helper()
	result, err := engine.Verify(t.Context(), request, engine.Config{})
	if err != nil || len(result.Errors) > 0 {
		t.Fatalf("%v %+v", err, result)
	}
	return result.Rules
}

// allowed gives the verdicts that the first word of a rule's name stands for, without a solver and with one.
var allowed = map[string][2]string{
	"sound": {"proved tested", "proved"}, "vacuous": {"uncovered", "proved"},
	"proved": {"proved", "proved"}, "tested": {"tested", "tested"},
	"refuted": {"refuted", "refuted"}, "partial": {"partial", "partial"}, "uncovered": {"uncovered", "uncovered"},
}

// holdToNames requires the verdict that each rule's name begins with. That of a merge expression ends the line of its
// function's meaning, and is "sound" if it does not.
func holdToNames(t *testing.T, file string) {
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	for i, name := range []string{"search", "solver"} {
		t.Run(filepath.Base(file)+"/"+name, func(t *testing.T) {
			request := engine.VerifyRequest{Program: string(text), SolverTime: time.Minute}
			if name == "solver" {
				request.Solver = z3.Solver{Path: testenv.Program(t, "z3")}
			}
			rules := verify(t, request)
			if len(rules) < strings.Count(string(text), ":name") {
				t.Errorf("there are only %d verdicts", len(rules))
			}
			for _, v := range rules {
				word, _, _ := strings.Cut(v.Name, "-")
				if v.Merge {
					word = "sound"
					if m := regexp.MustCompile(`\(meaning \(= \S+ \(` + strings.TrimPrefix(v.Name, "merge of ") + ` .*; (\w+)`).FindSubmatch(text); m != nil {
						word = string(m[1])
					}
				}
				shown := v.Verdict == analysis.Refuted || v.Verdict == analysis.Partial
				if !slices.Contains(strings.Fields(allowed[word][i]), string(v.Verdict)) || shown != (v.Counterexample != nil) {
					t.Errorf("%s is %s: %s %v", v.Name, v.Verdict, v.Reason, v.Counterexample)
				}
			}
		})
	}
}

func TestRulesGetTheVerdictsThatTheirNamesBeginWith(t *testing.T) {
	for _, file := range []string{"guards", "forms", "sorts"} {
		holdToNames(t, "testdata/"+file+".egg")
	}
}

func TestTheSharedRuleSetsGetTheirVerdicts(t *testing.T) {
	for _, file := range []string{"words", "widths", "fractions"} {
		holdToNames(t, testenv.Shared(t, "rules", file+".egg"))
	}
}

const words = `(datatype E (C i64) (Mul E E) (UDiv E E) (Shl E E) (Shr E E) (Same String E))
(relation small (E))
(meaning E i64) (meaning (C n) n) (meaning (Mul a b) (bvmul 64 a b)) (meaning (UDiv a b) (bvudiv 64 a b))
(meaning (Shl a b) (bvshl 64 a b)) (meaning (Shr a b) (bvlshr 64 a b)) (meaning (Same s a) a) (meaning (small x) (< x 100))
`

func TestACounterexampleHasTheSmallestValuesAndWhatEachSideComesTo(t *testing.T) {
	for rule, want := range map[string]string{
		"(rewrite (Shr (Shl x k) k) x)":                                "it unites terms that differ &{[{x -1} {k 1}] [{(Shr (Shl x k) k) 9223372036854775807}]}",
		"(rewrite (UDiv x x) (C 1))":                                   "it unites a term that is undefined with one that is defined &{[{x 0}] [{(UDiv x x) undefined} {(C 1) 1}]}",
		"(rewrite (Mul x y) (UDiv (Mul x (Mul y y)) y))":               "it builds a term that is undefined &{[{x 0} {y 0}] [{(UDiv (Mul x (Mul y y)) y) undefined}]}",
		"(rule ((= e (C n)) (> n 50)) ((small e)))":                    "it concludes (small (C n)), whose claim (< (C n) 100) does not hold &{[{n 100}] [{(C n) 100}]}",
		"(rewrite (Mul (C a) (C b)) (C 0) :when ((> a 5000) (> b a)))": "it unites terms that differ &{[{a 5001} {b 5002}] [{(Mul (C a) (C b)) 25015002} {(C 0) 0}]}",
	} {
		if v := verify(t, engine.VerifyRequest{Program: words + rule})[0]; fmt.Sprint(v.Reason, " ", v.Counterexample) != want || v.Line != 5 {
			t.Errorf("%s: got %s %v", rule, v.Reason, v.Counterexample)
		}
	}
}

func TestARulesVerdictDependsOnNeitherTheRunNorTheOtherRules(t *testing.T) {
	const rules = "(rewrite (Mul x y) (Mul y x)) (rewrite (UDiv (Mul x (C 6)) (C 3)) (Mul x (C 2)) :when ((small x)))"
	first := verify(t, engine.VerifyRequest{Program: words + "\n" + rules})
	if again := verify(t, engine.VerifyRequest{Program: words + "(rewrite (Shl x (C 77777777777)) x)\n" + rules})[1:]; !reflect.DeepEqual(first, again) {
		t.Errorf("%+v\n%+v", first, again)
	}
}

type solverFunc func(context.Context, string) (string, error)

func (f solverFunc) Solve(ctx context.Context, script string) (string, error) { return f(ctx, script) }

func TestASolverIsNotBelievedWithoutTheRealPrimitives(t *testing.T) {
	zeros := func(_ context.Context, script string) (string, error) {
		asked := regexp.MustCompile(`\(get-value \((.*)\)\)`).FindStringSubmatch(script)[1]
		return "sat\n((" + strings.Join(strings.Fields(asked), " #x0000000000000000) (") + " #x0000000000000000))", nil
	}
	says := func(answer string) solverFunc {
		return func(context.Context, string) (string, error) { return answer, nil }
	}
	for want, solver := range map[string]solverFunc{
		"none with the real primitives": zeros,
		"is none with":                  says("sat\n((x9 (root-obj"),
		"gave up":                       says("unknown"),
		`answered "(error \"no\")"`:     says("(error \"no\")\nunsat"),
		"failed: broken":                func(context.Context, string) (string, error) { return "unsat", errors.New("broken") },
		"no answer within 1ms":          func(ctx context.Context, _ string) (string, error) { <-ctx.Done(); return "", ctx.Err() },
	} {
		request := engine.VerifyRequest{Program: words + "(rewrite (Mul x y) (Mul y x))", Solver: solver, SolverTime: time.Minute}
		if strings.Contains(want, "1ms") {
			request.SolverTime = time.Millisecond
		}
		if v := verify(t, request)[0]; v.Verdict != analysis.Tested || !strings.Contains(v.Reason, want) {
			t.Errorf("got %s: %s, want %s", v.Verdict, v.Reason, want)
		}
	}
}

func TestTheSolverRefutesWhatTheSearchCannotReach(t *testing.T) {
	request := engine.VerifyRequest{
		Program:    words + "(rewrite (Mul (C n) x) x :when ((= 0x1234567890ABCDEF (^ (bvrotl 64 n 31) (^ (bvrotl 64 n 7) (bvrotl 64 n 19))))))",
		SolverTime: time.Minute,
	}
	if v := verify(t, request)[0]; v.Verdict != analysis.Uncovered || !strings.Contains(v.Reason, "meet its guards") {
		t.Errorf("the search gives %s: %s", v.Verdict, v.Reason)
	}
	request.Solver = z3.Solver{Path: testenv.Program(t, "z3")}
	if v := verify(t, request)[0]; v.Verdict != analysis.Refuted || v.Counterexample.Values[1] != (analysis.Binding{Name: "x", Value: "1"}) {
		t.Errorf("the solver gives %+v", v)
	}
}

func TestNamesStayTextInAQuery(t *testing.T) {
	solver := z3.Solver{Path: testenv.Program(t, "z3")}
	program := words + "(rewrite (Mul |x\\ (Same \"\n(assert false)\" check-sat)) |x\\ :name \"a\r\n(assert false) |\\\"\")"
	query := verify(t, engine.VerifyRequest{Program: program, Queries: true})[0].Query
	if answer, err := solver.Solve(t.Context(), query); err != nil || !strings.HasPrefix(answer, "sat\n((x") || !strings.Contains(query, `; "check-sat"`) {
		t.Errorf("%v %s\n%s", err, answer, query)
	}
}

func TestARuleThatIsTooLargeIsUncovered(t *testing.T) {
	program := words + "(primitive p0 (i64) i64 (bvmul 64 _0 3))"
	for i := 1; i <= 60; i++ {
		program += fmt.Sprintf("(primitive p%d (i64) i64 (^ (p%d (bvadd 64 _0 1)) (p%[2]d (bvmul 64 _0 5))))", i, i-1)
	}
	rules := verify(t, engine.VerifyRequest{Program: program + "(rewrite (C n) (C (p60 n))) (rewrite (C n) (C (p1 n)))"})
	if rules[0].Verdict != analysis.Uncovered || !strings.Contains(rules[0].Reason, "too large") || rules[1].Verdict != analysis.Refuted {
		t.Errorf("got %+v", rules)
	}
}

func TestDamagedProgramsGetErrorsOrVerdicts(t *testing.T) {
	r, judged := rand.New(rand.NewPCG(26, 1)), 0
	for _, file := range []string{"guards", "forms", "sorts"} {
		text, err := os.ReadFile("testdata/" + file + ".egg")
		if err != nil {
			t.Fatal(err)
		}
		isRule := regexp.MustCompile(`^\((rule|rewrite|birewrite) `).MatchString
		atoms := regexp.MustCompile(`[^\s()]+`)
		for range 30 {
			// A few rules are enough, and leave more of the damage to the meanings.
			program := strings.Join(slices.DeleteFunc(strings.Split(string(text), "\n"), func(line string) bool { return isRule(line) && r.IntN(12) > 0 }), "\n")
			places := atoms.FindAllStringIndex(program, -1)
			at := r.IntN(len(places))
			to, from := places[at], places[min(max(at+r.IntN(9)-4, 0), len(places)-1)]
			program = program[:to[0]] + program[from[0]:from[1]] + program[to[1]:]
			result, err := engine.Verify(t.Context(), engine.VerifyRequest{Program: program, Queries: true}, engine.Config{})
			if err != nil {
				t.Fatalf("%v\n%s", err, program)
			}
			judged += len(result.Rules)
		}
	}
	if judged < 20 {
		t.Errorf("only %d rules were judged", judged)
	}
}
