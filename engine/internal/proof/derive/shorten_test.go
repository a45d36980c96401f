package derive

import (
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

func TestShorteningCutsDetoursInsideArguments(t *testing.T) {
	d := &draft{mem: new(budget.Budget).Open(), known: map[uint64]proof.TermID{}}
	sort := &value.Sort{Kind: value.KindClass}
	leaf := func(n value.Value) proof.TermID { return d.term(proof.Term{Kind: proof.Opaque, Sort: sort, Value: n}) }
	given := func(l, r proof.TermID) proof.StepID {
		return d.step(proof.Step{Kind: proof.Given, Left: l, Right: r}, stepFacts{exists: true})
	}
	a, b, c, e := leaf(0), leaf(1), leaf(2), leaf(3)
	ab, cb, be := given(a, b), given(c, b), given(b, e)
	start := d.apply(&types.Func{Constructor: true, Output: sort}, []proof.TermID{a, c})
	// (f a c) = (f b b) = (f a e) passes no term twice, but the first argument comes back to where it began.
	long := d.rewrite(d.rewrite(given(start, start), []proof.StepID{ab, cb}), []proof.StepID{d.sym(ab), be})
	s := newShortener(d)
	short := s.shortenGoal(long)
	if d.Steps[short].Left != start || d.Steps[short].Right != d.Steps[long].Right || !d.facts[short].exists {
		t.Fatalf("the short proof concludes %+v", d.Steps[short])
	}
	p, _ := d.finish([]proof.StepID{short}, d.mem)
	inputs := slices.DeleteFunc(slices.Clone(p.Steps), func(s proof.Step) bool { return s.Kind != proof.Given })
	if len(inputs) != 3 { // that the term exists, c = b and b = e
		t.Errorf("it rests on %+v", inputs)
	}
}
