package prim

import (
	"math"
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// typed is a value with its sort.
type typed struct {
	sort *value.Sort
	cell Value
}

// world is an environment with some container sorts.
type world struct {
	Env
	instances map[string][]*Instance
}

func newWorld() *world {
	return &world{Env: NewEnv(db.New(new(budget.Budget)), Reads|Writes), instances: map[string][]*Instance{}}
}

func (w *world) declare(kind value.Kind, params ...*value.Sort) *value.Sort {
	sort := &value.Sort{ID: len(w.Sorts), Kind: kind, Params: params, Merges: kind == value.KindClass}
	w.Sorts = append(w.Sorts, sort)
	clear(w.instances)
	return sort
}

// call applies the first overload of a name that takes the arguments.
func (w *world) call(name string, args ...typed) (typed, bool) {
	if w.instances[name] == nil {
		w.instances[name] = Instances(name, true, w.Sorts, w.Budget.Open())
	}
overloads:
	for _, p := range w.instances[name] {
		if !p.Takes(len(args)) {
			continue
		}
		var cells []Value
		for i, arg := range args {
			if cells = append(cells, arg.cell); p.Input(i) != nil && p.Input(i) != arg.sort {
				continue overloads
			}
		}
		cell, ok := p.Apply(&w.Env, p, cells)
		return typed{p.Out, cell}, ok
	}
	panic("no overload of " + name + " fits")
}

func (w *world) must(name string, args ...typed) typed {
	result, ok := w.call(name, args...)
	if !ok {
		panic(name + " is undefined")
	}
	return result
}

// of converts a Go value.
func (w *world) of(v any) typed {
	switch v := v.(type) {
	case int:
		return typed{value.I64, w.FromInt(int64(v))}
	case int64:
		return typed{value.I64, w.FromInt(v)}
	case float64:
		return typed{value.F64, w.FromFloat(v)}
	case bool:
		return typed{value.Bool, value.FromBool(v)}
	case string:
		return typed{value.String, w.FromString(v)}
	case *big.Int:
		return typed{value.BigInt, w.FromBig(v)}
	case *big.Rat:
		return typed{value.BigRat, w.FromRatio(w.FromBig(v.Num()), w.FromBig(v.Denom()))}
	}
	return v.(typed)
}

func (w *world) all(values ...any) (args []typed) {
	for _, v := range values {
		args = append(args, w.of(v))
	}
	return args
}

func TestResultsAtTheEdges(t *testing.T) {
	const undefined = "undefined"
	z, q, nan := big.NewInt, big.NewRat, math.NaN()
	w := newWorld()
	for _, c := range [][]any{ // the result, the primitive, its arguments
		{"-9223372036854775808", "<<", 1, 63}, {undefined, "<<", 1, 64}, {undefined, ">>", 1, -1}, {"-1", ">>", -8, 63},
		{"3", "log2", 15}, {undefined, "log2", 0}, {undefined, "abs", int64(math.MinInt64)}, {undefined, "-", int64(math.MinInt64)},
		{undefined, "/", 1.0, 0.0}, {"-1.0", "%", -7.0, 2.0}, {undefined, "log", 0.0}, {undefined, "sqrt", -1.0}, {"-8.0", "^", -2.0, 3.0},
		{"NaN", "max", math.Inf(1), nan}, {"()", "<", math.Inf(1), nan}, {"0", "to-i64", nan}, {"9223372036854775807", "to-i64", 1e300},
		{`"1e16"`, "to-string", 1e16}, {`"100.0"`, "to-string", 100.0}, {`"1.5e-7"`, "to-string", 1.5e-7},
		{"false", "=>", true, false}, {"true", "=>", false, false}, {"true", "or", false, false, true}, {undefined, "guard", false},
		{`"abc"`, "+", "a", "b", "c"}, {`"-é-"`, "replace", "é", "", "-"}, {`"ba"`, "replace", "aaa", "aa", "b"}, {"2", "count-matches", "aaaaa", "aa"},
		{"-1000", "from-string", "-1_000"}, {undefined, "from-string", "_1"}, {undefined, "from-string", "0x1"}, {undefined, "from-string", ""},
		{"-3", "/", z(-7), z(2)}, {undefined, "%", z(1), z(0)}, {"18446744073709551616", "<<", z(1), 64}, {"3", "bits", z(-7)},
		{"-1/2", "bigrat", z(2), z(-4)}, {undefined, "bigrat", z(1), z(0)}, {undefined, "rational", 1, 0},
		{"-3/1", "round", q(-5, 2)}, {"-3/1", "floor", q(-5, 2)}, {"-2/1", "ceil", q(-5, 2)}, {undefined, "to-i64", q(1, 2)},
		{"9/4", "pow", q(2, 3), q(-2, 1)}, {"1/1", "pow", q(0, 1), q(0, 1)}, {undefined, "pow", q(0, 1), q(-1, 1)},
		{"2/3", "sqrt", q(4, 9)}, {undefined, "sqrt", q(2, 1)},
	} {
		got := undefined
		if result, ok := w.call(c[1].(string), w.all(c[2:]...)...); ok {
			got = w.Describe(result.sort, result.cell)
		}
		if got != c[0] {
			t.Errorf("%v is %s, want %s", c[1:], got, c[0])
		}
	}
}

func TestAResultThatWouldBeHugeIsRefusedBeforeItIsMade(t *testing.T) {
	w := newWorld()
	w.declare(value.KindVec, value.I64)
	w.Budget.Limit = 1 << 20
	text := strings.Repeat("a", 1<<15)
	for _, c := range [][]any{
		{"<<", big.NewInt(1), 1 << 30}, {"pow", big.NewRat(3, 1), big.NewRat(1<<40, 1)}, {"replace", text, "a", text}, {"vec-range", int64(1) << 40},
	} {
		if failure := fault.Catch(func() { w.call(c[0].(string), w.all(c[1:]...)...) }); failure == nil || failure.Kind != fault.TooLarge {
			t.Errorf("%s gave %v", c[0], failure)
		}
	}
}

func TestInstancesFollowTheDeclaredSorts(t *testing.T) {
	w := newWorld()
	class := w.declare(value.KindClass)
	ints, classes := w.declare(value.KindVec, value.I64), w.declare(value.KindVec, class)
	w.declare(value.KindFn, value.I64, class)
	for name, want := range map[string][]*value.Sort{
		"vec-get": {value.I64, class}, "vec-range": {ints}, "vec-union": {classes}, "unstable-vec-map": {classes}, ApplyFunction: {class}, "set-of": nil,
	} {
		var outputs []*value.Sort
		for _, p := range Instances(name, true, w.Sorts, w.Budget.Open()) {
			outputs = append(outputs, p.Out)
		}
		if !slices.Equal(outputs, want) {
			t.Errorf("%s has the outputs %v, want %v", name, outputs, want)
		}
	}
}

func TestEverySignatureCanBeMetAndOnlyExtensionsAreRetired(t *testing.T) {
	w := newWorld()
	class := w.declare(value.KindClass)
	for _, kind := range []value.Kind{value.KindVec, value.KindSet, value.KindMaybe} {
		w.declare(kind, class)
		w.declare(kind, value.I64)
	}
	bag := w.declare(value.KindMultiSet, class)
	w.declare(value.KindMultiSet, bag)
	w.declare(value.KindMap, class, value.I64)
	w.declare(value.KindMap, class, class)
	w.declare(value.KindPair, class, value.I64)
	for _, params := range [][]*value.Sort{
		{class}, {class, class}, {class, bag}, {class, value.Unit}, {class, class, class}, {bag, class, value.I64}, {class, class, value.I64, class},
	} {
		w.declare(value.KindFn, params...)
	}
	for _, def := range All(true) {
		instances := Instances(def.Name, true, w.Sorts, w.Budget.Open())
		i := slices.IndexFunc(instances, func(p *Instance) bool { return p.Def == def })
		if i < 0 {
			t.Errorf("%s: %s has no instance", def.Name, def.Signature)
			continue
		}
		standard := slices.Contains(All(false), def)
		if form, _ := def.Retired(); instances[i].Extension == standard || standard && form != "" {
			t.Errorf("%s: %s is misclassified", def.Name, def.Signature)
		}
	}
}

func TestAFunctionValueNeedsTheAccessOfWhatItCalls(t *testing.T) {
	w := newWorld()
	class := w.declare(value.KindClass)
	sort := w.declare(value.KindFn, value.I64, class)
	for policy, needed := range map[db.Policy]Access{db.Unite: Writes, db.Refuse: Reads} {
		table := w.DB.AddTable(&db.Schema{Columns: []*value.Sort{value.I64, class}, Policy: policy})
		w.Targets = append(w.Targets, &value.Target{Sort: sort, Callee: Callee{Table: table.ID}})
		draft := w.Draft(sort, 1)
		draft.Add(Value(len(w.Targets) - 1))
		fn := typed{sort, draft.Finish()}
		for access := range Reads | Writes + 1 {
			w.Access = access
			defined := false
			failure := fault.Catch(func() { _, defined = w.call(ApplyFunction, fn, w.of(1)) })
			if allowed := access&needed != 0; (failure == nil) != allowed || defined != (allowed && policy == db.Unite) {
				t.Errorf("policy %d with access %d: defined is %v, and the failure %v", policy, access, defined, failure)
			}
		}
	}
}
