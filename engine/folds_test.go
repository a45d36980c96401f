package engine

import (
	"fmt"
	"strings"
	"testing"
)

func TestAMatchWhoseNumberIsTooLargeIsLeftOutWhole(t *testing.T) {
	const preamble = `(datatype X (Q BigRat) (Pow X X) (Seen X))
(function exponent (X) BigRat :no-merge) (relation touched (X))
(primitive power (BigRat BigRat) BigRat (pow _0 _1))
(primitive folded (BigRat BigRat) X (Q (pow _0 _1)))
(let $one (bigint 1)) (let $ten (bigrat (bigint 10) $one))
(rule ((= p (Pow a (Q e)))) ((set (exponent p) e)))
(let $first (Pow (Q $ten) (Q (bigrat (bigint 2) $one))))
(let $huge (Pow (Q $ten) (Q (bigrat (bigint 400000) $one))))
(let $huger (Pow (Q $ten) (Q (bigrat (bigint 900000) $one))))
(let $last (Pow (Q $ten) (Q (bigrat (bigint 3) $one))))
(run 1) (ruleset fold)`
	const checks = `(run fold 1) (run fold 1)
(check (= $first (Q (bigrat (bigint 100) $one))) (= $last (Q (bigrat (bigint 1000) $one))) (touched $first) (touched $last))
(fail (check (touched $huge))) (fail (check (Seen $huge))) (print-size touched)`
	for name, rule := range map[string]struct{ fact, term string }{
		"action":    {"", "(Q (pow b e))"},
		"query":     {"(= r (pow b e))", "(Q r)"},
		"nested":    {"", "(Q (+ (- b b) (pow b e)))"},
		"looked up": {"", "(Q (pow b (exponent (Pow (Q b) (Q e)))))"},
		"declared":  {"", "(Q (power b e))"},
		"building":  {"", "(folded b e)"},
	} {
		for _, proofs := range []bool{false, true} {
			t.Run(fmt.Sprint(name, proofs), func(t *testing.T) {
				program := fmt.Sprintf(`%s (rule ((= p (Pow (Q b) (Q e))) %s) ((touched p) (Seen p) (union p %s)) :name "fold-pow" :ruleset fold :naive) %s`,
					preamble, rule.fact, rule.term, checks)
				result, err := New(Config{Proofs: proofs}).Run(t.Context(), Request{Program: program, ProofTesting: proofs})
				if err != nil || textOf(t, result.Outputs) != "2\n" {
					t.Fatalf("got %s, %v", textOf(t, result.Outputs), err)
				}
				if w := result.Warnings; len(w) != 1 || !strings.Contains(w[0].Message, "fold-pow") || !strings.Contains(w[0].Message, "bits") || w[0].Line != 11 {
					t.Errorf("got the warnings %v", w)
				}
			})
		}
	}
}

func TestANumberThatIsTooLargeIsAnErrorOutsideRules(t *testing.T) {
	const huge = "(<< (bigint 1) 5000000)"
	for _, program := range []string{"(let $x " + huge + ")", "(check (= x " + huge + "))", "(extract " + huge + ")"} {
		_, err := New(Config{}).Run(t.Context(), Request{Program: program})
		wantKind(t, err, KindTooLarge, "larger than the limit")
	}
}
