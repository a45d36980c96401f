package prim

import (
	"cmp"
	"math/bits"
)

// fraction is a rational number whose parts fit in words. Nearly all constants of real programs are, and
// computing with them needs no allocation. The denominator is zero if there is no result.
type fraction struct{ n, d int64 }

// smallFraction reads a cell if its parts have at most 31 bits, so that a sum of two products of them cannot overflow.
func smallFraction(e *Env, v Value) (f fraction, ok bool) {
	n, d := e.Ratio(v)
	if f.n, ok = e.SmallBig(n); ok {
		f.d, ok = e.SmallBig(d)
	}
	return f, ok
}

func smallFractions(e *Env, a, b Value) (x, y fraction, ok bool) {
	if x, ok = smallFraction(e, a); ok {
		y, ok = smallFraction(e, b)
	}
	return x, y, ok
}

// someFraction reduces a fraction and interns it.
func someFraction(e *Env, f fraction) (Value, bool) {
	if e.Budget.Count(8); f.d == 0 {
		return 0, false
	}
	divisor := gcd(max(f.n, -f.n), max(f.d, -f.d)) * int64(cmp.Compare(f.d, 0))
	return e.FromRatio(e.FromSmallBig(f.n/divisor), e.FromSmallBig(f.d/divisor)), true
}

// gcd is the binary algorithm, for a >= 0 and b > 0.
func gcd(a, b int64) int64 {
	twos := bits.TrailingZeros64(uint64(a | b))
	for b >>= bits.TrailingZeros64(uint64(b)); a != 0 && b != 1; {
		a >>= bits.TrailingZeros64(uint64(a))
		a, b = max(a, b)-min(a, b), min(a, b)
	}
	return b << twos
}

func (a fraction) add(b fraction) fraction { return fraction{a.n*b.d + b.n*a.d, a.d * b.d} }
func (a fraction) sub(b fraction) fraction { return a.add(b.neg()) }
func (a fraction) mul(b fraction) fraction { return fraction{a.n * b.n, a.d * b.d} }
func (a fraction) quo(b fraction) fraction { return fraction{a.n * b.d, a.d * b.n} }
func (a fraction) neg() fraction           { return fraction{-a.n, a.d} }
func (a fraction) abs() fraction           { return fraction{max(a.n, -a.n), a.d} }
func (a fraction) ceiling() fraction       { return a.neg().floor().neg() }

func (a fraction) floor() fraction {
	if a.n < 0 {
		a.n -= a.d - 1
	}
	return fraction{a.n / a.d, 1}
}

// round takes halves away from zero.
func (a fraction) round() fraction {
	return fraction{(2*a.n + a.d*int64(cmp.Compare(a.n, 0))) / (2 * a.d), 1}
}
