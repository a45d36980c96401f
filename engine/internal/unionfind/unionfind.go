// Package unionfind keeps track of which classes have merged.
//
// The older id of two becomes the leader, as in the paper. Once the database is canonical nothing refers to a merged
// id, so paths are only ever followed, and compressed, among ids merged since. Undoing a union is therefore just
// making the loser its own parent again.
package unionfind

import (
	"math"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Forest is a union-find. The zero value has no classes.
type Forest struct {
	parent []value.Value
	merged []uint64 // a bit for each parent[id] != id
}

const maxClasses = math.MaxInt32 - 64

// Len is the number of ids, merged ones included.
func (f *Forest) Len() int { return len(f.parent) }

// Merged reports whether an id has stopped being a leader.
func (f *Forest) Merged(id value.Value) bool { return f.merged[id/64]&(1<<(id%64)) != 0 }

// MergedBits has a bit for each id that is Merged, for scans. It is valid until the next id is made.
func (f *Forest) MergedBits() []uint64 { return f.merged }

// Parent returns the next id on the way to an id's leader.
func (f *Forest) Parent(id value.Value) value.Value { return f.parent[id] }

// Find returns an id's leader.
func (f *Forest) Find(id value.Value) value.Value {
	for f.parent[id] != id {
		grandparent := f.parent[f.parent[id]]
		f.parent[id] = grandparent
		id = grandparent
	}
	return id
}

// FindAll replaces ids that lie stride cells apart by their leaders. It changes nothing else, so
// a helper may call it, and it relies on Flatten to keep its paths short.
func (f *Forest) FindAll(column []value.Value, stride int) {
	for at := 0; at < len(column); at += stride {
		for f.Merged(column[at]) {
			column[at] = f.parent[column[at]]
		}
	}
}

// Link makes one leader the child of an older one.
func (f *Forest) Link(loser, leader value.Value) {
	f.parent[loser] = leader
	f.merged[loser/64] |= 1 << (loser % 64)
}

// Split undoes Link.
func (f *Forest) Split(loser value.Value) {
	f.parent[loser] = loser
	f.merged[loser/64] &^= 1 << (loser % 64)
}

// Flatten makes each of some merged ids a child of its leader. They must be in the order of their unions, so
// that an id's parent either is a leader or comes after it.
func (f *Forest) Flatten(b *budget.Budget, losers []value.Value) {
	for _, id := range slices.Backward(losers) {
		b.Tick()
		f.parent[id] = f.parent[f.parent[id]]
	}
}

// New returns a fresh id.
func (f *Forest) New(b *budget.Budget) value.Value {
	id := len(f.parent)
	if id%64 == 0 || id == cap(f.parent) {
		f.makeRoom(b)
	}
	f.parent = f.parent[:id+1]
	f.parent[id] = value.Value(id)
	return value.Value(id)
}

// makeRoom does all that can fail in making an id.
func (f *Forest) makeRoom(b *budget.Budget) {
	id := len(f.parent)
	if id >= maxClasses {
		fault.Raise(fault.TooLarge, fault.Pos{}, "the database has as many classes as it can")
	}
	if len(f.merged) == id/64 {
		budget.Push(b, &f.merged, 0)
	}
	f.Expect(b, 1)
}

// Expect makes room for so many more ids.
func (f *Forest) Expect(b *budget.Budget, count int) { budget.Reserve(b, &f.parent, count) }

// HasRoom reports whether Add can make so many ids.
func (f *Forest) HasRoom(count int) bool {
	n := len(f.parent) + count
	return n <= cap(f.parent) && (n+63)/64 <= cap(f.merged) && n < maxClasses
}

// Add makes so many ids, and returns the first.
func (f *Forest) Add(count int) value.Value {
	first := len(f.parent)
	f.parent = f.parent[:first+count]
	for id := first; id < len(f.parent); id++ {
		f.parent[id] = value.Value(id)
	}
	for len(f.merged) < (len(f.parent)+63)/64 {
		f.merged = append(f.merged, 0)
	}
	return value.Value(first)
}

// Truncate forgets the ids from n on.
func (f *Forest) Truncate(b *budget.Budget, n int) {
	f.parent, f.merged = f.parent[:n], f.merged[:(n+63)/64]
	if n%64 != 0 {
		f.merged[n/64] &= 1<<(n%64) - 1
	}
	budget.Trim(b, &f.parent)
}

// Reset leaves n ids, none of them merged.
func (f *Forest) Reset(b *budget.Budget, n int) {
	f.Truncate(b, n)
	clear(f.merged)
	for id := range f.parent {
		f.parent[id] = value.Value(id)
	}
}

// Clone returns a copy that is charged to b.
func (f *Forest) Clone(b *budget.Budget) Forest {
	return Forest{budget.Clone(b, f.parent), budget.Clone(b, f.merged)}
}
