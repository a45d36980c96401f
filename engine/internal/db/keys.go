package db

import (
	"math/bits"
	"sync/atomic"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prefetch"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// keyIndex finds a table's latest row for a key, by linear probing.
//
// There are more slots than rows, so a row's number plus one fits under the
// slots' mask; the bits above it hold a tag from the hash, which spares a probe
// most visits to rows of other keys. A dead row keeps its slot until a successor
// takes it, so killing a row touches nothing here. The index may be dropped at
// any time: the next use builds it again.
//
// If the keys are single cells that lie close together, the index is direct instead (direct.go).
type keyIndex struct {
	slots  []uint32
	room   uint32 // the table length at which the index must grow
	direct bool
	// viewed says that a view may be reading the slots on another goroutine.
	viewed bool
}

// enter fills the slot that seek has given. Link is the row's number plus one.
func (k *keyIndex) enter(at seekResult, link uint32) {
	if k.viewed {
		atomic.StoreUint32(&k.slots[at.slot], at.tag|link)
	} else {
		k.slots[at.slot] = at.tag | link
	}
}

type seekResult struct{ slot, tag uint32 }

func mix(h uint64, v Value) uint64 {
	hi, lo := bits.Mul64(h^uint64(v), 0x9E3779B97F4A7C15)
	return hi ^ lo
}

func hashKey(key []Value) uint64 {
	h := value.Salt
	for _, v := range key {
		h = mix(h, v)
	}
	return h
}

// hashKeys is hashKey for keys of n cells that lie stride cells apart.
func hashKeys(hashes []uint64, keys []Value, stride, n int) {
	switch salt := value.Salt; n {
	case 1:
		for i := range hashes {
			hashes[i] = mix(salt, keys[i*stride])
		}
	case 2:
		for i := range hashes {
			hashes[i] = mix(mix(salt, keys[i*stride]), keys[i*stride+1])
		}
	default:
		for i := range hashes {
			hashes[i] = hashKey(keys[i*stride:][:n])
		}
	}
}

// seek returns the live row of a key, or NoRow, and the slot for its next row.
func (t *Table) seek(key []Value, hash uint64) (uint32, seekResult) {
	if t.n >= t.keys.room {
		t.growKeys()
	}
	if t.keys.direct {
		return t.seekDirectly(key, hash)
	}
	slots := t.keys.slots
	mask := uint32(len(slots) - 1)
	tag := uint32(hash>>32) &^ mask
probe:
	for i := uint32(hash) & mask; ; i = (i + 1) & mask {
		slot := slots[i]
		if slot == 0 {
			return NoRow, seekResult{i, tag}
		}
		if slot&^mask != tag {
			continue
		}
		row := slot&mask - 1
		cells := t.cells[int(row)*t.width:][:len(key)]
		for j, v := range key {
			if cells[j] != v {
				continue probe
			}
		}
		if t.Dead(row) {
			row = NoRow
		}
		return row, seekResult{i, tag}
	}
}

// Find returns the live row of a key, or NoRow.
func (t *Table) Find(key []Value) uint32 {
	if t.live == 0 {
		return NoRow
	}
	if t.n >= t.keys.room {
		t.growKeys()
	}
	if t.keys.direct {
		return t.findDirectly(key[0])
	}
	row, _ := t.seek(key, hashKey(key))
	return row
}

// growKeys quadruples an index of middling size, for which rehashing costs more than the room.
func (t *Table) growKeys() {
	extra := 0
	if size := len(t.keys.slots); size >= cachedSlots/4 && size <= 1<<19 {
		extra = int(t.n)
	}
	t.rebuildKeys(extra, 0)
}

// rebuildKeys makes an index with room for more rows than the table has, and extra besides. If it is direct, it has a slot for the key next.
func (t *Table) rebuildKeys(extra int, next Value) {
	b := t.db.Budget
	size := 16
	for roomIn(size) <= int(t.n)+extra {
		size *= 2
	}
	if t.dropKeys(); t.width == 2 && t.indexDirectly(next, 2*size) {
		return
	}
	slots := budget.Make[uint32](b, size)
	budget.Fill(b, &slots, func() {
		if part := b.Grain(rehashedRows); int(t.n) > part {
			b.Share(int(t.n), part, 16, func(lo, hi int) { t.enterRows(slots, uint32(lo), uint32(hi), b.Crew != nil) })
		} else {
			t.enterRows(slots, 0, t.n, false)
			b.Spend(int(t.n))
		}
	})
	t.keys = keyIndex{slots: slots, room: uint32(roomIn(size))}
}

// rehashedRows is the number of rows that one processor enters into a new index at a time.
const rehashedRows = 1 << 12

// enterRows puts the live rows of a range into a new index. Shared says that other goroutines may be doing so too.
func (t *Table) enterRows(slots []uint32, row, hi uint32, shared bool) {
	var homes, entries [2][run]uint32
	var counts [2]int
	mask := uint32(len(slots) - 1)
	// Each round fetches the slots for one run, and enters the run before it.
	for side := 0; row < hi || counts[side^1] > 0; side ^= 1 {
		prefetch.Range(t.cells, int(row+4*run)*t.width, run*t.width)
		count := 0
		for ; count < run && row < hi; row++ {
			hash := hashKey(t.key(row))
			homes[side][count], entries[side][count] = uint32(hash)&mask, uint32(hash>>32)&^mask|(row+1)
			count += int(value.FromBool(!t.Dead(row)))
		}
		counts[side] = count
		prefetch.Each(slots, 1, homes[side][:count])
		for j, i := range homes[side^1][:counts[side^1]] {
			if entry := entries[side^1][j]; shared {
				for atomic.LoadUint32(&slots[i]) != 0 || !atomic.CompareAndSwapUint32(&slots[i], 0, entry) {
					i = (i + 1) & mask
				}
			} else {
				for slots[i] != 0 {
					i = (i + 1) & mask
				}
				slots[i] = entry
			}
		}
	}
}

// roomIn is how many rows an index of some size takes. One that lies in the cache
// is kept emptier, since its probes cost mostly mispredicted branches.
func roomIn(size int) int {
	if size <= cachedSlots {
		return size / 2
	}
	return size - size/4
}

func (t *Table) dropKeys() {
	budget.Free(t.db.Budget, &t.keys.slots)
	t.keys = keyIndex{}
}

// reindexRow makes an existing row the one that its key finds. It never raises.
func (t *Table) reindexRow(row uint32) {
	if t.n >= t.keys.room || t.keys.direct && int(t.key(row)[0]) >= len(t.keys.slots) {
		t.dropKeys()
		return
	}
	_, at := t.seek(t.key(row), hashKey(t.key(row)))
	t.keys.slots[at.slot] = at.tag | (row + 1)
}

// unindexKeysFrom takes the rows from n on out of all that finds keys. It never raises.
func (t *Table) unindexKeysFrom(n uint32) {
	if worthDropping(n, t.n) {
		t.dropKeys()
	}
	if t.tiles != nil && n < t.tiles.covered {
		t.dropTiles()
	}
	if t.filter != nil {
		t.filter.covered = min(t.filter.covered, n)
	}
	if t.keys.direct {
		t.unindexDirectly(n)
		return
	}
	slots := t.keys.slots
	mask := uint32(len(slots) - 1)
	for row := n; row < t.n && slots != nil; row++ {
		hole := uint32(hashKey(t.key(row))) & mask
		for slots[hole] != 0 && slots[hole]&mask != row+1 {
			hole = (hole + 1) & mask
		}
		if slots[hole] == 0 {
			continue
		}
		// Close the hole with later entries of the run that may legally lie in it.
		for i := (hole + 1) & mask; slots[i] != 0; i = (i + 1) & mask {
			home := uint32(hashKey(t.key(slots[i]&mask - 1)))
			if (i-home)&mask >= (i-hole)&mask {
				slots[hole], hole = slots[i], i
			}
		}
		slots[hole] = 0
	}
}

// worthDropping reports whether an index of n rows that is to keep only some
// should be built anew instead. That also bounds the time of a rollback, which
// has no checkpoints.
func worthDropping(keep, n uint32) bool { return n-keep > keep/4 || n-keep > 1<<16 }
