package search

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/soundness/formula"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// sampler draws the values at which rules tend to go wrong.
type sampler struct {
	e      *formula.Evaluator
	store  *value.Store
	random *rand.Rand

	// widths are the first arguments of the machine-integer primitives, and fits gives the width that a variable must fit.
	widths []*node
	fits   map[*node]*node
	// numbers are the goal's numeric constants and variables, and pools has the values to draw for the sorts that are not numbers.
	constants, numbers []*node
	pools              map[*value.Sort][]value.Value

	// modest makes most values of the present episode small.
	modest bool
}

func pick[T any](s *sampler, from []T) T { return from[s.random.IntN(len(from))] }

func (s *sampler) oneIn(n int) bool { return s.random.IntN(n) == 0 }

// study learns what a goal's nodes and conditions say of the values that are worth drawing.
func (s *sampler) study(nodes, given []*node, samples func(*value.Sort) []value.Value) {
	s.fits, s.pools = map[*node]*node{}, map[*value.Sort][]value.Value{}
	for _, n := range nodes {
		s.e.Env.Budget.Spend(1 + len(s.widths))
		switch w := n.Width(); {
		case w != nil && !slices.Contains(s.widths, w):
			s.widths = append(s.widths, w)
		case n.Kind == formula.Constant && isNumber(n.Sort):
			s.constants = append(s.constants, n)
		case n.Kind == formula.Constant && n.Sort != value.Bool:
			s.pools[n.Sort] = append(s.pools[n.Sort], n.Value)
		case n.Kind == formula.Variable && isNumber(n.Sort):
			s.numbers = append(s.numbers, n)
		}
	}
	filled := map[*value.Sort]bool{}
	for _, n := range s.e.Nodes {
		if sort := n.Sort; !filled[sort] && !isNumber(sort) {
			filled[sort], s.pools[sort] = true, append(s.usual(sort, samples), s.pools[sort]...)
		}
	}
	for _, c := range given {
		if c.Kind == formula.Equal && c.Args[0].Width() != nil && c.Args[0].Prim.Name == "bvtrunc" && c.Args[0].Args[1] == c.Args[1] {
			s.fits[c.Args[1]] = c.Args[0].Width()
		}
	}
}

// usual returns some values of a sort that is not one of numbers. Those of classes and containers are only ever compared.
func (s *sampler) usual(sort *value.Sort, samples func(*value.Sort) []value.Value) []value.Value {
	switch sort.Kind {
	case value.KindUnit:
		return []value.Value{0}
	case value.KindBool:
		return []value.Value{0, 1}
	case value.KindString:
		return []value.Value{s.store.FromString("a"), s.store.FromString("b"), s.store.FromString(""), s.store.FromString("ab")}
	case value.KindForeign:
		return slices.Clone(samples(sort))
	default:
		return []value.Value{0, 1, 2, 3}
	}
}

// rank orders the variables so that those which decide a width come first.
func (s *sampler) rank(variable *node) int {
	if s.fits[variable] == nil && slices.ContainsFunc(s.widths, func(w *node) bool { return w.Variables&variable.Variables != 0 }) {
		return 0
	}
	return 1
}

func (s *sampler) beginEpisode() { s.modest = s.oneIn(4) }

// bits returns the present value of a width, or 64 if that is none.
func (s *sampler) bits(width *node) uint {
	if width != nil {
		if v, ok := s.e.Value(width); ok && v >= 1 && v <= 64 {
			return uint(v)
		}
	}
	return 64
}

func low(w uint, i int64) int64    { return int64(uint64(i) << (64 - w) >> (64 - w)) }
func signed(w uint, i int64) int64 { return i << (64 - w) >> (64 - w) }

// small returns the i'th of a sort's values, from the simplest upwards.
func (s *sampler) small(sort *value.Sort, i int) value.Value {
	switch sort.Kind {
	case value.KindI64:
		return s.store.FromInt(zigzag(i))
	case value.KindBigInt:
		return s.store.FromBig(big.NewInt(zigzag(i)))
	case value.KindF64, value.KindBigRat, value.KindRational:
		const whole = 5
		q := big.NewRat(zigzag(i), 1)
		if rest := i - whole; rest >= 0 && rest%4 < 2 {
			q.SetFrac64(int64(rest/4*2+1)*int64(1-rest%2*2), 2)
		} else if rest >= 0 {
			q.SetInt64(zigzag(whole + rest/4*2 + rest%2))
		}
		return s.fromRat(sort, q)
	default:
		return s.pools[sort][i%len(s.pools[sort])]
	}
}

// zigzag counts 0, 1, -1, 2, -2 and so on.
func zigzag(i int) int64 { return int64(i+1) / 2 * int64(i%2*2-1) }

// draw returns a value for a node.
func (s *sampler) draw(n *node) value.Value {
	s.e.Work += 2
	switch n.Sort.Kind {
	case value.KindI64:
		return s.store.FromInt(s.drawInt(n))
	case value.KindF64:
		return s.store.FromFloat(s.drawFloat())
	case value.KindBigInt, value.KindBigRat, value.KindRational:
		s.e.Work += 12
		return s.fromRat(n.Sort, s.drawRat())
	default:
		return pick(s, s.pools[n.Sort])
	}
}

