package derive

import (
	"math/rand/v2"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// A proof must not depend on which of the two the index happens to have, nor on what it has undone.
func TestTheBucketsAndTheClosureFindTheSameRow(t *testing.T) {
	const classes = 24
	sort := &value.Sort{Kind: value.KindClass, Merges: true}
	catalog := &types.Catalog{Funcs: []*types.Func{
		{Table: 0, Inputs: []*value.Sort{sort, sort}, Output: sort, Constructor: true},
		{Table: 1, Inputs: []*value.Sort{sort}, Output: value.I64},
		{Table: 2, Output: sort},
	}}
	searches, found := 0, 0
	for seed := range uint64(40) {
		rng, d := rand.New(rand.NewPCG(seed, 0)), db.New(new(budget.Budget))
		d.Open()
		d.StartHistory()
		for range classes {
			d.NewClass()
		}
		row := func() (f *types.Func, cells []value.Value) {
			f = catalog.Funcs[rng.IntN(len(catalog.Funcs))]
			for range len(f.Inputs) + 1 {
				cells = append(cells, value.Value(rng.IntN(classes)))
			}
			return f, cells
		}
		kept, ends := NewIndex(d, catalog, d.Budget.Open()), []history.Pos{0}
		kept.startClosure()
		for range 12 {
			if rng.IntN(3) == 0 {
				ends = ends[:1+rng.IntN(len(ends))]
				d.History.Truncate(ends[len(ends)-1])
				kept.rewind(d.History.Len())
			}
			for range 60 {
				if f, cells := row(); rng.IntN(16) > 0 {
					d.History.State(history.Row, f.Table, cells...)
				} else {
					d.History.State(history.Joined, 0, cells[0], value.Value(rng.IntN(classes)))
				}
			}
			ends = append(ends, d.History.Len())
			kept.catchUp()
			fresh := NewIndex(d, catalog, d.Budget.Open())
			for range 300 {
				f, cells := row()
				if f.Constructor && rng.IntN(2) == 0 {
					cells[len(cells)-1] = anyClass
				}
				before := momentOf(history.Pos(rng.IntN(int(d.History.Len())+20)), 0, 0)
				searches, fresh.wasted = searches+1, 0
				want := fresh.search(f, cells, before)
				if got := kept.search(f, cells, before); got != want {
					t.Fatalf("seed %d: before %x, the row %v of table %d is from %x and from %x", seed, before, cells, f.Table, want, got)
				} else if got != never {
					found++
				}
			}
		}
	}
	if found < searches/4 {
		t.Errorf("only %d searches found a row", found)
	}
}
