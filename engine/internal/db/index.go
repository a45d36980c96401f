package db

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Index groups a table's rows by some of their columns.
//
// A group is a chain of rows, newest first, so the index grows by the new rows
// alone and a search for new rows stops early. Over several columns a group's
// key is a hash, so its reader must compare the cells.
type Index struct {
	table  *Table
	cols   []int
	number int
	groups []Group  // open-addressed
	used   int      // groups that are taken
	next   []uint32 // by row: the previous row of its group plus one, or zero
	built  uint32   // the rows below this are in the index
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

func (x *Index) fixedBytes() int { return 120 + 8*len(x.cols) }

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
	for i := value.Scatter(uint64(key)) & mask; ; i = (i + 1) & mask {
		if g := &x.groups[i]; g.key == key || g.first == 0 {
			return g
		}
	}
}

// Get returns the group of a key. The index must have been extended to at least one row.
func (x *Index) Get(key uint32) Group { return *x.group(key) }

// Warm brings into the cache what looking up a column of some rows of another
// table will read, in an index on one column. It changes nothing.
func (x *Index) Warm(from *Table, col int, lo, hi uint32) {
	if len(x.groups) <= cachedSlots {
		return
	}
	t, groups, mask := x.table, x.groups, uint64(len(x.groups)-1)
	warmed := t.db.scratch.warmed[:min(hi-lo, MaxBatch)]
	keys, width := from.cells[int(lo)*from.width+col:], from.width
	for i := range warmed {
		warmed[i] = groups[value.Scatter(uint64(keys[i*width]))&mask].first
	}
	found := 0
	for i := range warmed {
		g := x.group(uint32(keys[i*width]))
		if warmed[found] = g.first - 2; g.first > 1 {
			found++
		}
	}
	for i, row := range warmed[:found] {
		warmed[i] = x.next[row] + uint32(t.cells[int(row)*t.width])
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
	budget.Reserve(b, &x.next, int(n-x.built))
	for x.built < n {
		run := min(n-x.built, 64)
		b.Spend(int(run))
		for 3*(x.used+int(run)) > 2*len(x.groups) {
			x.grow()
		}
		var keys [64]uint32
		mask := uint64(len(x.groups) - 1)
		for j := range run {
			keys[j] = x.keyOf(t.Row(x.built + j))
		}
		for j, groups, warmed := uint32(0), x.groups, &t.db.scratch.warmed; j < run; j++ {
			warmed[j] = groups[value.Scatter(uint64(keys[j]))&mask].first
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

// grow makes room for more groups, and leaves out the emptied ones.
func (x *Index) grow() {
	b := x.table.db.Budget
	size := max(8, 2*len(x.groups))
	inUse := 0
	for _, g := range x.groups {
		if g.first > 1 {
			inUse++
		}
	}
	if inUse < x.used/4 {
		size /= 2
	}
	grown := Index{groups: budget.Make[Group](b, size)}
	budget.Fill(b, &grown.groups, func() {
		for _, g := range x.groups {
			if g.first > 1 {
				b.Tick()
				*grown.group(g.key) = g
			}
		}
	})
	budget.Free(b, &x.groups)
	x.groups, x.used = grown.groups, inUse
}

// truncate takes out the rows from n on. It never raises.
func (x *Index) truncate(n uint32) {
	if n >= x.built {
		return
	}
	if worthDropping(n, x.built) {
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
	budget.Free(b, &x.next)
	x.used, x.built = 0, 0
}

func (t *Table) dropIndexes() {
	for _, x := range t.indexes {
		x.drop()
	}
}

// DropIndexes frees the indexes on columns; each is built again when it is next used.
func (d *DB) DropIndexes() {
	for _, t := range d.Tables {
		t.dropIndexes()
	}
}