var usualWidths = []int64{1, 2, 3, 4, 5, 7, 8, 8, 16, 16, 24, 32, 32, 63, 64, 64, 64}

func (s *sampler) drawInt(n *node) int64 {
	switch width := s.fits[n]; {
	case slices.Contains(s.widths, n) && !s.oneIn(8):
		if s.oneIn(4) {
			return 1 + s.random.Int64N(64)
		}
		return pick(s, usualWidths)
	case width != nil:
		w := s.bits(width)
		return low(w, s.integer(w))
	case len(s.widths) == 0 || s.oneIn(8):
		return s.integer(64)
	}
	w := s.bits(pick(s, s.widths))
	if s.oneIn(2) {
		return low(w, s.integer(w))
	}
	return signed(w, s.integer(w))
}

// integer draws a number that is of interest at a width. It need not fit that.
func (s *sampler) integer(w uint) int64 {
	r := s.random
	if s.modest && !s.oneIn(4) {
		return r.Int64N(13) - 4
	}
	switch r.IntN(12) {
	case 0, 1:
		return r.Int64N(7) - 2
	case 2, 3:
		return pick(s, []int64{0, -1, 1 << (w - 1), 1<<(w-1) - 1, int64(w), int64(w - 1)}) + s.nudge()
	case 4:
		return s.vary(s.intAmong(s.constants))
	case 5:
		return s.vary(s.intAmong(s.numbers))
	case 6:
		return s.vary(1 << r.UintN(w))
	case 7:
		return r.Int64N(int64(w))
	case 8:
		return s.vary((1<<r.UintN(w+1) - 1) << r.UintN(w))
	case 9:
		return s.vary(int64(r.Uint64() & r.Uint64() & r.Uint64()))
	case 10:
		return signed(1+r.UintN(w), int64(r.Uint64()))
	}
	return int64(r.Uint64())
}

// nudge is mostly 0, and otherwise 1 or -1.
func (s *sampler) nudge() int64 { return [...]int64{0, 0, 0, 0, 1, -1}[s.random.IntN(6)] }

// vary returns a number, or one that is closely related to it.
func (s *sampler) vary(i int64) int64 {
	return [...]int64{i, i, i, i, i + 1, i - 1, -i, ^i}[s.random.IntN(8)]
}

// intAmong returns the present value of one of some numbers.
func (s *sampler) intAmong(numbers []*node) int64 {
	if len(numbers) == 0 {
		return 0
	}
	n := pick(s, numbers)
	v, _ := s.e.Value(n)
	return s.toInt(n.Sort, v)
}

var edgeFloats = []float64{
	0, 1, 0.1, 0.5, 1.0 / 3, 1e-7, 1e16, 1e300, 1e-300, 1 << 24, 1 << 53, 1 << 63, 0x1p-1022,
	math.SmallestNonzeroFloat64, math.MaxFloat32, math.MaxFloat64, math.Inf(1), math.Inf(1), math.NaN(), math.NaN(),
}

func (s *sampler) drawFloat() (f float64) {
	r := s.random
	if s.modest && !s.oneIn(4) {
		return float64(r.IntN(17)-8) / 2
	}
	switch r.IntN(8) {
	case 0:
		f = float64(r.IntN(100)) / 10
	case 1, 2:
		f = pick(s, edgeFloats)
	case 3, 4:
		if from := pick(s, [][]*node{s.constants, s.numbers}); len(from) > 0 {
			n := pick(s, from)
			v, _ := s.e.Value(n)
			f = s.toFloat(n.Sort, v)
		}
	case 5:
		f = float64(s.integer(64))
	case 6:
		f = math.Ldexp(r.Float64(), r.IntN(40)-16)
	default:
		f = math.Float64frombits(r.Uint64())
	}
	if by := s.nudge(); by != 0 {
		f = math.Nextafter(f, math.Inf(int(by)))
	}
	if s.oneIn(3) {
		return -f
	}
	return f
}

func (s *sampler) drawRat() *big.Rat {
	r := s.random
	q := big.NewRat(r.Int64N(9)-4, 1)
	switch kind := r.IntN(8); {
	case kind < 2:
	case kind < 4 || s.modest:
		q.SetFrac64(r.Int64N(25)-12, 1+r.Int64N(6))
	case kind < 6:
		if from := pick(s, [][]*node{s.constants, s.numbers}); len(from) > 0 {
			n := pick(s, from)
			v, _ := s.e.Value(n)
			q.Add(s.toRat(n.Sort, v), big.NewRat(s.nudge(), pick(s, []int64{1, 1, 2, 1000})))
		}
	case kind == 6:
		q.SetInt64(s.integer(64))
	default:
		q.Mul(big.NewRat(s.integer(64), 1), big.NewRat(s.integer(64), 1+r.Int64N(1<<r.UintN(62))))
	}
	return q
}
