package prim

import (
	"cmp"
	"slices"
)

// byCell is an arbitrary but fixed order on the values of any sort.
var byCell order = func(_ *Env, a, b Value) int { return cmp.Compare(a, b) }

var general = []Def{
	{"!=", "A A -> Unit", func(e *Env, _ *Instance, a []Value) (Value, bool) { return holds(!e.Same(a[0], a[1])) }},
	{"bool-!=", "A A -> bool", func(e *Env, _ *Instance, a []Value) (Value, bool) { return truth(!e.Same(a[0], a[1])) }},
	{"value-eq", "A A -> Unit", func(e *Env, _ *Instance, a []Value) (Value, bool) { return holds(e.Same(a[0], a[1])) }},
	{"ordering-min", "A A -> A", byCell.pick(less)},
	{"ordering-max", "A A -> A", byCell.pick(greater)},
}

var bools = []Def{
	{"not", "bool -> bool", func(_ *Env, _ *Instance, a []Value) (Value, bool) { return a[0] ^ 1, true }},
	{"and", "bool bool -> bool", func(_ *Env, _ *Instance, a []Value) (Value, bool) { return a[0] & a[1], true }},
	{"or", "[bool] -> bool", func(_ *Env, _ *Instance, a []Value) (Value, bool) { return truth(slices.Contains(a, 1)) }},
	{"xor", "bool bool -> bool", func(_ *Env, _ *Instance, a []Value) (Value, bool) { return a[0] ^ a[1], true }},
	{"=>", "bool bool -> bool", byCell.test(atMost)},
	{"guard", "bool -> Unit", func(_ *Env, _ *Instance, a []Value) (Value, bool) { return holds(a[0] != 0) }},
}
