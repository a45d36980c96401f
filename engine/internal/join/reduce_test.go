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

func TestLabelsThatNothingReadsDoNotMultiplyACyclicQuery(t *testing.T) {
	const nodes = 40
	q := &types.Query{Regs: 4, Distinct: true, Outputs: []types.Reg{0, 3}}
	for _, ends := range [][2]types.Reg{{0, 1}, {1, 2}, {0, 2}, {2, 3}, {3, 1}, {0, 3}} {
		q.Atoms = append(q.Atoms, types.Atom{Args: []types.Reg{ends[0], types.Reg(q.Regs), ends[1], types.Reg(q.Regs + 1)}})
		q.Regs += 2
	}
	search := func(labels int) (results map[string]int, work int64) {
		d := db.New(new(budget.Budget))
		d.Open()
		edges := addTable(d, 4)
		for label := range value.Value(labels) {
			rng := rand.New(rand.NewPCG(1, 4))
			for range 500 {
				edges.Set([]value.Value{value.Value(rng.IntN(nodes)), label, value.Value(rng.IntN(nodes))}, 0)
			}
		}
		d.Settle()
		d.Open()
		search, sink := New(d, q), &counter{2, make([]value.Value, 2*lanes), map[string]int{}}
		run(search, 0, sink)
		return sink.seen, search.work
	}
	want, few := search(1)
	if got, many := search(6); !maps.EqualFunc(got, want, func(int, int) bool { return true }) || many > 3*few {
		t.Errorf("%d results for the work %d, and without labels %d for %d", len(got), many, len(want), few)
	}
}

func TestProjectingLosesNoNewMatchAndRefundsItsViews(t *testing.T) {
	projected := 0
	for seed := range uint64(150) {
		rng, d := rand.New(rand.NewPCG(seed, 5)), db.New(new(budget.Budget))
		edges := addTable(d, 4)
		q := &types.Query{Regs: 9, Distinct: true, Outputs: []types.Reg{0, types.Reg(rng.IntN(3))}, Atoms: []types.Atom{
			{Args: []types.Reg{0, 3, 1, 4}}, {Args: []types.Reg{1, 5, 2, 6}}, {Args: []types.Reg{2, 7, 0, 8}},
		}}
		search, since := New(d, q), db.Epoch(0)
		hurry(t, d, 0)
		for range 2 {
			d.Open()
			split := edges.Len()
			for range 30 {
				key := []value.Value{value.Value(rng.IntN(3)), value.Value(rng.IntN(50)), value.Value(rng.IntN(3))}
				edges.Set(key, 0)
			}
			d.Settle()
			d.Open()
			sink := &watcher{counter: counter{2, make([]value.Value, 2*lanes), map[string]int{}}, search: search}
			next, version := d.NextEpoch(), d.Version()
			run(search, since, sink)
			if want := nestedLoops(d, q, []uint32{split}); !maps.EqualFunc(sink.seen, want, func(got, want int) bool { return got <= want }) || d.Version() != version {
				t.Fatalf("seed %d: matches %v\nnot %v", seed, sink.seen, want)
			}
			if since = next; sink.fewer {
				projected++
			}
		}
		used := d.Budget.Used()
		if run(search, 0, &counter{2, make([]value.Value, 2*lanes), map[string]int{}}); d.Budget.Used() > used+8<<10 {
			t.Fatalf("seed %d: %d bytes are kept", seed, d.Budget.Used()-used)
		}
	}
	if projected < 20 {
		t.Errorf("only %d runs were projected", projected)
	}
}

// watcher is a counter that tells whether a search has read a reduced view.
type watcher struct {
	counter
	search *Search
	fewer  bool
}

func (w *watcher) Flush(n int) {
	first := w.search.views.Atoms[0]
	w.fewer = w.fewer || int(first.All) < first.Source.Live()
	w.counter.Flush(n)
}
