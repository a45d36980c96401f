package db

import (
	"maps"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/codec"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Stretch is the database's history from one mark to the next, or to the present.
//
// The union-find is no part of it: at a mark no row holds a merged class, so only
// the number of classes matters.
type Stretch struct {
	*fates
	from, to Mark
	// appended holds the range of new rows of each table that has changed.
	appended map[uint32]rowRange
	// watermarks holds where each rule that has run stands at the end.
	watermarks map[int]Epoch
}

type rowRange struct{ lo, hi uint32 }

// fates tells where in the journal a row was killed or subsumed, if that was after the first stretch.
type fates struct {
	db                   *DB
	killedAt, subsumedAt map[rowRef]int
}

func positions(list []rowRef, from int, checkpoint func()) map[rowRef]int {
	at := make(map[rowRef]int, len(list)-from)
	for i := from; i < len(list); i++ {
		if at[list[i]] = i; i%4096 == 0 {
			checkpoint()
		}
	}
	return at
}

// Stretches returns the history from the mark at the given depth on, where -1
// stands for the empty database and Depth for the present. It changes nothing.
func (d *DB) Stretches(depth int, checkpoint func()) []Stretch {
	first := d.now()
	if depth < 0 {
		first = Mark{values: value.NewStore(nil).Mark()}
	} else if depth < len(d.marks) {
		first = d.marks[depth]
	}
	marks := slices.Concat([]Mark{first}, d.marks[min(depth+1, len(d.marks)):], []Mark{d.now()})
	j := &d.journal
	h := &fates{d, positions(j.killed, marks[1].killed, checkpoint), positions(j.subsumed, marks[1].subsumed, checkpoint)}
	stretches := make([]Stretch, len(marks)-1)
	past := past{d, map[uint32]uint32{}, map[int]Epoch{}}
	for i := range slices.Backward(stretches) {
		checkpoint()
		s := &stretches[i]
		*s = Stretch{fates: h, from: marks[i], to: marks[i+1]}
		if depth < 0 && i == 0 {
			for table := range s.to.tables {
				past.undoLength(s, uint32(table), 0)
			}
			for rule := range s.to.rules {
				past.undoWatermark(s, rule, 0)
			}
			break
		}
		for _, saved := range slices.Backward(j.lengths[s.from.lengths:s.to.lengths]) {
			past.undoLength(s, saved.table, saved.length)
		}
		for _, saved := range slices.Backward(j.watermarks[s.from.watermarks:s.to.watermarks]) {
			past.undoWatermark(s, saved.rule, saved.was)
		}
	}
	return stretches
}

// past holds the lengths and watermarks that differ from the present ones, as the journal is read backward.
type past struct {
	db         *DB
	lengths    map[uint32]uint32
	watermarks map[int]Epoch
}

func (p past) undoLength(s *Stretch, table, was uint32) {
	if s.appended == nil {
		s.appended = map[uint32]rowRange{}
	}
	rows, seen := s.appended[table]
	if !seen {
		if rows.hi, seen = p.lengths[table]; !seen {
			rows.hi = p.db.Tables[table].set.Len
		}
	}
	s.appended[table], p.lengths[table] = rowRange{was, rows.hi}, was
}

func (p past) undoWatermark(s *Stretch, rule int, was Epoch) {
	if s.watermarks == nil {
		s.watermarks = map[int]Epoch{}
	}
	if _, seen := s.watermarks[rule]; !seen {
		if s.watermarks[rule], seen = p.watermarks[rule]; !seen {
			s.watermarks[rule] = p.db.watermarks[rule]
		}
	}
	p.watermarks[rule] = was
}

// alive reports whether a row that was appended before the stretch's end is alive then.
func (s *Stretch) alive(t *Table, row uint32) bool {
	if !t.Dead(row) {
		return true
	}
	at, ok := s.killedAt[rowRef{uint32(t.ID), row}]
	return ok && at >= s.to.killed
}

func (s *Stretch) subsumed(t *Table, row uint32) bool {
	if !t.Subsumed(row) {
		return false
	}
	at, ok := s.subsumedAt[rowRef{uint32(t.ID), row}]
	return !ok || at < s.to.subsumed
}

// Save writes the stretch. Declarations, which it leaves to declare, come
// after the values that their constants need and before all that has a sort.
func (s *Stretch) Save(w *codec.Writer, declare func()) {
	d := s.db
	w.Int(s.from.classes)
	w.Uint(uint64(s.from.epoch))
	d.Values.SaveAtoms(w, s.from.values, s.to.values)
	declare()
	w.Int(s.to.classes - s.from.classes)
	w.Uint(uint64(s.to.epoch - s.from.epoch))
	d.Values.SaveContainers(w, s.from.values, s.to.values)
	s.saveKeys(w, d.journal.subsumed[s.from.subsumed:s.to.subsumed])
	s.saveKeys(w, d.journal.killed[s.from.killed:s.to.killed])
	for _, table := range slices.Sorted(maps.Keys(s.appended)) {
		s.saveRows(w, d.Tables[table], s.appended[table])
	}
	w.Int(0)
	w.Int(len(s.watermarks))
	for _, rule := range slices.Sorted(maps.Keys(s.watermarks)) {
		w.Int(rule)
		w.Uint(uint64(s.watermarks[rule]))
	}
	if d.History != nil {
		d.History.Save(w, s.from.history, s.to.history)
	}
}

func saveCells(w *codec.Writer, cells []Value) {
	for _, v := range cells {
		w.Uint(uint64(v))
	}
}

// saveKeys names those of some rows that are older than the stretch.
func (s *Stretch) saveKeys(w *codec.Writer, refs []rowRef) {
	for _, ref := range refs {
		if ref.row < s.appended[ref.table].lo {
			w.Int(int(ref.table) + 1)
			saveCells(w, s.db.Tables[ref.table].set.Key(ref.row))
		}
	}
	w.Int(0)
}

func (s *Stretch) saveRows(w *codec.Writer, t *Table, rows rowRange) {
	count := 0
	for row := rows.lo; row < rows.hi; row++ {
		if s.alive(t, row) {
			count++
		}
		if row%(1<<16) == 0 {
			w.Checkpoint()
		}
	}
	if count == 0 {
		return
	}
	w.Int(t.ID + 1)
	w.Int(count)
	next, _ := slices.BinarySearchFunc(t.spans, rows.lo, func(s span, row uint32) int { return int(s.first) - int(row) })
	for row, last := rows.lo, s.from.epoch; row < rows.hi; row++ {
		if !s.alive(t, row) {
			continue
		}
		for next < len(t.spans) && t.spans[next].first <= row {
			next++
		}
		epoch := t.spans[next-1].epoch
		w.Uint(uint64(epoch-last)<<1 | uint64(value.FromBool(s.subsumed(t, row))))
		saveCells(w, t.Row(row))
		last = epoch
	}
}
