package proof_test

import (
	"runtime/debug"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/proof/present"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// presented checks the sketch, and presents it in prose and in egglog's notation.
func (k *sketch) presented(t *testing.T) (prose, notation *output.Explanation) {
	t.Helper()
	if err := k.check(); err != nil {
		t.Fatal(err)
	}
	used, mem := k.db.Budget.Used(), k.db.Budget.Open()
	prose, notation = present.Explain(&k.Proof, k.db, k.catalog, mem), present.Egglog(&k.Proof, k.db, k.catalog, mem)
	if mem.Held() < len(prose.Text)+len(notation.Text) || k.db.Budget.Used() != used+int64(mem.Held()) {
		t.Errorf("the account holds %d bytes of the %d that were charged", mem.Held(), k.db.Budget.Used()-used)
	}
	if len(prose.Text) > 64<<10 || len(notation.Text) > 1<<20 {
		t.Errorf("the texts have %d and %d bytes", len(prose.Text), len(notation.Text))
	}
	return prose, notation
}

func TestAChainShowsTheSubtermTheRuleAndTheDirection(t *testing.T) {
	k := newSketch()
	k.next(proof.Given, 1, 2)
	one, two := k.last().Left, k.last().Right
	back := k.step(proof.Sym, two, one, k.Goals[0])
	k.step(proof.Congr, k.apply("F", two), k.apply("F", one), k.step(proof.Refl, k.apply("F", two), k.apply("F", two)), back)
	prose, notation := k.presented(t)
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

func TestAnExponentialChainIsCut(t *testing.T) {
	k := newSketch()
	a, b := k.apply("A"), k.apply("B")
	equal := k.step(proof.Given, a, b)
	for range 100 {
		aa, ba, bb := k.apply("G", a, a), k.apply("G", b, a), k.apply("G", b, b)
		equal = k.step(proof.Congr, aa, bb, k.step(proof.Congr, aa, ba, k.step(proof.Refl, aa, aa), equal), equal)
		k.last().Index, a, b = 1, aa, bb
	}
	prose, notation := k.presented(t)
	if goal := prose.Goals[0]; !prose.Truncated || !goal.Truncated || len(goal.Rewrites) == 0 || len(prose.Steps) != len(k.Steps) ||
		!strings.Contains(prose.Text, "The rest is left out. Steps in the whole proof: 301.") {
		t.Errorf("%d steps and %d rewrites are told as\n%s", len(prose.Steps), len(goal.Rewrites), prose.Text)
	}
	if notation.Truncated {
		t.Errorf("the notation, which can share, is cut after %d bytes", len(notation.Text))
	}
}

func TestADeepProofIsPresentedWithoutRecursion(t *testing.T) {
	k := newSketch()
	k.deep(50_000)
	defer debug.SetMaxStack(debug.SetMaxStack(1 << 20))
	prose, notation := k.presented(t)
	if !prose.Truncated || !strings.Contains(prose.Text, "as (A) = (B)") || len(prose.Goals[0].Rewrites[0].Path) != 50_000 {
		t.Errorf("the prose is\n%s", prose.Text)
	}
	if !notation.Truncated || strings.Count(notation.Text, "(") != strings.Count(notation.Text, ")") {
		t.Errorf("the notation ends in %s", notation.Text[len(notation.Text)-200:])
	}
}

func TestContainersThatNormalizeAlikeAreOneTerm(t *testing.T) {
	k := newSketch()
	a, b := k.apply("A"), k.apply("B")
	k.step(proof.Given, k.container("Bag", b, k.int(1), a, k.int(1<<40), b, k.int(1)), k.container("Bag", a, k.int(1<<40), b, k.int(2)))
	if prose, _ := k.presented(t); prose.Text != "(multiset-sum (multiset-of (B) (B)) (multiset-single (A) 1099511627776))\n  given\n" {
		t.Errorf("the prose is\n%s", prose.Text)
	}
}

func TestUsersTextCannotActOnATerminal(t *testing.T) {
	k := newSketch()
	text := k.term(proof.Term{Sort: value.String, Value: k.db.Values.FromString("a\x1b[2J\nb")})
	k.step(proof.Assumed, text, text)
	k.last().Note = "c\x1b\rd"
	prose, notation := k.presented(t)
	if both := prose.Text + notation.Text; strings.ContainsAny(both, "\x1b\r") || strings.Contains(both, "\nb") || !strings.Contains(both, "a␛[2J␊b") {
		t.Errorf("the texts are %q", both)
	}
}
