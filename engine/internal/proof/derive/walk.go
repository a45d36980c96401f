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
	// The others may all be nil.
	birth     func(at moment, class value.Value)
	union     func(at moment, a, b value.Value)
	successor func(at moment, old, next value.Value)
	context   func(pos history.Pos, kind history.Kind)
}

// walker goes through a history once.
type walker struct {
	*reader
	visitor
	cells, room []value.Value
}

func (r *reader) walk(v visitor) {
	w := walker{reader: r, visitor: v}
	for pos := history.Pos(0); pos < r.log.Len(); {
		size := w.record(pos)
		require(int(pos)+size <= int(r.log.Len()))
		r.mem.Spend(1 + size/2)
		pos += history.Pos(size)
	}
}

// record visits one record, and returns its number of words.
func (w *walker) record(pos history.Pos) int {
	kind, id := history.Split(w.log.At(pos))
	at, all := momentOf(pos, 0, 0), w.union != nil
	switch kind {
	case history.File, history.Origin:
		if all {
			w.context(pos, kind)
		}
		if kind == history.File {
			return 1 + (id+3)/4
		}
		return 2
	case history.Row, history.Born, history.Made:
		f := w.storedRow(at)
		if all && kind != history.Row {
			require(f.Constructor)
			w.birth(at, w.cells[len(w.cells)-1])
		}
		return 1 + len(w.cells)
	case history.Put:
		w.effect(at, w.storedRow(at), w.log.At(pos+1))
		return 2 + len(w.cells)
	case history.Joined, history.Congruent, history.Successor:
		if a, b := w.log.At(pos+1), w.log.At(pos+2); all && kind == history.Successor {
			w.successor(at, a, b)
		} else if all {
			w.union(at, a, b)
		}
		if kind == history.Congruent {
			return 3 + len(inputs(w.table(id)))
		}
		return 3
	case history.Unite:
		if all {
			w.union(at, w.log.At(w.referent(pos+1)+1), w.log.At(w.referent(pos+2)+1))
		}
		return 3
	case history.Leaf:
		return 2
	case history.Found:
		return 2 + len(inputs(w.table(id)))
	case history.Pack:
		return 3 + int(w.log.At(pos+2))
	case history.Fired:
		l, lanes := w.ruleLayout(id), int(w.log.At(pos+1))
		require(lanes <= db.MaxBatch)
		w.operations(pos, l, lanes, w.log.Words(pos+2, lanes*l.Width, &w.room))
		return 2 + lanes*l.Width
	case history.Merged:
		l, start := w.traced(at)
		w.operations(pos, l, 1, w.log.Words(start, l.Width, &w.room))
		w.storedRow(momentOf(pos, len(l.program.Ops), 0))
		return int(start-pos) + l.Width
	}
	history.Damaged()
	return 0
}

func (w *walker) storedRow(at moment) (f *types.Func) {
	f, w.cells = w.appendRow(w.cells[:0], at)
	w.row(at, f, w.cells)
	return f
}

// effect visits the birth and the union, if any, that came with the row in cells.
func (w *walker) effect(at moment, f *types.Func, effect value.Value) {
	if w.union == nil || effect == history.Added || effect == history.Nothing {
		return
	}
	if require(f.Constructor); effect&history.Fresh != 0 {
		effect &^= history.Fresh
		w.birth(at, effect)
	}
	w.union(at, effect, w.cells[len(w.cells)-1])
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
					w.cells = l.appendRow(w.cells[:0], i, words)
					if w.row(at, op.Func, w.cells); w.birth != nil {
						w.birth(at, word&^history.Fresh)
					}
				}
			case types.Equate, types.Set:
				if word != history.Nothing {
					w.cells = l.appendRow(w.cells[:0], i, words)
					w.row(at, op.Func, w.cells)
					w.effect(at, op.Func, word)
				}
			case types.Union:
				if w.union != nil {
					w.union(at, l.regs[op.Args[0]].in(words), l.regs[op.Args[1]].in(words))
				}
			default:
			}
		}
	}
}
