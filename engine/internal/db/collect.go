package db

import (
	"math/bits"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Collector frees the values that no row, pin or open mark holds, during one request.
//
// A sweep renumbers cells, so no rebuilding may be going on, and the caller must keep no
// cell of its own across one. A history holds cells too, so nothing is freed while one is recorded.
// When to sweep is decided from sizes that a snapshot preserves,
// and never from the memory limit or the clock, so that a copy sweeps at the same moments.
type Collector struct {
	db *DB
	// young is read between commands and iterations, and all at the end of the request.
	young, all gauge
}

// gauge holds the sizes that were last seen.
type gauge struct{ bytes, rows int }

const (
	// rowBytes is about what a row takes with its indexes.
	rowBytes = 32
	// The least growth after which a census is taken, within a request and at its end.
	youngStep, allStep = 1 << 20, 32 << 10
)

// read notes the present sizes. If a census is due, it returns the least garbage that is worth a sweep, and otherwise zero.
//
// One is due each time that the values have grown by a fixed part of the whole database, and when
// half of the rows have gone. So collecting costs a constant share of the work that made the garbage.
func (g *gauge) read(bytes, rows, leastStep int) (worthwhile int) {
	step := 1 << (bits.Len(uint(max(leastStep, (bytes+rowBytes*rows)/4))) - 1)
	due := bytes/step > g.bytes/step || rows < (g.rows+1)/2 && bytes >= step
	if g.bytes, g.rows = bytes, max(g.rows, rows); !due {
		return 0
	}
	g.rows = rows
	return step / 2
}

func (d *DB) allBytes() int { return d.Values.Size() + value.ClassBytes*d.Classes() }

// NewCollector returns the collector of a request that is about to begin.
func (d *DB) NewCollector() Collector {
	return Collector{d, gauge{d.Values.Size(), d.rows}, gauge{d.allBytes(), d.rows}}
}

// Poll frees, if that is due, the dead values that are younger than the innermost mark. Rollbacks and deltas are unaffected.
func (c *Collector) Poll() {
	if worthwhile := c.young.read(c.db.Values.Size(), c.db.rows, youngStep); worthwhile > 0 {
		c.SweepYoung(worthwhile)
	}
}

// Settle is DB.Settle for a caller that keeps no cell across it. It polls while it
// applies the staged sets, since merging many into one row leaves a dead value for each.
func (c *Collector) Settle() { c.db.settle(c.Poll) }

// eachPending visits the cells of the staged rows and of the conflicts.
func (d *DB) eachPending(visit func(*value.Sort, *Value)) {
	for _, t := range d.pending.staged {
		for _, block := range append(slices.Clip(t.staged.filled), t.staged.open) {
			for row := range slices.Chunk(block, t.set.Width+1) {
				for col, sort := range t.Columns {
					visit(sort, &row[col])
				}
			}
		}
	}
	for i := range d.pending.conflicts {
		c := &d.pending.conflicts[i]
		visit(c.table.Output(), &c.old)
		visit(c.table.Output(), &c.proposed)
	}
}

// SweepYoung frees the dead values that are younger than the innermost mark, if they take at least so many bytes.
// It reports whether it did.
func (c *Collector) SweepYoung(least int) (swept bool) {
	if c.db.Depth() == 0 || c.db.History != nil {
		return false
	}
	d, mem := c.db, c.db.Budget.Open()
	defer mem.Close()
	floor := d.marks[len(d.marks)-1].values
	census := takeCensus(least, func() *value.Census {
		census := d.Values.NewCensus(floor, d.Classes(), d.Classes(), mem)
		for _, t := range d.Tables {
			hold(t, census, t.Visible(), t.set.Len, nil)
		}
		d.eachPending(func(sort *value.Sort, cell *Value) {
			if d.Budget.Tick(); census.Covers(sort) {
				census.Hold(sort, *cell)
			}
		})
		return census
	})
	if census == nil {
		return false
	}
	d.containers.truncate(d.Budget, floor.Containers)
	for _, t := range d.Tables {
		renumber(t, census, t.Visible())
	}
	d.eachPending(func(sort *value.Sort, cell *Value) {
		if census.Moves(sort) {
			*cell = census.Renumber(sort, *cell)
		}
	})
	census.Sweep()
	d.renumber()
	c.young.bytes = d.Values.Size()
	return true
}

// Finish frees, if that is due, all dead values and classes. The mark at the given depth, if there
// is one, is the request's, and holds nothing. Once it is clear that a sweep is worthwhile, Finish
// calls release, which must close that mark: neither a rollback nor a delta can cross such a sweep.
func (c *Collector) Finish(depth int, release func()) {
	d := c.db
	first := c.all == gauge{} // a request that had the database to itself has been polled throughout
	worthwhile := c.all.read(d.allBytes(), d.rows, allStep)
	if worthwhile == 0 || first || d.History != nil {
		return
	}
	mem := d.Budget.Open()
	defer mem.Close()
	census := takeCensus(worthwhile, func() *value.Census {
		census := d.Values.NewCensus(value.Mark{}, 0, d.Classes(), mem)
		d.holdAll(census, depth)
		return census
	})
	if census != nil {
		release()
		d.sweepAll(census)
	}
}

// takeCensus returns the finished census, or nil if it finds too little garbage or does not fit in memory.
func takeCensus(least int, take func() *value.Census) (census *value.Census) {
	garbage := 0
	failure := fault.Catch(func() {
		census = take()
		garbage = census.Finish()
	})
	if failure != nil && failure.Kind != fault.Memory {
		panic(failure)
	}
	if garbage < least {
		return nil
	}
	return census
}

// holdAll notes the values of the rows that are alive now, or were at any open mark but the one at the given depth.
func (d *DB) holdAll(census *value.Census, ignored int) {
	if len(d.marks) == 0 || len(d.marks) == 1 && ignored == 0 {
		for _, t := range d.Tables {
			hold(t, census, 0, t.set.Len, nil)
		}
		return
	}
	stretches := d.Stretches(-1, d.Budget.Poll)
	for i := range stretches {
		end := &stretches[i]
		if i == ignored && i < len(d.marks) {
			end = &stretches[i+1]
		}
		for table, rows := range stretches[i].appended {
			t := d.Tables[table]
			hold(t, census, rows.lo, rows.hi, func(row uint32) bool { return end.alive(t, row) })
		}
	}
}

// sweepAll also forgets which classes have merged, as a snapshot does: at no mark does a row hold a merged class.
func (d *DB) sweepAll(census *value.Census) {
	for _, t := range d.Tables {
		renumber(t, census, 0)
	}
	for i := range d.marks {
		m := &d.marks[i]
		m.values, m.classes = census.RenumberMark(m.values, m.classes)
		m.merged, m.retired = 0, 0
	}
	_, classes := census.RenumberMark(value.Mark{}, d.Classes())
	d.classes.Reset(d.Budget, classes)
	d.containers.truncate(d.Budget, 0)
	budget.Free(d.Budget, &d.journal.merged)
	budget.Free(d.Budget, &d.journal.retired)
	census.Sweep()
	d.renumber()
}

// hold notes the values of the wanted rows in [lo, hi), or of the live ones if wanted is nil.
func hold(t *Table, census *value.Census, lo, hi uint32, wanted func(row uint32) bool) {
	t.db.Budget.Tick()
	for col, sort := range t.Columns {
		if !census.Covers(sort) {
			continue
		}
		for row := lo; row < hi; row++ {
			if t.db.Budget.Tick(); wanted == nil && !t.Dead(row) || wanted != nil && wanted(row) {
				census.Hold(sort, t.set.Cells[int(row)*t.set.Width+col])
			}
		}
	}
}

// renumber gives the rows from floor on the cells that their values have after a sweep. It never raises.
func renumber(t *Table, census *value.Census, floor uint32) {
	if floor == t.set.Len || !slices.ContainsFunc(t.Columns, census.Moves) {
		return
	}
	rekeyed := slices.ContainsFunc(t.Columns[:t.set.Width-1], census.Moves)
	if rekeyed {
		t.keys.Truncate(floor)
		t.tiles.Truncate(t.db.Budget, floor)
	}
	for _, x := range t.indexes {
		if slices.ContainsFunc(x.Cols, func(col int) bool { return census.Moves(t.Columns[col]) }) {
			x.Truncate(floor)
		}
	}
	t.db.uses.Truncate(&t.entered, floor)
	for col, sort := range t.Columns {
		if !census.Moves(sort) {
			continue
		}
		for at := int(floor)*t.set.Width + col; at < len(t.set.Cells); at += t.set.Width {
			t.set.Cells[at] = census.Renumber(sort, t.set.Cells[at])
		}
	}
	for row := t.Next(floor, t.set.Len, 0); rekeyed && row < t.set.Len && t.keys.Built(); row = t.Next(row+1, t.set.Len, 0) {
		t.keys.Reenter(row)
	}
}
