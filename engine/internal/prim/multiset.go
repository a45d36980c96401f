package prim

import (
	"iter"

	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/value"
)

var multisets = []Def{
	{"multiset-of", "[T] -> (MultiSet T)", func(e *Env, p *Instance, a []Value) (Value, bool) {
		draft := e.Draft(p.Out, 2*len(a))
		for _, v := range a {
			draft.Add(v, e.FromInt(1))
		}
		return draft.Normalize(), true
	}},
	{"multiset-single", "T i64 -> (MultiSet T)", func(e *Env, p *Instance, a []Value) (Value, bool) {
		if count := e.Int(a[1]); count < 0 {
			return 0, false
		} else if count == 0 {
			a = nil
		}
		return containerOf(e, p, a)
	}},
	{"multiset-pick", "(MultiSet T) -> T", func(e *Env, _ *Instance, a []Value) (Value, bool) {
		for v := range countsOf(e, a[0]) {
			return v, true
		}
		return 0, false
	}},
	{"multiset-pick-max", "(MultiSet T) -> T", func(e *Env, _ *Instance, a []Value) (best Value, ok bool) {
		most := int64(0)
		for v, count := range countsOf(e, a[0]) {
			if count >= most {
				best, most, ok = v, count, true
			}
		}
		return best, ok
	}},
	{"multiset-insert", "(MultiSet T) T -> (MultiSet T)", func(e *Env, p *Instance, a []Value) (Value, bool) {
		at, cells := e.locate(a[0], a[1], 2)
		return e.splice(p.Out, a[0], at, cells, a[1], e.FromInt(value.AddCounts(countOf(e, a[0], a[1]), 1)))
	}},
	{"multiset-remove", "(MultiSet T) T -> (MultiSet T)", removeOne},
	{"multiset-remove-swapped", "T (MultiSet T) -> (MultiSet T)", swapped(removeOne)},
	{"multiset-subtract", "(MultiSet T) (MultiSet T) -> (MultiSet T)", subtract},
	{"multiset-subtract-swapped", "(MultiSet T) (MultiSet T) -> (MultiSet T)", swapped(subtract)},
	{"multiset-length", "(MultiSet T) -> i64", func(e *Env, _ *Instance, a []Value) (Value, bool) {
		total := int64(0)
		for _, count := range countsOf(e, a[0]) {
			total = value.AddCounts(total, count)
		}
		return e.FromInt(total), true
	}},
	{"multiset-count", "(MultiSet T) T -> i64", func(e *Env, _ *Instance, a []Value) (Value, bool) {
		return e.FromInt(countOf(e, a[0], a[1])), true
	}},
	{"multiset-contains", "(MultiSet T) T -> Unit", contains(2)},
	{"multiset-not-contains", "(MultiSet T) T -> Unit", negate(contains(2))},
	{"multiset-contains-swapped", "T (MultiSet T) -> Unit", swapped(contains(2))},
	{"multiset-not-contains-swapped", "T (MultiSet T) -> Unit", swapped(negate(contains(2)))},
	{"multiset-intersection", "(MultiSet T) (MultiSet T) -> (MultiSet T)", func(e *Env, p *Instance, a []Value) (Value, bool) {
		return mapCounts(e, p, a[0], func(v Value, count int64) (Value, int64) { return v, min(count, countOf(e, a[1], v)) })
	}},
	{"multiset-sum", "(MultiSet T) (MultiSet T) -> (MultiSet T)", concatenateContainers},
	{"multiset-reset-counts", "(MultiSet T) -> (MultiSet T)", func(e *Env, p *Instance, a []Value) (Value, bool) {
		return mapCounts(e, p, a[0], func(v Value, _ int64) (Value, int64) { return v, 1 })
	}},
	{"multiset-sum-multisets", "(MultiSet (MultiSet T)) -> (MultiSet T)", func(e *Env, p *Instance, a []Value) (Value, bool) {
		return flatten(e, p, a[0], func(v Value) (Value, bool) { return v, true })
	}},
	{"multiset-union-values", "(MultiSet C) -> C", func(e *Env, p *Instance, a []Value) (first Value, ok bool) {
		for v := range countsOf(e, a[0]) {
			if !ok {
				first, ok = v, true
			}
			e.DB.Union(p.Out, first, v)
		}
		return first, ok
	}},
	{"unstable-multiset-map", "(UnstableFn (T) U) (MultiSet T) -> (MultiSet U)", func(e *Env, p *Instance, a []Value) (Value, bool) {
		return mapCounts(e, p, a[1], func(v Value, count int64) (Value, int64) {
			mapped, ok := e.apply(a[0], v)
			return mapped, count * int64(value.FromBool(ok))
		})
	}},
	{"unstable-multiset-flat-map", "(UnstableFn (T) (MultiSet T)) (MultiSet T) -> (MultiSet T)", func(e *Env, p *Instance, a []Value) (Value, bool) {
		return flatten(e, p, a[1], func(v Value) (Value, bool) { return e.apply(a[0], v) })
	}},
	{"unstable-multiset-filter", "(UnstableFn (T) Unit) (MultiSet T) -> (MultiSet T)", filter(true)},
	{"unstable-multiset-filter-not", "(UnstableFn (T) Unit) (MultiSet T) -> (MultiSet T)", filter(false)},
	{"unstable-multiset-reduce", "(UnstableFn (T T) T) T (MultiSet T) -> T", reduce},
	{"unstable-multiset-fill-index", "(MultiSet T) (UnstableFn ((MultiSet T) T) i64) -> Unit",
		indexing(func(t *db.Table, key []Value, count Value) bool {
			// Rows that are there already would be counted twice by a merge that adds.
			absent := t.Find(key) == db.NoRow
			if absent {
				t.Set(key, count)
			}
			return absent
		})},
	{"unstable-multiset-clear-index", "(MultiSet T) (UnstableFn ((MultiSet T) T) i64) -> Unit",
		indexing(func(t *db.Table, key []Value, _ Value) bool {
			t.Delete(key)
			return true
		})},
}

