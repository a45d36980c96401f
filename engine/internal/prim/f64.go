package prim

import (
	"cmp"
	"math"
	"strconv"
	"strings"
)

// byFloat is a total order, in which NaN is the greatest.
var byFloat order = func(e *Env, a, b Value) int { return cmp.Compare(-e.Float(b), -e.Float(a)) }

var floats = []Def{
	{"+", "f64 f64 -> f64", float2(func(a, b float64) (float64, bool) { return a + b, true })},
	{"-", "f64 f64 -> f64", float2(func(a, b float64) (float64, bool) { return a - b, true })},
	{"*", "f64 f64 -> f64", float2(func(a, b float64) (float64, bool) { return a * b, true })},
	{"/", "f64 f64 -> f64", float2(func(a, b float64) (float64, bool) { return a / b, b != 0 })},
	{"%", "f64 f64 -> f64", float2(func(a, b float64) (float64, bool) { return math.Mod(a, b), b != 0 })},
	{"^", "f64 f64 -> f64", float2(func(a, b float64) (float64, bool) { return pow(a, b), true })},
	{"neg", "f64 -> f64", float1(func(a float64) (float64, bool) { return -a, true })},
	{"abs", "f64 -> f64", float1(func(a float64) (float64, bool) { return math.Abs(a), true })},
	{"exp", "f64 -> f64", float1(func(a float64) (float64, bool) { return exp(wide{a, 0}), true })},
	{"log", "f64 -> f64", float1(func(a float64) (float64, bool) { return log(a), a > 0 || math.IsNaN(a) })},
	{"sqrt", "f64 -> f64", float1(func(a float64) (float64, bool) { return math.Sqrt(a), a >= 0 || math.IsNaN(a) })},
	{"<", "f64 f64 -> Unit", byFloat.guard(less)},
	{">", "f64 f64 -> Unit", byFloat.guard(greater)},
	{"<=", "f64 f64 -> Unit", byFloat.guard(atMost)},
	{">=", "f64 f64 -> Unit", byFloat.guard(atLeast)},
	{"min", "f64 f64 -> f64", byFloat.pick(less)},
	{"max", "f64 f64 -> f64", byFloat.pick(greater)},
	{"to-f64", "i64 -> f64", func(e *Env, _ *Instance, a []Value) (Value, bool) { return e.FromFloat(float64(e.Int(a[0]))), true }},
	{"to-i64", "f64 -> i64", func(e *Env, _ *Instance, a []Value) (Value, bool) { return e.FromInt(saturate(e.Float(a[0]))), true }},
	{"to-string", "f64 -> String", func(e *Env, _ *Instance, a []Value) (Value, bool) {
		return e.FromString(floatString(e.Float(a[0]))), true
	}},
}

// floatTests are not in egglog 3.0.
var floatTests = []Def{
	{"f64-is-finite", "f64 -> Unit", func(e *Env, _ *Instance, a []Value) (Value, bool) {
		return holds(math.Abs(e.Float(a[0])) <= math.MaxFloat64)
	}},
}

func float1(f func(a float64) (float64, bool)) Func {
	return func(e *Env, _ *Instance, a []Value) (Value, bool) { return e.someFloat(f(e.Float(a[0]))) }
}

func float2(f func(a, b float64) (float64, bool)) Func {
	return func(e *Env, _ *Instance, a []Value) (Value, bool) {
		return e.someFloat(f(e.Float(a[0]), e.Float(a[1])))
	}
}

func saturate(f float64) int64 {
	switch {
	case math.IsNaN(f):
		return 0
	case f >= math.MaxInt64:
		return math.MaxInt64
	case f <= math.MinInt64:
		return math.MinInt64
	}
	return int64(f)
}

// floatString always shows a point or an exponent, and the latter outside [1e-4, 1e16).
func floatString(f float64) string {
	size := math.Abs(f)
	switch {
	case math.IsNaN(f):
		return "NaN"
	case math.IsInf(f, 1):
		return "inf"
	case math.IsInf(f, -1):
		return "-inf"
	case size >= 1e16 || size < 1e-4 && size != 0:
		digits, exponent, _ := strings.Cut(strconv.FormatFloat(f, 'e', -1, 64), "e")
		return digits + "e" + strings.TrimPrefix(exponent[:1], "+") + strings.TrimLeft(exponent[1:], "0")
	case f == math.Trunc(f):
		return strconv.FormatFloat(f, 'f', 1, 64)
	}
	return strconv.FormatFloat(f, 'f', -1, 64)
}
