package prim

import (
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// The store has no values and no budget, so a call that reads or interns one panics.
func TestACallBelowItsBoundNeedsNoStore(t *testing.T) {
	cells, allowed := []Value{0, 1, 63, 1<<15 - 1, 1 << 15, 1<<16 - 1, 1<<30 - 1, 1 << 30, 1<<31 - 1, 1 << 31, 1<<32 - 1}, 0
	for _, def := range All(true) {
		for _, p := range Instances(def.Name, true, value.Builtin(), new(budget.Budget).Open()) {
			for _, a := range cells {
				for _, b := range cells {
					if args := []Value{63, a, b}[max(3-len(p.In), 0):]; StorelessOf(p).Allows(args) {
						p.Apply(&Env{Store: value.NewStore(nil)}, p, args)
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
