package db

import (
	"math"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/codec"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// maxEpoch is far beyond what iterations can reach, and far from overflow.
const maxEpoch = math.MaxInt64 / 4

// Loader reads stretches into a database, under a mark.
type Loader struct {
	value.Loader
	db  *DB
	mem *budget.Account
	// whole says that it reads from the empty database on, and so can check each class's sort.
	whole bool
	// Recorded says that the stretches have a history. If they do not and the database keeps one, their rows become assumptions.
	Recorded bool
}

// NewLoader returns a loader whose working room is charged to mem.
func NewLoader(d *DB, r *codec.Reader, mem *budget.Account, whole bool) *Loader {
	return &Loader{value.Loader{Reader: r, Store: d.Values}, d, mem, whole, false}
}

// Load reads what Stretch.Save wrote.
func (l *Loader) Load(declare func()) {
	d := l.db
	codec.Require(l.Count() == d.Classes() && Epoch(l.Uint()) == d.epoch, "it does not follow from the state before it")
	d.Values.LoadAtoms(l.Reader)
	atoms := d.Values.Mark().Atoms()
	declare()
	codec.Require(d.Values.Mark().Atoms() == atoms, "a declaration needs a value that is not listed")
	l.addClasses(l.Count())
	first := d.epoch
	last := first + Epoch(l.Below(maxEpoch-int(first), "an epoch"))
	l.LoadContainers()
	l.eachKey((*Table).subsume)
	l.eachKey((*Table).kill)
	after := -1
	l.eachTable(func(t *Table) {
		codec.Require(t.ID > after, "the tables are out of order")
		d.epoch, after = first, t.ID
		from := t.set.Len
		if l.addRows(t, last); d.History != nil && !l.Recorded {
			t.describeLoaded(from)
		}
	})
	d.epoch = last
	for range l.Count() {
		rule := l.Below(len(d.watermarks), "a rule")
		d.setWatermark(rule, Epoch(l.Below(int(last)+1, "a watermark")))
	}
	if l.Recorded {
		d.History.Load(l.Reader)
	}
	d.advance()
}

func (l *Loader) addClasses(n int) {
	d := l.db
	d.classes.Expect(d.Budget, n)
	if l.whole {
		budget.Reserve(l.mem, &l.ClassSorts, n+1)
		l.ClassSorts = l.ClassSorts[:len(l.ClassSorts)+n]
	}
	for range n {
		d.Budget.Tick()
		d.NewClass()
	}
	l.Classes = d.Classes()
}

func (l *Loader) readCells(sorts []*value.Sort) {
	cells := &l.db.scratch.cells
	l.mem.Spend(len(sorts))
	budget.Reserve(l.db.Budget, cells, len(sorts)+2)
	for _, sort := range sorts {
		*cells = append(*cells, l.Cell(sort))
	}
}

// eachTable reads a list whose items each start with a table's number plus one, and which ends with zero.
func (l *Loader) eachTable(item func(*Table)) {
	for {
		number := l.Below(len(l.db.Tables)+1, "a table")
		if number == 0 {
			return
		}
		item(l.db.Tables[number-1])
	}
}

func (l *Loader) eachKey(change func(*Table, uint32)) {
	d := l.db
	l.eachTable(func(t *Table) {
		d.scratch.cells = d.scratch.cells[:0]
		l.readCells(t.Columns[:t.set.Width-1])
		row := t.Find(d.scratch.cells)
		codec.Require(row != NoRow, "it changes a row that does not exist")
		change(t, row)
	})
}

// addRows appends rows whose epochs go from the database's up to last.
func (l *Loader) addRows(t *Table, last Epoch) {
	d, left := l.db, l.Below(maxTableRows, "a table's length")
	t.Expect(left)
	var tags [MaxBatch]int
	for ; left > 0; left -= MaxBatch {
		batch := tags[:min(left, MaxBatch)]
		d.scratch.cells = d.scratch.cells[:0]
		for i := range batch {
			batch[i] = l.Below(2*maxEpoch, "an epoch")
			l.readCells(t.Columns)
		}
		for i, hash := range t.keys.Begin(&d.scratch.batch, d.scratch.cells, t.set.Width, len(batch)) {
			cells := d.scratch.cells[i*t.set.Width:][:t.set.Width]
			row, at := t.keys.Seek(cells[:t.set.Width-1], hash)
			codec.Require(row == NoRow, "two rows have one key")
			d.epoch += Epoch(batch[i] >> 1)
			codec.Require(d.epoch <= last, "an epoch is out of range")
			if row = t.add(at, cells[:t.set.Width-1], cells[t.set.Width-1]); batch[i]&1 != 0 {
				t.subsume(row)
			}
		}
	}
}
