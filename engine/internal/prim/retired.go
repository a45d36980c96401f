package prim

import (
	"math"
	"math/big"
)

// retired are the primitives of the egglog paper and of early releases that egglog 3.0 no longer has.
var retired = []Def{
	{"empty", "-> (Set T)", containerOf},
	{"empty", "-> (Map K V)", containerOf},
	{"set-singleton", "T -> (Set T)", containerOf},
	{"insert", "(Map K V) K V -> (Map K V)", insert(2)},
	{"get", "(Map K V) K -> V", mapGet},
	{"contains", "(Map K V) K -> Unit", contains(2)},
	{"not-contains", "(Map K V) K -> Unit", negate(contains(2))},
	{"set-union", "(Map K V) (Map K V) -> (Map K V)", concatenateContainers},
	{"set-intersect", "(Map K V) (Map K V) -> (Map K V)", restrictMap(true)},
	{"set-diff", "(Map K V) (Map K V) -> (Map K V)", restrictMap(false)},
	{"-", "i64 -> i64", int1(func(a int64) (int64, bool) { return -a, a != math.MinInt64 })},
	{"-", "f64 -> f64", float1(func(a float64) (float64, bool) { return -a, true })},
	{"-", "BigInt -> BigInt", func(e *Env, _ *Instance, a []Value) (Value, bool) { return e.someBig(new(big.Int).Neg(e.Big(a[0]))) }},
	{"-", "BigRat -> BigRat", rat1((*big.Rat).Neg, fraction.neg)},
	{"-", "Rational -> Rational", rat1((*big.Rat).Neg, fraction.neg)},
}

// restrictMap keeps the entries of the first map whose keys are in the second or, if shared is false, are not.
func restrictMap(shared bool) Func {
	return func(e *Env, p *Instance, a []Value) (Value, bool) {
		entries := e.Content(a[0])
		draft := e.Draft(p.Out, len(entries))
		for ; len(entries) > 0; entries = entries[2:] {
			e.Budget.Count(1)
			if _, ok := e.valueUnder(a[1], entries[0]); ok == shared {
				draft.Add(entries[:2]...)
			}
		}
		return draft.Finish(), true
	}
}

// Retired returns how a warning names a retired overload, and what to write today.
// Both are empty for any other overload.
func (d *Def) Retired() (form, today string) {
	for i := range retired {
		if d != &retired[i] {
			continue
		}
		switch d.Name {
		case "empty":
			return d.Name, "set-empty or map-empty"
		case "set-singleton":
			return d.Name, "set-of"
		case "-":
			return "unary minus", "a subtraction from zero, or neg"
		case "set-union", "set-intersect", "set-diff":
			return d.Name + " on maps", "map-insert or map-remove for each key"
		}
		return d.Name, "map-" + d.Name
	}
	return "", ""
}
