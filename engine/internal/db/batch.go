package db

import (
	"github.com/egglogd/egglogd/engine/internal/prefetch"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// A batch of keys is looked up in runs. While one run is being used, the rows of the next are on their way
// into the cache, and so are the slots of the one after that.

const (
	// run is the number of keys in a run. The processor can wait for about twice as many cache lines at once.
	run = 16
	// probeReach is the distance from a key's first slot within which most probes end.
	probeReach = 5
	// cachedSlots is the size up to which an index is taken to be in the cache.
	cachedSlots = 1 << 14
)

// batch is some keys that are about to be looked up in one table.
type batch struct {
	hashes [MaxBatch]uint64
	// homes has the first slot of each key.
	homes [MaxBatch]uint32
	// count is the number of keys, or zero if there is no need to fetch anything for them.
	count int
}

// beginBatch hashes count keys that lie stride cells apart. The caller must then call lookAhead before it uses each.
func (t *Table) beginBatch(keys []Value, stride, count int) []uint64 {
	return t.db.scratch.batch.begin(t, keys, stride, count)
}

// lookAhead must be called before the i'th key of a batch is used.
func (t *Table) lookAhead(i int) { t.db.scratch.batch.lookAhead(t, i) }

func (b *batch) begin(t *Table, keys []Value, stride, count int) []uint64 {
	hashes := b.hashes[:count]
	hashKeys(hashes, keys, stride, t.width-1)
	if b.count = 0; len(t.keys.slots) <= cachedSlots {
		return hashes
	}
	mask := uint32(len(t.keys.slots) - 1)
	for i, hash := range hashes {
		b.homes[i%MaxBatch] = uint32(hash) & mask
	}
	for i := 0; t.keys.direct && i < count; i++ {
		b.homes[i] = uint32(keys[i*stride]) & mask
	}
	b.count = count
	b.fetchSlots(t, 0)
	b.fetchSlots(t, run)
	b.fetchRun(t, 0)
	return hashes
}

func (b *batch) lookAhead(t *Table, i int) {
	if i%run == 0 && i+run < b.count {
		b.fetchRun(t, i+run)
	}
}

func (b *batch) fetchSlots(t *Table, from int) {
	if from < b.count {
		homes := b.homes[from:min(from+run, b.count)]
		if prefetch.Each(t.keys.slots, 1, homes); !t.keys.direct {
			prefetch.Each(t.keys.slots[probeReach:], 1, homes)
		}
	}
}

// fetchRun fetches the rows that a run's keys seem to have, and the slots of the next run.
func (b *batch) fetchRun(t *Table, from int) {
	slots := t.keys.slots
	if len(slots) <= cachedSlots {
		return // the index has been made anew
	}
	b.fetchSlots(t, from+2*run)
	var rows [run]uint32
	mask, found := uint32(len(slots)-1), 0
	for i := from; i < min(from+run, b.count); i++ {
		home := b.homes[i%MaxBatch]
		link := slots[home&mask]
		if !t.keys.direct {
			// Most keys that are not in their first slot are in the next. With another tag, a link is too large.
			tag := uint32(b.hashes[i%MaxBatch]>>32) &^ mask
			link = min(link^tag, slots[(home+1)&mask]^tag)
		}
		rows[found%run] = link - 1
		found += int(value.FromBool(link-1 < t.n))
	}
	prefetch.Each(t.cells, t.width, rows[:found])
}

// readyToPlace reports whether so many rows and classes can be added with no allocation, record or other care.
func (t *Table) readyToPlace(count int) bool {
	d, n := t.db, int(t.n)+count
	return !t.keys.direct && n <= int(t.keys.room) && n*t.width <= cap(t.cells) && (n+63)/64 <= cap(t.states) && n < maxTableRows &&
		count <= d.MaxRows-d.rows && t.stamp >= d.serial && t.ChangedSince(d.epoch) && d.classes.hasRoom(count)
}

// place finds the live row of each key of a batch, and adds one with the key's output where there is none. Keys
// lie stride cells apart, and outputs outStride. It is seek and add in one loop, for a table that is readyToPlace.
func (t *Table) place(keys []Value, stride int, outs []Value, outStride, count int) (rows []uint32) {
	d, first, clean := t.db, t.n, t.live == int(t.n)
	hashes, rows := t.beginBatch(keys, stride, count), d.scratch.placed[:count]
	width, n := t.width, first
	cells, slots := t.cells[:(int(n)+count)*width], t.keys.slots
	mask := uint32(len(slots) - 1)
next:
	for i, hash := range hashes {
		if t.lookAhead(i); i%run == 0 {
			prefetch.Range(cells, int(n+4*run)*width, run*width)
		}
		key, tag, at := keys[i*stride:][:width-1], uint32(hash>>32)&^mask, uint32(hash)&mask
		for ; slots[at] != 0; at = (at + 1) & mask {
			if row := (slots[at] ^ tag) - 1; row < n && sameKey(cells[int(row)*width:], key) {
				if clean || row >= first || !t.Dead(row) {
					rows[i] = row
					continue next
				}
				break // the new row takes over the dead one's slot
			}
		}
		for j, v := range key {
			cells[int(n)*width+j] = v
		}
		cells[int(n+1)*width-1], rows[i] = outs[i*outStride], n
		n++
		t.keys.enter(seekResult{at, tag}, n)
	}
	for len(t.states) < int(n+63)/64 {
		t.states = append(t.states, rowStates{})
	}
	added := int(n - first)
	t.n, t.cells, t.live = n, t.cells[:int(n)*width], t.live+added
	d.rows, d.version, d.progress = d.rows+added, d.version+uint64(added), d.progress+uint64(added)
	return rows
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
