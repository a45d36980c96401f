package search

import (
	"math"
	"math/big"
	"math/bits"

	"github.com/egglogd/egglogd/engine/internal/soundness/formula"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Steering takes what is wanted of a node down one path of its arguments, and changes the variable at the end. This is
// propagation-based local search. It has no table of inverses: for an argument it guesses values that would invert the usual
// operations, and asks the primitive which of them does. A step may well fail, or break another condition.

// want steers a node towards a value.
func (s *Searcher) want(n *node, v value.Value) {
	s.Work++
	switch n.Kind {
	case formula.Variable:
		s.Set(n, v)
	case formula.Call:
		s.invert(n, v, func(result value.Value, ok bool) bool { return ok && result == v })
	case formula.If:
		taken, other := s.branches(n)
		if there, ok := s.Value(other); ok && there == v || taken.Variables == 0 || other.Kind != formula.Undefined && s.oneIn(4) {
			s.flip(n.Args[0])
		} else {
			s.want(taken, v)
		}
	case formula.Defined:
		s.wantDefined(n.Args[0], v != 0)
	case formula.Equal:
		s.wantEqual(n.Args[0], n.Args[1], v != 0)
	case formula.Not:
		s.want(n.Args[0], v^1)
	case formula.And:
		first := s.random.IntN(len(n.Args))
		for i := range n.Args {
			if part := n.Args[(first+i)%len(n.Args)]; v == 0 || !s.Holds(part) {
				s.want(part, v)
				return
			}
		}
	case formula.Constant, formula.Undefined:
	}
}

func (s *Searcher) flip(condition *node) { s.want(condition, value.FromBool(!s.Holds(condition))) }

func (s *Searcher) branches(n *node) (taken, other *node) {
	if s.Holds(n.Args[0]) {
		return n.Args[1], n.Args[2]
	}
	return n.Args[2], n.Args[1]
}

// disturb steers a node towards some other value.
func (s *Searcher) disturb(n *node) {
	switch _, defined := s.Value(n); {
	case n.Sort == value.Bool:
		s.flip(n)
	case n.Sort == value.Unit:
		s.wantDefined(n, !defined)
	case isNumber(n.Sort) || len(s.pools[n.Sort]) > 0:
		s.want(n, s.draw(n))
	}
}

func (s *Searcher) wantDefined(n *node, defined bool) {
	s.Work++
	switch {
	case n.Total || n.Variables == 0:
	case n.Kind == formula.If:
		if taken, _ := s.branches(n); taken.Total || taken.Variables == 0 || s.oneIn(3) {
			s.flip(n.Args[0])
		} else {
			s.wantDefined(taken, defined)
		}
	default:
		if arg := pick(&s.sampler, n.Args); !defined && !arg.Total && s.oneIn(2) {
			s.wantDefined(arg, false)
		} else {
			s.invert(n, noTarget, func(_ value.Value, ok bool) bool { return ok == defined })
		}
	}
}

func (s *Searcher) wantEqual(a, b *node, equal bool) {
	sides := []*node{a, b}
	i := s.choose(sides, nil)
	switch {
	case !equal:
		s.disturb(sides[i])
	case !s.define(sides):
		v, _ := s.Value(sides[1-i])
		s.want(sides[i], v)
	}
}

// define steers the first of some nodes that has no value towards having one, and reports whether there was any.
func (s *Searcher) define(nodes []*node) bool {
	for _, n := range nodes {
		if _, ok := s.Value(n); !ok {
			s.wantDefined(n, true)
			return true
		}
	}
	return false
}

// choose returns the index of the argument to steer. It prefers one that the conditions met so far do not
// mention, and then a variable. It seldom takes a width, on which much else depends.
func (s *Searcher) choose(args []*node, width *node) (chosen int) {
	total := 0
	for i, arg := range args {
		weight := 8
		switch {
		case arg.Variables == 0:
			continue
		case arg == width:
			weight = 1
		case arg.Variables&^s.settled != 0:
			weight = 48
		}
		if arg.Kind == formula.Variable {
			weight *= 2
		}
		if total += weight; s.random.IntN(total) < weight {
			chosen = i
		}
	}
	return chosen
}

// noTarget is the target of an inversion that accepts many results.
const noTarget = value.Value(math.MaxUint32)

// invert steers one argument of a call towards a value at which the result is accepted.
func (s *Searcher) invert(call *node, target value.Value, accept func(value.Value, bool) bool) {
	if len(call.Args) == 0 || s.define(call.Args) {
		return
	}
	cells := make([]value.Value, 0, 4)
	for _, arg := range call.Args {
		v, _ := s.Value(arg)
		cells = append(cells, v)
	}
	i, last := s.choose(call.Args, call.Width()), len(cells)-1
	arg, sibling := call.Args[i], last
	if i == last {
		sibling = max(last-1, 0)
	}
	clues := clues{own: typed{arg.Sort, cells[i]}, other: typed{call.Args[sibling].Sort, cells[sibling]}, result: typed{call.Sort, target}}
	if target == noTarget {
		clues.result = clues.other
	}
	if !isNumber(arg.Sort) && len(s.pools[arg.Sort]) == 0 {
		return
	}
	count, guess := s.guesses(call, arg, clues)
	const draws = 4
	first := s.random.IntN(count + draws)
	for k := range count + draws {
		if k = (first + k) % (count + draws); k < count {
			cells[i] = guess(k)
		} else {
			cells[i] = s.draw(arg)
		}
		if accept(s.Try(call, cells)) {
			s.want(arg, cells[i])
			return
		}
	}
	s.disturb(arg)
}

type typed struct {
	sort *value.Sort
	cell value.Value
}

// clues are an argument's present value, that of the argument beside it, and the result that is wanted.
type clues struct{ own, other, result typed }

// guesses returns how many values are worth trying for an argument, and a function that gives each.
func (s *Searcher) guesses(call, arg *node, c clues) (int, func(int) value.Value) {
	switch arg.Sort {
	case value.I64:
		w := s.bits(call.Width())
		all := s.intGuesses(s.toInt(c.own.sort, c.own.cell), s.toInt(c.other.sort, c.other.cell), s.toInt(c.result.sort, c.result.cell), w)
		return len(all), func(i int) value.Value { return s.store.FromInt(low(w, all[i])) }
	case value.F64:
		o, t := s.toFloat(c.other.sort, c.other.cell), s.toFloat(c.result.sort, c.result.cell)
		all := [...]float64{t, -t, t + o, t - o, o - t, t * o, t / o, o / t, t * t, o, math.Nextafter(o, math.Inf(1)), math.Nextafter(o, math.Inf(-1)), o + 1, o - 1, 0}
		return len(all), func(i int) value.Value { return s.store.FromFloat(all[i]) }
	case value.BigInt, value.BigRat, value.Rational:
		o, t := s.toRat(c.other.sort, c.other.cell), s.toRat(c.result.sort, c.result.cell)
		return len(ratGuesses), func(i int) value.Value {
			s.Work += 12
			return s.fromRat(arg.Sort, ratGuesses[i](new(big.Rat), o, t, &s.sampler))
		}
	}
	pool := s.pools[arg.Sort]
	return min(len(pool), 16), func(i int) value.Value { return pool[i] }
}

// intGuesses are for an argument that is now own, beside one that is o, if the result should be t.
func (s *Searcher) intGuesses(own, o, t int64, w uint) [26]int64 {
	by, below := uint(o)%64, int64(1)<<(uint(o)%64)-1
	divisor, inverse := max(o, -o, 1), o // Newton's method inverts an odd number modulo 2⁶⁴
	for range 5 {
		inverse *= 2 - o*inverse
	}
	distance := s.integer(w) & math.MaxInt64 >> s.random.UintN(64)
	return [...]int64{
		t, -t, ^t, t ^ o, t + o, t - o, o - t,
		own&^o | t, own&o | t&^o, // and, or
		t<<by | own&below, int64(uint64(t)>>by) | own&^low(max(w-min(by, w), 1), -1), // shifts right, shifts left
		t * o, t / divisor, t * inverse, own - own%divisor + t, // quotients, products, remainders
		1 << (uint(t) % 64), 1<<(uint(t)%64) - 1, 1 << ((w - 1 - uint(t)) % 64), // counts of bits
		int64(bits.TrailingZeros64(uint64(t)) - bits.TrailingZeros64(uint64(o))), int64(bits.Len64(uint64(o)) - bits.Len64(uint64(t))), // amounts to shift by
		o, o + 1, o - 1, o + distance, o - distance, 0, // comparisons
	}
}

// ratGuesses are for an argument beside one that is o, if the result should be t. They may use z.
var ratGuesses = []func(z, o, t *big.Rat, s *sampler) *big.Rat{
	func(_, _, t *big.Rat, _ *sampler) *big.Rat { return t },
	func(z, _, t *big.Rat, _ *sampler) *big.Rat { return z.Neg(t) },
	func(z, o, t *big.Rat, _ *sampler) *big.Rat { return z.Add(t, o) },
	func(z, o, t *big.Rat, _ *sampler) *big.Rat { return z.Sub(t, o) },
	func(z, o, t *big.Rat, _ *sampler) *big.Rat { return z.Sub(o, t) },
	func(z, o, t *big.Rat, _ *sampler) *big.Rat { return z.Mul(t, o) },
	func(z, o, t *big.Rat, _ *sampler) *big.Rat { return quotient(z, t, o) },
	func(z, o, t *big.Rat, _ *sampler) *big.Rat { return quotient(z, o, t) },
	func(z, _, t *big.Rat, _ *sampler) *big.Rat { return z.Mul(t, t) },
	func(_, o, _ *big.Rat, _ *sampler) *big.Rat { return o },
	func(z, o, _ *big.Rat, s *sampler) *big.Rat { return z.Add(o, z.Abs(s.drawRat())) },
	func(z, o, _ *big.Rat, s *sampler) *big.Rat { return z.Sub(o, z.Abs(s.drawRat())) },
}

func quotient(z, a, b *big.Rat) *big.Rat {
	if b.Sign() == 0 {
		return z
	}
	return z.Quo(a, b)
}
