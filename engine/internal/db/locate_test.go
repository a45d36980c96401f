package db

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
)

// The tags are few, so that many are equal, and the indexes are full enough for long probes that wrap around.
func TestLocateStopsAtTheFirstSlotThatIsFreeOrHasTheTag(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	tags := []uint32{0, 1 << 12, 1 << 31, 1<<32 - 1<<12}
	for range 2000 {
		slots := make([]uint32, 16<<rng.IntN(5))
		mask, free := uint32(len(slots)-1), rng.Float64()/2
		for i := range slots {
			if rng.Float64() > free {
				slots[i] = tags[rng.IntN(1+rng.IntN(len(tags)))] | (1 + rng.Uint32N(mask))
			}
		}
		slots[rng.IntN(len(slots))] = 0
		var want batch
		count := rng.IntN(MaxBatch + 1)
		for i := range count {
			tag, home := tags[rng.IntN(len(tags))], rng.Uint32()
			want.hashes[i] = uint64(tag|rng.Uint32()&mask)<<32 | uint64(home)
			at := home & mask
			for slots[at] != 0 && slots[at]&^mask != tag {
				at = (at + 1) & mask
			}
			want.stops[i], want.rows[i] = at, slots[at]&mask-1
		}
		for name, locate := range map[string]func(*batch, int, []uint32, []Value, int){"locate": locate, "locatePortably": locatePortably} {
			got := batch{hashes: want.hashes}
			if locate(&got, count, slots, nil, 3); got != want {
				t.Fatalf("in the slots %x, %s gives\n%x, and not\n%x", slots, name, got, want)
			}
		}
	}
}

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
			budget.Reserve(batched.db.Budget, &batched.cells, count*batched.width)
			if batched.readyToPlace(count) {
				placed++
			}
			batched.InternBatch(keys, classes)
			for i, class := range classes {
				if want := single.Intern(keys[i*arity:][:arity]); class != want {
					t.Fatalf("the key %v has the class %d, and not %d", keys[i*arity:][:arity], class, want)
				}
			}
			if row := rng.Uint32N(single.n); !single.Dead(row) {
				batched.kill(row)
				single.kill(row)
			}
		}
		if !slices.Equal(batched.cells, single.cells) || batched.live != single.live || placed < 200 {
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
		for i, row := range new(batch).find(table, keys, 1, MaxBatch) {
			if want, ok := least[keys[i]]; ok != (row != NoRow) || ok && table.Out(row) != want {
				t.Fatalf("the key %d finds row %d, and should have the output %d (%t)", keys[i], row, want, ok)
			}
		}
	}
	if table.live != len(least) || len(table.keys.slots) <= cachedSlots {
		t.Errorf("there are %d rows for %d keys, in %d slots", table.live, len(least), len(table.keys.slots))
	}
}
