package db

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/index"
	"github.com/egglogd/egglogd/engine/internal/rowset"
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
const NoRow = rowset.NoRow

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

	db  *DB
	set rowset.Set
	// after is one more than the last span's epoch, or zero. It lies beside live, since an idle rule reads just these two.
	after Epoch
	spans []span

	keys    index.Keys
	tiles   index.Tiles
	indexes []*index.Groups
	// byOutput is the one of indexes that ByOutput has last returned.
	byOutput *index.Groups

	// floor is the length when the mark numbered stamp, or an outer one, first saw the table change.
	stamp uint64
	floor uint32

	// watchers lists the rules that Watch the table, and cuts counts the times that it has been shortened.
	watchers []int
	cuts     uint32

	staged staging

	merging []mergingColumn
	queued  bool // for rebuilding
	// The rows up to entered are in the index of uses, which has given stale in this round of rebuilding.
	entered index.Entered
	stale   []uint32
	scanned int // rows that rebuilding has scanned since it last entered some
}

// span says that the rows from first on, up to the next span, are of an epoch.
type span struct {
	epoch Epoch
	first uint32
}

func (t *Table) fixedBytes() int { return 896 + 40*t.set.Width }

// setSpans must make every change to the spans.
func (t *Table) setSpans(spans []span) {
	if t.spans, t.after = spans, 0; len(spans) > 0 {
		t.after = spans[len(spans)-1].epoch + 1
	}
}

// makeRoom does all that can fail in appending a row.
func (t *Table) makeRoom() {
	d := t.db
	if d.rows >= d.MaxRows {
		d.refuseRow()
	}
	t.touch()
	budget.Reserve(d.Budget, &t.set.Cells, t.set.Width)
	if int(t.set.Len/64) == len(t.set.States) {
		if t.set.Len >= maxTableRows {
			fault.Raise(fault.TooLarge, fault.Pos{}, "%s has as many rows as a table can", t.Name)
		}
		budget.Push(d.Budget, &t.set.States, rowset.States{})
	}
	if n := len(t.spans); n == 0 || t.spans[n-1].epoch != d.epoch {
		budget.Push(d.Budget, &t.spans, span{d.epoch, t.set.Len})
		t.setSpans(t.spans)
	}
}

// Expect makes room for so many more rows.
func (t *Table) Expect(rows int) {
	budget.Reserve(t.db.Budget, &t.set.Cells, rows*t.set.Width)
	budget.Reserve(t.db.Budget, &t.set.States, (int(t.set.Len)+rows+63)/64-len(t.set.States))
	if rows > 0 {
		t.keys.Expect(rows)
	}
}

// add appends a row for a key that has no live one; at is what seek returned for it.
func (t *Table) add(at index.Slot, key []Value, out Value) uint32 {
	t.append(key, out)
	t.keys.Enter(at, t.set.Len)
	return t.set.Len - 1
}

// append adds a row, but not to the key index.
func (t *Table) append(key []Value, out Value) {
	d, row, end := t.db, t.set.Len, len(t.set.Cells)
	if row%64 == 0 || end+t.set.Width > cap(t.set.Cells) || d.rows >= d.MaxRows || t.stamp < d.serial || !t.ChangedSince(d.epoch) {
		t.makeRoom()
	}
	t.set.Cells = t.set.Cells[:end+t.set.Width]
	for i, v := range key {
		t.set.Cells[end+i] = v
	}
	t.set.Cells[end+len(key)] = out
	t.set.Len++
	t.set.Live++
	d.rows++
	d.advance()
}

func (t *Table) kill(row uint32) {
	d := t.db
	t.touch()
	t.lose()
	s, bit := &t.set.States[row/64], uint64(1)<<(row%64)
	if row < t.floor {
		budget.Push(d.Budget, &d.journal.killed, rowRef{uint32(t.ID), row})
		s.Kept |= bit
	}
	s.Dead |= bit
	t.recount(row, -1)
}

// killAll is kill for rows in rising order.
func (t *Table) killAll(rows []uint32) {
	t.touch()
	t.lose()
	known := t.floor
	for _, x := range t.indexes {
		known = max(known, uint32(len(x.Chain())))
	}
	for ; len(rows) > 0 && (rows[0] < known || t.set.Hidden > 0); rows = rows[1:] {
		t.kill(rows[0])
	}
	// The others are known to no mark and no index.
	for _, row := range rows {
		t.set.States[row/64].Dead |= 1 << (row % 64)
	}
	t.set.Live, t.db.rows, t.db.version = t.set.Live-len(rows), t.db.rows-len(rows), t.db.version+uint64(len(rows))
	t.tiles.Drop(t.db.Budget)
}

func (t *Table) revive(row uint32) {
	s, bit := &t.set.States[row/64], uint64(1)<<(row%64)
	s.Dead &^= bit
	s.Kept &^= bit
	t.recount(row, 1)
	t.keys.Reenter(row)
}

// recount follows a row's death, if by is -1, or its revival, if that is 1.
func (t *Table) recount(row uint32, by int) {
	hidden := t.set.Subsumed(row)
	if t.set.Live += by; hidden {
		t.set.Hidden += by
	}
	t.db.rows += by
	t.db.version++
	t.tiles.Drop(t.db.Budget)
	for _, x := range t.indexes {
		if !hidden || x.Skip == rowset.OnlyDead {
			x.Recount(row, by)
		}
	}
}

func (t *Table) subsume(row uint32) {
	if t.set.Subsumed(row) {
		return
	}
	d := t.db
	t.touch()
	if t.lose(); row < t.floor {
		budget.Push(d.Budget, &d.journal.subsumed, rowRef{uint32(t.ID), row})
	}
	t.flipHidden(row, -1)
	d.advance()
}

// flipHidden hides a live row, if by is -1, or shows it again, if that is 1.
func (t *Table) flipHidden(row uint32, by int) {
	t.set.States[row/64].Hidden ^= 1 << (row % 64)
	t.set.Hidden -= by
	for _, x := range t.indexes {
		if x.Skip == rowset.DeadOrHidden {
			x.Recount(row, by)
		}
	}
}

func (t *Table) copyFrom(from *Table) {
	b := t.db.Budget
	t.set = from.set
	t.set.Cells, t.set.States = budget.Clone(b, from.set.Cells), budget.Clone(b, from.set.States)
	t.setSpans(budget.Clone(b, from.spans))
	t.keys.CopyFrom(&from.keys)
	t.stamp, t.floor, t.Deletable = from.stamp, from.floor, from.Deletable
}

func (t *Table) free() {
	b := t.db.Budget
	t.keys.Drop()
	t.tiles.Drop(b)
	for _, x := range t.indexes {
		x.Close()
	}
	t.db.uses.Truncate(&t.entered, 0)
	budget.Free(b, &t.set.Cells)
	budget.Free(b, &t.set.States)
	budget.Free(b, &t.spans)
	budget.Free(b, &t.stale)
	budget.Free(b, &t.staged.open)
	b.Refund(t.fixedBytes())
	t.db.version++
}