// countsOf visits a multiset's distinct elements in order.
func countsOf(e *Env, multiset Value) iter.Seq2[Value, int64] {
	return func(yield func(Value, int64) bool) {
		for c := e.Content(multiset); len(c) > 0 && yield(c[0], e.Int(c[1])); c = c[2:] {
			e.Budget.Count(1)
		}
	}
}

func countOf(e *Env, multiset, element Value) int64 {
	count, _ := e.valueUnder(multiset, element)
	return e.Int(count)
}

func swapped(f Func) Func {
	return func(e *Env, p *Instance, a []Value) (Value, bool) { return f(e, p, []Value{a[1], a[0]}) }
}

// mapCounts replaces each element and its count; a count of zero drops it.
func mapCounts(e *Env, p *Instance, multiset Value, f func(Value, int64) (Value, int64)) (Value, bool) {
	draft := e.Draft(p.Out, len(e.Content(multiset)))
	for v, count := range countsOf(e, multiset) {
		if v, count = f(v, count); count > 0 {
			draft.Add(v, e.FromInt(count))
		}
	}
	return draft.Normalize(), true
}

func removeOne(e *Env, p *Instance, a []Value) (Value, bool) {
	at, cells := e.locate(a[0], a[1], 2)
	switch count := countOf(e, a[0], a[1]); count {
	case 0:
		return 0, false
	case 1:
		return e.splice(p.Out, a[0], at, cells)
	default:
		return e.splice(p.Out, a[0], at, cells, a[1], e.FromInt(count-1))
	}
}

func subtract(e *Env, p *Instance, a []Value) (Value, bool) {
	for v, count := range countsOf(e, a[1]) {
		if countOf(e, a[0], v) < count {
			return 0, false
		}
	}
	return mapCounts(e, p, a[0], func(v Value, count int64) (Value, int64) { return v, count - countOf(e, a[1], v) })
}

// flatten replaces each element by the multiset that expand gives for it, and keeps it where there is none.
func flatten(e *Env, p *Instance, multiset Value, expand func(Value) (Value, bool)) (Value, bool) {
	type part struct {
		content []Value
		times   int64
	}
	var parts []part
	size := 0
	for v, count := range countsOf(e, multiset) {
		content := []Value{v, e.FromInt(1)}
		if inner, ok := expand(v); ok {
			content = e.Content(inner)
		}
		parts, size = append(parts, part{content, count}), size+len(content)
	}
	draft := e.Draft(p.Out, size)
	for _, part := range parts {
		for c := part.content; len(c) > 0; c = c[2:] {
			e.Budget.Count(1)
			count, ok := multiply(e.Int(c[1]), part.times)
			if !ok {
				return 0, false
			}
			draft.Add(c[0], e.FromInt(count))
		}
	}
	return draft.Normalize(), true
}

func filter(whereDefined bool) Func {
	return func(e *Env, p *Instance, a []Value) (Value, bool) {
		return mapCounts(e, p, a[1], func(v Value, count int64) (Value, int64) {
			_, ok := e.apply(a[0], v)
			return v, count * int64(value.FromBool(ok == whereDefined))
		})
	}
}

// reduce folds a function over the elements, starting from the first. The initial value is used only if the
// multiset is empty.
func reduce(e *Env, _ *Instance, a []Value) (Value, bool) {
	result, started := a[1], false
	for v, count := range countsOf(e, a[2]) {
		if !started {
			result, started, count = v, true, count-1
		}
		for range count {
			var ok bool
			if result, ok = e.apply(a[0], result, v); !ok {
				return 0, false
			}
		}
	}
	return result, true
}

// indexing builds a primitive that takes a multiset and a function value naming a table. For each element it
// calls visit with that table, the key (multiset, element) and the element's count, until visit returns false.
func indexing(visit func(t *db.Table, key []Value, count Value) bool) Func {
	return func(e *Env, _ *Instance, a []Value) (Value, bool) {
		callee, captured := e.callee(a[1])
		if callee.Prim != nil {
			return 0, false
		}
		key := append(append([]Value(nil), captured...), a[0], 0)
		for v, count := range countsOf(e, a[0]) {
			if key[len(key)-1] = v; !visit(e.DB.Tables[callee.Table], key, e.FromInt(count)) {
				break
			}
		}
		return 0, true
	}
}
