package join

import (
	"maps"
	"math/rand/v2"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

func TestALeafWithInequalitiesGivesTheMatchesOfNestedLoops(t *testing.T) {
	const variables = 6
	for seed := range uint64(300) {
		rng, d := rand.New(rand.NewPCG(seed, 2)), db.New(new(budget.Budget))
		table := addTable(d, 3)
		d.Open()
		for range 14 {
			table.Set([]value.Value{value.Value(rng.IntN(4)), value.Value(rng.IntN(4))}, value.Value(rng.IntN(4)))
		}
		d.Settle()
		d.Open()
		pick := func(among int) types.Reg { return types.Reg(rng.IntN(among)) }
		q := &types.Query{Regs: variables + 1, Distinct: seed%2 == 0, Outputs: []types.Reg{pick(variables), variables - 1}, Atoms: []types.Atom{
			{Args: []types.Reg{0, 1, 2}}, {Args: []types.Reg{pick(3), 3, variables}}, {Args: []types.Reg{pick(4), 4, 5}},
		}}
		for range 1 + rng.IntN(3) {
			differ := prim.Instances("!=", false, nil, d.Budget.Open())[0]
			q.Calls = append(q.Calls, types.Call{Prim: differ, Args: []types.Reg{pick(variables), pick(variables)}, Out: types.Reg(q.Regs)})
			q.Regs++
		}
		sink := &counter{len(q.Outputs), make([]value.Value, lanes*len(q.Outputs)), map[string]int{}}
		run(New(d, q), 0, sink)
		if want := nestedLoops(d, q, []uint32{0}); !maps.EqualFunc(sink.seen, want, func(got, want int) bool { return got == want || q.Distinct && got < want }) {
			t.Fatalf("seed %d: %+v\nmatches %v\nnot %v", seed, q, sink.seen, want)
		}
	}
}
