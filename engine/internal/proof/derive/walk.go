package derive

import (
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// visitor is told what a history says, in the order in which it happened. The cells are valid only during the call.
type visitor struct {
	row func(at moment, f *types.Func, cells []value.Value)
	// skips, if it is set, is told of each row of a firing, and reports whether row can do without it.
	skips func() bool
	// seen, if it is set, is told of the rows that primitives have read.
	seen      func(at moment, f *types.Func, cells []value.Value)
	birth     func(at moment, class value.Value)
	union     func(at moment, a, b value.Value)
	successor func(at moment, old, next value.Value)
	context   func(pos history.Pos, kind history.Kind)
}

// rowVisitor returns a visitor that cares only for the rows that were added.
func rowVisitor(row func(at moment, f *types.Func, cells []value.Value)) visitor {
	ignore := func(moment, value.Value, value.Value) {}
	return visitor{row: row, birth: func(moment, value.Value) {}, union: ignore, successor: ignore, context: func(history.Pos, history.Kind) {}}
}

// walker goes through the records of a history.
type walker struct {
	*reader
	visitor
	cells, batch []value.Value
}

// through visits the records between two positions.
func (w *walker) through(from, to history.Pos) {
	for from < to {
		from = w.pass(from)
	}
}

// pass visits one record, and returns the position of the next.
func (w *walker) pass(pos history.Pos) history.Pos {
	size := w.record(pos)
	require(int(pos)+size <= int(w.log.Len()))
	w.mem.Spend(1 + size/2)
	return pos + history.Pos(size)
}

// record visits one record, and returns its number of words.
func (w *walker) record(pos history.Pos) int {
	kind, id := history.Split(w.log.At(pos))
	at := momentOf(pos, 0, 0)
	switch kind {
	case history.File:
		w.context(pos, kind)
		return 1 + (id+3)/4
	case history.Origin, history.Effects:
		w.context(pos, kind)
		return 2
	case history.Text:
		w.context(pos, kind)
		return 2 + (int(w.log.At(pos+1))+3)/4
	case history.Once:
		w.context(pos, kind)
		return 2 + int(w.log.At(pos+1))
	case history.Row, history.Born, history.Made:
		f := w.decode(at)
		// A function value can also give a new class to an old function with a default, but that class has no term.
		if kind != history.Row && f.Constructor {
			w.birth(at, w.cells[len(w.cells)-1])
		}
		w.row(at, f, w.cells)
		return 1 + len(w.cells)
	case history.Seen:
		if f := w.decode(at); w.seen != nil {
			w.seen(at, f, w.cells)
		}
		return 1 + len(w.cells)
	case history.Put:
		f := w.decode(at)
		w.row(at, f, w.cells)
		w.effect(at, f, w.log.At(pos+1), w.cells[len(w.cells)-1])
		return 2 + len(w.cells)
	case history.Joined:
		w.union(at, w.log.At(pos+1), w.log.At(pos+2))
		return 3
	case history.Congruent:
		w.union(at, w.log.At(pos+1), w.log.At(pos+2))
		return 3 + len(inputs(w.table(id)))
	case history.Successor:
		w.successor(at, w.log.At(pos+1), w.log.At(pos+2))
		return 3
	case history.Unite:
		w.union(at, w.log.At(w.referent(pos+1)+1), w.log.At(w.referent(pos+2)+1))
		return 3
	case history.Applied:
		size := 3 + int(w.log.At(pos+2))
		require(size < int(w.log.Len()-pos))
		return size + 1 + int(w.log.At(pos+history.Pos(size)))
	case history.Leaf:
		return 2
	case history.Found:
		return 2 + len(inputs(w.table(id)))
	case history.Pack:
		return 3 + int(w.log.At(pos+2))
	case history.Fired, history.FiredOnce:
		l, start := w.traced(at)
		lanes := int(w.log.At(pos + 1))
		require(lanes <= db.MaxBatch)
		w.operations(pos, l, lanes, w.log.Words(start, lanes*l.Width, &w.batch))
		return int(start-pos) + lanes*l.Width
	case history.Merged:
		l, start := w.traced(at)
		w.operations(pos, l, 1, w.log.Words(start, l.Width, &w.batch))
		at = momentOf(pos, len(l.program.Ops), 0)
		f := w.decode(at)
		w.row(at, f, w.cells)
		return int(start-pos) + l.Width
	}
	history.Damaged()
	return 0
}

// decode puts the row of a moment in cells, and returns its table.
func (w *walker) decode(at moment) (f *types.Func) {
	f, w.cells = w.appendRow(w.cells[:0], at)
	return f
}

func (w *walker) firedRow(at moment, l *layout, words []value.Value) {
	if w.skips == nil || !w.skips() {
		w.cells = l.appendRow(w.cells[:0], at.op(), words)
		w.row(at, l.program.Ops[at.op()].Func, w.cells)
	}
}

// effect visits the birth and the union, if any, that came with a row which was meant for a class.
func (w *walker) effect(at moment, f *types.Func, effect, meant value.Value) {
	if effect == history.Added || effect == history.Nothing {
		return
	}
	if require(f.Constructor); effect&history.Fresh != 0 {
		effect &^= history.Fresh
		w.birth(at, effect)
	}
	w.union(at, effect, meant)
}

func (w *walker) operations(pos history.Pos, l *layout, lanes int, all []value.Value) {
	w.mem.Spend(lanes * len(l.program.Ops))
	for i := range l.program.Ops {
		op := &l.program.Ops[i]
		for lane := range lanes {
			at, words, word := momentOf(pos, i, lane), all[lane*l.Width:][:l.Width], history.Added
			if l.Slots[i] >= 0 {
				word = words[l.Slots[i]]
			}
			switch op.Kind {
			case types.Intern, types.Subsume:
				if word&history.Fresh != 0 {
					w.birth(at, word&^history.Fresh)
					w.firedRow(at, l, words)
				}
			case types.Equate, types.Set:
				if word != history.Nothing {
					w.firedRow(at, l, words)
					w.effect(at, op.Func, word, l.regs[op.Out].in(words))
				}
			case types.Union:
				w.union(at, l.regs[op.Args[0]].in(words), l.regs[op.Args[1]].in(words))
			default:
			}
		}
	}
}
