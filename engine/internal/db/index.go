package db

import (
	"math/bits"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prefetch"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Index groups a table's rows by some of their columns.
//
// A group is a chain of rows, newest first, so the index grows by the new rows
// alone and a search for new rows stops early. Over several columns a group's
// key is a hash, so its reader must compare the cells.
//
// Where the keys of one column are dense, each is the number of its own slot. Probes then
// never collide, and neighbouring keys, which a search tends to meet together, lie together.
type Index struct {
	table  *Table
	cols   []int
	number int
	groups []Group // open-addressed
	// taken has a bit for the low bits of each key that has had a group. Most keys that have none need no probe.
	taken []uint64
	used  int      // groups that are taken
	next  []uint32 // by row: the previous row of its group plus one, or zero
	built uint32   // the rows below this are in the index
	top   uint32   // the greatest key
	// direct says that the keys are slots. The last slot then stays free, and stands for all greater keys.
	direct    bool
	shortcuts shortcuts
}

// Group is the rows with one key.
type Group struct {
	key uint32
	// first is the newest row plus two, so that zero is a free slot and one an emptied group.
	first uint32
	// Count is the number of live rows.
	Count uint32
}

// First returns the group's newest row plus one, or zero.
func (g Group) First() uint32 { return max(g.first, 1) - 1 }

// Index returns the table's index on cols, which is filled only by Extend.
func (t *Table) Index(cols ...int) *Index {
	for _, x := range t.indexes {
		if slices.Equal(x.cols, cols) {
			return x
		}
	}
	t.db.Budget.Spend(len(t.indexes))
	x := &Index{table: t, cols: slices.Clone(cols), number: len(t.indexes)}
	t.db.Budget.Charge(x.fixedBytes())
	t.indexes = append(t.indexes, x)
	return x
}

// Number tells the index from the others of its table.
func (x *Index) Number() int { return x.number }

// On reports whether the index is on just the given column, so that a group's rows all have its key there.
func (x *Index) On(col int) bool { return len(x.cols) == 1 && x.cols[0] == col }

func (x *Index) fixedBytes() int { return 192 + 8*len(x.cols) }

// Combine folds the next column's cell into a group's key; the first column's
// cell starts it. Counts depend on it, so it takes no salt.
func Combine(key uint32, v Value) uint32 {
	return uint32((uint64(key)<<32|uint64(v))*0x9E3779B97F4A7C15>>32) + key
}

func (x *Index) keyOf(row []Value) uint32 {
	key := uint32(row[x.cols[0]])
	for _, col := range x.cols[1:] {
		key = Combine(key, row[col])
	}
	return key
}

func (x *Index) group(key uint32) *Group {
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
func (x *Index) Get(key uint32) Group { return *x.group(key) }

// MayHave reports false only for a key without rows. It is much quicker than Get.
func (x *Index) MayHave(key uint32) bool {
	return x.taken[int(key/64)&(len(x.taken)-1)]>>(key%64)&1 != 0
}

func (x *Index) take(key uint32) { x.taken[int(key/64)&(len(x.taken)-1)] |= 1 << (key % 64) }

// warmedLinks is how many rows of a chain, after the first, are brought into the cache.
const warmedLinks = 3

// Warm brings into the cache what looking up a column of some rows of another
// table will read, in an index on one column. It changes nothing.
func (x *Index) Warm(t, from *View, col int, lo, hi uint32) {
	if len(x.groups) <= cachedSlots {
		return
	}
	groups, mask := x.groups, uint64(len(x.groups)-1)
	keys, width := from.cells[int(lo)*from.width+col:], from.width
	var wanted, places [MaxBatch]uint32
	count := 0
	for i := range int(min(hi-lo, MaxBatch)) {
		wanted[count%MaxBatch] = uint32(keys[i*width])
		count += int(value.FromBool(x.MayHave(uint32(keys[i*width]))))
	}
	for i := 0; i < count && !x.direct; i++ {
		places[i] = uint32(value.Scatter(uint64(wanted[i])) & mask)
	}
	if !x.direct {
		prefetch.Each(groups, 1, places[:count])
	}
	found := 0
	for _, key := range wanted[:count] {
		g := x.group(key)
		places[found%MaxBatch] = g.first - 2
		found += int(value.FromBool(g.first > 1))
	}
	// The chains are followed side by side, for a few rows each.
	for link := 0; found > 0; link++ {
		prefetch.Each(x.next, 1, places[:found])
		if prefetch.Each(t.cells, t.width, places[:found]); link == warmedLinks {
			return
		}
		going := 0
		for _, row := range places[:found] {
			places[going%MaxBatch] = x.next[row] - 1
			going += int(value.FromBool(x.next[row] != 0))
		}
		found = going
	}
}

// Chain returns, for each row, the previous row of its group plus one, or zero.
func (x *Index) Chain() []uint32 { return x.next }

// Covers reports whether the rows below n are in the index.
func (x *Index) Covers(n uint32) bool { return x.built >= n }

// Extend brings in the rows below n.
func (x *Index) Extend(n uint32) {
	if x.built < n {
		x.extend(n)
	}
}

func (x *Index) extend(n uint32) {
	t, b := x.table, x.table.db.Budget
	b.CatchUp()
	budget.Reserve(b, &x.next, int(n-x.built))
	for x.built < n {
		run := min(n-x.built, 64)
		b.Spend(int(run))
		prefetch.Range(t.cells, int(x.built+128)*t.width, 64*t.width)
		var keys [64]uint32
		top := x.top
		for j := range run {
			keys[j] = x.keyOf(t.Row(x.built + j))
			top = max(top, keys[j])
		}
		if x.top = top; x.direct && int(top) >= len(x.groups)-1 || !x.direct && 3*(x.used+int(run)) > 2*len(x.groups) {
			// The rows to come are taken to start groups as often as those so far.
			x.grow(max(int(run), min(3*x.used, int(n-x.built)*x.used/int(x.built+1))))
		}
		if groups, mask := x.groups, uint64(len(x.groups)-1); len(groups) > cachedSlots/4 && !x.direct {
			for j, key := range keys[:run] {
				t.db.scratch.placed[j] = uint32(value.Scatter(uint64(key)) & mask)
			}
			prefetch.Each(groups, 1, t.db.scratch.placed[:run])
		}
		for _, key := range keys[:run] {
			row := x.built
			x.built++
			s, bit := &t.states[row/64], uint64(1)<<(row%64)
			if s.dead&^s.kept&bit != 0 {
				x.next = append(x.next, 0)
				continue
			}
			g := x.group(key)
			if g.first == 0 {
				g.key = key
				x.take(key)
				x.used++
			}
			x.next = append(x.next, g.First())
			g.first = row + 2
			if s.dead&bit == 0 {
				g.Count++
			}
		}
	}
}

// grow makes room for so many more groups, with keys up to top, and leaves out the emptied ones.
func (x *Index) grow(more int) {
	b := x.table.db.Budget
	inUse := 0
	for _, g := range x.groups {
		if g.first > 1 {
			inUse++
		}
	}
	// Half as many again must fit, or an index whose groups come and go would be made anew all the time.
	size := 8
	for 3*(inUse+max(more, inUse/2)) > 2*size {
		size *= 2
	}
	grown := Index{direct: len(x.cols) == 1 && int(x.top) < 2*size-1}
	if grown.direct {
		size = 1 << bits.Len(uint(x.top)+1)
	}
	words := size / 4
	if grown.direct {
		words = max(size/64, 1)
	}
	budget.Fill(b, &grown.groups, func() {
		grown.groups = budget.Make[Group](b, size)
		grown.taken = budget.Make[uint64](b, words)
		budget.Fill(b, &grown.taken, func() {
			for _, g := range x.groups {
				if g.first > 1 {
					b.Tick()
					*grown.group(g.key) = g
					grown.take(g.key)
				}
			}
		})
	})
	budget.Free(b, &x.groups)
	budget.Free(b, &x.taken)
	x.groups, x.taken, x.direct, x.used = grown.groups, grown.taken, grown.direct, inUse
}

// truncate takes out the rows from n on. It never raises.
func (x *Index) truncate(n uint32) {
	if n >= x.built {
		return
	}
	if x.dropShortcuts(); worthDropping(n, x.built) {
		x.drop()
		return
	}
	t := x.table
	for row := x.built; row > n; {
		row--
		if g := x.group(x.keyOf(t.Row(row))); g.first == row+2 {
			g.first = x.next[row] + 1
			if !t.Dead(row) {
				g.Count--
			}
		}
	}
	x.next, x.built = x.next[:n], n
}

func (x *Index) drop() {
	b := x.table.db.Budget
	budget.Free(b, &x.groups)
	budget.Free(b, &x.taken)
	budget.Free(b, &x.next)
	x.dropShortcuts()
	x.used, x.built, x.top, x.direct = 0, 0, 0, false
}

func (t *Table) dropIndexes() {
	for _, x := range t.indexes {
		x.drop()
	}
}

// DropIndexes frees all but the key indexes; each is built again when it is next used.
func (d *DB) DropIndexes() {
	for _, t := range d.Tables {
		t.dropIndexes()
		t.dropTiles()
		t.dropFilter()
	}
}
