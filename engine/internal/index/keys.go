package index

import (
	"math/bits"
	"sync/atomic"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prefetch"
	"github.com/egglogd/egglogd/engine/internal/rowset"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Keys finds a table's latest row for a key, by linear probing.
//
// There are more slots than rows, so a row's number plus one fits under the
// slots' mask; the bits above it hold a tag from the hash, which spares a probe
// most visits to rows of other keys. A dead row keeps its slot until a successor
// takes it, so killing a row touches nothing here. The index may be dropped at
// any time: the next use builds it again.
//
// If the keys are single cells that lie close together, the index is direct instead (direct.go).
type Keys struct {
	set    *rowset.Set
	budget *budget.Budget

	slots  []uint32
	room   uint32 // the table length at which the index must grow
	direct bool
	// shared says that a Reader may be reading the slots on another goroutine.
	shared bool
}

// NewKeys returns the index of some rows, which it builds when it is first used.
func NewKeys(set *rowset.Set, b *budget.Budget) Keys { return Keys{set: set, budget: b} }

// CopyFrom makes the index a copy of one on the same rows.
func (k *Keys) CopyFrom(from *Keys) {
	k.slots, k.room, k.direct = budget.Clone(k.budget, from.slots), from.room, from.direct
}

// Built reports whether the index exists now.
func (k *Keys) Built() bool { return k.slots != nil }

// Direct reports whether each key is the number of its own slot.
func (k *Keys) Direct() bool { return k.direct }

// HasRoom reports whether so many more rows can be entered without making the index anew.
func (k *Keys) HasRoom(rows int) bool { return int(k.set.Len)+rows < int(k.room) }

// Expect makes room for so many more rows. With none, it only builds the index if need be.
func (k *Keys) Expect(rows int) {
	switch {
	case k.HasRoom(rows):
	case rows == 0:
		k.grow()
	default:
		k.rebuild(rows, 0)
	}
}

// Enter fills the slot that Seek has given. Link is the row's number plus one.
func (k *Keys) Enter(at Slot, link uint32) {
	if k.shared {
		atomic.StoreUint32(&k.slots[at.slot], at.tag|link)
	} else {
		k.slots[at.slot] = at.tag | link
	}
}

// Slot is where a key's next row belongs.
type Slot struct{ slot, tag uint32 }

func mix(h uint64, v Value) uint64 {
	hi, lo := bits.Mul64(h^uint64(v), 0x9E3779B97F4A7C15)
	return hi ^ lo
}

// Hash is the hash that Seek takes.
func Hash(key []Value) uint64 {
	h := value.Salt
	for _, v := range key {
		h = mix(h, v)
	}
	return h
}

// HashAll is Hash for keys of n cells that lie stride cells apart.
func HashAll(hashes []uint64, keys []Value, stride, n int) {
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
			hashes[i] = Hash(keys[i*stride:][:n])
		}
	}
}

// Seek returns the live row of a key, or NoRow, and the slot for its next row.
func (k *Keys) Seek(key []Value, hash uint64) (uint32, Slot) {
	if k.set.Len >= k.room {
		k.grow()
	}
	if k.direct {
		return k.seekDirectly(key, hash)
	}
	slots := k.slots
	mask := uint32(len(slots) - 1)
	tag := uint32(hash>>32) &^ mask
probe:
	for i := uint32(hash) & mask; ; i = (i + 1) & mask {
		slot := slots[i]
		if slot == 0 {
			return NoRow, Slot{i, tag}
		}
		if slot&^mask != tag {
			continue
		}
		row := slot&mask - 1
		cells := k.set.Cells[int(row)*k.set.Width:][:len(key)]
		for j, v := range key {
			if cells[j] != v {
				continue probe
			}
		}
		if k.set.Dead(row) {
			row = NoRow
		}
		return row, Slot{i, tag}
	}
}

