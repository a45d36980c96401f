package join

import (
	"maps"
	"math/rand/v2"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// auditor is a counter that also checks that each match's witness is a row of every atom.
type auditor struct {
	counter
	t       *testing.T
	d       *db.DB
	q       *types.Query
	witness []value.Value
}

func (a *auditor) Flush(n int) {
	for match := range n {
		regs := a.witness[match*a.q.Regs:]
		for _, atom := range a.q.Atoms {
			var key []value.Value
			for _, r := range atom.Args[:len(atom.Args)-1] {
				key = append(key, regs[r])
			}
			if a.d.Tables[atom.Table].Find(key) == db.NoRow {
				a.t.Fatalf("the witness %v has no row for %+v", regs[:a.q.Regs], atom)
			}
		}
	}
	a.counter.Flush(n)
}

// reachQuery is (reach s a) and a random graph of edges that starts at a. The outputs are s and some of the graph's nodes.
func reachQuery(rng *rand.Rand) *types.Query {
	const nodes = 4
	q := &types.Query{Regs: nodes + 2, Distinct: true, Outputs: []types.Reg{nodes}, Atoms: []types.Atom{{Table: 1, Args: []types.Reg{nodes, 0, nodes + 1}}}}
	for i := range nodes - 1 + rng.IntN(3) {
		to := min(i+1, nodes-1)
		q.Atoms = append(q.Atoms, types.Atom{Args: []types.Reg{types.Reg(rng.IntN(to)), types.Reg(to), types.Reg(q.Regs)}})
		q.Regs++
	}
	for range 1 + rng.IntN(2) {
		q.Outputs = append(q.Outputs, types.Reg(1+rng.IntN(nodes-1)))
	}
	return q
}

func TestReplayingLosesNoMatchAndKeepsWitnessesTrue(t *testing.T) {
	for seed := range uint64(300) {
		rng, d := rand.New(rand.NewPCG(seed, 3)), db.New(new(budget.Budget))
		d.Open()
		for _, rows := range []int{18, 12} {
			table := addTable(d, 3)
			for range rows {
				table.Set([]value.Value{value.Value(rng.IntN(6)), value.Value(rng.IntN(rows / 3))}, 0)
			}
		}
		d.Settle()
		d.Open()
		q := reachQuery(rng)
		want := nestedLoops(d, q, []uint32{0, 0})
		hurry(t, d, int(seed%2))
		newCounter := func() counter {
			return counter{len(q.Outputs), make([]value.Value, lanes*len(q.Outputs)), map[string]int{}}
		}
		plain, audited := newCounter(), auditor{counter: newCounter(), t: t, d: d, q: q, witness: make([]value.Value, lanes*q.Regs)}
		var all []types.Reg
		for r := range types.Reg(q.Regs) {
			all = append(all, r)
		}
		run(New(d, q), 0, &plain)
		ask(New(d, q), Request{Witness: all}, &audited)
		if !maps.EqualFunc(plain.seen, want, func(got, want int) bool { return got <= want }) || !maps.Equal(plain.seen, audited.seen) {
			t.Fatalf("seed %d: %+v\nmatches %v\nand with witnesses %v\nnot %v", seed, q, plain.seen, audited.seen, want)
		}
	}
}

// Each source reaches one node of the first layer, from which many paths lead to the few nodes of the last.
func TestWhatManySourcesShareIsFoundOnce(t *testing.T) {
	const width = 20
	steps := func(sources int) int64 {
		d, q := layered(5, width, 1), tree(4, chain)
		d.Open()
		reach := addTable(d, 3)
		for s := range value.Value(sources) {
			reach.Set([]value.Value{s, s % width}, 0)
		}
		d.Settle()
		d.Commit(0)
		source := types.Reg(q.Regs)
		q.Regs, q.Outputs, q.Atoms = q.Regs+2, []types.Reg{source, 4}, append(q.Atoms, types.Atom{Table: 1, Args: []types.Reg{source, 0, source + 1}})
		sink, before := &counter{2, make([]value.Value, 2*lanes), map[string]int{}}, d.Budget.Steps()
		if run(New(d, q), 0, sink); len(sink.seen) != sources*width {
			t.Errorf("%d sources have %d results", sources, len(sink.seen))
		}
		return d.Budget.Steps() - before
	}
	if few, many := steps(150), steps(1500); many > 2*few {
		t.Errorf("%d steps, and %d for ten times the sources", few, many)
	}
}

func (a *auditor) Room() Room {
	return Room{Cells: a.cells, Witnesses: a.witness, Lanes: lanes, Stride: a.q.Regs}
}
