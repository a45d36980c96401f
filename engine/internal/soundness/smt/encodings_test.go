package smt

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/soundness/formula"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/internal/testenv"
	"github.com/egglogd/egglogd/z3"
)

var numbers = []*value.Sort{value.Unit, value.Bool, value.I64, value.F64, value.BigInt, value.BigRat, value.Rational}

// numeric returns the built-in primitives that take and give only numbers and truth values.
func numeric() (all []*prim.Instance) {
	seen := map[string]bool{}
	for _, def := range prim.All(true) {
		if seen[def.Name] {
			continue
		}
		seen[def.Name] = true
		for _, p := range prim.Instances(def.Name, true, nil, new(budget.Budget).Open()) {
			if p.Needs == 0 && !slices.ContainsFunc(slices.Concat(p.In, p.Repeated, []*value.Sort{p.Out}), func(s *value.Sort) bool { return !slices.Contains(numbers, s) }) {
				all = append(all, p)
			}
		}
	}
	return all
}

func TestOnlyTheseNumericPrimitivesHaveNoEncoding(t *testing.T) {
	var missing []string
	for _, p := range numeric() {
		if _, ok := withBits().of(p); !ok {
			missing = append(missing, p.Name+":"+p.In[0].Name)
		}
	}
	slices.Sort(missing)
	const want = "%:f64 &:BigInt <<:BigInt >>:BigInt ^:BigInt ^:f64 bits:BigInt denom:BigRat denom:Rational exp:f64 log:f64 numer:BigRat numer:Rational " +
		"pow:BigRat pow:Rational sqrt:BigRat sqrt:Rational to-f64:BigRat to-f64:Rational |:BigInt"
	if got := strings.Join(missing, " "); got != want {
		t.Errorf("got %s", got)
	}
}

func draw(r *rand.Rand, store *value.Store, sort *value.Sort, w int) value.Value {
	integer := func() int64 {
		top := int64(1) << (w - 1)
		edges := []int64{0, 0, 1, -1, -1, 2, int64(w), int64(w - 1), top, top, top - 1, -top, math.MinInt64, math.MaxInt64, 1 << 32, 3037000500}
		return [...]int64{edges[r.IntN(len(edges))], edges[r.IntN(len(edges))], r.Int64N(140) - 70, int64(r.Uint64()) >> r.IntN(64), int64(r.Uint64())}[r.IntN(5)]
	}
	switch sort {
	case value.Bool:
		return value.Value(r.IntN(2))
	case value.I64:
		return store.FromInt(integer())
	case value.F64:
		edges := []float64{0, 0, 1, 0.5, 1 << 63, 1 + 0x1p-24, math.Inf(1), math.NaN(), math.MaxFloat64, math.MaxFloat32, 5e-324, 0x1p-150}
		f := [...]float64{edges[r.IntN(len(edges))], edges[r.IntN(len(edges))], float64(integer()) / 4, math.Float64frombits(r.Uint64())}[r.IntN(4)]
		return store.FromFloat(f * float64(1-2*r.IntN(2)))
	case value.BigInt:
		return store.FromBig(new(big.Int).Lsh(big.NewInt(integer()), uint(r.IntN(4)/3*70)))
	}
	q := new(big.Rat).Add(big.NewRat(integer(), []int64{1, 1, 2, 2, 3, 1000}[r.IntN(6)]), big.NewRat(r.Int64N(8)/7, 1))
	return store.FromRatio(store.FromBig(q.Num()), store.FromBig(q.Denom()))
}

// The solver must find no way for a call to differ from what the primitive gives, in its value or in whether it has one.
func TestEachEncodingAgreesWithItsPrimitive(t *testing.T) {
	t.Run("bits", func(t *testing.T) { compareEncodings(t, Query{}) })
	t.Run("integers", func(t *testing.T) { compareEncodings(t, Query{integers: true}) })
}

