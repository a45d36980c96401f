package engine

import (
	"bytes"
	"os"
	"strings"
	"testing"
)

// These checks hold if the rules of format1/misread.egg keep the meaning that they were stored with, and those of
// format5/delta.egg have today's.
const (
	readAsStored = `(run 1) (run wrapped 1) (check (= (Mask (Z) (C 7)) (C 8)) (= (Shl 3) (Z)))`
	readAsToday  = `(Low (C 1)) (Low (C 255)) (Shr 3) (Shr 40) (run 1) (run wrapped 1)
		(check (= (Low (C 255)) (Z)) (= (Shr 40) (Z))) (fail (check (= (Low (C 1)) (Z)))) (fail (check (= (Shr 3) (Z))))`
)

func loadSample(t *testing.T, name string) *Engine {
	t.Helper()
	data, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	e, err := Load(t.Context(), bytes.NewReader(data), Config{})
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func TestAStoredRuleKeepsItsMeaningBesideNewOnes(t *testing.T) {
	e, replica := loadSample(t, "format1/misread.snapshot"), loadSample(t, "format1/misread.snapshot")
	if format := snapshotOf(t, e)[len(snapshotMagic)]; format != 1 {
		t.Errorf("it is saved again in format %d", format)
	}
	mustRun(t, reloaded(t, e), readAsStored)
	program, err := os.ReadFile("testdata/format5/delta.egg")
	if err != nil {
		t.Fatal(err)
	}
	_, delta, err := transact(t, e, Request{Program: string(program)})
	if err != nil {
		t.Fatal(err)
	}
	mustApply(t, replica, delta)
	for _, e := range []*Engine{reloaded(t, e), reloaded(t, replica), loadSample(t, "format5/sample.snapshot"), e, replica} {
		mustRun(t, e, readAsStored+readAsToday)
	}
}

func TestOnlyADeclarationThatEarlierReleasesWouldMisreadNeedsFormat5(t *testing.T) {
	for program, want := range map[string]byte{
		`(rewrite (N 0xF) (N 1))`:                                                                      5,
		`(rewrite (N n) (N 1) :when ((> n 1)) :when ((< n 5)))`:                                        5,
		`(rewrite (N n) (N 1) :name "0xF :when" :when ((> n 1)) ; :when 0xF` + "\n)":                   1,
		`(with-ruleset r (rewrite (N n) (N 1) :when ((> n 1))) (rewrite (N n) (N 2) :when ((< n 5))))`: 1,
		`(rewrite (N n) (N (if true n 1)))`:                                                            5,
		`(rewrite (N n) (let* ((m n)) (N m)))`:                                                         5,
		`(primitive same ((n i64)) i64 n)`:                                                             7,
		`(rule ((N n) (not-exists (N 0))) ())`:                                                         5,
		`(check (= 0 (count (N _)))) (relation count (i64)) (rule ((count n)) ((N n)))`:                1,
		`(constructor F (E) E :cost-by _0)`:                                                            5,
		`(sort M (Map E E)) (rule ((= e (N 1))) ((unstable-subst e (map-empty))) :naive)`:              5,
		`(meaning E i64)`:                 5,
		`(let $n (N 0xF))`:                1,
		`(rewrite (N n) (N (bvneg 8 n)))`: 5,
		`(sort F (UnstableFn (i64) i64)) (let $f (unstable-fn "bvneg" 8))`: 5,
		`(N (bvneg 8 1)) (constructor bvneg (E) E) (rewrite (bvneg n) n)`:  1,
	} {
		e := New(Config{})
		if mustRun(t, e, "(datatype E (N i64)) (ruleset r)"+program); snapshotOf(t, e)[len(snapshotMagic)] != want {
			t.Errorf("%s has the format %d", program, snapshotOf(t, e)[len(snapshotMagic)])
		}
	}
}

func TestEveryQueryWarnsOfAMistypedGlobal(t *testing.T) {
	e := New(Config{Proofs: true})
	mustRun(t, e, "(datatype E (N i64)) (let $e (N 1)) (N 2)")
	const facts = "(= $ee (N 2))"
	calls := map[string]func() ([]Diagnostic, error){
		"Query": func() ([]Diagnostic, error) {
			result, err := e.Query(t.Context(), QueryRequest{Facts: facts})
			return result.Warnings, err
		},
		"Explain": func() ([]Diagnostic, error) {
			explanation, err := e.Explain(t.Context(), ExplainRequest{Query: facts})
			if err != nil {
				return nil, err
			}
			return explanation.Warnings, nil
		},
		"Optimize": func() ([]Diagnostic, error) {
			answer, err := e.Optimize(t.Context(), OptimizeRequest{ExtractRequest: ExtractRequest{Terms: Terms{Texts: []string{"$e"}}}, Schedule: "(run :until " + facts + ")"})
			return answer.Warnings, err
		},
	}
	for _, command := range []string{"check", "prove", "explain"} {
		calls[command] = func() ([]Diagnostic, error) {
			result, err := e.Run(t.Context(), Request{Program: "(" + command + facts + ")"})
			return result.Warnings, err
		}
	}
	for name, call := range calls {
		for range 2 {
			if warnings, err := call(); err != nil || len(warnings) != 1 || !strings.Contains(warnings[0].Message, "did you mean the global $e?") {
				t.Errorf("%s gave %v, %v", name, warnings, err)
			}
		}
	}
}

func TestARequestGivesABoundedNumberOfWarningsOfOneKind(t *testing.T) {
	result, err := New(Config{}).Run(t.Context(), Request{Program: "(relation r (i64)) (r 1)" + numbered(1000, "(check (r $x%[1]d))")})
	if err != nil || len(result.Warnings) != 20 || !strings.Contains(result.Warnings[19].Message, "further warnings of this kind are left out") {
		t.Errorf("got %v, %v", result.Warnings, err)
	}
}

func TestEachRequestThatMixesZerosWarns(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, "(datatype E (F f64)) (F -0.0)")
	for range 2 {
		answer, err := e.Extract(t.Context(), ExtractRequest{Terms: Terms{Texts: []string{"(F 0.0)"}}})
		if err != nil || len(answer.Warnings) != 1 {
			t.Errorf("got %v, %v", answer.Warnings, err)
		}
	}
	if result, err := e.Run(t.Context(), Request{Program: "(F 1.0)"}); err != nil || len(result.Warnings) != 0 {
		t.Errorf("a request without zeros gave %v, %v", result.Warnings, err)
	}
	if result, err := e.Run(t.Context(), Request{Program: "(check (> (^ 0.0 -1.0) 1.0))"}); err == nil || len(result.Warnings) != 1 {
		t.Errorf("a check that fails for the sign gave %v, %v", result.Warnings, err)
	}
}

func TestOptimizeWarnsOfARepeatedOptionInItsSchedule(t *testing.T) {
	request := OptimizeRequest{Schedule: "(let-scheduler s (back-off :match-limit 1 :match-limit 2)) (run-with s)"}
	request.Terms.Texts = []string{"1"}
	if answer, err := New(Config{}).Optimize(t.Context(), request); err != nil || len(answer.Warnings) != 1 || answer.Warnings[0].File != "<schedule>" {
		t.Errorf("got %v, %v", answer.Warnings, err)
	}
}
