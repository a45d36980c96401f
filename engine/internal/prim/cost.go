package prim

import (
	"math"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/value"
)

// Estimate says about how many steps a call would take, and takes next to none itself.
type Estimate func(e *Env, p *Instance, args []Value) int

// maxCost is where estimates stop, so that their products cannot overflow.
const maxCost = math.MaxInt32

// unknownCost is the estimate of a costly call whose arguments are not known yet.
const unknownCost = 1 << 16

// EstimateOf returns how to estimate a primitive's cost. It returns nil if the primitive
// is quick whatever its arguments are, and so can never pass a limit on size.
func EstimateOf(p *Instance) Estimate {
	if p.body != nil {
		return p.body.estimate()
	}
	if p.Operator != nil {
		return p.Operator.Estimate
	}
	sorts := slices.Concat(p.In, p.Repeated, []*value.Sort{p.Out})
	switch {
	case p.Foreign: // it may panic on arguments that the rest of a query rejects
		return estimatePass
	case !slices.ContainsFunc(sorts, unbounded) || slices.Contains(quick, p.Name):
		return nil
	case p.Name == MakeFunction: // its first argument is not the string that its signature says
		return func(_ *Env, _ *Instance, args []Value) int { return len(args) }
	case p.Name == ApplyFunction:
		return estimateCallee
	case p.Calls():
		return estimateEachElement
	case amplifiers[p.Name] != nil:
		return amplifiers[p.Name]
	case slices.ContainsFunc(p.In, isBigNumber):
		return estimateArithmetic
	}
	return estimatePass
}

// Calls reports whether the primitive may call a function value or a constructor, and so build any term.
func (p *Instance) Calls() bool {
	if p.body != nil {
		return p.body.builds
	}
	return slices.ContainsFunc(p.In, func(sort *value.Sort) bool { return sort != nil && sort.Kind == value.KindFn })
}

func isBigNumber(sort *value.Sort) bool {
	return sort == value.BigInt || sort == value.BigRat || sort == value.Rational
}

func unbounded(sort *value.Sort) bool {
	return sort != nil && (sort == value.String || sort.Kind == value.KindForeign || isBigNumber(sort) || sort.IsContainer())
}

// quick lists the primitives that take large values, but read only a small part of them.
var quick = strings.Fields(`
	!= bool-!= value-eq vec-get vec-length pair-first pair-second maybe-unwrap maybe-unwrap-or set-get set-length set-contains set-not-contains
	map-get map-length map-contains map-not-contains get contains not-contains
	multiset-pick multiset-count multiset-contains multiset-not-contains multiset-contains-swapped multiset-not-contains-swapped`)

// amplifiers are the primitives whose result can be far larger than their arguments.
var amplifiers = map[string]Estimate{
	"vec-range": func(e *Env, _ *Instance, a []Value) int { return clamp(e.Int(a[0])) },
	"<<":        func(e *Env, _ *Instance, a []Value) int { return e.Words(value.BigInt, a[0]) + clamp(e.Int(a[1])/64) },
	"pow": func(e *Env, p *Instance, a []Value) int {
		numerator, _ := e.Ratio(a[1])
		if e.Words(value.BigInt, numerator) > 2 || e.Big(numerator).BitLen() > 31 {
			return maxCost
		}
		times := e.Big(numerator).Int64()
		return quadratic(clamp(int64(e.Words(p.Out, a[0])) * max(times, -times) / 4))
	},
	"replace": func(e *Env, _ *Instance, a []Value) int {
		return clamp(int64(len(e.Bytes(a[0]))/max(len(e.Bytes(a[1])), 1)+1)*int64(e.Words(value.String, a[2])) + int64(e.Words(value.String, a[0])))
	},
}

func clamp(n int64) int { return int(min(max(n, 0), maxCost)) }

func quadratic(words int) int { return clamp(int64(words) + int64(words)*int64(words)/8) }

// estimatePass is the cost of reading the arguments once.
func estimatePass(e *Env, p *Instance, args []Value) int {
	total := int64(0)
	for i, v := range args {
		if sort := p.Input(i); sort != nil {
			total += int64(e.Words(sort, v))
		}
	}
	return clamp(total)
}

func estimateArithmetic(e *Env, p *Instance, args []Value) int {
	return quadratic(estimatePass(e, p, args))
}

// estimateCallee is the cost of what a function value calls.
func estimateCallee(e *Env, _ *Instance, args []Value) int {
	callee, captured := e.callee(args[0])
	if callee.Prim != nil {
		if estimate := EstimateOf(callee.Prim); estimate != nil {
			return estimate(e, callee.Prim, slices.Concat(captured, args[1:]))
		}
	}
	return len(args)
}

// estimateEachElement is the cost of calling a function value on each element of a container.
// What a costly primitive will be given is not known, so calling one counts as large.
func estimateEachElement(e *Env, p *Instance, args []Value) int {
	const callSteps = 8
	each, calls := int64(callSteps), int64(estimatePass(e, p, args))
	for i, sort := range p.In {
		switch {
		case sort.Kind == value.KindFn:
			if callee, _ := e.callee(args[i]); callee.Prim != nil && EstimateOf(callee.Prim) != nil {
				each = unknownCost
			}
		case sort.Kind == value.KindMultiSet && p.Name == "unstable-multiset-reduce":
			for _, count := range countsOf(e, args[i]) {
				calls += int64(clamp(count))
			}
		}
	}
	return clamp(each * int64(clamp(calls)))
}
