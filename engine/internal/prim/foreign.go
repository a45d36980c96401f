package prim

import (
	"math/big"

	"github.com/egglogd/egglogd/engine/internal/value"
)

// This file has what package extension needs for the primitives that are written in Go.

// Overloadable reports whether a name may have overloads besides the built-in ones.
func Overloadable(name string) bool {
	return (needs(name) == 0 || name == Substitute) && name != MakeFunction && name != ApplyFunction && name != "=" && name != "unstable-fresh!"
}

// ImportBig returns the cell of a BigInt, and false if z is nil.
func ImportBig(e *Env, z *big.Int) (Value, bool) { return e.someBig(z) }

// ImportRat returns the cell of a BigRat, and false if q is nil.
func ImportRat(e *Env, q *big.Rat) (Value, bool) {
	if q == nil {
		return 0, false
	}
	return e.quotient(&Instance{Out: value.BigRat}, new(big.Int).Set(q.Num()), new(big.Int).Set(q.Denom())) // its parts can be set by hand
}

// ExportRat returns a copy of the fraction in a cell.
func ExportRat(s *value.Store, v Value) *big.Rat {
	n, d := s.Ratio(v)
	return reduced(s.Big(n), s.Big(d))
}
