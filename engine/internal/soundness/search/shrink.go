package search

import (
	"math"
	"math/big"
	"math/bits"

	"github.com/egglogd/egglogd/engine/internal/soundness/formula"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// shrinkEffort is the work that may go into making one counterexample smaller.
const shrinkEffort = 150_000

// Shrink returns the smallest values that it can reach from some that meet the goal.
//
// It tries simpler values for one variable at a time, and repairs the conditions that this breaks. Some
// variables can shrink only together, so it then tries changing two or three at random.
func (s *Searcher) Shrink(best formula.Assignment) formula.Assignment {
	s.Restore(best)
	size, end := s.totalSize(), s.Work+shrinkEffort
	keep := func() bool {
		if s.repair() && s.Holds(s.goal.Breach) && s.totalSize() < size {
			best, size = s.Save(), s.totalSize()
			return true
		}
		s.Restore(best)
		return false
	}
	s.modest = true
	for shrunk := true; shrunk && size > 0 && s.Work < end; {
		shrunk = false
		for _, variable := range s.variables {
			for _, v := range s.simpler(variable) {
				if s.Work >= end {
					return best
				}
				if s.Set(variable, v); keep() {
					shrunk = true
					break
				}
			}
		}
		for tries := 0; !shrunk && tries < 300 && s.Work < end; tries++ {
			for range 2 + s.random.IntN(2) {
				variable := pick(&s.sampler, s.variables)
				if simpler := s.simpler(variable); len(simpler) > 0 && !s.oneIn(3) {
					s.Set(variable, pick(&s.sampler, simpler))
				} else {
					s.Set(variable, s.draw(variable))
				}
			}
			shrunk = keep()
		}
	}
	return best
}

// totalSize counts a width far more than any other variable, since a narrow example is the easiest to follow.
func (s *Searcher) totalSize() (total int64) {
	for _, variable := range s.variables {
		v, _ := s.Value(variable)
		size := s.size(variable.Sort, v)
		if s.Work += 8; s.rank(variable) == 0 {
			size *= 64
		}
		total += size
	}
	return total
}

// simpler lists values that may be simpler than a variable's present one, the simplest first.
func (s *Searcher) simpler(variable *node) (values []value.Value) {
	v, _ := s.Value(variable)
	for i := range 7 {
		if small := s.small(variable.Sort, i); small != v {
			values = append(values, small)
		} else {
			return values
		}
	}
	s.Work += 16
	switch variable.Sort {
	case value.I64:
		i := s.store.Int(v)
		for _, j := range []int64{i & -i, 1 << (bits.Len64(uint64(i)) - 1), i % 256, i >> 32, i >> 8, i / 2, -i, i & (i - 1), i - i/4, i - i/64, i - 1, i + 1} {
			values = append(values, s.store.FromInt(j))
		}
	case value.F64:
		f := s.store.Float(v)
		fraction, exponent := math.Frexp(f)
		for _, g := range []float64{math.Trunc(f), math.Ldexp(1, exponent), math.Ldexp(fraction, exponent/2), math.Round(f*10) / 10, float64(float32(f)), f / 2, f * 2, -f} {
			values = append(values, s.store.FromFloat(g))
		}
	case value.BigInt, value.BigRat, value.Rational:
		q := s.toRat(variable.Sort, v)
		n, d := q.Num(), q.Denom()
		part := func(z *big.Int, shift int) *big.Int { return new(big.Int).Rsh(z, uint(shift)) }
		half, one := d.BitLen()/2, big.NewInt(1)
		for _, r := range [][2]*big.Int{
			{truncate(q), one}, {part(n, half), part(d, half)}, {part(n, n.BitLen()/2), d}, {n, part(d, half)}, {part(n, 1), d},
			{new(big.Int).Neg(n), d}, {new(big.Int).Sub(n, big.NewInt(int64(n.Sign()))), d},
		} {
			cell := s.fromRat(variable.Sort, new(big.Rat).SetFrac(r[0], r[1]))
			values = append(values, cell)
		}
	}
	return values
}
