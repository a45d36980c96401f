package index

import (
	"math/rand/v2"
	"testing"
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
		var want Batch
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
		for name, locate := range map[string]func(*Batch, int, []uint32, []Value, int){"locate": locate, "locatePortably": locatePortably} {
			got := Batch{hashes: want.hashes}
			if locate(&got, count, slots, nil, 3); got != want {
				t.Fatalf("in the slots %x, %s gives\n%x, and not\n%x", slots, name, got, want)
			}
		}
	}
}
