package value

import (
	"hash/maphash"
	"math"
	"math/big"
	"unsafe"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prefetch"
)

// seed is random so that no input can be made to collide. Ids never depend on it.
var seed = maphash.MakeSeed()

// maxEntries leaves a cell's top bit free to tell interned values from others.
const maxEntries = 1<<31 - 2

type word interface {
	byte | Value | uint64 | big.Word
}

// pool interns sequences of words, numbering them in order of arrival.
type pool[T word] struct {
	data    []T
	entries []entry
	// slots are open-addressed. Under their mask each holds an entry's number plus one, and above it the bits of its hash.
	slots []uint32
}

type entry struct{ end, hash uint32 }

func bytesOf[T word](s []T) []byte {
	var zero T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), len(s)*int(unsafe.Sizeof(zero)))
}

func (p *pool[T]) start(id uint32) uint32 {
	if id == 0 {
		return 0
	}
	return p.entries[id-1].end
}

// get returns an entry's words, which the caller must not change.
func (p *pool[T]) get(id uint32) []T {
	end := p.entries[id].end
	return p.data[p.start(id):end:end]
}

func hashOf[T word](s []T) uint32 { return uint32(maphash.Bytes(seed, bytesOf(s))) }

func (p *pool[T]) find(s []T) (id, hash uint32, ok bool) {
	hash = hashOf(s)
	id, ok = p.findHashed(s, hash)
	return id, hash, ok
}

func (p *pool[T]) findHashed(s []T, hash uint32) (id uint32, ok bool) {
	mask := uint32(len(p.slots) - 1)
	for i := hash & mask; len(p.slots) > 0 && p.slots[i] != 0; i = (i + 1) & mask {
		id = p.slots[i]&mask - 1
		if p.slots[i]^hash <= mask && string(bytesOf(p.get(id))) == string(bytesOf(s)) {
			return id, true
		}
	}
	return 0, false
}

// expect fetches the first slot of each hash, and then the entries and the words that seem to be theirs.
func (p *pool[T]) expect(hashes []uint32) {
	if len(p.entries) == 0 {
		return
	}
	mask, found := uint32(len(p.slots)-1), hashes[:0]
	for _, hash := range hashes {
		tag := hash &^ mask
		id := min(p.slots[hash&mask]^tag, p.slots[(hash+1)&mask]^tag) - 1
		found = append(found, id)[:len(found)+int(FromBool(id < uint32(len(p.entries))))]
	}
	for i, id := range found {
		found[i] = p.start(id)
	}
	prefetch.Each(p.data, 1, found)
}

func (p *pool[T]) intern(b *budget.Budget, s []T) uint32 { return p.internHashed(b, s, hashOf(s)) }

func (p *pool[T]) internHashed(b *budget.Budget, s []T, hash uint32) uint32 {
	b.Count(len(s) / 16)
	if id, ok := p.findHashed(s, hash); ok {
		return id
	}
	return p.add(b, s, hash)
}

// add appends an entry that the pool does not have.
func (p *pool[T]) add(b *budget.Budget, s []T, hash uint32) uint32 {
	if len(p.entries) == maxEntries || len(p.data)+len(s) > math.MaxUint32 {
		fault.Raise(fault.TooLarge, fault.Pos{}, "the database holds as many values of this sort as it can")
	}
	budget.Reserve(b, &p.data, len(s))
	budget.Reserve(b, &p.entries, 1)
	if 2*len(p.entries) >= len(p.slots) {
		p.rehash(b, max(16, 2*len(p.slots)))
	}
	p.data = append(p.data, s...)
	p.entries = append(p.entries, entry{uint32(len(p.data)), hash})
	place(p.slots, hash, uint32(len(p.entries)))
	return uint32(len(p.entries) - 1)
}

func place(slots []uint32, hash, slot uint32) {
	mask := uint32(len(slots) - 1)
	i := hash & mask
	for slots[i] != 0 {
		i = (i + 1) & mask
	}
	slots[i] = hash&^mask | slot
}

func (p *pool[T]) rehash(b *budget.Budget, size int) {
	slots := budget.Make[uint32](b, size)
	budget.Fill(b, &slots, func() {
		for id, e := range p.entries {
			b.Tick()
			place(slots, e.hash, uint32(id+1))
		}
	})
	budget.Free(b, &p.slots)
	p.slots = slots
}

// truncate forgets all but the first n entries.
func (p *pool[T]) truncate(b *budget.Budget, n int) {
	if n < len(p.entries) {
		p.unplaceFrom(b, n, n)
		p.cut(b, n)
	}
}

// unplaceFrom takes the entries from n on out of the slots, and leaves room for so many entries in all.
// Entries are always placed in order, so no probe for an earlier one passes over a later one's slot.
func (p *pool[T]) unplaceFrom(b *budget.Budget, n, room int) {
	if n >= len(p.entries)/8 {
		mask := uint32(len(p.slots) - 1)
		for id := len(p.entries); id > n; id-- {
			i := p.entries[id-1].hash & mask
			for p.slots[i]&mask != uint32(id) {
				i = (i + 1) & mask
			}
			p.slots[i] = 0
		}
		return
	}
	size := 16
	for size <= 2*room {
		size *= 2
	}
	if size <= len(p.slots)/4 && len(p.slots) > 1024 {
		b.Refund(4 * (len(p.slots) - size))
		p.slots = make([]uint32, size)
	} else {
		clear(p.slots)
	}
	for id, e := range p.entries[:n] {
		place(p.slots, e.hash, uint32(id+1))
	}
}

func (p *pool[T]) cut(b *budget.Budget, n int) {
	p.data, p.entries = p.data[:p.start(uint32(n))], p.entries[:n]
	budget.Trim(b, &p.data)
	budget.Trim(b, &p.entries)
}

func (p *pool[T]) clone(b *budget.Budget) pool[T] {
	return pool[T]{budget.Clone(b, p.data), budget.Clone(b, p.entries), budget.Clone(b, p.slots)}
}