func compareEncodings(t *testing.T, query Query) {
	solver, r := z3.Solver{Path: testenv.Program(t, "z3")}, rand.New(rand.NewPCG(26, 0))
	const cases = 120
	var script strings.Builder
	var tested []*prim.Instance
	for _, p := range numeric() {
		e, ok := query.encodings().of(p)
		if !ok {
			continue
		}
		mem := new(budget.Budget).Open()
		f, undefined := formula.New(value.NewStore(mem.Budget), mem), 0
		f.Env.FromFloat(0)
		var differences []*formula.Node
		w := &writer{Query: &query, mem: mem, store: f.Env.Store}
		given := map[*formula.Node]*formula.Node{}
		for range cases {
			width, machine := 64, strings.HasPrefix(p.Name, "bv")
			if machine {
				width = []int{1, 2, 3, 8, 16, 63, 64, 1 + r.IntN(64)}[r.IntN(8)]
			}
			var variables, constants []*formula.Node
			for i := range len(p.In) + len(p.Repeated)*r.IntN(4) {
				v := draw(r, f.Env.Store, p.Input(i), width)
				if machine && i == 0 && r.IntN(10) > 0 {
					v = f.Env.FromInt(int64(width))
				}
				variables, constants = append(variables, f.Variable("", p.Input(i))), append(constants, f.Constant(p.Input(i), v))
				given[variables[i]] = constants[i]
			}
			if call, computed := f.Call(p, variables...), f.Call(p, constants...); computed.Kind == formula.Undefined {
				differences, undefined = append(differences, f.Defined(call)), undefined+1
			} else {
				differences = append(differences, f.Not(f.Equal(call, computed)))
			}
		}
		if (e.defined != "true") != (undefined > 0) || undefined == cases {
			t.Errorf("%s %s was undefined in %d cases of %d", p.Name, p.Signature, undefined, cases)
		}
		// With its variables defined as constants, the solver has only to compute.
		breach := f.Or(differences...)
		for _, n := range f.Reach(breach) {
			if c := given[n]; c != nil {
				w.line("(define-fun %s () %s %s)", valueOf(n), w.sortOf(n.Sort), w.constant(c.Sort, c.Value))
			} else {
				w.node(n)
			}
		}
		fmt.Fprintf(&script, "(push)\n%s(assert %s)\n(check-sat)\n(pop)\n", w.body.String(), valueOf(breach))
		tested = append(tested, p)
	}
	answer, err := solver.Solve(t.Context(), helpersOf(script.String())+script.String())
	lines := strings.Split(strings.TrimSpace(answer), "\n")
	if err != nil || len(lines) != len(tested) {
		t.Fatalf("%v\n%.2000s", err, answer)
	}
	for i, p := range tested {
		if lines[i] != "unsat" {
			t.Errorf("%s %s: %s", p.Name, p.Signature, lines[i])
		}
	}
}

func TestAModelGivesBackTheValuesOfEverySort(t *testing.T) {
	solver, r, mem := z3.Solver{Path: testenv.Program(t, "z3")}, rand.New(rand.NewPCG(27, 0)), new(budget.Budget).Open()
	f := formula.New(value.NewStore(mem.Budget), mem)
	f.Env.FromFloat(0)
	goal, want := formula.Goal{Breach: f.True}, formula.Assignment{f.Env.FromString("text")}
	goal.Given = append(goal.Given, f.Equal(f.Variable("", value.String), f.Constant(value.String, want[0])))
	for _, sort := range slices.Repeat(numbers[1:], 20) {
		want = append(want, draw(r, f.Env.Store, sort, 64))
		goal.Given = append(goal.Given, f.Equal(f.Variable("", sort), f.Constant(sort, want[len(want)-1])))
	}
	query, got := New(f, "", []formula.Goal{goal}, mem), make(formula.Assignment, len(want))
	if answer, err := solver.Solve(t.Context(), query.Text); err != nil || !query.Model(answer, got, nil) || !slices.Equal(got, want) {
		t.Errorf("%v %s", err, answer)
	}
}
