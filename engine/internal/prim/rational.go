package prim

import "math/big"

// rationals are the primitives of egglog-experimental's Rational sort. Unlike the originals, they do not
// overflow at 64 bits.
var rationals = []Def{
	{"rational", "i64 i64 -> Rational", func(e *Env, p *Instance, a []Value) (Value, bool) {
		return e.quotient(p, big.NewInt(e.Int(a[0])), big.NewInt(e.Int(a[1])))
	}},
	{"rational", "BigInt BigInt -> Rational", fractionOfBigs},
	{"+", "Rational Rational -> Rational", rat2((*big.Rat).Add, fraction.add)},
	{"-", "Rational Rational -> Rational", rat2((*big.Rat).Sub, fraction.sub)},
	{"*", "Rational Rational -> Rational", rat2((*big.Rat).Mul, fraction.mul)},
	{"/", "Rational Rational -> Rational", rat2(divideRats, fraction.quo)},
	{"min", "Rational Rational -> Rational", byBigRat.pick(less)},
	{"max", "Rational Rational -> Rational", byBigRat.pick(greater)},
	{"neg", "Rational -> Rational", rat1((*big.Rat).Neg, fraction.neg)},
	{"abs", "Rational -> Rational", rat1((*big.Rat).Abs, fraction.abs)},
	{"floor", "Rational -> Rational", rat1(floor, fraction.floor)},
	{"ceil", "Rational -> Rational", rat1(ceiling, fraction.ceiling)},
	{"round", "Rational -> Rational", rat1(round, fraction.round)},
	{"numer", "Rational -> i64", part((*big.Rat).Num)},
	{"denom", "Rational -> i64", part((*big.Rat).Denom)},
	{"to-f64", "Rational -> f64", ratToFloat},
	{"pow", "Rational Rational -> Rational", func(e *Env, p *Instance, a []Value) (Value, bool) {
		if sign := e.rat(a[1]).Sign(); sign < 0 || sign == 0 && e.rat(a[0]).Sign() == 0 {
			return 0, false
		}
		return power(e, p, a)
	}},
	{"log", "Rational -> Rational", rat1(atOne(0), nil)},
	{"sqrt", "Rational -> Rational", rat1(squareRoot, nil)},
	{"cbrt", "Rational -> Rational", rat1(atOne(1), nil)},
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
