package present_test

import (
	"runtime/debug"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/proof/present"
	"github.com/egglogd/egglogd/engine/internal/proof/prooftest"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// presented checks the sketch, and presents it in prose and in egglog's notation.
func presented(t *testing.T, k *prooftest.Sketch) (prose, notation *output.Explanation) {
	t.Helper()
	if err := k.Check(); err != nil {
		t.Fatal(err)
	}
	used, mem := k.DB.Budget.Used(), k.DB.Budget.Open()
	prose, notation = present.Explain(&k.Proof, k.DB, k.Catalog, mem), present.Egglog(&k.Proof, k.DB, k.Catalog, mem)
	if mem.Held() < len(prose.Text)+len(notation.Text) || k.DB.Budget.Used() != used+int64(mem.Held()) {
		t.Errorf("the account holds %d bytes of the %d that were charged", mem.Held(), k.DB.Budget.Used()-used)
	}
	if len(prose.Text) > 64<<10 || len(notation.Text) > 1<<20 {
		t.Errorf("the texts have %d and %d bytes", len(prose.Text), len(notation.Text))
	}
	return prose, notation
}

func TestAChainShowsTheSubtermTheRuleAndTheDirection(t *testing.T) {
	k := prooftest.NewSketch()
	k.Next(proof.Given, 1, 2)
	one, two := k.Last().Left, k.Last().Right
	back := k.Step(proof.Sym, two, one, k.Goals[0])
	k.Step(proof.Congr, k.Apply("F", two), k.Apply("F", one), k.Step(proof.Refl, k.Apply("F", two), k.Apply("F", two)), back)
	prose, notation := presented(t, k)
	if want := `(F (N 2)) = (F (N 1))
    (F (N 2))
  = (F (N 1))
        as (N 2) = (N 1)
        by rule next at sketch.egg:4, reversed
        with e = (N 1), n = 1
        where (> 1 0)
`; prose.Text != want || prose.Truncated {
		t.Errorf("the prose is\n%s", prose.Text)
	}
	if want := `(Congr (= (F (N 2)) (F (N 1)))
  (Fiat (= (F (N 2)) (F (N 2))))
  (Sym (= (N 2) (N 1))
    (Rule (= (N 1) (N 2))
      (name "next")
      (premises
        (Fiat (= (N 1) (N 1))))
      (substitution (e (N 1)) (n 1))))
  0)
`; notation.Text != want || notation.Truncated {
		t.Errorf("the notation is\n%s", notation.Text)
	}
}

func TestAStepUnderSharedLevelsIsSaidOnce(t *testing.T) {
	k := prooftest.NewSketch()
	a, b := k.Apply("A"), k.Apply("B")
	equal := k.Step(proof.Given, a, b)
	for range 100 {
		aa, ba, bb := k.Apply("G", a, a), k.Apply("G", b, a), k.Apply("G", b, b)
		equal = k.Step(proof.Congr, aa, bb, k.Step(proof.Congr, aa, ba, k.Step(proof.Refl, aa, aa), equal), equal)
		k.Last().Index, a, b = 1, aa, bb
	}
	prose, notation := presented(t, k)
	if prose.Truncated || strings.Count(prose.Text, "given") != 1 || len(prose.Text) > 8<<10 ||
		!strings.HasPrefix(prose.Text, "(G #1 #1) = (G #2 #2)\n    (G #1 #1)\n  = (G #2 #2)\n        as (A) = (B)\n") || !strings.Contains(prose.Text, "  #1 = (G #3 #3)\n") {
		t.Errorf("the prose is\n%s", prose.Text)
	}
	if goal := prose.Goals[0]; !goal.Truncated || len(goal.Rewrites) == 0 || len(prose.Steps) != len(k.Steps) {
		t.Errorf("the certificate has %d steps and %d rewrites", len(prose.Steps), len(goal.Rewrites))
	}
	if notation.Truncated {
		t.Errorf("the notation, which can share, is cut after %d bytes", len(notation.Text))
	}
}

func TestADeepProofIsPresentedWithoutRecursion(t *testing.T) {
	k := prooftest.NewSketch()
	k.Deep(50_000)
	defer debug.SetMaxStack(debug.SetMaxStack(1 << 20))
	prose, notation := presented(t, k)
	if !prose.Truncated || !strings.Contains(prose.Text, "as (A) = (B)") || len(prose.Goals[0].Rewrites[0].Path) != 50_000 {
		t.Errorf("the prose is\n%s", prose.Text)
	}
	if !notation.Truncated || strings.Count(notation.Text, "(") != strings.Count(notation.Text, ")") {
		t.Errorf("the notation ends in %s", notation.Text[len(notation.Text)-200:])
	}
}

func TestContainersThatNormalizeAlikeAreOneTerm(t *testing.T) {
	k := prooftest.NewSketch()
	a, b := k.Apply("A"), k.Apply("B")
	k.Step(proof.Given, k.Container("Bag", b, k.Int(1), a, k.Int(1<<40), b, k.Int(1)), k.Container("Bag", a, k.Int(1<<40), b, k.Int(2)))
	if prose, _ := presented(t, k); prose.Text != "(multiset-sum (multiset-of (B) (B)) (multiset-single (A) 1099511627776))\n  given\n" {
		t.Errorf("the prose is\n%s", prose.Text)
	}
}

func TestUsersTextCannotActOnATerminal(t *testing.T) {
	k := prooftest.NewSketch()
	text := k.Term(proof.Term{Sort: value.String, Value: k.DB.Values.FromString("a\x1b[2J\nb")})
	k.Step(proof.Assumed, text, text)
	k.Last().Note = "c\x1b\rd"
	prose, notation := presented(t, k)
	if both := prose.Text + notation.Text; strings.ContainsAny(both, "\x1b\r") || strings.Contains(both, "\nb") || !strings.Contains(both, "a␛[2J␊b") {
		t.Errorf("the texts are %q", both)
	}
}
