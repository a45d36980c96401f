package prim

import (
	"math"
	"math/big"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/db"
)

// rationals are egglog-experimental's, but do not overflow at 64 bits.
var rationals = []Def{
	{"rational", "i64 i64 -> Rational", func(e *Env, p *Instance, a []Value) (Value, bool) {
		return e.fraction(p, big.NewInt(e.Int(a[0])), big.NewInt(e.Int(a[1])))
	}},
	{"rational", "BigInt BigInt -> Rational", fractionOfBigs},
	{"+", "Rational Rational -> Rational", rat2((*big.Rat).Add)},
	{"-", "Rational Rational -> Rational", rat2((*big.Rat).Sub)},
	{"*", "Rational Rational -> Rational", rat2((*big.Rat).Mul)},
	{"/", "Rational Rational -> Rational", rat2(divideRats)},
	{"min", "Rational Rational -> Rational", byBigRat.pick(less)},
	{"max", "Rational Rational -> Rational", byBigRat.pick(greater)},
	{"neg", "Rational -> Rational", rat1((*big.Rat).Neg)},
	{"abs", "Rational -> Rational", rat1((*big.Rat).Abs)},
	{"floor", "Rational -> Rational", rat1(floor)},
	{"ceil", "Rational -> Rational", rat1(ceiling)},
	{"round", "Rational -> Rational", rat1(round)},
	{"numer", "Rational -> i64", part((*big.Rat).Num)},
	{"denom", "Rational -> i64", part((*big.Rat).Denom)},
	{"to-f64", "Rational -> f64", ratToFloat},
	{"pow", "Rational Rational -> Rational", func(e *Env, p *Instance, a []Value) (Value, bool) {
		if sign := e.rat(a[1]).Sign(); sign < 0 || sign == 0 && e.rat(a[0]).Sign() == 0 {
			return 0, false
		}
		return power(e, p, a)
	}},
	{"log", "Rational -> Rational", rat1(atOne(0))},
	{"sqrt", "Rational -> Rational", rat1(squareRoot)},
	{"cbrt", "Rational -> Rational", rat1(atOne(1))},
	{"<", "Rational Rational -> Unit", byBigRat.guard(less)},
	{">", "Rational Rational -> Unit", byBigRat.guard(greater)},
	{"<=", "Rational Rational -> Unit", byBigRat.guard(atMost)},
	{">=", "Rational Rational -> Unit", byBigRat.guard(atLeast)},
}

func part(of func(*big.Rat) *big.Int) Func {
	return func(e *Env, _ *Instance, a []Value) (Value, bool) {
		z := of(e.rat(a[0]))
		return e.someInt(z.Int64(), z.IsInt64())
	}
}

// sizes count the rows that queries see.
var sizes = []Def{
	{"get-size!", "[String] -> i64", func(e *Env, _ *Instance, a []Value) (Value, bool) {
		if len(a) == 0 {
			return e.FromInt(e.countRows(func(*db.Table) bool { return true })), true
		}
		total := int64(0)
		for _, name := range a {
			total += e.countRows(func(t *db.Table) bool { return t.Name == string(e.Bytes(name)) })
		}
		return e.FromInt(total), true
	}},
	{"get-node-size!", "-> i64", func(e *Env, _ *Instance, _ []Value) (Value, bool) {
		return e.FromInt(e.countRows(func(t *db.Table) bool { return t.Nodes })), true
	}},
}

func (e *Env) countRows(wanted func(*db.Table) bool) (rows int64) {
	e.Budget.Spend(len(e.DB.Tables))
	for _, t := range e.DB.Tables {
		if wanted(t) && !strings.HasPrefix(t.Name, "@") {
			rows += int64(t.LiveVisible())
		}
	}
	return rows
}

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
