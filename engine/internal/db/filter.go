package db

import (
	"math/bits"

	"github.com/egglogd/egglogd/engine/internal/budget"
)

// keyFilter is a Bloom filter of a table's keys, for screens that look for many keys and find few.
//
// It is a fraction of the key index's size, and answers with one read and a branch that is easy to predict.
// It may have keys that the table no longer has.
type keyFilter struct {
	words []uint64
	shift uint8 // leaves of a hash the number of its word
	// The keys of the rows below covered have been entered. There is room for so many more.
	covered uint32
	room    int
	// probes counts the lookups that screens have made without the filter.
	probes int
}

// filterFactor is the base in which a key's cells are the digits of its hash. A screen
// varies one cell, so it needs only one multiplication for each hash.
const filterFactor = 0x9E3779B97F4A7C15

func filterHash(key []Value) (hash uint64) {
	for _, v := range key {
		hash = (hash + uint64(v)) * filterFactor
	}
	return hash
}

// filterBits gives a hash its three bits in a word.
func filterBits(hash uint64) uint64 { return 1<<(hash>>22&63) | 1<<(hash>>28&63) | 1<<(hash>>34&63) }

func (f *keyFilter) mayHave(hash uint64) bool {
	return filterBits(hash)&^f.words[hash>>(f.shift&63)] == 0
}

// readyFilter returns a filter of the keys that queries can see, or nil until the lookups without one have cost as much as making it.
func (v *View) readyFilter() *keyFilter {
	t, n := v.Table, v.n
	if n < cachedSlots/2 {
		return nil
	}
	if v.filter == nil {
		if t.db.Budget.CatchUp(); t.filter == nil {
			t.filter = new(keyFilter)
		}
		v.filter = t.filter
	}
	f := v.filter
	missing := int(n) - int(f.covered)
	switch {
	case missing <= 0:
		return f
	case missing > f.room && f.probes < int(n)/2 || f.probes < missing/2:
		return nil
	}
	if t.db.Budget.CatchUp(); missing > f.room {
		t.resetFilter()
	}
	for f.probes = 0; f.covered < n; f.covered++ {
		t.db.Budget.Tick()
		hash := filterHash(t.key(f.covered))
		f.words[hash>>f.shift] |= filterBits(hash)
		f.room--
	}
	return f
}

func (t *Table) resetFilter() {
	const keysPerWord = 10
	f, b := t.filter, t.db.Budget
	budget.Free(b, &f.words)
	f.covered, f.room = 0, 0
	log := bits.Len(uint(t.n) * 5 / 4 / keysPerWord)
	f.words = budget.Make[uint64](b, 1<<log)
	f.shift, f.room = uint8(64-log), keysPerWord<<log
}

func (t *Table) dropFilter() {
	if t.filter != nil {
		budget.Free(t.db.Budget, &t.filter.words)
		t.filter = nil
	}
}
