// Package cache remembers the answers of one tenant's calls, within a share of its memory.
//
// An answer lies on the shelf of the session or program that gave it, and its owner clears the shelf whenever that
// changes. A shelf packs its answers into blocks, so that the collector has no pointer to follow for each of them.
// When room runs short, the blocks go that have been unused for longest, whatever their shelves.
package cache

import (
	"container/list"
	"math"
	"sync"
)

// Memory is the tenant's.
type Memory interface {
	// Limit is the most that the tenant may hold.
	Limit() int64
	// TakeIdle grants bytes only if they are free, and frees nothing to make room.
	TakeIdle(bytes int64) bool
	Give(bytes int64)
}

const (
	// share is the inverse of the part of the tenant's memory that answers may take, and of the part of that which one block may take.
	share = 16
	// fullBlock is the size up to which a shelf's blocks double. A larger answer has a block to itself.
	fullBlock = 16 << 10
	// entryBytes and blockBytes are what an answer and a block take beyond their data.
	entryBytes, blockBytes = 160, 256
)

// Key names a call.
type Key = [32]byte

// Cache holds the answers of one tenant. Its methods may be called concurrently.
type Cache struct {
	memory Memory

	mu sync.Mutex
	// blocks are in order of use, the latest first.
	blocks list.List
	bytes  int64
}

// Shelf holds some answers of a cache. The zero value is empty.
type Shelf struct {
	places map[Key]place
	blocks map[uint64]*block
	// newest is the number of the block that takes further answers, and size the room for data in all of them.
	newest uint64
	size   int
}

// place is where an answer lies.
type place struct {
	block    uint64
	from, to uint32
}

type block struct {
	shelf  *Shelf
	number uint64
	use    *list.Element
	keys   []Key
	data   []byte
}

// New returns an empty cache.
func New(memory Memory) *Cache { return &Cache{memory: memory} }

// Bytes is the memory that the answers take.
func (c *Cache) Bytes() int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.bytes
}

// Get returns an answer, which must not be modified, or nil.
func (c *Cache) Get(shelf *Shelf, key Key) []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	at, found := shelf.places[key]
	if !found {
		return nil
	}
	b := shelf.blocks[at.block]
	c.blocks.MoveToFront(b.use)
	return b.data[at.from:at.to:at.to]
}

// Put keeps a copy of an answer if there is room, which only older answers give up.
func (c *Cache) Put(shelf *Shelf, key Key, data []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, found := shelf.places[key]; found {
		return
	}
	b := c.roomFor(shelf, len(data))
	if b == nil {
		return
	}
	shelf.places[key] = place{b.number, uint32(len(b.data)), uint32(len(b.data) + len(data))}
	b.keys, b.data = append(b.keys, key), append(b.data, data...)
	c.blocks.MoveToFront(b.use)
}

// roomFor charges for an answer, and returns the block that is to hold it, or nil.
func (c *Cache) roomFor(shelf *Shelf, size int) *block {
	most := c.memory.Limit() / share
	largest := int(min(most/share, math.MaxInt32)) - blockBytes - entryBytes
	if size > largest {
		return nil
	}
	take := func(bytes int) bool {
		fits := c.bytes+int64(bytes) <= most && c.memory.TakeIdle(int64(bytes))
		if fits {
			c.bytes += int64(bytes)
		}
		return fits
	}
	for {
		if b := shelf.blocks[shelf.newest]; b != nil && size <= cap(b.data)-len(b.data) {
			if take(entryBytes) {
				return b
			}
		} else if room := max(size, min(shelf.size, fullBlock, largest)); take(blockBytes + room + entryBytes) {
			return c.add(shelf, room)
		}
		if c.bytes == 0 {
			return nil
		}
		c.removeOldest()
	}
}

func (c *Cache) add(shelf *Shelf, room int) *block {
	if shelf.blocks == nil {
		shelf.places, shelf.blocks = map[Key]place{}, map[uint64]*block{}
	}
	shelf.newest, shelf.size = shelf.newest+1, shelf.size+room
	b := &block{shelf: shelf, number: shelf.newest, data: make([]byte, 0, room)}
	b.use, shelf.blocks[b.number] = c.blocks.PushFront(b), b
	return b
}

func (c *Cache) removeOldest() { c.remove(c.blocks.Back().Value.(*block)) }

func (c *Cache) remove(b *block) {
	c.blocks.Remove(b.use)
	shelf, bytes := b.shelf, int64(blockBytes+cap(b.data)+entryBytes*len(b.keys))
	for _, key := range b.keys {
		delete(shelf.places, key)
	}
	shelf.size -= cap(b.data)
	if delete(shelf.blocks, b.number); len(shelf.blocks) == 0 {
		*shelf = Shelf{} // a map never shrinks
	}
	c.bytes -= bytes
	c.memory.Give(bytes)
}

// Clear forgets the answers on a shelf.
func (c *Cache) Clear(shelf *Shelf) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, b := range shelf.blocks {
		c.remove(b)
	}
}

// Shrink forgets the older half of the answers, by size, and reports whether there were any.
func (c *Cache) Shrink() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	had := c.bytes
	for c.bytes > had/2 {
		c.removeOldest()
	}
	return had > 0
}
