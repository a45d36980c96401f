package prim

import (
	"slices"
)

var vecs = []Def{
	{"vec-empty", "-> (Vec T)", containerOf},
	{"vec-of", "[T] -> (Vec T)", containerOf},
	{"vec-append", "[(Vec T)] -> (Vec T)", concatenateContainers},
	{"vec-push", "(Vec T) T -> (Vec T)", func(e *Env, p *Instance, a []Value) (Value, bool) {
		return e.splice(p.Out, a[0], len(e.Content(a[0])), 0, a[1])
	}},
	{"vec-pop", "(Vec T) -> (Vec T)", func(e *Env, p *Instance, a []Value) (Value, bool) {
		if n := len(e.Content(a[0])); n > 0 {
			return e.splice(p.Out, a[0], n-1, 1)
		}
		return a[0], true
	}},
	{"vec-length", "(Vec T) -> i64", length(1)},
	{"vec-contains", "(Vec T) T -> Unit", vecContains},
	{"vec-not-contains", "(Vec T) T -> Unit", negate(vecContains)},
	{"vec-get", "(Vec T) i64 -> T", elementAt},
	{"vec-set", "(Vec T) i64 T -> (Vec T)", replaceAt},
	{"vec-remove", "(Vec T) i64 -> (Vec T)", replaceAt},
	{"vec-union", "(Vec C) (Vec C) -> (Vec C)", func(e *Env, p *Instance, a []Value) (Value, bool) {
		left, right := e.Content(a[0]), e.Content(a[1])
		if len(left) != len(right) {
			return 0, false
		}
		for i := range left {
			e.Budget.Count(1)
			e.union(p.Out.Params[0], left[i], right[i])
		}
		return a[0], true
	}},
	{"vec-range", "i64 -> (Vec i64)", func(e *Env, p *Instance, a []Value) (Value, bool) {
		n := int(max(e.Int(a[0]), 0))
		draft := e.Draft(p.Out, n)
		for i := range n {
			e.Budget.Count(1)
			draft.Add(e.FromInt(int64(i)))
		}
		return draft.Finish(), true
	}},
	{"unstable-vec-map", "(UnstableFn (T) U) (Vec T) -> (Vec U)", func(e *Env, p *Instance, a []Value) (Value, bool) {
		elements := e.Content(a[1])
		draft := e.Draft(p.Out, len(elements))
		for _, v := range elements {
			if mapped, ok := e.apply(a[0], v); ok {
				draft.Add(mapped)
			}
		}
		return draft.Finish(), true
	}},
}

var pairs = []Def{
	{"pair", "T U -> (Pair T U)", containerOf},
	{"pair-first", "(Pair T U) -> T", func(e *Env, _ *Instance, a []Value) (Value, bool) { return e.Content(a[0])[0], true }},
	{"pair-second", "(Pair T U) -> U", func(e *Env, _ *Instance, a []Value) (Value, bool) { return e.Content(a[0])[1], true }},
}

func vecContains(e *Env, _ *Instance, a []Value) (Value, bool) {
	e.Budget.Count(len(e.Content(a[0])) / 8)
	return holds(slices.Contains(e.Content(a[0]), a[1]))
}

// replaceAt puts the remaining arguments in the place of one element.
func replaceAt(e *Env, p *Instance, a []Value) (Value, bool) {
	if _, ok := elementAt(e, p, a); !ok {
		return 0, false
	}
	return e.splice(p.Out, a[0], int(e.Int(a[1])), 1, a[2:]...)
}
