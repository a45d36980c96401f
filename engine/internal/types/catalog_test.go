package types_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/codec"
	"github.com/egglogd/egglogd/engine/internal/compile/compiletest"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/types"
)

var sharedNames = []string{"a", "b", "bool", "min"}

// meanings describes what each of sharedNames stands for.
func meanings(p compiletest.Program) string {
	var text strings.Builder
	for _, name := range sharedNames {
		d := p.Find(name)
		fmt.Fprint(&text, name, " ", d.Sort != nil, " ", d.Ruleset != nil)
		for _, f := range []*types.Func{d.Func, d.Global} {
			if f != nil {
				fmt.Fprint(&text, " ", types.DescribeFunc(f), " ", f.Table, " ", f.Slot, " ", f.Output.ID)
			}
		}
		text.WriteByte('\n')
	}
	return text.String()
}

func declareAtRandom(p compiletest.Program, rng *rand.Rand, n int) {
	forms := []string{"(sort %)", "(ruleset %)", "(let % 1)", "(relation % (bool))", "(relation % ())", "(function % (i64) bool :no-merge)"}
	for range n {
		_ = p.Try(strings.ReplaceAll(forms[rng.IntN(len(forms))], "%", sharedNames[rng.IntN(len(sharedNames))])) // many clash
	}
}

func TestNamesKeepTheirMeaningsThroughRollbackForkAndSave(t *testing.T) {
	for seed := range uint64(200) {
		rng, p := rand.New(rand.NewPCG(seed, 0)), compiletest.New(types.Options{Extended: true})
		declareAtRandom(p, rng, 8)
		want, m := meanings(p), p.Mark()

		b := new(budget.Budget)
		fork := compiletest.On(p.Fork(p.Values.Clone(b), b))
		declareAtRandom(p, rng, 8)
		p.RollbackAlone(m)

		var saved bytes.Buffer
		w := codec.NewWriter(&saved, func() {})
		p.Save(w, types.EmptyMark(), p.Mark(), false)
		w.Close()
		loaded := compiletest.New(p.Options)
		loaded.Compiler.Load(codec.NewReader(&saved, new(budget.Budget).Open()), false, loaded.Declare)

		for how, q := range map[string]compiletest.Program{"rollback": p, "fork": fork, "load": loaded} {
			if got := meanings(q); got != want {
				t.Fatalf("seed %d: after a %s\n%swant\n%s", seed, how, got, want)
			}
		}
		if p.Mark() != m {
			t.Fatalf("seed %d: the rollback left %+v, want %+v", seed, p.Mark(), m)
		}
	}
}

func TestACombinedRulesetHoldsEachRuleOnce(t *testing.T) {
	p := compiletest.New(types.Options{}).Must(t, `(unstable-combined-ruleset all b a all b) (ruleset a) (ruleset b)
		(rule () () :ruleset a :name "1") (rule () () :ruleset b :name "2") (rule () () :ruleset b :name "3") (rule () () :name "4")`)
	got := ""
	for _, r := range p.Members(p.Ruleset("all", fault.Pos{}), fault.Pos{}) {
		got += r.Name
	}
	if got != "231" {
		t.Errorf("it runs the rules %s", got)
	}
}

func TestDistanceCountsSlipsOfThePen(t *testing.T) {
	for pair, want := range map[[2]string]int{
		{"value", "valeu"}: 1, {"Add", "add"}: 0, {"", "ab"}: 2, {"kitten", "sitting"}: 3, {"[", "{"}: 1, {strings.Repeat("a", 200), "a"}: types.Far,
	} {
		if got := types.Distance(pair[0], pair[1], new(budget.Budget)); got != want {
			t.Errorf("%q are %d apart, want %d", pair, got, want)
		}
	}
}
