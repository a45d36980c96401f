package main

import (
	"fmt"
	"math/big"
	"strings"

	"github.com/egglogd/egglogd/engine"
)

// extensions gives programs the sort Interval and its primitives, and makes the cost of a term its latency.
func extensions() (*engine.Extensions, error) {
	return engine.NewExtensions(
		engine.Sort("Interval", parseInterval, interval.String),
		engine.Primitive("+", interval.plus),
		engine.Primitive("*", interval.times),
		engine.Primitive("intersect", interval.intersect),
		engine.Primitive("nonnegative", func(a interval) (struct{}, bool) { return struct{}{}, a.lo.Sign() >= 0 }),
		engine.Primitive("within", func(x *big.Rat, a interval) (struct{}, bool) { return struct{}{}, a.lo.Cmp(x) <= 0 && x.Cmp(a.hi) <= 0 }),
		engine.Cost(latency),
	)
}

// latency takes the arguments of an operation to be computed side by side, so only the slowest counts.
func latency(node engine.CostNode) uint64 {
	var slowest uint64
	for _, arg := range node.Args {
		slowest = max(slowest, arg.Cost)
	}
	return node.Cost + slowest
}

// interval is the numbers from lo to hi. It is never empty.
type interval struct{ lo, hi *big.Rat }

func (a interval) String() string { return a.lo.RatString() + ".." + a.hi.RatString() }

// maxText keeps the arithmetic quick, whatever a client sends. With an exponent, a short text could be a huge number.
const maxText = 1000

func parseInterval(text string) (interval, error) {
	if from, to, _ := strings.Cut(text, ".."); len(text) <= maxText && strings.Trim(text, "0123456789-/.") == "" {
		lo, okLo := new(big.Rat).SetString(from)
		if hi, okHi := new(big.Rat).SetString(to); okLo && okHi && lo.Cmp(hi) <= 0 {
			return interval{lo, hi}, nil
		}
	}
	return interval{}, fmt.Errorf("%q is not an interval such as -1..5/2", text)
}

// between is undefined for an interval that is empty, or that parseInterval would not read back.
func between(lo, hi *big.Rat) (interval, bool) {
	a := interval{lo, hi}
	return a, lo.Cmp(hi) <= 0 && len(a.String()) <= maxText
}

func (a interval) plus(b interval) (interval, bool) {
	return between(new(big.Rat).Add(a.lo, b.lo), new(big.Rat).Add(a.hi, b.hi))
}

func (a interval) times(b interval) (interval, bool) {
	lo := new(big.Rat).Mul(a.lo, b.lo)
	hi := lo
	for _, corner := range [][2]*big.Rat{{a.lo, b.hi}, {a.hi, b.lo}, {a.hi, b.hi}} {
		product := new(big.Rat).Mul(corner[0], corner[1])
		lo, hi = lesser(lo, product), greater(hi, product)
	}
	return between(lo, hi)
}

func (a interval) intersect(b interval) (interval, bool) {
	return between(greater(a.lo, b.lo), lesser(a.hi, b.hi))
}

func lesser(x, y *big.Rat) *big.Rat {
	if x.Cmp(y) < 0 {
		return x
	}
	return y
}

func greater(x, y *big.Rat) *big.Rat {
	if x.Cmp(y) > 0 {
		return x
	}
	return y
}
