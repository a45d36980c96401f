package prim

import (
	"cmp"
	"math/big"

	"github.com/egglogd/egglogd/engine/internal/value"
)

var byBigRat order = func(e *Env, a, b Value) int {
	if a == b {
		return 0
	}
	if x, y, ok := smallFractions(e, a, b); ok {
		return cmp.Compare(x.n*y.d, y.n*x.d)
	}
	x, y := e.rat(a), e.rat(b)
	return compute(e, ratBits(x)+ratBits(y), func() int { return x.Cmp(y) })
}

var bigRats = []Def{
	{"bigrat", "BigInt BigInt -> BigRat", fractionOfBigs},
	{"+", "BigRat BigRat -> BigRat", rat2((*big.Rat).Add, fraction.add)},
	{"-", "BigRat BigRat -> BigRat", rat2((*big.Rat).Sub, fraction.sub)},
	{"*", "BigRat BigRat -> BigRat", rat2((*big.Rat).Mul, fraction.mul)},
	{"/", "BigRat BigRat -> BigRat", rat2(divideRats, fraction.quo)},
	{"min", "BigRat BigRat -> BigRat", byBigRat.pick(less)},
	{"max", "BigRat BigRat -> BigRat", byBigRat.pick(greater)},
	{"neg", "BigRat -> BigRat", rat1((*big.Rat).Neg, fraction.neg)},
	{"abs", "BigRat -> BigRat", rat1((*big.Rat).Abs, fraction.abs)},
	{"floor", "BigRat -> BigRat", rat1(floor, fraction.floor)},
	{"ceil", "BigRat -> BigRat", rat1(ceiling, fraction.ceiling)},
	{"round", "BigRat -> BigRat", rat1(round, fraction.round)},
	{"numer", "BigRat -> BigInt", func(e *Env, _ *Instance, a []Value) (Value, bool) { n, _ := e.Ratio(a[0]); return n, true }},
	{"denom", "BigRat -> BigInt", func(e *Env, _ *Instance, a []Value) (Value, bool) { _, d := e.Ratio(a[0]); return d, true }},
	{"to-f64", "BigRat -> f64", ratToFloat},
	{"to-i64", "BigRat -> i64", func(e *Env, _ *Instance, a []Value) (Value, bool) {
		q := e.rat(a[0])
		return e.someInt(q.Num().Int64(), q.IsInt() && q.Num().IsInt64())
	}},
	{"pow", "BigRat BigRat -> BigRat", power},
	{"log", "BigRat -> BigRat", rat1(atOne(0), nil)},
	{"sqrt", "BigRat -> BigRat", rat1(squareRoot, nil)},
	{"cbrt", "BigRat -> BigRat", rat1(atOne(1), nil)},
	{"<", "BigRat BigRat -> Unit", byBigRat.guard(less)},
	{">", "BigRat BigRat -> Unit", byBigRat.guard(greater)},
	{"<=", "BigRat BigRat -> Unit", byBigRat.guard(atMost)},
	{">=", "BigRat BigRat -> Unit", byBigRat.guard(atLeast)},
}

// reduced returns n/d, which are already in lowest terms with d > 0.
func reduced(n, d *big.Int) *big.Rat {
	q := new(big.Rat).SetInt(n)
	q.Denom().Set(d) // SetInt has made the denominator q's own
	return q
}

func (e *Env) rat(v Value) *big.Rat {
	n, d := e.Ratio(v)
	return reduced(e.Big(n), e.Big(d))
}

func ratBits(q *big.Rat) int { return q.Num().BitLen() + q.Denom().BitLen() }

// fits reports whether a numerator or denominator of this many bits is allowed. A BigRat that is too large
// raises an error. A Rational that is too large is only undefined, as in egglog-experimental.
func fits(p *Instance, size int64) bool {
	if p.Out != value.Rational {
		checkBits(size, value.MaxRatioBits)
	}
	return size <= value.MaxRatioBits
}

// someRat interns q, where nil stands for no result.
func (e *Env) someRat(p *Instance, q *big.Rat) (Value, bool) {
	if q == nil || !fits(p, int64(max(q.Num().BitLen(), q.Denom().BitLen()))) {
		return 0, false
	}
	return e.FromRatio(e.FromBig(q.Num()), e.FromBig(q.Denom())), true
}

