package prim

import (
	"fmt"
	"math"
	"math/bits"
	"strings"
)

// machineInts compute at a width from 1 to 64, which is their first argument.
var machineInts = []Def{
	binary("bvadd", func(_ width, a, b uint64) (uint64, bool) { return a + b, true }),
	binary("bvsub", func(_ width, a, b uint64) (uint64, bool) { return a - b, true }),
	binary("bvmul", func(_ width, a, b uint64) (uint64, bool) { return a * b, true }),
	binary("bvudiv", func(_ width, a, b uint64) (uint64, bool) { return a / max(b, 1), b != 0 }),
	binary("bvurem", func(_ width, a, b uint64) (uint64, bool) { return a % max(b, 1), b != 0 }),
	binary("bvsdiv", signedDivision(func(a, b int64) int64 { return a / b })),
	binary("bvsrem", signedDivision(func(a, b int64) int64 { return a % b })),
	binary("bvshl", func(w width, a, b uint64) (uint64, bool) { return a << b, b < uint64(w) }),
	binary("bvlshr", func(w width, a, b uint64) (uint64, bool) { return a >> b, b < uint64(w) }),
	binary("bvashr", func(w width, a, b uint64) (uint64, bool) { return uint64(w.signed(a) >> b), b < uint64(w) }),
	binary("bvrotl", func(w width, a, b uint64) (uint64, bool) { return w.rotate(a, b%uint64(w)), true }),
	binary("bvrotr", func(w width, a, b uint64) (uint64, bool) { return w.rotate(a, uint64(w)-b%uint64(w)), true }),
	unary("bvneg", func(w width, a uint64) (uint64, bool) { return w.low(-a), true }),
	unary("bvnot", func(w width, a uint64) (uint64, bool) { return w.low(^a), true }),
	unary("bvpopcount", func(_ width, a uint64) (uint64, bool) { return uint64(bits.OnesCount64(a)), true }),
	unary("bvclz", func(w width, a uint64) (uint64, bool) { return uint64(int(w) - bits.Len64(a)), true }),
	unary("bvctz", func(w width, a uint64) (uint64, bool) { return uint64(min(int(w), bits.TrailingZeros64(a))), true }),
	unary("bvbswap", func(w width, a uint64) (uint64, bool) { return bits.ReverseBytes64(a) >> (64 - w), w%8 == 0 }),
	unary("bvtrunc", func(_ width, a uint64) (uint64, bool) { return a, true }),
	unary("bvsigned", func(w width, a uint64) (uint64, bool) { return uint64(w.signed(a)), true }),
	comparison("bvult", func(_ width, a, b uint64) bool { return a < b }),
	comparison("bvule", func(_ width, a, b uint64) bool { return a <= b }),
	comparison("bvslt", func(w width, a, b uint64) bool { return w.signed(a) < w.signed(b) }),
	comparison("bvsle", func(w width, a, b uint64) bool { return w.signed(a) <= w.signed(b) }),
}

// width is a number of bits.
type width uint64

func (w width) valid() bool               { return w-1 < 64 }
func (w width) low(a uint64) uint64       { return a << (64 - w) >> (64 - w) }
func (w width) signed(a uint64) int64     { return int64(a<<(64-w)) >> (64 - w) }
func (w width) rotate(a, n uint64) uint64 { return a<<n | a>>(uint64(w)-n) }

// unary gives f the low bits of the operand.
func unary(name string, f func(w width, a uint64) (uint64, bool)) Def {
	return Def{name, "i64 i64 -> i64", int2(func(bits, a int64) (int64, bool) {
		w := width(bits)
		if !w.valid() {
			return 0, false
		}
		result, ok := f(w, w.low(uint64(a)))
		return int64(result), ok
	})}
}

// binary gives f the low bits of the operands, and keeps the low bits of its result.
func binary(name string, f func(w width, a, b uint64) (uint64, bool)) Def {
	return Def{name, "i64 i64 i64 -> i64", func(e *Env, _ *Instance, a []Value) (Value, bool) {
		w := width(e.Int(a[0]))
		if !w.valid() {
			return 0, false
		}
		result, ok := f(w, w.low(uint64(e.Int(a[1]))), w.low(uint64(e.Int(a[2]))))
		return e.someInt(int64(w.low(result)), ok)
	}}
}

