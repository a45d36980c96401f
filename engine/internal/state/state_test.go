package state_test

import (
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/interp/interptest"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

const start = "(relation r (i64)) (r 1) (rule ((r n) (< n 5)) ((r (+ n 1))))"

// more changes every part of the state.
const more = "(relation q ()) (rule ((r 3)) ((q))) (let-scheduler s (back-off)) (run 9)"

func TestRollbackRestoresEveryPart(t *testing.T) {
	f := interptest.New(t, start)
	depth := f.Open()
	f.Run(more + "(push 2)")
	f.Rollback(depth)
	if f.Catalog.Lookup("q") != nil || f.Rows("r") != 1 || f.Rules.Len() != 1 || len(f.Rules.Schedulers) != 0 || f.Pushes() != 0 || f.Depth() != 0 || f.DB.Depth() != 0 {
		t.Fatalf("something is left of %s", more)
	}
	f.Run(more + "(check (q) (r 5))")
}

func TestCommitLeavesInnerMarksOpen(t *testing.T) {
	f := interptest.New(t, start)
	outer := f.Open()
	f.Run("(r 10)")
	f.Push(1)
	f.Run("(r 20)")
	if f.Commit(outer); f.Depth() != 1 || f.Pushes() != 1 {
		t.Fatalf("%d marks hold %d pushes", f.Depth(), f.Pushes())
	}
	f.Rollback(0)
	f.Run("(check (r 10)) (fail (check (r 20)))")
}

func TestAPopGoesToTheMarkThatHoldsItsState(t *testing.T) {
	f := interptest.New(t, "")
	f.Push(3)
	f.Push(0)
	f.Open()
	f.Push(2)
	for count, want := range map[int64][2]int64{1: {2, 1}, 2: {2, 0}, 3: {0, 2}, 5: {0, 0}} {
		if depth, again := f.PlanPop(count); [2]int64{int64(depth), again} != want {
			t.Errorf("popping %d goes to depth %d and pushes %d again, want %v", count, depth, again, want)
		}
	}
	interptest.Fails(t, fault.Invalid, "cannot pop 6, with 5 pushed", func() { f.PlanPop(6) })
	interptest.Fails(t, fault.TooLarge, "can be pushed", func() { f.Push(state.MaxPushes - 4) })
	if f.Push(state.MaxPushes - 5); f.Depth() != 4 {
		t.Errorf("there are %d marks", f.Depth())
	}
}

func TestAForkHasTheSameMarksAndGoesItsOwnWay(t *testing.T) {
	f := interptest.New(t, start+"(function sum () i64 :merge (+ old new)) (set (sum) 1) (push) (r 10)")
	used, b := f.Budget.Used(), new(budget.Budget)
	fork := interptest.On(t, f.Fork(b), more+"(set (sum) 2) (check (q) (r 10) (= (sum) 3))")
	if f.Budget.Used() != used || b.Used() == 0 {
		t.Errorf("the original went from %d to %d bytes, and the fork has %d", used, f.Budget.Used(), b.Used())
	}
	if fork.Rollback(0); fork.Rows("r") != 1 || f.Rows("r") != 2 || f.Catalog.Lookup("q") != nil || f.Pushes() != 1 {
		t.Errorf("the fork has %d rows, and the original %d", fork.Rows("r"), f.Rows("r"))
	}
	f.Run("(check (= (sum) 1))")
}

func TestDeclareTakesOnlyDeclarations(t *testing.T) {
	f := interptest.New(t, start)
	for text, want := range map[string]bool{
		"(sort S)": true, "(relation q ())": true, "(ruleset later)": true, "(rule ((r 1)) ((r 7)))": true,
		"(for ((r 1)) ((r 8)))": false, "(r 2)": false, "(run 1)": false, "(push)": false,
	} {
		src, c := interptest.Parse[syntax.Command](text)
		if deferred, ok := c.(*syntax.Deferred); ok {
			c = f.Compiler.Expand(src, deferred, f.Budget.Open()).Commands[0]
		}
		if f.Declare(src, c) != want {
			t.Errorf("%s: want %v", text, want)
		}
	}
	if f.Rules.Len() != 2 || f.Rows("r") != 1 || f.Catalog.Sort("S") == nil {
		t.Errorf("there are %d rules and %d rows", f.Rules.Len(), f.Rows("r"))
	}
}
