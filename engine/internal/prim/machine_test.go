package prim

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/value"
)

// exactly computes a machine primitive with math/big. It returns nil where that is undefined, and 0 for Unit.
func exactly(name string, w int, x, y int64) *big.Int {
	z := func() *big.Int { return new(big.Int) }
	power := func(n int) *big.Int { return z().Lsh(big.NewInt(1), uint(n)) }
	low := func(n *big.Int) *big.Int { return z().Mod(n, power(w)) }
	signed := func(n *big.Int) *big.Int { return z().Sub(n, z().Lsh(big.NewInt(int64(n.Bit(w-1))), uint(w))) }
	where := func(defined bool, result func() *big.Int) *big.Int {
		if !defined {
			return nil
		}
		return low(result())
	}
	a, b := low(big.NewInt(x)), low(big.NewInt(y))
	permuted := func(from func(bit int) int) *big.Int {
		result := z()
		for i := range w {
			result.SetBit(result, i, a.Bit(from(i)))
		}
		return result
	}
	zeros := func(from, step int) *big.Int {
		n := 0
		for n < w && a.Bit(from+n*step) == 0 {
			n++
		}
		return big.NewInt(int64(n))
	}
	shifts, turn := b.Cmp(big.NewInt(int64(w))) < 0, int(z().Mod(b, big.NewInt(int64(w))).Int64())
	divides := b.Sign() != 0 && z().Quo(signed(a), signed(b)).Cmp(power(w-1)) < 0
	switch name {
	case "bvadd":
		return low(z().Add(a, b))
	case "bvsub":
		return low(z().Sub(a, b))
	case "bvmul":
		return low(z().Mul(a, b))
	case "bvudiv":
		return where(b.Sign() != 0, func() *big.Int { return z().Quo(a, b) })
	case "bvurem":
		return where(b.Sign() != 0, func() *big.Int { return z().Rem(a, b) })
	case "bvsdiv":
		return where(divides, func() *big.Int { return z().Quo(signed(a), signed(b)) })
	case "bvsrem":
		return where(divides, func() *big.Int { return z().Rem(signed(a), signed(b)) })
	case "bvshl":
		return where(shifts, func() *big.Int { return z().Mul(a, power(turn)) })
	case "bvlshr":
		return where(shifts, func() *big.Int { return z().Div(a, power(turn)) })
	case "bvashr":
		return where(shifts, func() *big.Int { return z().Div(signed(a), power(turn)) })
	case "bvrotl":
		return permuted(func(i int) int { return (i + w - turn) % w })
	case "bvrotr":
		return permuted(func(i int) int { return (i + turn) % w })
	case "bvneg":
		return low(z().Neg(a))
	case "bvnot":
		return low(z().Not(a))
	case "bvpopcount":
		n := int64(0)
		for i := range w {
			n += int64(a.Bit(i))
		}
		return big.NewInt(n)
	case "bvclz":
		return zeros(w-1, -1)
	case "bvctz":
		return zeros(0, 1)
	case "bvbswap":
		return where(w%8 == 0, func() *big.Int { return permuted(func(i int) int { return w - 8 - i/8*8 + i%8 }) })
	case "bvtrunc":
		return a
	case "bvsigned":
		return signed(a)
	case "bvult":
		return where(a.Cmp(b) < 0, z)
	case "bvule":
		return where(a.Cmp(b) <= 0, z)
	case "bvslt":
		return where(signed(a).Cmp(signed(b)) < 0, z)
	case "bvsle":
		return where(signed(a).Cmp(signed(b)) <= 0, z)
	}
	panic("no model of " + name)
}

// operandsAt returns every operand of a width up to 8, and some of a greater one. All have noise above the width.
func operandsAt(w int, rng *rand.Rand) (operands []int64) {
	if w <= 8 {
		for i := range int64(1) << w {
			operands = append(operands, i)
		}
	} else {
		operands = []int64{0, 1, 2, -1, int64(w - 1), int64(w), 1 << (w - 1), 1<<(w-1) - 1, rng.Int64N(int64(w)), rng.Int64(), -rng.Int64(), rng.Int64() >> rng.IntN(64)}
	}
	for i := range operands {
		operands[i] ^= rng.Int64() << w
	}
	return operands
}

func TestMachineIntegersAgreeWithBigIntegersAtEveryWidth(t *testing.T) {
	rng, world := rand.New(rand.NewPCG(4, 0)), newWorld()
	for _, def := range machineInts {
		p := Instances(def.Name, true, nil, world.Budget.Open())[0]
		call := func(args ...int64) (int64, bool) {
			cells := []Value{world.FromInt(args[0]), world.FromInt(args[1]), world.FromInt(args[2])}
			result, ok := p.Apply(&world.Env, p, cells[:len(p.In)])
			if cause := p.Undefined(func(i int) (int64, bool) { return args[i], true }); (cause == "") != ok && (ok || p.Out == value.I64) {
				t.Fatalf("%s of %v is defined: %v; but the cause is %q", def.Name, args, ok, cause)
			}
			return world.Int(result), ok
		}
		for _, w := range []int64{0, -1, 65, 1<<32 + 8, math.MinInt64} {
			if _, ok := call(w, 0, 1); ok {
				t.Errorf("%s is defined at the width %d", def.Name, w)
			}
		}
		for w := 1; w <= 64; w++ {
			left, right := operandsAt(w, rng), []int64{0}
			if len(p.In) == 3 {
				right = operandsAt(w, rng)
			}
			for _, a := range left {
				for _, b := range right {
					want := exactly(def.Name, w, a, b)
					if want != nil && want.Bit(63) == 1 && want.Sign() > 0 {
						want.Sub(want, new(big.Int).Lsh(big.NewInt(1), 64))
					}
					if got, ok := call(int64(w), a, b); ok != (want != nil) || ok && big.NewInt(got).Cmp(want) != 0 {
						t.Fatalf("(%s %d %d %d) is %d, %v; want %v", def.Name, w, a, b, got, ok, want)
					}
				}
			}
		}
	}
}

func TestAFloatsBitsAreThoseOfIEEE754(t *testing.T) {
	for _, c := range []struct {
		name       string
		from, want any
	}{
		{"f64-to-bits", 1.0, 0x3FF0000000000000}, {"f64-to-bits", -2.0, -0x4000000000000000}, {"f64-to-bits", math.NaN(), 0x7FF8000000000000},
		{"f64-from-bits", 1, 5e-324}, {"f64-from-bits", -1, math.NaN()},
		{"f32-to-bits", 0.1, 0x3DCCCCCD}, {"f32-to-bits", -1e300, 0xFF800000}, {"f32-to-bits", math.NaN(), 0x7FC00000},
		{"f32-from-bits", 0x7_3FC00000, 1.5}, {"f32-from-bits", 1, 0x1p-149},
		{"f32-round", 1 + 0x1p-24, 1.0}, {"f32-round", 1 + 0x3p-24, 1 + 0x1p-22}, {"f32-round", 0x1p-151, 0.0},
		{"f32-round", 0x1.fffffefp127, math.MaxFloat32}, {"f32-round", 0x1.ffffffp127, math.Inf(1)},
	} {
		w := newWorld()
		if got := w.must(c.name, w.of(c.from)); got != w.of(c.want) {
			t.Errorf("(%s %v) is %s, want %v", c.name, c.from, w.Describe(got.sort, got.cell), c.want)
		}
	}
}