func comparison(name string, f func(w width, a, b uint64) bool) Def {
	return Def{name, "i64 i64 i64 -> Unit", func(e *Env, _ *Instance, a []Value) (Value, bool) {
		w := width(e.Int(a[0]))
		return holds(w.valid() && f(w, w.low(uint64(e.Int(a[1]))), w.low(uint64(e.Int(a[2])))))
	}}
}

func signedDivision(f func(a, b int64) int64) func(w width, a, b uint64) (uint64, bool) {
	return func(w width, a, b uint64) (uint64, bool) {
		if b == 0 || a == 1<<(w-1) && w.signed(b) == -1 {
			return 0, false
		}
		return uint64(f(w.signed(a), w.signed(b))), true
	}
}

// TakesWidth reports whether the primitive is one of the machine integers'. It may be nil.
func (p *Instance) TakesWidth() bool { return p != nil && strings.HasPrefix(p.Builtin(), "bv") }

// Undefined says why a call of a machine-integer primitive has no value, whatever the arguments that are not known.
// It returns "" if the call may have one, if it is only a comparison that is false, and for any other primitive.
func (p *Instance) Undefined(arg func(i int) (n int64, known bool)) (cause string) {
	if !p.TakesWidth() {
		return ""
	}
	size, known := arg(0)
	w := width(size)
	switch {
	case !known:
		return ""
	case !w.valid():
		return fmt.Sprintf("the first argument is the width, which must be from 1 to 64, and not %d", size)
	case p.Name == "bvbswap" && w%8 != 0:
		return fmt.Sprintf("the width %d is not a whole number of bytes", size)
	}
	last, known := arg(len(p.In) - 1)
	if !known {
		return ""
	}
	switch b := w.low(uint64(last)); p.Name {
	case "bvshl", "bvlshr", "bvashr":
		if b >= uint64(w) {
			return fmt.Sprintf("a shift must be less than the width %d, and this is by %d", size, b)
		}
	case "bvudiv", "bvurem", "bvsdiv", "bvsrem":
		if b == 0 {
			return fmt.Sprintf("the divisor is 0 at the width %d", size)
		}
		if a, known := arg(1); known && p.Name[2] == 's' && w.low(uint64(a)) == 1<<(w-1) && w.signed(b) == -1 {
			return fmt.Sprintf("the signed quotient of %d and -1 overflows the width %d", w.signed(uint64(a)), size)
		}
	}
	return ""
}

// floatBits convert between an f64 and the encodings of IEEE 754. The store has one NaN, which gets the usual encoding.
var floatBits = []Def{
	{"f64-to-bits", "f64 -> i64", encoding(math.Float64bits, 0x7FF8_0000_0000_0000)},
	{"f32-to-bits", "f64 -> i64", encoding(func(f float64) uint64 { return uint64(math.Float32bits(float32(f))) }, 0x7FC0_0000)},
	{"f64-from-bits", "i64 -> f64", decoding(math.Float64frombits)},
	{"f32-from-bits", "i64 -> f64", decoding(func(bits uint64) float64 { return float64(math.Float32frombits(uint32(bits))) })},
	{"f32-round", "f64 -> f64", float1(func(a float64) (float64, bool) { return float64(float32(a)), true })},
}

func encoding(encode func(float64) uint64, nan int64) Func {
	return func(e *Env, _ *Instance, a []Value) (Value, bool) {
		if f := e.Float(a[0]); !math.IsNaN(f) {
			return e.FromInt(int64(encode(f))), true
		}
		return e.FromInt(nan), true
	}
}

func decoding(decode func(uint64) float64) Func {
	return func(e *Env, _ *Instance, a []Value) (Value, bool) {
		return e.FromFloat(decode(uint64(e.Int(a[0])))), true
	}
}
