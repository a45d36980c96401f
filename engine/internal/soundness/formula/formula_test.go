package formula

import (
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/value"
)

func newFormula() *Formula {
	mem := new(budget.Budget).Open()
	return New(value.NewStore(mem.Budget), mem)
}

func primitive(name string, in ...*value.Sort) *prim.Instance {
	all := prim.Instances(name, true, nil, new(budget.Budget).Open())
	return all[slices.IndexFunc(all, func(p *prim.Instance) bool { return slices.Equal(p.In, in) })]
}

// modelled is a node, and what it should come to. A negative result stands for undefined.
type modelled struct {
	*Node
	at func(x, y int64) int64
}

func TestSimplifyingAndRememberingChangeNoValue(t *testing.T) {
	r, truth := rand.New(rand.NewPCG(1, 1)), func(b bool) int64 { return int64(value.FromBool(b)) }
	for range 200 {
		f := newFormula()
		vx, vy := f.Variable("x", value.I64), f.Variable("y", value.I64)
		numbers := []modelled{{vx, func(x, _ int64) int64 { return x }}, {vy, func(_, y int64) int64 { return y }}, {f.Constant(value.I64, 0), func(_, _ int64) int64 { return 0 }}}
		conditions := []modelled{{f.True, func(_, _ int64) int64 { return 1 }}}
		for range 4 {
			a, b, c, d := numbers[r.IntN(len(numbers))], numbers[r.IntN(len(numbers))], conditions[r.IntN(len(conditions))], conditions[r.IntN(len(conditions))]
			choose := func(holds bool, then, otherwise int64) int64 {
				return map[bool]int64{true: then, false: otherwise}[holds]
			}
			numbers = append(numbers,
				modelled{f.Call(primitive("/", value.I64, value.I64), a.Node, b.Node), func(x, y int64) int64 {
					return choose(a.at(x, y) >= 0 && b.at(x, y) > 0, a.at(x, y)/max(b.at(x, y), 1), -1)
				}},
				modelled{f.Call(primitive("|", value.I64, value.I64), a.Node, b.Node), func(x, y int64) int64 { return a.at(x, y) | b.at(x, y) }},
				modelled{f.If(c.Node, a.Node, b.Node), func(x, y int64) int64 { return choose(c.at(x, y) == 1, a.at(x, y), b.at(x, y)) }},
				modelled{f.Strict(a.Node, b.Node), func(x, y int64) int64 { return choose(b.at(x, y) >= 0, a.at(x, y), -1) }})
			conditions = append(conditions,
				modelled{f.Defined(a.Node), func(x, y int64) int64 { return truth(a.at(x, y) >= 0) }},
				modelled{f.Equal(a.Node, b.Node), func(x, y int64) int64 { return truth(a.at(x, y) >= 0 && a.at(x, y) == b.at(x, y)) }},
				modelled{f.Or(c.Node, f.Not(d.Node)), func(x, y int64) int64 { return c.at(x, y) | (1 - d.at(x, y)) }},
				modelled{f.And(c.Node, d.Node), func(x, y int64) int64 { return c.at(x, y) & d.at(x, y) }})
		}
		e := NewEvaluator(f)
		for x := range int64(3) {
			e.Set(vx, value.Value(x))
			for y := range int64(3) {
				e.Set(vy, value.Value(y))
				for _, m := range slices.Concat(numbers, conditions) {
					if v, ok := e.Value(m.Node); ok != (m.at(x, y) >= 0) || ok && int64(v) != m.at(x, y) {
						t.Fatalf("node %d is %d, %v at %d and %d; want %d", m.ID, v, ok, x, y, m.at(x, y))
					}
				}
			}
		}
	}
}

func TestACallThatCostsTooMuchIsNeitherDefinedNorUndefined(t *testing.T) {
	f := newFormula()
	by := f.Variable("by", value.I64)
	defined := f.Defined(f.Call(primitive("<<", value.BigInt, value.I64), f.Constant(value.BigInt, f.Env.FromBig(big.NewInt(1))), by))
	e := NewEvaluator(f)
	for amount, want := range map[int64][2]bool{3: {true, false}, -1: {false, true}, 1 << 30: {false, false}} {
		if e.Set(by, f.Env.FromInt(amount)); [2]bool{e.Holds(defined), e.Fails(defined)} != want {
			t.Errorf("a shift by %d is not %v", amount, want)
		}
	}
}
