package db

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/rowset"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// leastTable returns a function of one argument whose merge is min, with a mark open. Only if it is sifted
// does it know which sets it can drop.
func leastTable(sifted bool) *Table {
	d := New(new(budget.Budget))
	d.Merge = func(_ *Table, _ []Value, old, proposed Value) Value { return min(old, proposed) }
	schema := &Schema{Columns: []*value.Sort{value.I64, value.I64}, Policy: Compute}
	if sifted {
		schema.Absorbs = func(_ *value.Store, old, proposed Value) bool { return old <= proposed }
	}
	t := d.AddTable(schema)
	d.Open()
	return t
}

// newestRows returns the cells of the live rows in their order, and how many of them the last iteration made.
func newestRows(t *Table) (cells []Value, fresh int) {
	for row := t.Next(0, t.set.Len, 0); row < t.set.Len; row = t.Next(row+1, t.set.Len, 0) {
		cells = append(cells, t.Row(row)...)
	}
	return cells, t.set.Count(t.Since(t.db.epoch), t.set.Len, rowset.OnlyDead)
}

func TestSiftingLeavesTheSameRowsInTheSameOrder(t *testing.T) {
	for seed, keys := range []uint32{1, 10_000, 400_000, 1, 10_000, 400_000} {
		rng, tables := rand.New(rand.NewPCG(uint64(seed), 0)), [2]*Table{leastTable(false), leastTable(true)}
		deletes := seed >= 3
		for range 2 {
			for _, table := range tables {
				table.Deletable = deletes
				table.db.NextEpoch()
				table.db.Open()
			}
			for i := range 100_000 {
				key, out := []Value{Value(rng.Uint32N(keys))}, Value(rng.Uint32N(1_000_000))
				for _, table := range tables {
					// The deletes come after most sets have been sifted, but apply before them.
					if table.Set(key, out); deletes && i > 99_000 {
						table.Delete(key)
					}
				}
			}
			for _, table := range tables {
				table.db.Settle()
				table.db.Commit(1)
			}
			want, wantFresh := newestRows(tables[0])
			if got, fresh := newestRows(tables[1]); !slices.Equal(got, want) || fresh != wantFresh || tables[0].db.Progress() != tables[1].db.Progress() {
				t.Fatalf("with %d keys and deletes %v, the tables differ", keys, deletes)
			}
		}
	}
}

func TestSetsThatChangeNothingTakeNoRoom(t *testing.T) {
	const keys, sets = 1000, 1_000_000
	table := leastTable(true)
	// The first time the sets lose to earlier sets, and the second time to rows.
	for range 2 {
		before := table.db.Budget.Used()
		for i := range Value(sets) {
			table.Set([]Value{i % keys}, i)
		}
		if staged := table.db.Budget.Used() - before; staged > 1<<20 {
			t.Errorf("%d sets of 12 bytes take %d bytes", sets, staged)
		}
		if table.db.Settle(); table.Live() != keys || table.db.Budget.Used() > 64<<10 {
			t.Errorf("%d rows are left, in %d bytes", table.Live(), table.db.Budget.Used())
		}
	}
}

func TestSetsThatAllCountAreSeldomSifted(t *testing.T) {
	var steps []int64
	for _, sifted := range []bool{false, true} {
		table := leastTable(sifted)
		for i := range Value(1_000_000) {
			table.Set([]Value{i}, i)
		}
		table.db.Settle()
		steps = append(steps, table.db.Budget.Steps())
	}
	if steps[1] > steps[0]+steps[0]/8 {
		t.Errorf("sifting takes the steps from %d to %d", steps[0], steps[1])
	}
}

func TestAStopWhileSiftingLeavesNothingBehind(t *testing.T) {
	table := leastTable(true)
	d := table.db
	d.Open()
	before := d.Budget.Used()
	d.Budget.Checkpoint = func() {
		if table.staged.kept > 30_000 {
			fault.Raise(fault.Interrupted, fault.Pos{}, "stop")
		}
	}
	failure := fault.Catch(func() {
		for i := range Value(1_000_000) {
			table.Set([]Value{i / 2}, i)
		}
	})
	if d.Rollback(1); failure == nil || d.Budget.Used() != before {
		t.Errorf("got %v, with %d bytes kept", failure, d.Budget.Used()-before)
	}
	d.Budget.Checkpoint = nil
	for i := range Value(stagedBlock) {
		table.Set([]Value{7}, stagedBlock-i)
	}
	if d.Settle(); table.Live() != 1 || table.Out(table.Find([]Value{7})) != 1 {
		t.Errorf("afterwards the table has %d rows", table.Live())
	}
}
