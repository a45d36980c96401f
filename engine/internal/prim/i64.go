package prim

import (
	"cmp"
	"math"
	"math/bits"
	"strconv"
)

var byInt order = func(e *Env, a, b Value) int { return cmp.Compare(e.Int(a), e.Int(b)) }

var ints = []Def{
	{"+", "i64 i64 -> i64", checked(func(a, b int64) (int64, bool) { return a + b, (a+b > a) == (b > 0) })},
	{"-", "i64 i64 -> i64", checked(func(a, b int64) (int64, bool) { return a - b, (a-b < a) == (b > 0) })},
	{"*", "i64 i64 -> i64", checked(multiply)},
	{"/", "i64 i64 -> i64", int2(dividing(func(a, b int64) int64 { return a / b }))},
	{"%", "i64 i64 -> i64", int2(dividing(func(a, b int64) int64 { return a % b }))},
	{"&", "i64 i64 -> i64", int2(func(a, b int64) (int64, bool) { return a & b, true })},
	{"|", "i64 i64 -> i64", int2(func(a, b int64) (int64, bool) { return a | b, true })},
	{"^", "i64 i64 -> i64", int2(func(a, b int64) (int64, bool) { return a ^ b, true })},
	{"<<", "i64 i64 -> i64", int2(func(a, b int64) (int64, bool) { return a << uint64(b), uint64(b) < 64 })},
	{">>", "i64 i64 -> i64", int2(func(a, b int64) (int64, bool) { return a >> uint64(b), uint64(b) < 64 })},
	{"not-i64", "i64 -> i64", int1(func(a int64) (int64, bool) { return ^a, true })},
	{"log2", "i64 -> i64", int1(func(a int64) (int64, bool) { return int64(bits.Len64(uint64(a)) - 1), a > 0 })},
	{"abs", "i64 -> i64", int1(func(a int64) (int64, bool) { return max(a, -a), a != math.MinInt64 })},
	{"<", "i64 i64 -> Unit", byInt.guard(less)},
	{">", "i64 i64 -> Unit", byInt.guard(greater)},
	{"<=", "i64 i64 -> Unit", byInt.guard(atMost)},
	{">=", "i64 i64 -> Unit", byInt.guard(atLeast)},
	{"bool-=", "i64 i64 -> bool", byInt.test(equal)},
	{"bool-<", "i64 i64 -> bool", byInt.test(less)},
	{"bool->", "i64 i64 -> bool", byInt.test(greater)},
	{"bool-<=", "i64 i64 -> bool", byInt.test(atMost)},
	{"bool->=", "i64 i64 -> bool", byInt.test(atLeast)},
	{"min", "i64 i64 -> i64", byInt.pick(less)},
	{"max", "i64 i64 -> i64", byInt.pick(greater)},
	{"to-string", "i64 -> String", func(e *Env, _ *Instance, a []Value) (Value, bool) {
		return e.FromString(strconv.FormatInt(e.Int(a[0]), 10)), true
	}},
}

func int1(f func(a int64) (int64, bool)) Func {
	return func(e *Env, _ *Instance, a []Value) (Value, bool) { return e.someInt(f(e.Int(a[0]))) }
}

func int2(f func(a, b int64) (int64, bool)) Func {
	return func(e *Env, _ *Instance, a []Value) (Value, bool) { return e.someInt(f(e.Int(a[0]), e.Int(a[1]))) }
}

// checked is int2 for an operation that is undefined only where it overflows.
func checked(f func(a, b int64) (int64, bool)) Func {
	return func(e *Env, _ *Instance, a []Value) (Value, bool) {
		if i, ok := f(e.Int(a[0]), e.Int(a[1])); ok {
			return e.FromInt(i), true
		}
		e.Overflowed = true
		return 0, false
	}
}

func multiply(a, b int64) (int64, bool) {
	hi, lo := bits.Mul64(uint64(a), uint64(b))
	signedHi := int64(hi) - (a>>63)&b - (b>>63)&a
	return int64(lo), signedHi == int64(lo)>>63
}

func dividing(f func(a, b int64) int64) func(a, b int64) (int64, bool) {
	return func(a, b int64) (int64, bool) {
		if b == 0 || a == math.MinInt64 && b == -1 {
			return 0, false
		}
		return f(a, b), true
	}
}
