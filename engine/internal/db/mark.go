package db

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Mark is a state that the database can return to. It costs the same whatever
// the database's size: a table's length is saved when the table first changes.
type Mark struct {
	serial                 uint64
	tables, rules, classes int
	epoch                  Epoch
	values                 value.Mark
	history                history.Pos
	// The lengths of the journal's lists.
	lengths, killed, subsumed, merged, retired, watermarks int
}

// journal lists the changes that truncation alone would not undo.
type journal struct {
	lengths          []savedLength
	killed, subsumed []rowRef
	merged, retired  []Value // classes and containers
	watermarks       []savedWatermark
}

type rowRef struct{ table, row uint32 }

type savedLength struct {
	table, length uint32
	// The table's floor and stamp before.
	floor uint32
	stamp uint64
}

type savedWatermark struct {
	rule int
	was  Epoch
}

func (j *journal) clone(b *budget.Budget) journal {
	return journal{
		budget.Clone(b, j.lengths), budget.Clone(b, j.killed), budget.Clone(b, j.subsumed),
		budget.Clone(b, j.merged), budget.Clone(b, j.retired), budget.Clone(b, j.watermarks),
	}
}

func (j *journal) trim(b *budget.Budget) {
	budget.Trim(b, &j.killed)
	budget.Trim(b, &j.subsumed)
	budget.Trim(b, &j.merged)
	budget.Trim(b, &j.retired)
}

// Depth is the number of open marks.
func (d *DB) Depth() int { return len(d.marks) }

func (d *DB) now() Mark {
	j := &d.journal
	return Mark{
		d.serials + 1, len(d.Tables), len(d.watermarks), d.Classes(), d.epoch, d.Values.Mark(), d.History.Len(),
		len(j.lengths), len(j.killed), len(j.subsumed), len(j.merged), len(j.retired), len(j.watermarks),
	}
}

// Open opens a mark inside all others, and returns its depth. The database must be settled.
func (d *DB) Open() (depth int) {
	budget.Push(d.Budget, &d.marks, d.now())
	d.serials++
	d.serial = d.serials
	return len(d.marks) - 1
}

// close forgets the marks from the given depth on, and returns the one at that depth.
func (d *DB) close(depth int) Mark {
	m := d.marks[depth]
	d.marks, d.serial = d.marks[:depth], 0
	if depth > 0 {
		d.serial = d.marks[depth-1].serial
	}
	budget.Trim(d.Budget, &d.marks)
	return m
}

// Rollback returns to the state in which the mark at the given depth was opened,
// and closes it and those inside it. It never raises.
func (d *DB) Rollback(depth int) {
	m, j := d.close(depth), &d.journal
	if d.discardPending(); d.History != nil {
		d.History.Truncate(m.history)
	}
	for _, saved := range slices.Backward(j.lengths[m.lengths:]) {
		t := d.Tables[saved.table]
		t.truncate(saved.length)
		t.floor, t.stamp = saved.floor, saved.stamp
	}
	if len(j.killed)-m.killed > 1<<16 {
		d.unindexTablesOf(j.killed[m.killed:])
	}
	for _, ref := range j.killed[m.killed:] {
		if t := d.Tables[ref.table]; ref.row < t.set.Len {
			t.revive(ref.row)
		}
	}
	for _, ref := range j.subsumed[m.subsumed:] {
		if t := d.Tables[ref.table]; ref.row < t.set.Len {
			t.flipHidden(ref.row, 1)
		}
	}
	for _, class := range j.merged[m.merged:] {
		d.classes.Split(class)
	}
	for _, container := range j.retired[m.retired:] {
		if d.containers.retired(container) {
			d.containers.successor[container] = 0
		}
	}
	for _, saved := range slices.Backward(j.watermarks[m.watermarks:]) {
		d.watermarks[saved.rule] = saved.was
	}
	*j = journal{
		j.lengths[:m.lengths], j.killed[:m.killed], j.subsumed[:m.subsumed],
		j.merged[:m.merged], j.retired[:m.retired], j.watermarks[:m.watermarks],
	}
	j.trim(d.Budget)
	d.unwatchFrom(m.rules)
	if d.dropTablesFrom(m.tables); d.uses.Wasteful() {
		d.dropUses()
	}
	if d.Classes() != m.classes || d.Values.Mark() != m.values {
		d.renumber() // their cells are free to mean something else
	}
	d.classes.Truncate(d.Budget, m.classes)
	d.containers.truncate(d.Budget, m.values.Containers)
	d.Values.Rollback(m.values)
	d.watermarks, d.epoch = d.watermarks[:m.rules], m.epoch
}

