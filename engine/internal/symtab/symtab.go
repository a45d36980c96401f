// Package symtab numbers the keys that the front end looks up for nearly every token.
//
// It does what a Go map cannot: a name is hashed once for all the tables that it is looked up in, a later entry
// hides an earlier one until it is taken back, and emptying a table costs only as much as it holds.
package symtab

import (
	"math/bits"
	"slices"
	"strings"
)

// Table numbers its entries from 0, in the order in which they were added. The zero value is empty.
// Its owner charges for its memory, which is at most EntryBytes for each entry.
type Table[K comparable] struct {
	// buckets and entry.next hold an entry's number plus one. A chain starts with the latest entry.
	buckets []uint32
	entries []entry[K]
}

// EntryBytes bounds the memory of an entry whose key is a string.
const EntryBytes = 64

type entry[K comparable] struct {
	key        K
	hash, next uint32
}

// Len returns the number of entries.
func (t *Table[K]) Len() int { return len(t.entries) }

func (t *Table[K]) first(hash uint32) uint32 {
	if len(t.buckets) == 0 {
		return 0
	}
	return t.buckets[hash&uint32(len(t.buckets)-1)]
}

// Find returns the number of the latest entry with a key, or -1.
func (t *Table[K]) Find(key K, hash uint32) int {
	for link := t.first(hash); link != 0; {
		e := &t.entries[link-1]
		if e.hash == hash && e.key == key {
			return int(link - 1)
		}
		link = e.next
	}
	return -1
}

// FindPrefixed returns the number of the latest entry that is $ followed by a name, or -1. The hash is that of the entry.
func FindPrefixed(t *Table[string], name string, hash uint32) int {
	for link := t.first(hash); link != 0; {
		e := &t.entries[link-1]
		if e.hash == hash && strings.HasPrefix(e.key, "$") && e.key[1:] == name {
			return int(link - 1)
		}
		link = e.next
	}
	return -1
}

// Add adds an entry, and returns its number.
func (t *Table[K]) Add(key K, hash uint32) int {
	if len(t.entries) == cap(t.entries) {
		t.grow()
	}
	t.entries = append(t.entries, entry[K]{key: key, hash: hash})
	t.link(len(t.entries) - 1)
	return len(t.entries) - 1
}

func (t *Table[K]) link(i int) {
	e := &t.entries[i]
	bucket := &t.buckets[e.hash&uint32(len(t.buckets)-1)]
	e.next, *bucket = *bucket, uint32(i+1)
}

func (t *Table[K]) grow() {
	size := max(16, 1<<bits.Len(uint(len(t.entries))))
	t.entries, t.buckets = append(make([]entry[K], 0, size), t.entries...), make([]uint32, 2*size)
	for i := range t.entries {
		t.link(i)
	}
}

// Forget makes an entry one that no key finds, other than the zero key. It keeps its number.
func (t *Table[K]) Forget(i int) { t.entries[i].key = *new(K) }

// Truncate takes back all but the first n entries.
func (t *Table[K]) Truncate(n int) {
	for i := len(t.entries) - 1; i >= n; i-- {
		e := &t.entries[i]
		t.buckets[e.hash&uint32(len(t.buckets)-1)] = e.next
		*e = entry[K]{}
	}
	t.entries = t.entries[:n]
}

// Clone returns an independent copy.
func (t *Table[K]) Clone() Table[K] {
	return Table[K]{slices.Clone(t.buckets), slices.Clone(t.entries)}
}