// Find returns the live row of a key, or NoRow.
func (k *Keys) Find(key []Value) uint32 {
	if k.set.Live == 0 {
		return NoRow
	}
	if k.set.Len >= k.room {
		k.grow()
	}
	if k.direct {
		return k.findDirectly(key[0])
	}
	row, _ := k.Seek(key, Hash(key))
	return row
}

// grow quadruples an index of middling size, for which rehashing costs more than the room.
func (k *Keys) grow() {
	extra := 0
	if size := len(k.slots); size >= cachedSlots/4 && size <= 1<<19 {
		extra = int(k.set.Len)
	}
	k.rebuild(extra, 0)
}

// rebuild makes an index with room for more rows than the table has, and extra besides. If it is direct, it has a slot for the key next.
func (k *Keys) rebuild(extra int, next Value) {
	b := k.budget
	size := 16
	for roomIn(size) <= int(k.set.Len)+extra {
		size *= 2
	}
	if k.Drop(); k.set.Width == 2 && k.indexDirectly(next, 2*size) {
		return
	}
	slots := budget.Make[uint32](b, size)
	budget.Fill(b, &slots, func() {
		if part := b.Grain(rehashedRows); int(k.set.Len) > part {
			b.Share(int(k.set.Len), part, 16, func(lo, hi int) { k.enterRows(slots, uint32(lo), uint32(hi), b.Crew != nil) })
		} else {
			k.enterRows(slots, 0, k.set.Len, false)
			b.Spend(int(k.set.Len))
		}
	})
	k.slots, k.room = slots, uint32(roomIn(size))
}

// rehashedRows is the number of rows that one processor enters into a new index at a time.
const rehashedRows = 1 << 12

// enterRows puts the live rows of a range into a new index. Shared says that other goroutines may be doing so too.
func (k *Keys) enterRows(slots []uint32, row, hi uint32, shared bool) {
	var homes, entries [2][run]uint32
	var counts [2]int
	mask := uint32(len(slots) - 1)
	// Each round fetches the slots for one run, and enters the run before it.
	for side := 0; row < hi || counts[side^1] > 0; side ^= 1 {
		prefetch.Range(k.set.Cells, int(row+4*run)*k.set.Width, run*k.set.Width)
		count := 0
		for ; count < run && row < hi; row++ {
			hash := Hash(k.set.Key(row))
			homes[side][count], entries[side][count] = uint32(hash)&mask, uint32(hash>>32)&^mask|(row+1)
			count += int(value.FromBool(!k.set.Dead(row)))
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

// Drop frees the index. Its next use builds it again.
func (k *Keys) Drop() {
	budget.Free(k.budget, &k.slots)
	k.room, k.direct, k.shared = 0, false, false
}

// Reenter makes an existing row the one that its key finds. It never raises.
func (k *Keys) Reenter(row uint32) {
	if k.set.Len >= k.room || k.direct && int(k.set.Key(row)[0]) >= len(k.slots) {
		k.Drop()
		return
	}
	_, at := k.Seek(k.set.Key(row), Hash(k.set.Key(row)))
	k.slots[at.slot] = at.tag | (row + 1)
}

// Truncate takes the rows from n on out of the index. It never raises.
func (k *Keys) Truncate(n uint32) {
	if worthDropping(n, k.set.Len) {
		k.Drop()
	}
	if k.direct {
		k.unindexDirectly(n)
		return
	}
	slots := k.slots
	mask := uint32(len(slots) - 1)
	for row := n; row < k.set.Len && slots != nil; row++ {
		hole := uint32(Hash(k.set.Key(row))) & mask
		for slots[hole] != 0 && slots[hole]&mask != row+1 {
			hole = (hole + 1) & mask
		}
		if slots[hole] == 0 {
			continue
		}
		// Close the hole with later entries of the run that may legally lie in it.
		for i := (hole + 1) & mask; slots[i] != 0; i = (i + 1) & mask {
			home := uint32(Hash(k.set.Key(slots[i]&mask - 1)))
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
