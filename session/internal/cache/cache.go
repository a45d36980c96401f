// Package cache remembers the answers of one tenant's calls, within a share of its memory.
//
// An answer lies on the shelf of the session or program that gave it, and its owner clears the shelf whenever that
// changes. When room runs short, the answers go that have been unused for longest, whatever their shelves.
package cache

import (
	"container/list"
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
	// share is the inverse of the part of the tenant's memory that answers may take, and of the part of that which one may take.
	share = 16
	// entryBytes is what an answer takes beyond its data.
	entryBytes = 224
)

// Key names a call.
type Key = [32]byte

// Cache holds the answers of one tenant. Its methods may be called concurrently.
type Cache struct {
	memory Memory

	mu sync.Mutex
	// entries are in order of use, the latest first.
	entries list.List
	bytes   int64
}

// Shelf holds some answers of a cache. The zero value is empty.
type Shelf struct{ entries map[Key]*list.Element }

type entry struct {
	shelf *Shelf
	key   Key
	data  []byte
}

func (e *entry) bytes() int64 { return entryBytes + int64(cap(e.data)) }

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
	found := shelf.entries[key]
	if found == nil {
		return nil
	}
	c.entries.MoveToFront(found)
	return found.Value.(*entry).data
}

// Put keeps an answer if there is room, which only older answers give up. The data must not be modified afterwards.
func (c *Cache) Put(shelf *Shelf, key Key, data []byte) {
	e, most := &entry{shelf, key, data}, c.memory.Limit()/share
	c.mu.Lock()
	defer c.mu.Unlock()
	if shelf.entries[key] != nil || e.bytes() > most/share {
		return
	}
	for c.bytes+e.bytes() > most || !c.memory.TakeIdle(e.bytes()) {
		if c.bytes == 0 {
			return
		}
		c.remove(c.entries.Back())
	}
	if shelf.entries == nil {
		shelf.entries = map[Key]*list.Element{}
	}
	shelf.entries[key], c.bytes = c.entries.PushFront(e), c.bytes+e.bytes()
}

func (c *Cache) remove(element *list.Element) {
	e := c.entries.Remove(element).(*entry)
	if delete(e.shelf.entries, e.key); len(e.shelf.entries) == 0 {
		e.shelf.entries = nil // a map never shrinks
	}
	c.bytes -= e.bytes()
	c.memory.Give(e.bytes())
}

// Clear forgets the answers on a shelf.
func (c *Cache) Clear(shelf *Shelf) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, element := range shelf.entries {
		c.remove(element)
	}
}

// Shrink forgets the older half of the answers, by size, and reports whether there were any.
func (c *Cache) Shrink() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	had := c.bytes
	for c.bytes > had/2 {
		c.remove(c.entries.Back())
	}
	return had > 0
}
