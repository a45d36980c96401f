package prim

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/value"
)

// Each test applies primitives to random containers, and requires the cell that listing the expected elements gives.

// universe holds negative numbers too, whose cells are not in numeric order.
var universe = []int{-2, 3, -1, 0, 1, 2}

// listed calls a primitive such as set-of on what items gives for each number, in a random order.
func (w *world) listed(rng *rand.Rand, name string, items func(i int) []any) typed {
	var args []any
	for _, i := range rng.Perm(len(universe)) {
		args = append(args, items(i)...)
	}
	return w.must(name, w.all(args...)...)
}

// trial runs check on pairs of models, which give a number below limit for each member of the universe, and on one member.
func trial(limit int, check func(rng *rand.Rand, a, b []int, x int)) {
	rng := rand.New(rand.NewPCG(uint64(limit), 0))
	for range 300 {
		a, b := make([]int, len(universe)), make([]int, len(universe))
		for i := range universe {
			a[i], b[i] = rng.IntN(limit), rng.IntN(limit)*rng.IntN(2)
		}
		check(rng, a, b, rng.IntN(len(universe)))
	}
}

func with(model []int, i, n int) []int {
	model = slices.Clone(model)
	model[i] = n
	return model
}

func zip(a, b []int, f func(m, n int) int) []int {
	model := make([]int, len(a))
	for i := range model {
		model[i] = f(a[i], b[i])
	}
	return model
}

// expect requires that a primitive is defined or not, as told, and that where it is defined it gives want.
func (w *world) expect(t *testing.T, defined bool, want any, name string, args ...any) {
	t.Helper()
	if got, ok := w.call(name, w.all(args...)...); ok != defined || ok && got != w.of(want) {
		t.Fatalf("%s of %v is %v, %v; want %v, %v", name, args, got, ok, want, defined)
	}
}

var unit = typed{value.Unit, 0}

func TestSetsAgreeWithAModel(t *testing.T) {
	w := newWorld()
	w.declare(value.KindSet, value.I64)
	trial(2, func(rng *rand.Rand, a, b []int, x int) {
		set := func(model []int) typed {
			return w.listed(rng, "set-of", func(i int) []any { return slices.Repeat([]any{universe[i]}, 2*model[i]) })
		}
		w.expect(t, true, set(with(a, x, 1)), "set-insert", set(a), universe[x])
		w.expect(t, true, set(with(a, x, 0)), "set-remove", set(a), universe[x])
		w.expect(t, a[x] == 1, unit, "set-contains", set(a), universe[x])
		w.expect(t, a[x] == 0, unit, "set-not-contains", set(a), universe[x])
		w.expect(t, true, set(zip(a, b, func(m, n int) int { return m | n })), "set-union", set(a), set(b))
		w.expect(t, true, set(zip(a, b, func(m, n int) int { return m & n })), "set-intersect", set(a), set(b))
		w.expect(t, true, set(zip(a, b, func(m, n int) int { return m &^ n })), "set-diff", set(a), set(b))
	})
}

func TestMapsAgreeWithAModel(t *testing.T) {
	w := newWorld()
	w.declare(value.KindMap, value.I64, value.I64)
	trial(3, func(rng *rand.Rand, a, b []int, x int) {
		table := func(model []int) typed { // zero stands for no entry
			return w.listed(rng, "map-of", func(i int) []any { return slices.Repeat([]any{universe[i], model[i]}, min(model[i], 1)) })
		}
		for _, prefix := range []string{"map-", ""} {
			w.expect(t, true, table(with(a, x, 9)), prefix+"insert", table(a), universe[x], 9)
			w.expect(t, a[x] != 0, a[x], prefix+"get", table(a), universe[x])
			w.expect(t, a[x] != 0, unit, prefix+"contains", table(a), universe[x])
			w.expect(t, a[x] == 0, unit, prefix+"not-contains", table(a), universe[x])
		}
		w.expect(t, true, table(with(a, x, 0)), "map-remove", table(a), universe[x])
		w.expect(t, true, table(zip(a, b, func(m, n int) int { return n + m*(1-min(n, 1)) })), "set-union", table(a), table(b))
		w.expect(t, true, table(zip(a, b, func(m, n int) int { return m * min(n, 1) })), "set-intersect", table(a), table(b))
		w.expect(t, true, table(zip(a, b, func(m, n int) int { return m * (1 - min(n, 1)) })), "set-diff", table(a), table(b))
	})
}

func TestMultisetsAgreeWithAModel(t *testing.T) {
	w := newWorld()
	w.declare(value.KindMultiSet, value.I64)
	trial(4, func(rng *rand.Rand, a, b []int, x int) {
		bag := func(model []int) typed {
			return w.listed(rng, "multiset-of", func(i int) []any { return slices.Repeat([]any{universe[i]}, max(model[i], 0)) })
		}
		difference := zip(a, b, func(m, n int) int { return m - n })
		w.expect(t, true, bag(with(a, x, a[x]+1)), "multiset-insert", bag(a), universe[x])
		w.expect(t, a[x] > 0, bag(with(a, x, a[x]-1)), "multiset-remove", bag(a), universe[x])
		w.expect(t, true, a[x], "multiset-count", bag(a), universe[x])
		w.expect(t, true, bag(zip(a, b, func(m, n int) int { return m + n })), "multiset-sum", bag(a), bag(b))
		w.expect(t, true, bag(zip(a, b, func(m, n int) int { return min(m, n) })), "multiset-intersection", bag(a), bag(b))
		w.expect(t, slices.Min(difference) >= 0, bag(difference), "multiset-subtract", bag(a), bag(b))
		w.expect(t, slices.Min(difference) >= 0, bag(difference), "multiset-subtract-swapped", bag(b), bag(a))
	})
}

func TestVectorsAgreeWithAModel(t *testing.T) {
	w := newWorld()
	w.declare(value.KindVec, value.I64)
	vec := func(model []int) typed {
		var args []typed
		for _, n := range model {
			args = append(args, w.of(n))
		}
		return w.must("vec-of", args...)
	}
	trial(5, func(_ *rand.Rand, a, b []int, x int) {
		w.expect(t, true, a[x], "vec-get", vec(a), x)
		w.expect(t, false, nil, "vec-get", vec(a[:x]), x)
		w.expect(t, false, nil, "vec-set", vec(a), -1, 0)
		w.expect(t, true, vec(with(a, x, 9)), "vec-set", vec(a), x, 9)
		w.expect(t, true, vec(slices.Concat(a[:x], a[x+1:])), "vec-remove", vec(a), x)
		w.expect(t, true, vec(a[:x+1]), "vec-push", vec(a[:x]), a[x])
		w.expect(t, true, vec(a[:max(x-1, 0)]), "vec-pop", vec(a[:x]))
		w.expect(t, true, vec(slices.Concat(a, b[:x])), "vec-append", vec(a), vec(b[:x]))
		w.expect(t, slices.Contains(a, x), unit, "vec-contains", vec(a), x)
	})
}