// unindexTablesOf spares a large rollback a cache miss for each row that it revives.
func (d *DB) unindexTablesOf(refs []rowRef) {
	last := NoRow
	for _, ref := range refs {
		if ref.table != last {
			last = ref.table
			d.Tables[last].keys.Drop()
			d.Tables[last].dropIndexes()
		}
	}
}

// Commit closes the mark at the given depth and keeps what was done under it.
// Marks inside it stay open. It never raises.
func (d *DB) Commit(depth int) {
	if depth < len(d.marks)-1 {
		d.marks = slices.Delete(d.marks, depth, depth+1)
		if depth == 0 {
			d.forgetBefore(d.marks[0])
		}
		return
	}
	m, j := d.close(depth), &d.journal
	var outer Mark // without one, nothing is old enough to need the journal
	if depth > 0 {
		outer = d.marks[depth-1]
	}
	needless := func(saved savedLength) bool { return saved.stamp >= outer.serial }
	for _, saved := range slices.Backward(j.lengths[m.lengths:]) {
		if t := d.Tables[saved.table]; depth == 0 {
			t.floor = 0
		} else if needless(saved) {
			t.floor, t.stamp = saved.floor, saved.stamp
		}
	}
	sift(&j.killed, m.killed, func(ref rowRef) bool {
		t := d.Tables[ref.table]
		if ref.row >= t.floor {
			t.set.States[ref.row/64].Kept &^= 1 << (ref.row % 64)
		}
		return ref.row >= t.floor
	})
	sift(&j.subsumed, m.subsumed, func(ref rowRef) bool { return ref.row >= d.Tables[ref.table].floor })
	sift(&j.merged, m.merged, func(class Value) bool { return int(class) >= outer.classes })
	sift(&j.retired, m.retired, func(c Value) bool { return int(c) >= outer.values.Containers })
	sift(&j.watermarks, m.watermarks, func(s savedWatermark) bool { return depth == 0 || s.was > outer.epoch })
	for _, saved := range j.lengths[m.lengths:] {
		t := d.Tables[saved.table]
		t.compact(t.floor)
	}
	if sift(&j.lengths, m.lengths, needless); d.uses.Wasteful() {
		d.dropUses()
	}
	j.trim(d.Budget)
}

// sift drops the entries from the given index on that are no longer needed.
func sift[T any](list *[]T, from int, needless func(T) bool) {
	*list = (*list)[:from+len(slices.DeleteFunc((*list)[from:], needless))]
}

// forgetBefore drops the part of the journal that precedes the outermost mark.
func (d *DB) forgetBefore(first Mark) {
	j := &d.journal
	*j = journal{
		slices.Delete(j.lengths, 0, first.lengths), slices.Delete(j.killed, 0, first.killed),
		slices.Delete(j.subsumed, 0, first.subsumed), slices.Delete(j.merged, 0, first.merged),
		slices.Delete(j.retired, 0, first.retired), slices.Delete(j.watermarks, 0, first.watermarks),
	}
	for i := range d.marks {
		m := &d.marks[i]
		m.lengths, m.killed, m.subsumed = m.lengths-first.lengths, m.killed-first.killed, m.subsumed-first.subsumed
		m.merged, m.retired, m.watermarks = m.merged-first.merged, m.retired-first.retired, m.watermarks-first.watermarks
	}
}
