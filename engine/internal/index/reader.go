package index

import (
	"sync/atomic"

	"github.com/egglogd/egglogd/engine/internal/prefetch"
	"github.com/egglogd/egglogd/engine/internal/rowset"
)

// Reader finds keys among a snapshot of a table's rows. It stays valid while rows are only appended.
type Reader struct {
	slots  []uint32
	direct bool
}

// Reader returns a reader of the rows so far. It is not Ready if the index has not been built.
func (k *Keys) Reader() Reader { return Reader{k.slots, k.direct} }

// Share says whether readers may be used on other goroutines while rows are appended.
func (k *Keys) Share(shared bool) { k.shared = shared }

// Ready reports whether the reader can be used.
func (r *Reader) Ready() bool { return r.slots != nil }

// Find returns the latest row of a key among a snapshot's, which may be dead, or NoRow. A slot
// that is being filled meanwhile was free or had a dead row, so it makes no difference.
func (r *Reader) Find(set *rowset.Set, key []Value) uint32 {
	slots := r.slots
	if r.direct {
		if int(key[0]) < len(slots) {
			if row := atomic.LoadUint32(&slots[key[0]]) - 1; row < set.Len {
				return row
			}
		}
		return NoRow
	}
	hash, mask := Hash(key), uint32(len(slots)-1)
	tag := uint32(hash>>32) &^ mask
	for i := uint32(hash) & mask; ; i = (i + 1) & mask {
		slot := atomic.LoadUint32(&slots[i])
		if slot == 0 {
			return NoRow
		}
		// Otherwise the tag differs, or the row is too new.
		if row := (slot ^ tag) - 1; row < set.Len && sameKey(set.Cells[int(row)*set.Width:], key) {
			return row
		}
	}
}

// FindAll is Find for count keys that lie one after the other. It waits for the cache only once.
func (r *Reader) FindAll(b *Batch, set *rowset.Set, keys []Value, count int) (rows []uint32) {
	n, rows := set.Width-1, b.rows[:count]
	if r.direct {
		for i := range rows {
			b.stops[i] = uint32(keys[i])
		}
		prefetch.Each(r.slots, 1, b.stops[:count])
		clear(rows)
	} else {
		HashAll(b.hashes[:count], keys, n, n)
		locate(b, count, r.slots, set.Cells, set.Width)
	}
	for i, row := range rows {
		if key := keys[i*n:][:n]; row != NoRow && (r.direct || row >= set.Len || !sameKey(set.Cells[int(row)*set.Width:], key)) {
			rows[i] = r.Find(set, key)
		}
	}
	return rows
}