func fractionOfBigs(e *Env, p *Instance, a []Value) (Value, bool) {
	if n, ok := e.SmallBig(a[0]); ok {
		if d, ok := e.SmallBig(a[1]); ok {
			return someFraction(e, fraction{n, d})
		}
	}
	return e.quotient(p, e.Big(a[0]), e.Big(a[1]))
}

func (e *Env) quotient(p *Instance, n, d *big.Int) (Value, bool) {
	if d.Sign() == 0 || !fits(p, int64(max(n.BitLen(), d.BitLen()))) {
		return 0, false
	}
	return e.someRat(p, compute(e, n.BitLen()+d.BitLen(), func() *big.Rat { return new(big.Rat).SetFrac(n, d) }))
}

// rat1 makes a primitive of an operation, and of the same for small fractions unless that is nil.
func rat1(op func(z, a *big.Rat) *big.Rat, small func(fraction) fraction) Func {
	return func(e *Env, p *Instance, a []Value) (Value, bool) {
		if x, ok := smallFraction(e, a[0]); ok && small != nil {
			return someFraction(e, small(x))
		}
		x := e.rat(a[0])
		return e.someRat(p, compute(e, ratBits(x), func() *big.Rat { return op(new(big.Rat), x) }))
	}
}

func rat2(op func(z, a, b *big.Rat) *big.Rat, small func(a, b fraction) fraction) Func {
	return func(e *Env, p *Instance, a []Value) (Value, bool) {
		if x, y, ok := smallFractions(e, a[0], a[1]); ok {
			return someFraction(e, small(x, y))
		}
		x, y := e.rat(a[0]), e.rat(a[1])
		return e.someRat(p, compute(e, ratBits(x)+ratBits(y), func() *big.Rat { return op(new(big.Rat), x, y) }))
	}
}

func ratToFloat(e *Env, _ *Instance, a []Value) (Value, bool) {
	q := e.rat(a[0])
	return e.FromFloat(compute(e, ratBits(q), func() float64 { f, _ := q.Float64(); return f })), true
}

func divideRats(z, a, b *big.Rat) *big.Rat {
	if b.Sign() == 0 {
		return nil
	}
	return z.Quo(a, b)
}

func floor(z, a *big.Rat) *big.Rat { return z.SetInt(new(big.Int).Div(a.Num(), a.Denom())) }

func ceiling(z, a *big.Rat) *big.Rat { return z.Neg(floor(z, new(big.Rat).Neg(a))) }

// round takes halves away from zero.
func round(z, a *big.Rat) *big.Rat {
	floor(z, z.Add(z.Abs(a), big.NewRat(1, 2)))
	if a.Sign() < 0 {
		z.Neg(z)
	}
	return z
}

// atOne makes a function that is defined only at 1.
func atOne(result int64) func(z, a *big.Rat) *big.Rat {
	return func(z, a *big.Rat) *big.Rat {
		if a.Num().Cmp(a.Denom()) != 0 {
			return nil
		}
		return z.SetInt64(result)
	}
}

// squareRoot is defined on positive squares.
func squareRoot(z, a *big.Rat) *big.Rat {
	if a.Sign() <= 0 {
		return nil
	}
	root := reduced(new(big.Int).Sqrt(a.Num()), new(big.Int).Sqrt(a.Denom()))
	if z.Mul(root, root).Cmp(a) != 0 {
		return nil
	}
	return root
}

// power is defined for integer exponents, and takes 0⁰ as 1.
func power(e *Env, p *Instance, a []Value) (Value, bool) {
	base, exponent := e.rat(a[0]), e.rat(a[1])
	times := new(big.Int).Abs(exponent.Num())
	switch {
	case !exponent.IsInt() || base.Sign() == 0 && exponent.Sign() < 0:
		return 0, false
	case base.Sign() == 0 && exponent.Sign() > 0:
		return a[0], true
	case !times.IsInt64():
		return 0, false
	case exponent.Sign() < 0:
		base.Inv(base)
	}
	// The result has at least this many bits, and at most twice as many.
	least := int64(max(base.Num().BitLen(), base.Denom().BitLen())-1) * min(times.Int64(), 1<<40)
	if !fits(p, least) {
		return 0, false
	}
	return e.someRat(p, compute(e, 4*int(least), func() *big.Rat {
		return reduced(new(big.Int).Exp(base.Num(), times, nil), new(big.Int).Exp(base.Denom(), times, nil))
	}))
}
