// Package db holds an engine's tables and union-find.
//
// Work happens under a mark. While it goes on, rows are only appended, beyond
// the range that queries read; deletes and sets are staged; unions change the
// union-find and no table. Settle then applies what was staged and rebuilds, so
// that the database is canonical again: no row holds a merged class.
//
// Whatever a program can observe (the order of live rows, class ids, counts) is
// a function of the commands alone. It never depends on which indexes exist,
// where dead rows lie or which marks are open, and that is why a rollback or a
// fork goes on exactly as the original would.
package db

import (
	"math"
	"slices"
	"sort"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/index"
	"github.com/egglogd/egglogd/engine/internal/rowset"
	"github.com/egglogd/egglogd/engine/internal/unionfind"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Value is a cell.
type Value = value.Value

// Epoch numbers the iterations. A row belongs to the epoch in which it was appended.
type Epoch uint64

// DB is a database.
type DB struct {
	Budget *budget.Budget
	Values *value.Store
	// Tables lists the tables by ID.
	Tables []*Table
	// Merge evaluates the merge expression of a table whose policy is Compute.
	Merge func(t *Table, key []Value, old, proposed Value) Value
	// History, if it is set, records why rows are added and classes united.
	History *history.Log
	// MaxRows bounds the live rows of all tables together.
	MaxRows int

	classes    unionfind.Forest
	uses       index.Uses
	containers containerTracker
	sorts      []sortState // by sort ID, as far as tables and unions have needed

	rows       int
	epoch      Epoch
	watermarks []Epoch // by rule
	version    uint64
	progress   uint64
	// See changes.go for these.
	watched      []watch
	renumberings uint64

	marks   []Mark
	serial  uint64 // that of the innermost mark, or zero
	serials uint64
	journal journal

	pending pending
	scratch scratch
}

// scratch is working room that holds nothing between operations.
type scratch struct {
	rows  []uint32
	cells []Value
	// masks has a bit for each row that is being scanned.
	masks  []uint64
	batch  index.Batch
	hashes [MaxBatch]uint64
	placed [MaxBatch]uint32
}

// New returns an empty database.
func New(b *budget.Budget) *DB {
	return &DB{Budget: b, Values: value.NewStore(b), MaxRows: math.MaxInt}
}

// Rows is the number of live rows in all tables.
func (d *DB) Rows() int { return d.rows }

// Nodes is the number of live rows that are e-nodes.
func (d *DB) Nodes() (nodes int) {
	d.Budget.Spend(len(d.Tables))
	for _, t := range d.Tables {
		if t.Nodes {
			nodes += t.set.Live
		}
	}
	return nodes
}

// Classes is the number of class ids made so far, merged ones included.
func (d *DB) Classes() int { return d.classes.Len() }

// Version changes whenever the contents do, in either direction.
func (d *DB) Version() uint64 { return d.version }

// Progress changes whenever a row is added, changed or subsumed, or two classes
// merge. As in egglog 3.0, a deletion alone is not progress.
func (d *DB) Progress() uint64 { return d.progress }

func (d *DB) advance() {
	d.version++
	d.progress++
}

// NextEpoch begins an iteration: every existing row is of an earlier epoch than the one returned.
func (d *DB) NextEpoch() Epoch {
	d.epoch++
	return d.epoch
}

// AddWatermark makes a watermark for a new rule, below all rows.
func (d *DB) AddWatermark() int {
	budget.Push(d.Budget, &d.watermarks, 0)
	return len(d.watermarks) - 1
}

// Watermark is the epoch in which a rule last ran: it has not seen the rows of that epoch or later.
func (d *DB) Watermark(rule int) Epoch { return d.watermarks[rule] }

// RaiseWatermark notes that a rule has run in the present epoch.
func (d *DB) RaiseWatermark(rule int) { d.setWatermark(rule, d.epoch) }

func (d *DB) setWatermark(rule int, epoch Epoch) {
	budget.Push(d.Budget, &d.journal.watermarks, savedWatermark{rule, d.watermarks[rule]})
	d.watermarks[rule] = epoch
}

// AddTable adds an empty table.
func (d *DB) AddTable(schema *Schema) *Table {
	t := &Table{Schema: schema, ID: len(d.Tables), db: d, set: rowset.Set{Width: len(schema.Columns)}}
	t.keys = index.NewKeys(&t.set, d.Budget)
	d.Budget.Charge(t.fixedBytes())
	for col, sort := range schema.Columns {
		if !sort.Merges {
			continue
		}
		t.merging = append(t.merging, mergingColumn{col: col, sort: sort})
		if s := d.sort(sort); len(s.tables) == 0 || s.tables[len(s.tables)-1] != t {
			s.tables = append(s.tables, t)
		}
	}
	d.Tables = append(d.Tables, t)
	return t
}

func (d *DB) dropTablesFrom(n int) {
	for _, t := range slices.Backward(d.Tables[n:]) {
		for _, m := range t.merging {
			s := &d.sorts[m.sort.ID]
			if last := len(s.tables) - 1; last >= 0 && s.tables[last] == t {
				s.tables[last], s.tables = nil, s.tables[:last]
			}
		}
		d.rows -= t.set.Live
		t.free()
	}
	clear(d.Tables[n:])
	d.Tables = d.Tables[:n]
}

// Fork returns an independent copy, charged to b, with the same marks open.
// Indexes are left out; the copy builds those that it needs.
func (d *DB) Fork(b *budget.Budget) *DB {
	f := &DB{
		Budget: b, Values: d.Values.Clone(b), History: d.History.Clone(b), MaxRows: math.MaxInt,
		classes:    d.classes.Clone(b),
		containers: containerTracker{successor: budget.Clone(b, d.containers.successor)},
		rows:       d.rows, epoch: d.epoch, watermarks: budget.Clone(b, d.watermarks),
		marks: budget.Clone(b, d.marks), serial: d.serial, serials: d.serials, journal: d.journal.clone(b),
	}
	for _, t := range d.Tables {
		f.AddTable(t.Schema).copyFrom(t)
	}
	for _, w := range d.watched {
		f.Tables[w.table].Watch(w.rule)
	}
	return f
}

// DropIndexes frees all but the key indexes; each is built again when it is next used.
func (d *DB) DropIndexes() {
	for _, t := range d.Tables {
		t.dropIndexes()
		t.tiles.Drop(d.Budget)
	}
	d.dropUses()
}

func (d *DB) dropUses() {
	d.uses.Drop(d.Budget)
	for _, t := range d.Tables {
		t.entered, t.scanned = index.Entered{}, 0
	}
}

func (d *DB) refuseRow() {
	fault.Raise(fault.Rows, fault.Pos{}, "the database would pass the limit of %d rows", d.MaxRows)
}

// NewClass returns a fresh class.
func (d *DB) NewClass() Value { return d.classes.New(d.Budget) }

// CountClasses counts the classes that have an e-node. It reads every e-node, and the database must be canonical.
func (d *DB) CountClasses() (classes int) {
	mem := d.Budget.Open()
	defer mem.Close()
	seen := budget.Make[uint64](mem, (d.Classes()+63)/64)
	for _, t := range d.Tables {
		if d.Budget.Tick(); !t.Nodes {
			continue
		}
		for row := range t.Len() {
			if d.Budget.Tick(); t.Dead(row) {
				continue
			}
			if class := t.Out(row); seen[class/64]>>(class%64)&1 == 0 {
				seen[class/64] |= 1 << (class % 64)
				classes++
			}
		}
	}
	return classes
}

// NewestEpoch is the latest epoch that has a live row, or zero if there is no row.
func (d *DB) NewestEpoch() (newest Epoch) {
	for _, t := range d.Tables {
		if d.Budget.Tick(); t.set.Live == 0 {
			continue
		}
		last := t.set.Len - 1
		for t.Dead(last) {
			d.Budget.Tick()
			last--
		}
		after := sort.Search(len(t.spans), func(i int) bool { return t.spans[i].first > last })
		newest = max(newest, t.spans[after-1].epoch)
	}
	return newest
}
