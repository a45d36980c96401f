package db

import (
	"math/bits"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// sortState is what rebuilding knows of one sort.
type sortState struct {
	tables []*Table // those with a column of the sort
	// retired lists the values that have stopped being canonical since the last
	// round; the containers that hold the first spread of them are retired too.
	retired []Value
	spread  int
}

// mergingColumn is a column that unions can make stale.
type mergingColumn struct {
	col  int
	sort *value.Sort
}

// union is one that waits for the end of a round.
type union struct {
	sort uint32
	a, b Value
}

func (d *DB) sort(s *value.Sort) *sortState {
	for len(d.sorts) <= s.ID {
		d.sorts = append(d.sorts, sortState{})
	}
	return &d.sorts[s.ID]
}

func (d *DB) retire(sort *value.Sort, v Value) {
	s := d.sort(sort)
	budget.Push(d.Budget, &s.retired, v)
	if len(s.retired) == 1 {
		d.pending.sorts = append(d.pending.sorts, sort.ID)
	}
}

// rebuild is the paper's rebuilding operator, applied until nothing changes. A round
// rewrites the tables under the unions made before it, and holds back those that it
// finds. Tables go in order of declaration, so a merge expression reads rebuilt ones.
func (d *DB) rebuild() {
	p := &d.pending
	for len(p.sorts) > 0 {
		d.spreadToContainers()
		d.queueTables()
		p.inRound = true
		for _, t := range p.queue {
			t.rebuild()
		}
		d.endRound()
		for _, u := range p.unions {
			d.Budget.Tick()
			d.Union(d.Values.Sorts[u.sort], u.a, u.b)
		}
		p.unions = p.unions[:0]
	}
	for _, c := range p.conflicts {
		if sort := c.table.Output(); d.Canonical(sort, c.old) != d.Canonical(sort, c.proposed) {
			c.raise()
		}
	}
	d.endRebuild()
}

func (d *DB) spreadToContainers() {
	for again := true; again; {
		again = false
		for i := 0; i < len(d.pending.sorts); i++ {
			id := d.pending.sorts[i]
			fresh := d.sorts[id].retired[d.sorts[id].spread:]
			d.sorts[id].spread += len(fresh)
			again = d.retireHolders(d.Values.Sorts[id], fresh) || again
		}
	}
}

// queueTables lists the tables that may hold a retired value.
func (d *DB) queueTables() {
	p := &d.pending
	for _, id := range p.sorts {
		d.Budget.Spend(len(d.sorts[id].tables))
		for _, t := range d.sorts[id].tables {
			if t.live > 0 && !t.queued {
				t.queued, p.queue = true, append(p.queue, t)
			}
		}
	}
	if len(p.sorts) > 1 {
		slices.SortFunc(p.queue, byID)
	}
}

func (d *DB) endRound() {
	p := &d.pending
	for _, id := range p.sorts {
		s := &d.sorts[id]
		s.retired, s.spread = s.retired[:0], 0
		budget.Trim(d.Budget, &s.retired)
	}
	for _, t := range p.queue {
		t.queued = false
	}
	clear(p.queue)
	p.sorts, p.queue, p.inRound = p.sorts[:0], p.queue[:0], false
}

func (d *DB) endRebuild() {
	p := &d.pending
	p.unions, p.conflicts, d.scratch.rows = p.unions[:0], p.conflicts[:0], d.scratch.rows[:0]
	budget.Trim(d.Budget, &p.unions)
	budget.Trim(d.Budget, &p.conflicts)
	budget.Trim(d.Budget, &d.scratch.rows)
}

// rebuild replaces the table's stale rows by canonical ones.
func (t *Table) rebuild() {
	d := t.db
	stale := t.staleRows()
	if len(stale) > int(t.n)/4 && len(stale) > 64 {
		t.dropIndexes() // building them again costs less than keeping their counts
	}
	// All die before any returns, so that a row merges only with canonical ones.
	for _, row := range stale {
		d.Budget.Tick()
		t.kill(row)
	}
	batch := &d.scratch.cells
	for rows := range slices.Chunk(stale, MaxBatch) {
		*batch = (*batch)[:0]
		budget.Reserve(d.Budget, batch, len(rows)*(t.width+1))
		for _, row := range rows {
			at := len(*batch)
			*batch = append(append(*batch, t.Row(row)...), value.FromBool(t.Subsumed(row)))
			for _, m := range t.merging {
				if cell := &(*batch)[at+m.col]; m.sort.IsContainer() {
					*cell = d.canonicalContainer(*cell)
				} else if has(d.classes.merged, *cell) {
					*cell = d.classes.find(*cell)
				}
			}
		}
		t.putAll(*batch)
	}
}

// Costs, in cells scanned, of following one value through an index and of indexing one cell.
const (
	probeCost    = 16
	indexingCost = 24
)

// staleRows returns the live rows that hold a retired value, in order.
//
// It follows those values through the column indexes if they are few, and scans
// what is not indexed. Indexes are extended once scanning has cost as much as that will.
func (t *Table) staleRows() []uint32 {
	d := t.db
	rows := &d.scratch.rows
	*rows = (*rows)[:0]
	mayIndex, lists := t.n > 256, 0
	for i := range t.merging {
		m := &t.merging[i]
		retired := d.sorts[m.sort.ID].retired
		if len(retired) == 0 {
			continue
		}
		before, scanFrom := len(*rows), uint32(0)
		if mayIndex && len(retired)*probeCost < int(t.n) {
			x := t.Index(m.col)
			if unindexed := int(t.n - x.built); t.scanned >= unindexed*indexingCost*len(t.merging) {
				t.scanned -= unindexed * indexingCost
				x.Extend(t.n)
			} else {
				t.scanned += unindexed
			}
			scanFrom = x.built
			t.followRetired(x, retired)
			slices.Sort((*rows)[before:])
		}
		t.scanForRetired(m, scanFrom)
		if len(*rows) > before {
			lists++
		}
	}
	if lists > 1 {
		t.sortRows(rows)
	}
	return *rows
}

func (t *Table) followRetired(x *Index, retired []Value) {
	if x.built == 0 {
		return
	}
	d := t.db
	for _, v := range retired {
		d.Budget.Tick()
		for link := x.Get(uint32(v)).First(); link != 0; link = x.next[link-1] {
			d.Budget.Tick()
			if !t.Dead(link - 1) {
				budget.Push(d.Budget, &d.scratch.rows, link-1)
			}
		}
	}
}

func (t *Table) scanForRetired(m *mergingColumn, from uint32) {
	const run = 4096
	d := t.db
	rows, merged := &d.scratch.rows, d.classes.merged
	for from < t.n {
		to := min(from+run, t.n)
		d.Budget.Spend(int(to-from) / 4)
		budget.Reserve(d.Budget, rows, int(to-from))
		found, cells, width, container := *rows, t.cells, t.width, m.sort.IsContainer()
		for ; from < to; from += 64 {
			var stale uint64
			if column := cells[int(from)*width+m.col : int(min(from+64, to))*width]; container {
				stale = d.containers.retiredIn(column, width)
			} else {
				stale = mergedIn(merged, column, width)
			}
			for ; stale != 0; stale &= stale - 1 {
				if row := from + uint32(bits.TrailingZeros64(stale)); !t.Dead(row) {
					found = append(found, row)
				}
			}
		}
		*rows = found
	}
}

// mergedIn returns a bit for each of up to 64 classes that lie stride cells apart. It takes
// no branch that depends on them, and stands apart so that all it needs stays in registers.
//
//go:noinline
func mergedIn(merged []uint64, column []Value, stride int) (stale uint64) {
	for at, bit := uint(0), uint64(1); at < uint(len(column)); at, bit = at+uint(stride), bit<<1 {
		class := column[at]
		stale |= -(merged[class/64] >> (class % 64) & 1) & bit
	}
	return stale
}

// sortRows orders row numbers and drops repeats, through a bitset if they are dense.
func (t *Table) sortRows(rows *[]uint32) {
	b := t.db.Budget
	if len(*rows) < int(t.n)/1024+16 {
		slices.Sort(*rows)
		*rows = slices.Compact(*rows)
		return
	}
	set := budget.Make[uint64](b, int(t.n+63)/64)
	for _, row := range *rows {
		set[row/64] |= 1 << (row % 64)
	}
	*rows = (*rows)[:0]
	for i, word := range set {
		for ; word != 0; word &= word - 1 {
			*rows = append(*rows, uint32(64*i+bits.TrailingZeros64(word)))
		}
	}
	budget.Free(b, &set)
}
