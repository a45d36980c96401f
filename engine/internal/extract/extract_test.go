package extract

import (
	"bufio"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// graph is a database with one sort of classes, and a plain list of its rows for the oracles.
type graph struct {
	db    *db.DB
	sort  *value.Sort
	funcs []*types.Func
	nodes [][]node // by class, leaving out those that extraction must not use
}

type node struct {
	fn   *types.Func
	args []value.Value
}

func newGraph(classes int) *graph {
	g := &graph{db: db.New(new(budget.Budget)), nodes: make([][]node, classes)}
	g.sort = g.declareSort(value.KindClass)
	g.db.Open()
	for range classes {
		g.db.NewClass()
	}
	return g
}

func (g *graph) declareSort(kind value.Kind, params ...*value.Sort) *value.Sort {
	sort := &value.Sort{ID: len(g.db.Values.Sorts), Name: "S", Kind: kind, Params: params, Merges: true}
	g.db.Values.Sorts = append(g.db.Values.Sorts, sort)
	return sort
}

func (g *graph) constructor(name string, cost uint64, inputs ...*value.Sort) *types.Func {
	table := g.db.AddTable(&db.Schema{Name: name, Columns: append(slices.Clone(inputs), g.sort)})
	f := &types.Func{Name: name, Table: table.ID, Inputs: inputs, Output: g.sort, Cost: cost, Constructor: true}
	g.funcs = append(g.funcs, f)
	return f
}

func (g *graph) add(class value.Value, f *types.Func, args ...value.Value) {
	g.db.Tables[f.Table].Set(args, class)
	g.db.Settle()
}

// randomGraph has cycles, costs of zero, subsumed rows, an unextractable constructor, and classes without a term.
func randomGraph(seed uint64, classes int) *graph {
	rng, g := rand.New(rand.NewPCG(seed, 0)), newGraph(classes)
	for i, arity := range []int{0, 0, 0, 1, 1, 1, 2, 2, 3} {
		g.constructor(fmt.Sprint("F", i), rng.Uint64N(3)*rng.Uint64N(6), slices.Repeat([]*value.Sort{g.sort}, arity)...)
	}
	g.funcs[4].Unextractable = true
	for range 3 * classes {
		class, n := value.Value(rng.IntN(classes)), node{fn: g.funcs[rng.IntN(len(g.funcs))]}
		for range n.fn.Inputs {
			n.args = append(n.args, value.Value(rng.IntN(classes)))
		}
		t := g.db.Tables[n.fn.Table]
		if t.Find(n.args) != db.NoRow {
			continue
		}
		if g.add(class, n.fn, n.args...); rng.IntN(10) == 0 {
			t.Subsume(n.args)
			g.db.Settle()
		} else if !n.fn.Unextractable {
			g.nodes[class] = append(g.nodes[class], n)
		}
	}
	return g
}

// noTerm is the oracles' cost of a class that has no term.
const noTerm = math.MaxUint32

// treeCost tries every term in which no class occurs below itself.
func (g *graph) treeCost(class value.Value, above []value.Value) uint64 {
	best := uint64(noTerm)
	if slices.Contains(above, class) {
		return best
	}
	for _, n := range g.nodes[class] {
		cost := n.fn.Cost
		for _, arg := range n.args {
			cost += g.treeCost(arg, append(slices.Clip(above), class))
		}
		best = min(best, cost)
	}
	return best
}

// evaluate returns the class and the tree cost of a term, and fails unless it is made of usable rows.
func (g *graph) evaluate(t *testing.T, dag term.DAG, id term.ID) (class value.Value, cost uint64) {
	t.Helper()
	var args []value.Value
	for _, arg := range dag[id].Args {
		class, below := g.evaluate(t, dag, arg)
		args, cost = append(args, class), cost+below
	}
	for class, nodes := range g.nodes {
		for _, n := range nodes {
			if n.fn.Name == dag[id].Text && slices.Equal(n.args, args) {
				return value.Value(class), cost + n.fn.Cost
			}
		}
	}
	t.Fatalf("%s of %v is not a usable row", dag[id].Text, args)
	return 0, 0
}

func (g *graph) builder() *Builder { return NewBuilder(New(g.db, g.funcs), g.db.Budget.Open()) }

// best prints a value's cheapest term and its cost.
func best(t *testing.T, b *Builder, sort *value.Sort, v value.Value) string {
	t.Helper()
	found, ok := b.Best(sort, v)
	if !ok {
		return "none"
	}
	var text strings.Builder
	w := bufio.NewWriter(&text)
	if err := errors.Join(term.NewPrinter(b.DAG).Print(w, found.Root), w.Flush()); err != nil {
		t.Fatal(err)
	}
	return fmt.Sprint(&text, " ", found.Cost)
}

func TestTheBestTermIsAsCheapAsBruteForceFinds(t *testing.T) {
	const classes = 6
	outcomes := map[bool]int{}
	for seed := range uint64(300) {
		g := randomGraph(seed, classes)
		for class := range value.Value(classes) {
			lean := New(g.db, g.funcs)
			Lean(lean, []Root{{g.sort, class}})
			want := g.treeCost(class, nil)
			for how, b := range map[string]*Builder{"usual": g.builder(), "lean": NewBuilder(lean, g.db.Budget.Open())} {
				found, ok := b.Best(g.sort, class)
				if outcomes[ok]++; ok != (want < noTerm) {
					t.Fatalf("seed %d, %s: class %d has a term: %v", seed, how, class, ok)
				} else if !ok {
					continue
				}
				if of, cost := g.evaluate(t, b.DAG, found.Root); of != class || cost != want || found.Cost != want {
					t.Fatalf("seed %d, %s: class %d gave a term of class %d that costs %d and claims %d, want %d", seed, how, class, of, cost, found.Cost, want)
				}
			}
		}
	}
	if outcomes[true] < 500 || outcomes[false] < 500 {
		t.Errorf("the graphs are lopsided: %v", outcomes)
	}
}

func TestATermDoesNotDependOnWhatWasAskedBefore(t *testing.T) {
	const classes = 12
	for seed := range uint64(200) {
		g := randomGraph(seed, classes)
		reused := g.builder()
		for _, class := range rand.New(rand.NewPCG(seed, 1)).Perm(classes) {
			if got, want := best(t, reused, g.sort, value.Value(class)), best(t, g.builder(), g.sort, value.Value(class)); got != want {
				t.Fatalf("seed %d: class %d is %s, but alone %s", seed, class, got, want)
			}
		}
	}
}

func TestVariantsAreTheRowsOverTheirCheapestArgumentsInOrderOfCost(t *testing.T) {
	for seed := range uint64(300) {
		g := randomGraph(seed, 6)
		var want, got []uint64
		for _, n := range g.nodes[0] {
			cost := n.fn.Cost
			for _, arg := range n.args {
				cost += g.treeCost(arg, nil)
			}
			if cost < noTerm {
				want = append(want, cost)
			}
		}
		slices.Sort(want)
		b := g.builder()
		for _, variant := range b.Variants(g.sort, 0, 3) {
			class, cost := g.evaluate(t, b.DAG, variant.Root)
			if got = append(got, cost); class != 0 || cost != variant.Cost {
				t.Fatalf("seed %d: a variant is of class %d, costs %d and claims %d", seed, class, cost, variant.Cost)
			}
		}
		if !slices.Equal(got, want[:min(len(want), 3)]) {
			t.Fatalf("seed %d: the variants cost %v, want the first of %v", seed, got, want)
		}
	}
}

func TestOfEquallyCheapTermsTheConstructorDeclaredFirstWins(t *testing.T) {
	g := newGraph(2)
	wrap, first, second, leaf := g.constructor("Wrap", 0, g.sort), g.constructor("First", 1), g.constructor("Second", 1), g.constructor("Leaf", 1)
	g.add(0, second)
	g.add(0, first)
	g.add(1, leaf)
	g.add(1, wrap, 0)
	if got := best(t, g.builder(), g.sort, 1); got != "(Wrap (First)) 1" {
		t.Errorf("got %s", got)
	}
}

func TestCostsCanBeReplacedByRowOrByConstructor(t *testing.T) {
	g := newGraph(1)
	n := g.constructor("N", 5, value.I64)
	g.add(0, n, 1)
	g.add(0, n, 2)
	prices := g.db.AddTable(&db.Schema{Columns: []*value.Sort{value.I64, value.I64}, Policy: db.Refuse})
	g.funcs = append(g.funcs, &types.Func{Table: prices.ID, Prices: n})
	x := New(g.db, g.funcs)
	prices.Set([]value.Value{2}, 3)
	if g.db.Settle(); x.Current() {
		t.Error("the extractor missed a change to the database")
	}
	if got := best(t, g.builder(), g.sort, 0); got != "(N 2) 4" {
		t.Errorf("with a cost table: %s", got)
	}
	x = New(g.db, g.funcs)
	x.Costs = map[*types.Func]uint64{n: 0}
	if got := best(t, NewBuilder(x, g.db.Budget.Open()), g.sort, 0); got != "(N 1) 1" {
		t.Errorf("with the constructor's cost replaced: %s", got)
	}
}

func TestAContainerCostsWhatItHoldsAndListsItInOrderOfTerms(t *testing.T) {
	g := newGraph(3)
	g.add(0, g.constructor("B", 2))
	g.add(1, g.constructor("A", 3))
	for want, c := range map[string]struct {
		sort    *value.Sort
		content []value.Value
	}{
		"(vec-of (B) (A)) 5":          {g.declareSort(value.KindVec, g.sort), []value.Value{0, 1}},
		"(vec-empty) 0":               {g.declareSort(value.KindVec, g.sort), nil},
		"(set-of (A) (B)) 5":          {g.declareSort(value.KindSet, g.sort), []value.Value{0, 1}},
		"(multiset-of (A) (B) (B)) 7": {g.declareSort(value.KindMultiSet, g.sort), []value.Value{0, 2, 1, 1}},
		"(map-of (A) 8 (B) 9) 7":      {g.declareSort(value.KindMap, g.sort, value.I64), []value.Value{0, 9, 1, 8}},
		"none":                        {g.declareSort(value.KindPair, g.sort, g.sort), []value.Value{0, 2}},
	} {
		draft := g.db.Values.Draft(c.sort, len(c.content))
		draft.Add(c.content...)
		if got := best(t, g.builder(), c.sort, draft.Normalize()); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestADeepTermWithAHugeCostIsASmallDAG(t *testing.T) {
	const depth = 50_000
	g := newGraph(depth + 1)
	g.add(0, g.constructor("Z", 1))
	double := g.constructor("D", 1, g.sort, g.sort)
	for class := range value.Value(depth) {
		g.add(class+1, double, class, class)
	}
	b := g.builder()
	if found, ok := b.Best(g.sort, depth); !ok || found.Cost != math.MaxUint64 || len(b.DAG) != depth+1 || b.DAG.Validate() != nil {
		t.Errorf("got %+v, %v in a DAG of %d nodes", found, ok, len(b.DAG))
	}
}
