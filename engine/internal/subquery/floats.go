package subquery

import (
	"math"
	"math/big"
)

// floatSum adds floats exactly, and rounds once. Most sums fit in two floats, and only the others need a big one.
type floatSum struct {
	// The sum of the finite terms is high plus low, plus rest if that is in use.
	high, low float64
	rest      big.Float
	usesRest  bool
	// beyond is the sum of the other terms.
	beyond float64
}

// floatBits is enough for the exact sum of any number of floats, whose exponents span 2,098.
const floatBits = 2098 + 64

func (s *floatSum) clear() { s.high, s.low, s.beyond, s.usesRest = 0, 0, 0, false }

// twoSum returns a rounded sum and what the rounding has lost, as Knuth does. After an overflow, the loss is NaN.
func twoSum(a, b float64) (sum, lost float64) {
	sum = a + b
	fromB := sum - a
	return sum, a - (sum - fromB) + (b - fromB)
}

func (s *floatSum) add(f float64) {
	high, carry := twoSum(s.high, f)
	switch low, lost := twoSum(s.low, carry); {
	case lost == 0:
		s.high, s.low = high, low
	case math.IsInf(f, 0) || math.IsNaN(f):
		s.beyond += f
	default:
		s.spill(f)
	}
}

func (s *floatSum) spill(f float64) {
	if !s.usesRest {
		s.rest.SetPrec(floatBits).SetInt64(0)
	}
	s.rest.Add(&s.rest, big.NewFloat(f))
	s.usesRest = true
}

func (s *floatSum) rounded() float64 {
	switch {
	case s.beyond != 0:
		return s.beyond
	case !s.usesRest:
		return s.high + s.low
	}
	s.spill(s.high)
	s.spill(s.low)
	s.high, s.low = 0, 0
	sum, _ := s.rest.Float64()
	return sum
}
