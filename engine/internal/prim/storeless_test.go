package prim

import (
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// The environment has no store, so a call that uses one panics.
func TestACallBelowItsBoundNeedsNoStore(t *testing.T) {
	cells, allowed := []Value{0, 1, 63, 1<<15 - 1, 1 << 15, 1<<16 - 1, 1<<30 - 1, 1 << 30, 1<<31 - 1, 1 << 31, 1<<32 - 1}, 0
	for _, def := range All(true) {
		for _, p := range Instances(def.Name, true, value.Builtin(), new(budget.Budget).Open()) {
			for _, a := range cells {
				for _, b := range cells {
					if args := []Value{a, b}; StorelessOf(p).Allows(args) {
						p.Apply(new(Env), p, args)
						if EstimateOf(p) != nil {
							t.Fatalf("%s has an estimate, which reads the store", p.Name)
						}
						allowed++
					}
				}
			}
		}
	}
	if allowed == 0 {
		t.Error("no call was allowed")
	}
}
