package search

import (
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/soundness/formula"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// ints builds formulas over i64.
type ints struct{ *formula.Formula }

func newInts() (f ints, x, y *node) {
	mem := new(budget.Budget).Open()
	f = ints{formula.New(value.NewStore(mem.Budget), mem)}
	return f, f.Variable("x", value.I64), f.Variable("y", value.I64)
}

func (f ints) of(i int64) *node { return f.Constant(value.I64, f.Env.FromInt(i)) }

func (f ints) call(name string, args ...*node) *node {
	all := prim.Instances(name, true, nil, f.Env.Budget.Open())
	return f.Call(all[slices.IndexFunc(all, func(p *prim.Instance) bool { return p.Takes(len(args)) && p.In[0] == value.I64 })], args...)
}

func TestSteeringSolvesAnEquationThroughEachUsualOperation(t *testing.T) {
	for _, name := range []string{"+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>"} {
		f, x, _ := newInts()
		operand := f.of(map[bool]int64{true: 13, false: 0x1234567}[name == "<<" || name == ">>"])
		outer := func(n *node) *node {
			return f.call("^", f.call(name, f.call("+", n, f.of(99991)), operand), f.of(0x5A5A5A))
		}
		goal := formula.Goal{Given: []*node{f.Equal(outer(x), outer(f.of(0x7654321AB)))}, Breach: f.True}
		s := New(f.Formula, goal, nil)
		found := s.Run(20_000).Found
		if found == nil {
			t.Errorf("%s is not inverted", name)
		} else if s.Restore(found); !s.Meets(goal) {
			t.Errorf("%s: shrinking has lost the solution", name)
		}
	}
}

func TestASearchIsCompleteOnlyIfItHasTriedEveryValue(t *testing.T) {
	f, x, y := newInts()
	fits := f.Equal(x, f.call("bvtrunc", f.of(4), x))
	least, most := f.Defined(f.call(">", y, f.of(-3))), f.Defined(f.call("<=", y, f.of(7)))
	never := f.Equal(f.call("&", x, y), f.of(-1))
	if r := New(f.Formula, formula.Goal{Given: []*node{fits, least, most}, Breach: never}, nil).Run(10_000); !r.Complete || r.Cases != 16*10 {
		t.Errorf("got %+v", r)
	}
	if r := New(f.Formula, formula.Goal{Given: []*node{fits, least}, Breach: never}, nil).Run(10_000); r.Complete || r.Found != nil || r.Cases < 200 {
		t.Errorf("got %+v", r)
	}
}
