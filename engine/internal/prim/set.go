package prim

import (
	"slices"
	"sort"
)

var sets = []Def{
	{"set-empty", "-> (Set T)", containerOf},
	{"set-of", "[T] -> (Set T)", containerOf},
	{"set-get", "(Set T) i64 -> T", elementAt},
	{"set-insert", "(Set T) T -> (Set T)", insert(1)},
	{"set-remove", "(Set T) T -> (Set T)", remove(1)},
	{"set-length", "(Set T) -> i64", length(1)},
	{"set-contains", "(Set T) T -> Unit", contains(1)},
	{"set-not-contains", "(Set T) T -> Unit", negate(contains(1))},
	{"set-union", "(Set T) (Set T) -> (Set T)", combineSets(true, true, true)},
	{"set-diff", "(Set T) (Set T) -> (Set T)", combineSets(true, false, false)},
	{"set-intersect", "(Set T) (Set T) -> (Set T)", combineSets(false, true, false)},
}

var maps = []Def{
	{"map-empty", "-> (Map K V)", containerOf},
	{"map-of", "[K V] -> (Map K V)", containerOf},
	{"map-get", "(Map K V) K -> V", mapGet},
	{"map-insert", "(Map K V) K V -> (Map K V)", insert(2)},
	{"map-remove", "(Map K V) K -> (Map K V)", remove(2)},
	{"map-length", "(Map K V) -> i64", length(2)},
	{"map-contains", "(Map K V) K -> Unit", contains(2)},
	{"map-not-contains", "(Map K V) K -> Unit", negate(contains(2))},
}

// folds are not in egglog 3.0.
var folds = []Def{
	{"map-fold-kv", "(UnstableFn (U K V) U) U (Map K V) -> U", func(e *Env, _ *Instance, a []Value) (Value, bool) {
		result, ok := a[1], true
		for entries := e.Content(a[2]); ok && len(entries) > 0; entries = entries[2:] {
			result, ok = e.apply(a[0], result, entries[0], entries[1])
		}
		return result, ok
	}},
}

// locate searches a container whose sorted entries take width cells each. It returns the offset at which key
// is or would be inserted, and the number of cells that its entry takes, which is zero if it is absent.
func (e *Env) locate(container, key Value, width int) (at, cells int) {
	content := e.Content(container)
	at = width * sort.Search(len(content)/width, func(i int) bool { return content[i*width] >= key })
	if at < len(content) && content[at] == key {
		return at, width
	}
	return at, 0
}

func (e *Env) valueUnder(container, key Value) (Value, bool) {
	if at, cells := e.locate(container, key, 2); cells > 0 {
		return e.Content(container)[at+1], true
	}
	return 0, false
}

func mapGet(e *Env, _ *Instance, a []Value) (Value, bool) { return e.valueUnder(a[0], a[1]) }

func contains(width int) Func {
	return func(e *Env, _ *Instance, a []Value) (Value, bool) {
		_, cells := e.locate(a[0], a[1], width)
		return holds(cells > 0)
	}
}

func insert(width int) Func {
	return func(e *Env, p *Instance, a []Value) (Value, bool) {
		at, cells := e.locate(a[0], a[1], width)
		return e.splice(p.Out, a[0], at, cells, a[1:]...)
	}
}

func remove(width int) Func {
	return func(e *Env, p *Instance, a []Value) (Value, bool) {
		at, cells := e.locate(a[0], a[1], width)
		return e.splice(p.Out, a[0], at, cells)
	}
}

// combineSets builds a set operation. Its arguments say whether the result keeps the elements that are only in
// the first set, those in both, and those only in the second.
func combineSets(first, both, second bool) Func {
	return func(e *Env, p *Instance, a []Value) (Value, bool) {
		x, y := e.Content(a[0]), e.Content(a[1])
		e.Budget.Count((len(x) + len(y)) / 4)
		draft := e.Draft(p.Out, len(x)+len(y))
		// takeBelow removes the leading elements below bound, of which there is at least one, and keeps them if told.
		takeBelow := func(s []Value, bound Value, keep bool) []Value {
			// A run may be long, as when one element is added to a large set, so the steps double.
			n, end := 1, 2
			for end <= len(s) && s[end-1] < bound {
				n, end = end, 2*end
			}
			rest, _ := slices.BinarySearch(s[n:min(end-1, len(s))], bound)
			n += rest
			if keep {
				draft.Add(s[:n]...)
			}
			return s[n:]
		}
		for len(x) > 0 && len(y) > 0 {
			switch {
			case x[0] < y[0]:
				x = takeBelow(x, y[0], first)
			case x[0] > y[0]:
				y = takeBelow(y, x[0], second)
			default:
				if both {
					draft.Add(x[0])
				}
				x, y = x[1:], y[1:]
			}
		}
		if first {
			draft.Add(x...)
		}
		if second {
			draft.Add(y...)
		}
		return draft.Finish(), true
	}
}
