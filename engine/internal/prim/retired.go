package prim

import (
	"math"
	"math/big"
	"strings"
)

// old are the egglog paper's.
var old = []Def{
	{"empty", "-> (Set T)", containerOf},
	{"empty", "-> (Map K V)", containerOf},
	{"set-singleton", "T -> (Set T)", containerOf},
	{"-", "i64 -> i64", int1(func(a int64) (int64, bool) { return -a, a != math.MinInt64 })},
	{"-", "f64 -> f64", float1(func(a float64) (float64, bool) { return -a, true })},
	{"-", "BigInt -> BigInt", func(e *Env, _ *Instance, a []Value) (Value, bool) { return e.someBig(new(big.Int).Neg(e.Big(a[0]))) }},
	{"-", "BigRat -> BigRat", rat1((*big.Rat).Neg)},
	{"-", "Rational -> Rational", rat1((*big.Rat).Neg)},
}

// today returns the spelling that has replaced an old primitive, or "".
func today(def *Def) string {
	switch {
	case def.Name == "empty":
		return "set-empty or map-empty"
	case def.Name == "set-singleton":
		return "set-of"
	case def.Name == "-" && strings.Fields(def.Signature)[1] == "->":
		return "a subtraction from zero, or neg"
	}
	return ""
}

// OldForm names an old primitive in a message.
func OldForm(p *Instance) string {
	if p.Name == "-" {
		return "unary minus"
	}
	return p.Name
}
