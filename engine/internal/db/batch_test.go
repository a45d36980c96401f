package db

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/index"
)

// The keys are so few that a batch repeats some, and meets rows that are dead.
func TestPlacingABatchGivesTheRowsThatInterningOneByOneGives(t *testing.T) {
	for arity, side := range map[int]uint32{1: 1 << 30, 2: 60, 3: 15, 5: 5} {
		rng, batched, single, placed := rand.New(rand.NewPCG(uint64(arity), 3)), relationOf(arity), relationOf(arity), 0
		for range 300 {
			count := 1 + rng.IntN(MaxBatch)
			keys, classes := randomKeys(rng, count*arity, side), make([]Value, count)
			for i := 0; arity == 1 && i < count; i++ {
				keys[i] &= 0x3ff << 20 // far apart, or the index would be direct
			}
			budget.Reserve(batched.db.Budget, &batched.set.Cells, count*batched.set.Width)
			if batched.readyToPlace(count) {
				placed++
			}
			batched.InternBatch(keys, classes)
			for i, class := range classes {
				if want := single.Intern(keys[i*arity:][:arity]); class != want {
					t.Fatalf("the key %v has the class %d, and not %d", keys[i*arity:][:arity], class, want)
				}
			}
			if row := rng.Uint32N(single.set.Len); !single.Dead(row) {
				batched.kill(row)
				single.kill(row)
			}
		}
		if !slices.Equal(batched.set.Cells, single.set.Cells) || batched.set.Live != single.set.Live || placed < 200 {
			t.Errorf("with %d columns, the tables differ, or too few batches (%d) were placed", arity, placed)
		}
	}
}

// The index grows several times in the middle of a batch, and rows die as they are improved.
func TestBatchesOfSetsAndOfLookupsAgreeWithAMap(t *testing.T) {
	rng, table, least := rand.New(rand.NewPCG(1, 4)), leastTable(false), map[Value]Value{}
	keys, outs := make([]Value, MaxBatch), make([]Value, MaxBatch)
	draw := func() {
		for i := range keys {
			keys[i], outs[i] = Value(rng.Uint32N(1<<16)<<14), Value(rng.Uint32N(100)) // far apart, or the index would be direct
		}
	}
	for range 1000 {
		draw()
		table.SetBatch(keys, outs)
		table.db.Settle()
		for i, key := range keys {
			if old, ok := least[key]; !ok || outs[i] < old {
				least[key] = outs[i]
			}
		}
		table.kill(table.Find(keys[:1]))
		delete(least, keys[0])
		draw()
		for i, row := range table.keys.FindAll(new(index.Batch), keys, 1, MaxBatch) {
			if want, ok := least[keys[i]]; ok != (row != NoRow) || ok && table.Out(row) != want {
				t.Fatalf("the key %d finds row %d, and should have the output %d (%t)", keys[i], row, want, ok)
			}
		}
	}
	if table.set.Live != len(least) || len(least) < 1<<14 {
		t.Errorf("there are %d rows for %d keys", table.set.Live, len(least))
	}
}
