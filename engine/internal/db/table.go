package db

import (
	"sort"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Policy says what becomes of two outputs for one key.
type Policy uint8

// The policies.
const (
	Unite   Policy = iota // a constructor's: the classes merge
	Refuse                // :no-merge
	KeepOld               // :merge old
	KeepNew               // :merge new
	Compute               // any other merge expression
)

// Schema describes a table. It is immutable, and shared between forks.
type Schema struct {
	Name string
	// Columns are the sorts of the key and then of the output.
	Columns []*value.Sort
	Policy  Policy
	// Absorbs, if it is set, reports whether merging proposed into old surely gives old, and has no other effect.
	// What old absorbs, every output that later merges make of old must absorb too. With the
	// policy Compute, the order of the merge's two arguments must not matter.
	Absorbs func(values *value.Store, old, proposed Value) bool
	// Nodes says that the rows are e-nodes: those of a constructor that programs can see.
	Nodes bool
	// ConflictHint, if it is set, replaces the usual advice for two outputs that cannot be merged.
	ConflictHint string
}

// Output is the sort of the last column.
func (s *Schema) Output() *value.Sort { return s.Columns[len(s.Columns)-1] }

// NoRow is the row number that no row has.
const NoRow = ^uint32(0)

const maxTableRows = 1 << 30

// Table is a function from keys to outputs.
//
// Rows lie in one slice in order of arrival. A row never changes: it dies, and
// its successor is appended. So the rows that are new since some epoch are a
// range of row numbers, and a mark needs only the length.
type Table struct {
	*Schema
	ID int
	// Deletable must be set before a rule that deletes from the table runs.
	Deletable bool

	db *DB
	rowSet
	// after is one more than the last span's epoch, or zero. It lies beside live, since an idle rule reads just these two.
	after Epoch
	spans []span

	keys    keyIndex
	indexes []*Index
	filter  *keyFilter
	tiles   *tileSet
	// tileAt is the length at which to consider tiles again.
	tileAt uint32

	// floor is the length when the mark numbered stamp, or an outer one, first saw the table change.
	stamp uint64
	floor uint32

	// The rows to set, each followed by a cell that says whether it is subsumed, lie in the filled blocks and then in staged.
	filled [][]Value
	staged []Value
	sieve  sieve

	merging []mergingColumn
	queued  bool // for rebuilding
	scanned int  // cells that rebuilding has scanned for want of indexes
}

// span says that the rows from first on, up to the next span, are of an epoch.
type span struct {
	epoch Epoch
	first uint32
}

func (t *Table) fixedBytes() int { return 496 + 40*t.width }

// Visible is the table's length when the innermost mark was opened: the rows that queries read.
func (t *Table) Visible() uint32 {
	if t.stamp >= t.db.serial && t.db.serial != 0 {
		return t.floor
	}
	return t.n
}

// LiveVisible is the number of live rows that queries read. It is valid until Settle.
func (t *Table) LiveVisible() int { return t.live - int(t.n-t.Visible()) }

// ChangedSince reports whether any row is of an epoch or a later one.
func (t *Table) ChangedSince(epoch Epoch) bool { return t.after > epoch }

// setSpans must make every change to the spans.
func (t *Table) setSpans(spans []span) {
	if t.spans, t.after = spans, 0; len(spans) > 0 {
		t.after = spans[len(spans)-1].epoch + 1
	}
}

// Since returns the first row of an epoch or a later one; Len if there is none.
func (t *Table) Since(epoch Epoch) uint32 {
	if !t.ChangedSince(epoch) {
		return t.n
	}
	if last := len(t.spans) - 1; last == 0 || t.spans[last-1].epoch < epoch {
		return t.spans[last].first
	}
	return t.spans[sort.Search(len(t.spans), func(i int) bool { return t.spans[i].epoch >= epoch })].first
}

// makeRoom does all that can fail in appending a row.
func (t *Table) makeRoom() {
	d := t.db
	if d.rows >= d.MaxRows {
		d.refuseRow()
	}
	t.touch()
	budget.Reserve(d.Budget, &t.cells, t.width)
	if int(t.n/64) == len(t.states) {
		if t.n >= maxTableRows {
			fault.Raise(fault.TooLarge, fault.Pos{}, "%s has as many rows as a table can", t.Name)
		}
		budget.Push(d.Budget, &t.states, rowStates{})
	}
	if n := len(t.spans); n == 0 || t.spans[n-1].epoch != d.epoch {
		budget.Push(d.Budget, &t.spans, span{d.epoch, t.n})
		t.setSpans(t.spans)
	}
}

// Expect makes room for so many more rows.
func (t *Table) Expect(rows int) {
	budget.Reserve(t.db.Budget, &t.cells, rows*t.width)
	budget.Reserve(t.db.Budget, &t.states, (int(t.n)+rows+63)/64-len(t.states))
	if rows > 0 && int(t.n)+rows >= int(t.keys.room) {
		t.rebuildKeys(rows, 0)
	}
}

// add appends a row for a key that has no live one; at is what seek returned for it.
func (t *Table) add(at seekResult, key []Value, out Value) uint32 {
	t.append(key, out)
	t.keys.enter(at, t.n)
	return t.n - 1
}

// append adds a row, but not to the key index.
func (t *Table) append(key []Value, out Value) {
	d, row, end := t.db, t.n, len(t.cells)
	if row%64 == 0 || end+t.width > cap(t.cells) || d.rows >= d.MaxRows || t.stamp < d.serial || !t.ChangedSince(d.epoch) {
		t.makeRoom()
	}
	t.cells = t.cells[:end+t.width]
	for i, v := range key {
		t.cells[end+i] = v
	}
	t.cells[end+len(key)] = out
	t.n++
	t.live++
	d.rows++
	d.advance()
}

func (t *Table) kill(row uint32) {
	d := t.db
	t.touch()
	s, bit := &t.states[row/64], uint64(1)<<(row%64)
	if row < t.floor {
		budget.Push(d.Budget, &d.journal.killed, rowRef{uint32(t.ID), row})
		s.kept |= bit
	}
	s.dead |= bit
	t.recount(row, -1)
}

// killAll is kill for rows in rising order.
func (t *Table) killAll(rows []uint32) {
	t.touch()
	indexed := t.floor
	for _, x := range t.indexes {
		indexed = max(indexed, x.built)
	}
	for ; len(rows) > 0 && rows[0] < indexed; rows = rows[1:] {
		t.kill(rows[0])
	}
	// The others are known to no mark and no index.
	for _, row := range rows {
		t.states[row/64].dead |= 1 << (row % 64)
	}
	t.live, t.db.rows, t.db.version = t.live-len(rows), t.db.rows-len(rows), t.db.version+uint64(len(rows))
	t.dropTiles()
}

func (t *Table) revive(row uint32) {
	s, bit := &t.states[row/64], uint64(1)<<(row%64)
	s.dead &^= bit
	s.kept &^= bit
	t.recount(row, 1)
	t.reindexRow(row)
}

func (t *Table) recount(row uint32, by int) {
	t.live += by
	t.db.rows += by
	t.db.version++
	t.dropTiles()
	for _, x := range t.indexes {
		if row < x.built {
			x.group(x.keyOf(t.Row(row))).Count += uint32(by)
		}
	}
}

func (t *Table) subsume(row uint32) {
	if t.Subsumed(row) {
		return
	}
	d := t.db
	t.touch()
	if row < t.floor {
		budget.Push(d.Budget, &d.journal.subsumed, rowRef{uint32(t.ID), row})
	}
	t.states[row/64].hidden |= 1 << (row % 64)
	t.hides = true
	d.advance()
}

func (t *Table) copyFrom(from *Table) {
	b := t.db.Budget
	t.cells, t.states = budget.Clone(b, from.cells), budget.Clone(b, from.states)
	t.setSpans(budget.Clone(b, from.spans))
	t.hides = from.hides
	t.keys = keyIndex{slots: budget.Clone(b, from.keys.slots), room: from.keys.room, direct: from.keys.direct}
	t.n, t.live, t.stamp, t.floor, t.Deletable = from.n, from.live, from.stamp, from.floor, from.Deletable
}

func (t *Table) free() {
	t.freeArrays()
	t.db.Budget.Refund(t.fixedBytes())
	t.db.version++
}

func (t *Table) freeArrays() {
	b := t.db.Budget
	t.dropKeys()
	t.dropTiles()
	t.dropFilter()
	for _, x := range t.indexes {
		x.drop()
		b.Refund(x.fixedBytes())
	}
	budget.Free(b, &t.cells)
	budget.Free(b, &t.states)
	budget.Free(b, &t.spans)
	budget.Free(b, &t.staged)
}
