package prim

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func TestI64ArithmeticIsExactOrUndefined(t *testing.T) {
	rng, w := rand.New(rand.NewPCG(1, 0)), newWorld()
	numbers := []int64{0, 1, -1, 2, math.MaxInt32, math.MaxInt32 + 1, math.MaxInt64, math.MinInt64, 3037000499, 3037000500}
	for range 50 {
		numbers = append(numbers, int64(rng.Uint64())>>rng.IntN(64))
	}
	for name, exact := range map[string]func(z, a, b *big.Int) *big.Int{
		"+": (*big.Int).Add, "-": (*big.Int).Sub, "*": (*big.Int).Mul, "/": (*big.Int).Quo, "&": (*big.Int).And, "^": (*big.Int).Xor,
	} {
		for _, a := range numbers {
			for _, b := range numbers {
				var want *big.Int
				if name != "/" || b != 0 {
					want = exact(new(big.Int), big.NewInt(a), big.NewInt(b))
				}
				got, ok := w.call(name, w.of(a), w.of(b))
				if ok != (want != nil && want.IsInt64()) || ok && w.Int(got.cell) != want.Int64() {
					t.Fatalf("(%s %d %d) is %d, %v; want %v", name, a, b, w.Int(got.cell), ok, want)
				}
			}
		}
	}
}

func TestEqualFractionsAreOneCell(t *testing.T) {
	rng, w := rand.New(rand.NewPCG(2, 0)), newWorld()
	for range 500 {
		a, b := w.of(big.NewRat(rng.Int64()-rng.Int64(), 1+rng.Int64N(1000))), w.of(big.NewRat(1+rng.Int64N(99), 1+rng.Int64N(1<<62)))
		if w.must("-", w.must("+", a, b), b) != a || w.must("*", w.must("/", a, b), b) != a || w.must("bigrat", w.must("numer", a), w.must("denom", a)) != a {
			t.Fatalf("undoing an operation on %s and %s gives another cell", w.Describe(a.sort, a.cell), w.Describe(b.sort, b.cell))
		}
	}
}

func TestFractionsInWordsAgreeWithThoseOfAnySize(t *testing.T) {
	w, parts := newWorld(), []int64{1, 2, 3, 4, 12, 1 << 30, 1<<31 - 1, 1 << 31, 1 << 40}
	numbers := []*big.Rat{new(big.Rat)}
	for _, n := range parts {
		for _, d := range parts {
			numbers = append(numbers, big.NewRat(n, d), big.NewRat(-n, d))
		}
	}
	check := func(name string, want *big.Rat, args ...typed) {
		if got, ok := w.call(name, args...); ok != (want != nil) || ok && got != w.of(want) {
			t.Fatalf("%s of %v is %s, %v; want %v", name, args, w.Describe(got.sort, got.cell), ok, want)
		}
	}
	for _, a := range numbers {
		check("bigrat", a, w.of(new(big.Int).Mul(a.Num(), big.NewInt(-6))), w.of(new(big.Int).Mul(a.Denom(), big.NewInt(-6))))
		check("bigrat", nil, w.of(a.Num()), w.of(new(big.Int)))
		for name, op := range map[string]func(z, a *big.Rat) *big.Rat{"neg": (*big.Rat).Neg, "abs": (*big.Rat).Abs, "floor": floor, "ceil": ceiling, "round": round} {
			check(name, op(new(big.Rat), a), w.of(a))
		}
		for _, b := range numbers {
			for name, op := range map[string]func(z, a, b *big.Rat) *big.Rat{"+": (*big.Rat).Add, "-": (*big.Rat).Sub, "*": (*big.Rat).Mul, "/": divideRats} {
				check(name, op(new(big.Rat), a, b), w.of(a), w.of(b))
			}
			if _, less := w.call("<", w.of(a), w.of(b)); less != (a.Cmp(b) < 0) {
				t.Fatalf("(< %v %v) is %v", a, b, less)
			}
		}
	}
}

func TestElementaryFunctionsAreExactWhereTheyCanBeAndCloseElsewhere(t *testing.T) {
	for base := int64(2); base < 50; base++ {
		for n, power := 0.0, int64(1); power < 1<<53; n, power = n+1, power*base {
			if got := pow(float64(base), n); got != float64(power) {
				t.Errorf("%d to the power %v is %v", base, n, got)
			}
		}
	}
	rng := rand.New(rand.NewPCG(3, 0))
	for range 2000 {
		x := rng.Float64() * 50
		for name, results := range map[string][2]float64{"exp": {exp(wide{x, 0}), math.Exp(x)}, "log": {log(x), math.Log(x)}} {
			if math.Abs(results[0]-results[1]) > 1e-15*math.Abs(results[1]) {
				t.Fatalf("%s of %v is %v, and in the standard library %v", name, x, results[0], results[1])
			}
		}
	}
}
