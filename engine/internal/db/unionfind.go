package db

import (
	"math"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// unionFind makes the older id of two the leader, as the paper does.
//
// Once the database is canonical nothing refers to a merged id, so paths are
// only ever followed, and compressed, among ids merged since. Undoing a union is
// therefore just making the loser its own parent again.
type unionFind struct {
	parent []Value
	merged []uint64 // a bit for each parent[id] != id, for rebuilding's scans
}

const maxClasses = math.MaxInt32 - 64

func has(bits []uint64, i Value) bool { return bits[i/64]&(1<<(i%64)) != 0 }

func (u *unionFind) find(id Value) Value {
	for u.parent[id] != id {
		grandparent := u.parent[u.parent[id]]
		u.parent[id] = grandparent
		id = grandparent
	}
	return id
}

// flatten makes each of some merged classes a child of its leader. They must be in the order of their unions, so
// that a class's parent either is a leader or comes after it.
func (u *unionFind) flatten(b *budget.Budget, losers []Value) {
	for _, id := range slices.Backward(losers) {
		b.Tick()
		u.parent[id] = u.parent[u.parent[id]]
	}
}

// findAll replaces classes that lie stride cells apart by their leaders. It changes nothing else, so
// a helper may call it, and it relies on flatten to keep its paths short.
func (u *unionFind) findAll(column []Value, stride int) {
	for at := 0; at < len(column); at += stride {
		for has(u.merged, column[at]) {
			column[at] = u.parent[column[at]]
		}
	}
}

func (u *unionFind) split(id Value) {
	u.parent[id] = id
	u.merged[id/64] &^= 1 << (id % 64)
}

func (u *unionFind) truncate(b *budget.Budget, n int) {
	u.parent, u.merged = u.parent[:n], u.merged[:(n+63)/64]
	if n%64 != 0 {
		u.merged[n/64] &= 1<<(n%64) - 1
	}
	budget.Trim(b, &u.parent)
}

// reset leaves n classes, none of them merged.
func (u *unionFind) reset(b *budget.Budget, n int) {
	u.truncate(b, n)
	clear(u.merged)
	for id := range u.parent {
		u.parent[id] = Value(id)
	}
}

// NewClass returns a fresh class.
func (d *DB) NewClass() Value {
	u := &d.classes
	id := len(u.parent)
	if id%64 == 0 || id == cap(u.parent) {
		u.makeRoom(d.Budget)
	}
	u.parent = u.parent[:id+1]
	u.parent[id] = Value(id)
	return Value(id)
}

// hasRoom reports whether add can make so many classes.
func (u *unionFind) hasRoom(count int) bool {
	n := len(u.parent) + count
	return n <= cap(u.parent) && (n+63)/64 <= cap(u.merged) && n < maxClasses
}

// add makes so many classes, and returns the first.
func (u *unionFind) add(count int) Value {
	first := len(u.parent)
	u.parent = u.parent[:first+count]
	for id := first; id < len(u.parent); id++ {
		u.parent[id] = Value(id)
	}
	for len(u.merged) < (len(u.parent)+63)/64 {
		u.merged = append(u.merged, 0)
	}
	return Value(first)
}

// makeRoom does all that can fail in making a class.
func (u *unionFind) makeRoom(b *budget.Budget) {
	id := len(u.parent)
	if id >= maxClasses {
		fault.Raise(fault.TooLarge, fault.Pos{}, "the database has as many classes as it can")
	}
	if len(u.merged) == id/64 {
		budget.Push(b, &u.merged, 0)
	}
	budget.Reserve(b, &u.parent, 1)
}

// Union merges two classes of the given sort. Tables hear of it in Settle. It reports whether they were apart until now.
func (d *DB) Union(sort *value.Sort, a, b Value) (united bool) {
	if p := &d.pending; p.inRound && a != b {
		budget.Push(d.Budget, &p.unions, union{table: uint32(len(p.asked)), row: NoRow})
		budget.Push(d.Budget, &p.asked, askedUnion{sort, a, b})
		return false
	}
	if united = d.unite(sort, a, b); united && d.describing() {
		d.History.State(history.Joined, sort.ID, a, b)
	}
	return united
}

func (d *DB) unite(sort *value.Sort, a, b Value) bool {
	if a == b {
		return false
	}
	u := &d.classes
	if a, b = u.find(a), u.find(b); a == b {
		return false
	}
	leader, loser := min(a, b), max(a, b)
	if int(loser) < d.marks[len(d.marks)-1].classes {
		budget.Push(d.Budget, &d.journal.merged, loser)
	}
	d.retire(sort, loser)
	u.parent[loser] = leader
	u.merged[loser/64] |= 1 << (loser % 64)
	d.advance()
	return true
}

// Canonical returns what a value from before the last Settle has become.
func (d *DB) Canonical(sort *value.Sort, v Value) Value {
	switch {
	case !sort.Merges:
		return v
	case sort.Kind == value.KindClass:
		return d.classes.find(v)
	default:
		return d.canonicalContainer(v)
	}
}
