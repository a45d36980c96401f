package prim

import "math"

// Go's Exp, Log and Pow vary with the processor and can be several units in the
// last place off. Ours work in twice the precision and round once, so they give
// the same bits everywhere, and nearly always those of a good C library.

// wide is the unevaluated sum hi + lo, with about 106 bits of precision.
// Products are converted explicitly, which keeps the compiler from fusing them.
type wide struct{ hi, lo float64 }

var ln2 = wide{math.Ln2, 2.3190468138462996e-17}

func renormalize(hi, lo float64) wide {
	sum := hi + lo
	return wide{sum, lo - (sum - hi)}
}

func (a wide) add(b wide) wide {
	sum := a.hi + b.hi
	part := sum - a.hi
	return renormalize(sum, (a.hi-(sum-part))+(b.hi-part)+a.lo+b.lo)
}

func (a wide) mul(b wide) wide {
	product := float64(a.hi * b.hi)
	return renormalize(product, math.FMA(a.hi, b.hi, -product)+(float64(a.hi*b.lo)+float64(a.lo*b.hi)))
}

func (a wide) div(b wide) wide {
	guess := a.hi / b.hi
	return renormalize(guess, a.add(b.mul(wide{-guess, 0})).hi/b.hi)
}

// wideLog sums the series of 2 atanh((m-1)/(m+1)), for a finite x = m·2ᵏ > 0 with m near 1.
func wideLog(x float64) wide {
	m, k := math.Frexp(x)
	if m < math.Sqrt2/2 {
		m, k = 2*m, k-1
	}
	one := wide{1, 0}
	s := wide{m - 1, 0}.div(wide{m, 0}.add(one))
	square := s.mul(s)
	var sum wide
	for n := 37.0; n > 0; n -= 2 {
		sum = sum.mul(square).add(one.div(wide{n, 0}))
	}
	return sum.mul(s).mul(wide{2, 0}).add(ln2.mul(wide{float64(k), 0}))
}

func log(x float64) float64 {
	if x <= 0 || math.IsNaN(x) || math.IsInf(x, 0) {
		return math.Log(x)
	}
	return wideLog(x).hi
}

// exp sums the Taylor series at r, for x = r + k ln 2 with r near 0.
func exp(x wide) float64 {
	if math.IsNaN(x.hi) || math.Abs(x.hi) > 1000 {
		return math.Exp(x.hi)
	}
	k := math.Round(x.hi / math.Ln2)
	r, one := x.add(ln2.mul(wide{-k, 0})), wide{1, 0}
	sum := one
	for n := 22.0; n > 0; n-- {
		sum = sum.mul(r).div(wide{n, 0}).add(one)
	}
	return math.Ldexp(sum.hi, int(k))
}

func pow(x, y float64) float64 {
	size := math.Abs(x)
	ordinary := size > 0 && size != 1 && size <= math.MaxFloat64 && math.Abs(y) < 1e300
	if !ordinary || x < 0 && y != math.Trunc(y) {
		return math.Pow(x, y)
	}
	if y == 0.5 {
		return math.Sqrt(x) // which rounds even the hardest cases rightly
	}
	result := exp(wideLog(size).mul(wide{y, 0}))
	if x < 0 && math.Mod(y, 2) != 0 {
		return -result
	}
	return result
}
