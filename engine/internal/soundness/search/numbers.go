package search

import (
	"math"
	"math/big"

	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// These methods take a number from one sort to another, as nearly as that can hold it. What is no number counts as 0.

func isNumber(sort *value.Sort) bool {
	return sort == value.I64 || sort == value.F64 || sort == value.BigInt || sort == value.BigRat || sort == value.Rational
}

func (s *sampler) toRat(sort *value.Sort, v value.Value) *big.Rat {
	q := new(big.Rat)
	switch sort {
	case value.I64:
		q.SetInt64(s.store.Int(v))
	case value.F64:
		q.SetFloat64(s.store.Float(v)) // it leaves 0 for what is not finite
	case value.BigInt:
		q.SetInt(s.store.Big(v))
	case value.BigRat, value.Rational:
		return prim.ExportRat(s.store, v)
	}
	return q
}

func truncate(q *big.Rat) *big.Int { return new(big.Int).Quo(q.Num(), q.Denom()) }

func (s *sampler) toInt(sort *value.Sort, v value.Value) int64 {
	if sort == value.I64 {
		return s.store.Int(v)
	} else if !isNumber(sort) {
		return 0
	}
	return truncate(s.toRat(sort, v)).Int64()
}

func (s *sampler) toFloat(sort *value.Sort, v value.Value) float64 {
	if sort == value.F64 {
		return s.store.Float(v)
	}
	f, _ := s.toRat(sort, v).Float64()
	return f
}

// fromRat gives 0 for a number that is too large to be worth trying.
func (s *sampler) fromRat(sort *value.Sort, q *big.Rat) value.Value {
	const mostBits = 4096
	if q.Num().BitLen()+q.Denom().BitLen() > mostBits {
		q = new(big.Rat)
	}
	switch sort {
	case value.I64:
		return s.store.FromInt(truncate(q).Int64())
	case value.F64:
		f, _ := q.Float64()
		return s.store.FromFloat(f)
	case value.BigInt:
		return s.store.FromBig(truncate(q))
	default:
		return s.store.FromRatio(s.store.FromBig(q.Num()), s.store.FromBig(q.Denom()))
	}
}

// size says how hard a value is to read. It grows with the logarithm of a number's digits' value, and is a little greater below zero.
func (s *sampler) size(sort *value.Sort, v value.Value) int64 {
	const bit = 1 << 20
	logarithm := func(z *big.Int) int64 {
		f, _ := new(big.Float).SetInt(z).Float64()
		size := int64(math.Float64bits(math.Abs(f)+1)-math.Float64bits(1)) >> 32
		if z.Sign() < 0 {
			size += bit / 4
		}
		return size
	}
	if !isNumber(sort) {
		for i, known := range s.pools[sort] {
			if known == v {
				return int64(i)
			}
		}
		return bit
	}
	if sort == value.F64 && !(math.Abs(s.store.Float(v)) <= math.MaxFloat64) {
		return 16 * bit
	}
	q := s.toRat(sort, v)
	return logarithm(q.Num()) + logarithm(q.Denom()) - bit
}
