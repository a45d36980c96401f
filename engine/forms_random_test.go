package engine

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

// These tests hold if, let*, :cost-by and unstable-subst to the same thing done in Go.

// integerExpression returns a random expression, and its value if it has one. The scope has the values of x0, x1 and so on.
func integerExpression(rng *rand.Rand, depth int, scope []int64) (text string, result int64, defined bool) {
	part := func() (string, int64, bool) { return integerExpression(rng, depth-1, scope) }
	if depth == 0 {
		if i := rng.IntN(len(scope) + 1); i < len(scope) {
			return fmt.Sprint("x", i), scope[i], true
		}
		n := rng.Int64N(4) << (40 * rng.IntN(2))
		return fmt.Sprint(n), n, true
	}
	a, x, okA := part()
	kind := rng.IntN(6)
	if kind == 0 {
		i := rng.IntN(len(scope) + 1)
		inner := append(append(scope[:i:i], x), scope[min(i+1, len(scope)):]...)
		body, y, ok := integerExpression(rng, depth-1, inner)
		return fmt.Sprintf("(let* ((x%d %s)) %s)", i, a, body), y, okA && ok
	}
	b, y, okB := part()
	switch kind {
	case 1:
		return fmt.Sprintf("(- %s %s)", a, b), x - y, okA && okB
	case 2:
		return fmt.Sprintf("(/ %s (abs %s))", a, b), x / max(y, -y, 1), okA && okB && y != 0
	}
	then, result, ok := part()
	otherwise, other, okOther := part()
	test := []string{"=", "<", "bool-<"}[kind-3]
	if !okA || !okB || test == "=" && x != y || test != "=" && x >= y {
		result, ok = other, okOther
	}
	return fmt.Sprintf("(if (%s %s %s) %s %s)", test, a, b, then, otherwise), result, ok && (test != "bool-<" || okA && okB)
}

func TestAConditionalHasOneValueWhereverItStands(t *testing.T) {
	eachSeed(t, 150, func(t *testing.T, rng *rand.Rand) {
		x := rng.Int64N(3)
		text, want, defined := integerExpression(rng, 3, []int64{x})
		for _, use := range []string{
			"(rule ((in x0) (= y EXPR)) ((out y))) (run 1)", "(rule ((in x0)) ((out EXPR))) (run 1)", "(for ((in x0) (= y EXPR)) ((out EXPR)))",
			"(out (let* ((x0 X)) EXPR))", "(primitive p ((x0 i64)) i64 EXPR) (out (p X))",
		} {
			program := strings.NewReplacer("EXPR", text, "X", fmt.Sprint(x)).Replace("(relation in (i64)) (relation out (i64)) (in X)" + use)
			program += fmt.Sprintf("(check (out %d))", want)
			_, err := New(Config{Proofs: true}).Run(t.Context(), Request{Program: program, ProofTesting: true})
			wantKind := Kind("")
			if !defined && strings.Contains(use, "(= y") {
				wantKind = KindCheck
			} else if !defined {
				wantKind = KindUndefined
			}
			if errorKind(err) != wantKind {
				t.Fatalf("got %v, want %q from\n%s", err, wantKind, program)
			}
		}
	})
}

func TestWideArithmeticInternsOnlyItsResults(t *testing.T) {
	const rows, factor = 1000, 0x1E3779B97F4A7C15
	e, want := New(Config{}), ""
	for i := range uint64(rows) {
		if p := i * factor; i%100 == 1 {
			want += fmt.Sprintf("(check (out %d))", int64((p^p>>29)*factor))
		}
	}
	mustRun(t, e, `(relation in (i64)) (relation out (i64))
		(primitive mix ((x i64)) i64 (let* ((p (bvmul 64 x 0x1E3779B97F4A7C15))) (bvmul 64 (^ p (bvlshr 64 p 29)) 0x1E3779B97F4A7C15)))
		(rule ((in x) (= 1 (if (= (mix x) (mix x)) 1 0))) ((out (mix x))))
		(rule ((in x)) ((out (if (!= (mix x) (mix x)) 7 (mix x)))))`+numbered(rows, "(in %[1]d)"))
	before := e.in.State.DB.Values.Mark().Atoms()
	mustRun(t, e, "(run 1)"+want)
	if added := e.in.State.DB.Values.Mark().Atoms() - before; added > rows || mustRun(t, e, "(print-size out)") != fmt.Sprintln(rows) {
		t.Errorf("%d values were interned", added)
	}
	_, err := e.Run(t.Context(), Request{Program: "(extract (if true (bvshl 64 (bvmul 64 0x100000000 3) 64) 0))"})
	if err == nil || !strings.Contains(err.Error(), "(bvshl 64 12884901888 64) has no value") {
		t.Errorf("got %v", err)
	}
	audit(t, e)
}

