package extension

import (
	"reflect"
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/value"
)

func TestAnOverloadJoinsTheBuiltinOnesOrTakesThePlaceOfAnAddedOne(t *testing.T) {
	s := NewSet()
	for _, f := range []any{func(n int64) int64 { return n + 100 }, func(text string) string { return text }} {
		if err := s.AddPrimitive("-", f); err != nil {
			t.Fatal(err)
		}
	}
	e := prim.NewEnv(db.New(new(budget.Budget)), 0)
	builtin := prim.Instances("-", true, nil, e.Budget.Open())
	all := s.Extend(slices.Clone(builtin), "-", nil)
	unary := slices.DeleteFunc(slices.Clone(all), func(p *prim.Instance) bool { return !slices.Equal(p.In, []*value.Sort{value.I64}) })
	if len(all) != len(builtin)+1 || len(unary) != 1 {
		t.Fatalf("%d overloads have become %d, of which %d take an i64", len(builtin), len(all), len(unary))
	}
	if got, ok := unary[0].Apply(&e, unary[0], []value.Value{1}); got != 101 || !ok || unary[0].Builtin() != "" {
		t.Errorf("got %d, %v", got, ok)
	}
}

func TestANeedIsMetOnlyByTheSameSignature(t *testing.T) {
	s := NewSet()
	parse := func(string) (reflect.Value, error) { return reflect.ValueOf(0), nil }
	if err := s.AddSort("Zero", reflect.TypeFor[int](), parse, func(reflect.Value) string { return "0" }); err != nil {
		t.Fatal(err)
	}
	for need, want := range map[Need]bool{{"Zero", ""}: true, {"Zero", "String -> Zero"}: true, {"Zero", "i64 -> Zero"}: false, {"One", ""}: false} {
		if s.Meets(need) != want || (*Set)(nil).Meets(need) {
			t.Errorf("%v is met: %v", need, !want)
		}
	}
}
