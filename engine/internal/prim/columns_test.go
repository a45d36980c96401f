package prim

import (
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/value"
)

func TestAddingColumnsAgreesWithEachCall(t *testing.T) {
	cells, added := []Value{0, 1, 1<<30 - 1, 1 << 30, 1<<31 - 1, 1 << 31, 1<<32 - 1}, 0
	for _, def := range All(true) {
		for _, p := range Instances(def.Name, true, value.Builtin(), new(budget.Budget).Open()) {
			for _, a := range cells {
				for _, b := range cells {
					sums := make([]Value, 2)
					if !AddColumns(p, []Value{0, a}, []Value{0, b}, sums) {
						continue
					}
					added++
					if want, ok := p.Apply(new(Env), p, []Value{a, b}); !ok || sums[1] != want {
						t.Errorf("(%s %d %d) is %d, want %d", p.Name, a, b, sums[1], want)
					}
				}
			}
		}
	}
	if added == 0 {
		t.Error("nothing was added")
	}
}