func randomTerm(rng *rand.Rand, depth int) string {
	switch kind := rng.IntN(4); {
	case depth == 0 || kind == 0:
		return fmt.Sprintf("(L %d)", rng.IntN(4))
	case kind == 1:
		return "(F " + randomTerm(rng, depth-1) + ")"
	}
	return "(P " + randomTerm(rng, depth-1) + " " + randomTerm(rng, depth-1) + ")"
}

func TestCostByChoosesAsTheSameFunctionInGoDoes(t *testing.T) {
	inGo := func(n CostNode) uint64 {
		switch n.Name {
		case "L":
			return uint64(n.Args[0].Value.(int64)) << 31
		case "F":
			return max(3*n.Args[0].Cost/2, n.Args[0].Cost)
		}
		return n.Cost + n.Args[0].Cost + n.Args[1].Cost
	}
	eachSeed(t, 100, func(t *testing.T, rng *rand.Rand) {
		var unions string
		for range 4 {
			unions += "(union " + randomTerm(rng, 2) + " " + randomTerm(rng, 3) + ")"
		}
		own, plain := New(Config{}), New(Config{})
		mustRun(t, own, "(datatype E (L i64 :cost-by (<< _0 31)) (F E :cost-by (/ (* 3 _0) 2)) (P E E :cost 7))"+unions)
		mustRun(t, plain, "(datatype E (L i64) (F E) (P E E :cost 7))"+unions)
		before := snapshotOf(t, own)
		if mustRun(t, own, "(print-function P)"); !bytes.Equal(snapshotOf(t, own), before) {
			t.Error("computing costs has changed the session")
		}
		request := ExtractRequest{Terms: Terms{Texts: []string{randomTerm(rng, 3), randomTerm(rng, 1)}}, Variants: int64(rng.IntN(3))}
		got, err := own.Extract(t.Context(), request)
		if err != nil {
			t.Fatal(err)
		}
		request.CostFunc = inGo
		want, err := plain.Extract(t.Context(), request)
		if err != nil || fmt.Sprint(got.Extraction) != fmt.Sprint(want.Extraction) {
			t.Errorf("got %v, want %v, %v", got.Extraction, want.Extraction, err)
		}
	})
}

func TestSubstitutionGivesEachTermOfTheRootWithItsLeavesReplaced(t *testing.T) {
	eachSeed(t, 100, func(t *testing.T, rng *rand.Rand) {
		root, other, first, second := "(F "+randomTerm(rng, 4)+")", "(P (L 0) "+randomTerm(rng, 3)+")", randomTerm(rng, 2), randomTerm(rng, 2)
		replaced := strings.NewReplacer("(L 0)", first, "(L 1)", second)
		copying := fmt.Sprintf("(out (unstable-subst %s (map-of (L 0) %s (L 1) %s)))", root, first, second)
		if rng.IntN(2) == 0 {
			copying = "(rule () (" + copying + ") :naive) (run 1)"
		}
		program := fmt.Sprintf("(datatype E (L i64) (F E) (P E E)) (sort M (Map E E)) (relation out (E)) (union %s %s) %s (check (out %s) (out %s))",
			root, other, copying, replaced.Replace(root), replaced.Replace(other))
		e := New(Config{Proofs: true})
		if _, err := e.Run(t.Context(), Request{Program: program, ProofTesting: true}); err != nil {
			t.Fatalf("%v in\n%s", err, program)
		}
		audit(t, e)
	})
}

func TestADeepTermIsSubstitutedAndNamedWithinTheBudget(t *testing.T) {
	const depth = 20_000
	program := fmt.Sprintf(`(datatype E (X) (Y) (P E E)) (sort M (Map E E)) (relation at (i64 E)) (at 0 (X))
		(rule ((at n e) (< n %[1]d)) ((at (+ n 1) (P e e)))) (run %[1]d) (function top () E :no-merge) (for ((at %[1]d e)) ((set (top) e)))`, depth)
	e := New(Config{})
	mustRun(t, e, program)
	const copying = "(unstable-subst (top) (map-of (X) (Y)))"
	result, err := e.Run(t.Context(), Request{Program: "(ruleset r) (rule () (" + copying + ") :naive :ruleset r) (run r 1) (print-size P)", Limits: Limits{Rows: 2*depth + 100}})
	if got := textOf(t, result.Outputs); err != nil || result.Stop != RowLimit || got != fmt.Sprintln(depth) {
		t.Errorf("got %q, %v and %v", got, result.Stop, err)
	}
	if got := mustRun(t, e, "(multi-extract 1 :dag "+copying+")"); !strings.HasPrefix(got, "(let (\n   (?t0 (Y))\n   (?t1 (P ?t0 ?t0))\n") || strings.Count(got, "(P ") != depth {
		t.Errorf("got %.200s", got)
	}
	audit(t, e)
}
