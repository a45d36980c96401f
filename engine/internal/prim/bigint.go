package prim

import (
	"fmt"
	"math"
	"math/big"
	"math/bits"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/value"
)

var byBigInt order = func(e *Env, a, b Value) int { return e.Big(a).Cmp(e.Big(b)) }

var bigInts = []Def{
	{"bigint", "i64 -> BigInt", func(e *Env, _ *Instance, a []Value) (Value, bool) { return e.someBig(big.NewInt(e.Int(a[0]))) }},
	{"+", "BigInt BigInt -> BigInt", big2((*big.Int).Add)},
	{"-", "BigInt BigInt -> BigInt", big2((*big.Int).Sub)},
	{"*", "BigInt BigInt -> BigInt", big2((*big.Int).Mul)},
	{"/", "BigInt BigInt -> BigInt", big2(nonzero((*big.Int).Quo))},
	{"%", "BigInt BigInt -> BigInt", big2(nonzero((*big.Int).Rem))},
	{"&", "BigInt BigInt -> BigInt", big2((*big.Int).And)},
	{"|", "BigInt BigInt -> BigInt", big2((*big.Int).Or)},
	{"^", "BigInt BigInt -> BigInt", big2((*big.Int).Xor)},
	{"<<", "BigInt i64 -> BigInt", shift(func(z *big.Int, by int64) *big.Int {
		if z.Sign() != 0 {
			checkBits(int64(z.BitLen())+by, value.MaxIntBits)
		}
		return new(big.Int).Lsh(z, uint(by))
	})},
	{">>", "BigInt i64 -> BigInt", shift(func(z *big.Int, by int64) *big.Int { return new(big.Int).Rsh(z, uint(by)) })},
	{"not-Z", "BigInt -> BigInt", func(e *Env, _ *Instance, a []Value) (Value, bool) { return e.someBig(new(big.Int).Not(e.Big(a[0]))) }},
	{"bits", "BigInt -> BigInt", func(e *Env, _ *Instance, a []Value) (Value, bool) {
		return e.someBig(big.NewInt(int64(e.Big(a[0]).BitLen())))
	}},
	{"<", "BigInt BigInt -> Unit", byBigInt.guard(less)},
	{">", "BigInt BigInt -> Unit", byBigInt.guard(greater)},
	{"<=", "BigInt BigInt -> Unit", byBigInt.guard(atMost)},
	{">=", "BigInt BigInt -> Unit", byBigInt.guard(atLeast)},
	{"bool-=", "BigInt BigInt -> bool", byBigInt.test(equal)},
	{"bool-<", "BigInt BigInt -> bool", byBigInt.test(less)},
	{"bool->", "BigInt BigInt -> bool", byBigInt.test(greater)},
	{"bool-<=", "BigInt BigInt -> bool", byBigInt.test(atMost)},
	{"bool->=", "BigInt BigInt -> bool", byBigInt.test(atLeast)},
	{"min", "BigInt BigInt -> BigInt", byBigInt.pick(less)},
	{"max", "BigInt BigInt -> BigInt", byBigInt.pick(greater)},
	{"to-string", "BigInt -> String", func(e *Env, _ *Instance, a []Value) (Value, bool) { return e.FromString(e.Digits(a[0])), true }},
	{"from-string", "String -> BigInt", parseBig},
}

func checkBits(size, most int64) {
	if size > most {
		message := fmt.Sprintf("a number of about %d bits is larger than the limit of %d bits", size, most)
		panic(&fault.Error{Kind: fault.TooLarge, Message: message, Detail: numberLimit{}})
	}
}

// numberLimit is the Detail of the failure that checkBits raises.
type numberLimit struct{}

// PassedNumberLimit reports whether a failure is that of a number which would be too large.
func PassedNumberLimit(failure *fault.Error) bool {
	_, passed := failure.Detail.(numberLimit)
	return passed
}

// MayPassNumberLimit reports whether a primitive computes a value, and may fail in that way while it does.
func MayPassNumberLimit(p *Instance) bool {
	if p.body != nil && (p.body.parts != nil || p.body.inline) {
		return p.body.large
	}
	return isBigNumber(p.Out) || p.Out != value.Unit && (p.body != nil || p.Calls())
}

// compute runs f, whose operands or result have the given size in bits. Work on large numbers is offloaded, so
// that the request can still be stopped.
func compute[T any](e *Env, size int, f func() T) T {
	words := size / bits.UintSize
	if words >= value.SmallWords {
		e.Budget.Deduct(value.ArithmeticSteps(words))
		return budget.Offload(e.Budget, f)
	}
	e.Budget.Count(8 + words*words/8)
	return f()
}

// someBig interns z, where nil stands for no result.
func (e *Env) someBig(z *big.Int) (Value, bool) {
	if z == nil {
		return 0, false
	}
	checkBits(int64(z.BitLen()), value.MaxIntBits)
	return e.FromBig(z), true
}

type bigOp func(z, a, b *big.Int) *big.Int

func big2(op bigOp) Func {
	return func(e *Env, _ *Instance, a []Value) (Value, bool) {
		x, y := e.Big(a[0]), e.Big(a[1])
		return e.someBig(compute(e, x.BitLen()+y.BitLen(), func() *big.Int { return op(new(big.Int), x, y) }))
	}
}

func nonzero(op bigOp) bigOp {
	return func(z, a, b *big.Int) *big.Int {
		if b.Sign() == 0 {
			return nil
		}
		return op(z, a, b)
	}
}

func shift(op func(z *big.Int, by int64) *big.Int) Func {
	return func(e *Env, _ *Instance, a []Value) (Value, bool) {
		by := e.Int(a[1])
		if by < 0 || by > math.MaxUint32 {
			return 0, false
		}
		return e.someBig(op(e.Big(a[0]), by))
	}
}

// parseBig reads a sign and decimal digits, among which underscores may follow the first.
func parseBig(e *Env, _ *Instance, a []Value) (Value, bool) {
	e.Budget.Count(len(e.Bytes(a[0])) / 4)
	text := string(e.Bytes(a[0]))
	digits, negative := strings.CutPrefix(text, "-")
	if !negative {
		digits = strings.TrimPrefix(text, "+")
	}
	if digits == "" || digits[0] == '_' || strings.Trim(digits, "0123456789_") != "" {
		return 0, false
	}
	digits = "0" + strings.TrimLeft(strings.ReplaceAll(digits, "_", ""), "0")
	size := (len(digits) - 2) * 332 / 100
	checkBits(int64(size), value.MaxIntBits)
	return e.someBig(compute(e, size, func() *big.Int {
		z, _ := new(big.Int).SetString(digits, 10)
		if negative {
			z.Neg(z)
		}
		return z
	}))
}
