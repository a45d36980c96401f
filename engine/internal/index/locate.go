package index

import (
	"sync/atomic"

	"github.com/egglogd/egglogd/engine/internal/prefetch"
)

// Locating is the first half of a lookup in a key index, done for a whole batch. It reads only the
// slots, and asks the processor for the rows that they point to. The second half compares the keys.
//
// For each hash it gives a stop and a row. The stop is the first slot of the probe that is free or has the
// hash's tag, and the row is that slot's, or NoRow. The index must have at least eight slots, one of them free.
//
// The length of a probe cannot be predicted, so a loop over slots spends most of its time on mispredicted
// branches. On amd64, locate is therefore in assembly, and tests eight slots at once.

// ahead is the number of keys whose slots are on their way into the cache while one is being located.
const ahead = 32

// probeReach is the distance from a key's first slot within which most probes end.
const probeReach = 5

// locatePortably is locate for any processor.
func locatePortably(b *Batch, count int, slots []uint32, cells []Value, width int) {
	mask := uint32(len(slots) - 1)
	for i, hash := range b.hashes[:count] {
		b.stops[i] = uint32(hash) & mask
	}
	fetchSlots := func(from int) {
		homes := b.stops[min(from, count):min(from+ahead, count)]
		prefetch.Each(slots, 1, homes)
		prefetch.Each(slots[probeReach:], 1, homes)
	}
	fetchSlots(0)
	for from := 0; from < count; from += ahead {
		fetchSlots(from + ahead)
		to := min(from+ahead, count)
		for i := from; i < to; i++ {
			at, tag, slot := b.stops[i], uint32(b.hashes[i]>>32)&^mask, uint32(0)
			for slot = atomic.LoadUint32(&slots[at]); slot != 0 && slot^tag > mask; slot = atomic.LoadUint32(&slots[at]) {
				at = (at + 1) & mask
			}
			b.stops[i], b.rows[i] = at, slot&mask-1
		}
		prefetch.Each(cells, width, b.rows[from:to])
	}
}
