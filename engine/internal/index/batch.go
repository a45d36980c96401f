package index

import (
	"math"
	"math/bits"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/prefetch"
	"github.com/egglogd/egglogd/engine/internal/rowset"
	"github.com/egglogd/egglogd/engine/internal/value"
)

const (
	// run is the number of rows that a loop fetches ahead at a time.
	run = 16
	// cachedSlots is the size up to which an index is taken to be in the cache.
	cachedSlots = 1 << 14
)

// Batch is working room for some keys that are about to be looked up in one table.
type Batch struct {
	// hashes has room beyond the last key, since locate reads ahead.
	hashes [MaxBatch + ahead]uint64
	// These are the results of locate.
	stops, rows [MaxBatch]uint32
}

// Begin hashes count keys that lie stride cells apart, and brings into the cache what looking them up will read.
// The hashes are good only for Seek, and only while the batch adds no more than a row for each key.
func (k *Keys) Begin(b *Batch, keys []Value, stride, count int) []uint64 {
	HashAll(b.hashes[:count], keys, stride, k.set.Width-1)
	switch slots := k.slots; {
	case len(slots) <= cachedSlots:
	case k.direct:
		for i := range count {
			b.stops[i] = uint32(keys[i*stride]) & uint32(len(slots)-1)
		}
		prefetch.Each(slots, 1, b.stops[:count])
		for i, at := range b.stops[:count] {
			b.rows[i] = max(slots[at], 1) - 1
		}
		prefetch.Each(k.set.Cells, k.set.Width, b.rows[:count])
	default:
		// A slot keeps its tag until the index is made anew, so until then Seek may begin at the stop.
		if locate(b, count, slots, k.set.Cells, k.set.Width); int(k.set.Len)+count < int(k.room) {
			for i, stop := range b.stops[:count] {
				b.hashes[i] = b.hashes[i]&^math.MaxUint32 | uint64(stop)
			}
		}
	}
	return b.hashes[:count]
}

// FindAll returns the live row of each key, or NoRow. It changes nothing if the index has room.
func (k *Keys) FindAll(b *Batch, keys []Value, stride, count int) (rows []uint32) {
	rows, n := b.rows[:count], k.set.Width-1
	hashes := k.Begin(b, keys, stride, count)
	switch {
	case k.direct:
		for i := range rows {
			rows[i] = k.findDirectly(keys[i*stride])
		}
	case len(k.slots) <= cachedSlots:
		for i, hash := range hashes {
			rows[i], _ = k.Seek(keys[i*stride:][:n], hash)
		}
	default:
		for from := 0; from < count; from += 64 {
			for lanes := k.unconfirmed(rows[from:min(from+64, count)], keys[from*stride:], stride); lanes != 0; lanes &= lanes - 1 {
				if i := from + bits.TrailingZeros64(lanes); rows[i] != NoRow {
					rows[i], _ = k.Seek(keys[i*stride:][:n], hashes[i])
				}
			}
		}
	}
	return rows
}

// Place finds the live row of each key of a batch, and adds one with the key's output where there is none. Keys
// lie stride cells apart, and outputs outStride. The rows and the index must have room, and the index must not be direct.
func (k *Keys) Place(b *Batch, keys []Value, stride int, outs []Value, outStride, count int) (rows []uint32) {
	first := k.set.Len
	width, n, slots := k.set.Width, first, k.slots
	HashAll(b.hashes[:count], keys, stride, width-1)
	locate(b, count, slots, k.set.Cells, width)
	rows = b.rows[:count]
	cells, mask := k.set.Cells[:(int(n)+count)*width], uint32(len(slots)-1)
	prefetch.Range(cells, (int(n)+count)*width, count*width)
	for from := 0; from < count; from += 64 {
	next:
		for lanes := k.unconfirmed(rows[from:min(from+64, count)], keys[from*stride:], stride); lanes != 0; lanes &= lanes - 1 {
			i := (from + bits.TrailingZeros64(lanes)) & (MaxBatch - 1)
			key, tag, at := keys[i*stride:][:width-1], uint32(b.hashes[i]>>32)&^mask, b.stops[i]
			for ; slots[at] != 0; at = (at + 1) & mask {
				if row := (slots[at] ^ tag) - 1; row < n && sameKey(cells[int(row)*width:], key) {
					if row >= first || !k.set.Dead(row) {
						b.rows[i] = row
						continue next
					}
					break // the new row takes over the dead one's slot
				}
			}
			for j, v := range key {
				cells[int(n)*width+j] = v
			}
			cells[int(n+1)*width-1], b.rows[i] = outs[i*outStride], n
			n++
			k.Enter(Slot{at, tag}, n)
		}
	}
	for len(k.set.States) < int(n+63)/64 {
		k.set.States = append(k.set.States, rowset.States{})
	}
	added := int(n - first)
	k.set.Len, k.set.Cells, k.set.Live = n, k.set.Cells[:int(n)*width], k.set.Live+added
	return rows
}

// unconfirmed returns a bit for each of up to 64 keys whose located row is not its live row. It has no branch
// that depends on the rows, since hits and misses come in no order.
func (k *Keys) unconfirmed(rows []uint32, keys []Value, stride int) (lanes uint64) {
	if k.set.Width == 3 {
		lanes = otherPairs(k.set.Cells, rows, keys, stride)
	} else {
		lanes = otherKeys(k.set.Cells, k.set.Width, rows, keys, stride)
	}
	if k.set.Live != int(k.set.Len) {
		lanes |= deadRows(k.set.States, rows)
	}
	return lanes
}

// orFirst turns NoRow into the first row.
func orFirst(row uint32) int { return int(row &^ uint32(int32(row)>>31)) }

// otherKeys returns a bit for each row that is NoRow or has another key than its lane's. These
// three functions stand apart so that all they need stays in registers.
//
//go:noinline
func otherKeys(cells []Value, width int, rows []uint32, keys []Value, stride int) (lanes uint64) {
	for i, row := range slices.Backward(rows) {
		difference, at := Value(row>>31), orFirst(row)*width
		for j := range width - 1 {
			difference |= cells[at+j] ^ keys[i*stride+j]
		}
		lanes = lanes<<1 | uint64(value.FromBool(difference != 0))
	}
	return lanes
}

// otherPairs is otherKeys for keys of two cells, which is what a binary constructor has.
//
//go:noinline
func otherPairs(cells []Value, rows []uint32, keys []Value, stride int) (lanes uint64) {
	for i, row := range slices.Backward(rows) {
		at := 3 * orFirst(row)
		difference := Value(row>>31) | (cells[at] ^ keys[i*stride]) | (cells[at+1] ^ keys[i*stride+1])
		lanes = lanes<<1 | uint64(value.FromBool(difference != 0))
	}
	return lanes
}

//go:noinline
func deadRows(states []rowset.States, rows []uint32) (lanes uint64) {
	for _, row := range slices.Backward(rows) {
		lanes = lanes<<1 | states[uint(orFirst(row))/64].Dead>>(row%64)&1
	}
	return lanes
}

// sameKey reports whether a row begins with a key.
func sameKey(row, key []Value) bool {
	row = row[:len(key)]
	for i, v := range key {
		if row[i] != v {
			return false
		}
	}
	return true
}
