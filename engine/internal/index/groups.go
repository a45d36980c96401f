package index

import (
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prefetch"
	"github.com/egglogd/egglogd/engine/internal/rowset"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Spec says what a Groups is on.
type Spec struct {
	// Cols are the columns in which a group's rows agree. With none, all rows are one group.
	Cols []int
	// Equal lists pairs of columns. Only rows whose cells are equal in each pair are in a group.
	Equal [][2]int
	Skip  rowset.Skip
}

// Is reports whether two specs are the same.
func (s *Spec) Is(other *Spec) bool {
	return s.Skip == other.Skip && slices.Equal(s.Cols, other.Cols) && slices.Equal(s.Equal, other.Equal)
}

// Groups groups a table's rows by some of their columns.
//
// A group is a chain of rows, newest first, so the index grows by the new rows alone and a search for new rows stops
// early. A link of a chain is a row plus one, and zero ends it. A chain may have rows that are Skipped. Over several
// columns a group's key is a hash, so its reader must compare the cells.
//
// Where the keys of one column are dense, each is the number of its own slot. Probes then
// never collide, and neighbouring keys, which a search tends to meet together, lie together.
type Groups struct {
	groups []Group // open-addressed
	// taken has a bit for the low bits of each key that has had a group. Most keys that have none need no probe.
	taken []uint64
	next  []uint32 // by row: the link that follows it
	// direct says that the keys are slots. The last slot then stays free, and stands for all greater keys.
	direct bool
	// covered is at most the length of next, for other goroutines.
	covered atomic.Uint32

	Spec
	set    *rowset.Set
	budget *budget.Budget
	used   int    // groups that are taken
	top    uint32 // the greatest key
	// passed counts the Skipped rows that readers have passed. Once the index is pruned, it lacks some that a rollback may bring back.
	passed int
	pruned bool
}

// Group is the rows with one key.
type Group struct {
	key uint32
	// first is the first link plus one, so that zero is a free slot and one an emptied group.
	first uint32
	// Count is the number of rows that are not Skipped.
	Count uint32
}

// First returns the group's first link.
func (g Group) First() uint32 { return max(g.first, 1) - 1 }

// NewGroups returns an index that is filled only by Extend. It must be closed.
func NewGroups(set *rowset.Set, b *budget.Budget, spec Spec) *Groups {
	x := &Groups{Spec: spec, set: set, budget: b}
	b.Charge(x.fixedBytes())
	return x
}

func (x *Groups) fixedBytes() int { return 208 + 8*len(x.Cols) + 16*len(x.Equal) }

// Close refunds the index.
func (x *Groups) Close() {
	x.Drop()
	x.budget.Refund(x.fixedBytes())
}

// Combine folds the next column's cell into a group's key; the first column's
// cell starts it. Counts depend on it, so it takes no salt.
func Combine(key uint32, v Value) uint32 {
	return uint32((uint64(key)<<32|uint64(v))*0x9E3779B97F4A7C15>>32) + key
}

func (x *Groups) keyOf(row []Value) (key uint32) {
	for i, col := range x.Cols {
		if i == 0 {
			key = uint32(row[col])
		} else {
			key = Combine(key, row[col])
		}
	}
	return key
}

// admits reports whether a row belongs in a group.
func (x *Groups) admits(row uint32) bool {
	for _, pair := range x.Equal {
		if cells := x.set.Row(row); cells[pair[0]] != cells[pair[1]] {
			return false
		}
	}
	return true
}

func (x *Groups) group(key uint32) *Group {
	mask := uint64(len(x.groups) - 1)
	if x.direct {
		return &x.groups[min(uint64(key), mask)]
	}
	for i := value.Scatter(uint64(key)) & mask; ; i = (i + 1) & mask {
		if g := &x.groups[i]; g.key == key || g.first == 0 {
			return g
		}
	}
}

// Get returns the group of a key. The index must have been extended to at least one row.
func (x *Groups) Get(key uint32) Group { return *x.group(key) }

// MayHave reports false only for a key without rows. It is much quicker than Get.
func (x *Groups) MayHave(key uint32) bool {
	return x.taken[int(key/64)&(len(x.taken)-1)]>>(key%64)&1 != 0
}

func (x *Groups) take(key uint32) { x.taken[int(key/64)&(len(x.taken)-1)] |= 1 << (key % 64) }

// Chain returns, for each row, the link that follows it.
func (x *Groups) Chain() []uint32 { return x.next }

// LinksBelow returns, for each row from split on, the first link of its chain that is that of a row below split.
func (x *Groups) LinksBelow(split uint32, mem *budget.Account) []uint32 {
	links := budget.Make[uint32](mem, len(x.next)-int(split))
	for i, link := range x.next[split:] {
		if mem.Tick(); link > split {
			link = links[link-1-split]
		}
		links[i] = link
	}
	return links
}

// Sift keeps the items whose keys have rows, and brings the first of those into the cache. It overwrites the keys.
func (x *Groups) Sift(keys, items []uint32, set *rowset.Set, room *Batch) []uint32 {
	kept := 0
	for i, key := range keys {
		keys[kept], items[kept] = key, items[i]
		kept += int(value.FromBool(x.MayHave(key)))
	}
	large := len(x.next) > cachedSlots
	if keys, kept = keys[:kept], 0; large {
		x.fetchSlots(keys, room.stops[:])
	}
	for i, key := range keys {
		g := x.group(key)
		keys[kept], items[kept] = g.first-2, items[i]
		kept += int(value.FromBool(g.Count > 0))
	}
	if large {
		x.fetchChains(keys[:kept], set)
	}
	return items[:kept]
}

// fetchChains follows some chains side by side, for a few rows each. It overwrites their first rows.
func (x *Groups) fetchChains(rows []uint32, set *rowset.Set) {
	const fetchedLinks = 4
	for link := 1; len(rows) > 0; link++ {
		prefetch.Each(x.next, 1, rows)
		if prefetch.Each(set.Cells, set.Width, rows); link == fetchedLinks {
			return
		}
		going := 0
		for _, row := range rows {
			next := x.next[row]
			rows[going] = next - 1
			going += int(value.FromBool(next != 0))
		}
		rows = rows[:going]
	}
}

func (x *Groups) fetchSlots(keys, room []uint32) {
	for i, mask := 0, uint64(len(x.groups)-1); i < len(keys) && !x.direct; i++ {
		room[i] = uint32(value.Scatter(uint64(keys[i])) & mask)
	}
	if x.direct {
		room = keys
	}
	prefetch.Each(x.groups, 1, room[:len(keys)])
}

// Covers reports whether the rows below n are in the index. Any goroutine may ask.
func (x *Groups) Covers(n uint32) bool { return x.covered.Load() >= n }

// Extend brings in the rows below n.
func (x *Groups) Extend(n uint32) {
	built := uint32(len(x.next))
	if x.Covers(n) {
		return
	}
	set := x.set
	budget.Reserve(x.budget, &x.next, int(n)-int(built))
	var keys, room [64]uint32
	for built < n {
		run := min(n-built, 64-built%64)
		x.budget.Spend(int(run))
		if len(x.Cols) == 1 {
			column := set.Cells[int(built)*set.Width+x.Cols[0]:]
			for j := range run {
				keys[j] = uint32(column[int(j)*set.Width])
			}
		} else {
			for j := range run {
				keys[j] = x.keyOf(set.Row(built + j))
			}
		}
		x.top = max(x.top, slices.Max(keys[:run]))
		if x.direct && int(x.top) >= len(x.groups)-1 || !x.direct && 3*(x.used+int(run)) > 2*len(x.groups) {
			// The rows to come are taken to start groups as often as those so far.
			x.grow(max(int(run), min(7*x.used, int(n-built)*x.used/int(built+1))))
		}
		if len(x.groups) > cachedSlots/4 {
			x.fetchSlots(keys[:run], room[:])
		}
		x.enter(keys[:run])
		built += run
	}
	x.covered.Store(n)
}

// enter adds the next rows, which lie in one word of states.
func (x *Groups) enter(keys []uint32) {
	first := uint32(len(x.next))
	states := &x.set.States[first/64]
	gone, wanted := (states.Dead&^states.Kept)>>(first%64), x.set.Wanted(first, x.Skip)
	x.next = x.next[:int(first)+len(keys)]
	for j, key := range keys {
		row := first + uint32(j)
		if gone>>j&1 != 0 || x.Equal != nil && !x.admits(row) {
			x.next[row] = 0
			continue
		}
		g := x.group(key)
		x.used += int(value.FromBool(g.first == 0))
		x.take(key)
		x.next[row] = g.First()
		*g = Group{key, row + 2, g.Count + uint32(wanted>>j&1)}
	}
}

// grow makes room for so many more groups, with keys up to top, and leaves out the emptied ones.
func (x *Groups) grow(more int) {
	b, inUse := x.budget, 0
	for _, g := range x.groups {
		inUse += int(value.FromBool(g.first > 1))
	}
	// Half as many again must fit, or an index whose groups come and go would be made anew all the time.
	size := 8
	for 3*(inUse+max(more, inUse/2)) > 2*size {
		size *= 2
	}
	grown, words := Groups{direct: len(x.Cols) == 1 && int(x.top) < 2*size-1}, size/4
	if grown.direct {
		size = 1 << bits.Len(uint(x.top)+1)
		words = max(size/64, 1)
	}
	budget.Fill(b, &grown.groups, func() {
		grown.groups = budget.Make[Group](b, size)
		grown.taken = budget.Make[uint64](b, words)
		budget.Fill(b, &grown.taken, func() { x.moveGroups(&grown) })
	})
	budget.Free(b, &x.groups)
	budget.Free(b, &x.taken)
	x.groups, x.taken, x.direct, x.used = grown.groups, grown.taken, grown.direct, inUse
}

func (x *Groups) moveGroups(to *Groups) {
	if x.direct && to.direct {
		x.budget.Spend(len(x.groups) / 4)
		copy(to.groups, x.groups)
		copy(to.taken, x.taken)
		return
	}
	for some := range slices.Chunk(x.groups, 1024) {
		x.budget.Spend(len(some) / 2)
		for _, g := range some {
			if g.first > 1 {
				*to.group(g.key) = g
				to.take(g.key)
			}
		}
	}
}

// Recount notes that a row has begun to be Skipped, if by is -1, or has ceased to be, if it is 1. It never raises.
func (x *Groups) Recount(row uint32, by int) {
	switch {
	case int(row) >= len(x.next):
	case by > 0 && x.pruned:
		x.Drop()
	case x.admits(row):
		x.group(x.keyOf(x.set.Row(row))).Count += uint32(by)
	}
}

// Pass notes that a reader has passed so many Skipped rows, and reports whether that has made Prune worthwhile.
func (x *Groups) Pass(rows int) (prune bool) {
	x.passed += rows
	return x.passed > len(x.next) && x.passed-rows <= len(x.next)
}

// Prune takes the Skipped rows out of the chains. It never raises.
func (x *Groups) Prune() {
	past := func(link uint32) uint32 {
		if link != 0 && x.set.Skipped(link-1, x.Skip) {
			return x.next[link-1]
		}
		return link
	}
	for row, link := range x.next {
		x.next[row] = past(link)
	}
	for i := range x.groups {
		if g := &x.groups[i]; g.first > 1 {
			g.first = past(g.first-1) + 1
		}
	}
	x.passed, x.pruned = 0, true
}

// Truncate takes out the rows from n on. It never raises.
func (x *Groups) Truncate(n uint32) {
	built := uint32(len(x.next))
	if n >= built {
		return
	}
	if worthDropping(n, built) {
		x.Drop()
		return
	}
	for row := built; row > n; {
		row--
		if g := x.group(x.keyOf(x.set.Row(row))); g.first == row+2 {
			g.first = x.next[row] + 1
			g.Count -= uint32(value.FromBool(!x.set.Skipped(row, x.Skip)))
		}
	}
	x.next = x.next[:n]
	x.covered.Store(min(x.covered.Load(), n))
}

// Drop empties the index.
func (x *Groups) Drop() {
	budget.Free(x.budget, &x.groups)
	budget.Free(x.budget, &x.taken)
	budget.Free(x.budget, &x.next)
	x.used, x.top, x.direct, x.passed, x.pruned = 0, 0, false, 0, false
	x.covered.Store(0)
}
