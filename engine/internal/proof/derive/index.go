// Package derive builds proofs from an engine's history.
//
// Every class was born with one row, and so stands for one ground term. The history tells which rows
// were added and which classes united, and when. To explain a row that a rule has matched, the deriver
// finds a row that was added earlier and had become that one, and the unions through which it had.
// Every reason is earlier than what it explains, so the search ends, and the present database is never asked.
package derive

import (
	"slices"
	"weak"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Index is a history made searchable. It reads the records in order, and can take the latest back.
type Index struct {
	reader
	db *db.DB
	// read is the number of words that it has read.
	read                history.Pos
	classes, containers forest
	// rows counts those that were added. They are found through the buckets or the closure, and wasted is the work
	// that the closure would have saved.
	rows, wasted int
	buckets      *buckets
	closure      *closure
	// changing is set while the index is not fit for use, and so stays set if that work is stopped.
	changing bool
	// births holds, by class, the moment of its first row, or zero if that is unknown. born lists those classes.
	births []moment
	born   []value.Value
	// loaded is the position of the first rows whose reasons are unknown, or zero. Before it, every birth is recorded.
	loaded history.Pos
	// successors holds, by container, the moment at which it was replaced, or zero.
	successors []moment
	// contexts has the positions of the records of each of the contextKinds.
	contexts [len(contextKinds)][]history.Pos
	marks    []mark
	// lines has, for the sources of rules, the line at the start of each block. A rollback may free a source.
	lines map[weak.Pointer[fault.Source]][]int
}

// contextKinds are the kinds of record that say something about those around them.
var contextKinds = [...]history.Kind{history.File, history.Origin, history.Text, history.Effects, history.Once}

// mark is a point to which the index can return: the lengths of its lists when it had read so far.
type mark struct {
	read                            history.Pos
	unions, successions, rows, born int
	entries, uses                   int // of the closure
}

// NewIndex reads the whole history of a database. It is valid until that changes, and is charged to mem.
func NewIndex(d *db.DB, catalog *types.Catalog, mem *budget.Account) *Index {
	x := newIndex(d, catalog, mem)
	x.catchUp()
	return x
}

func newIndex(d *db.DB, catalog *types.Catalog, mem *budget.Account) *Index {
	x := &Index{db: d, reader: reader{log: d.History, store: d.Values, catalog: catalog, mem: mem, kept: map[history.Pos]kept{}}}
	x.lines = map[weak.Pointer[fault.Source]][]int{}
	budget.Push(mem, &x.marks, mark{})
	return x
}

// catchUp reads the rest of the history.
func (x *Index) catchUp() {
	// No more than about so many words are read again, and so many rows entered again, after a return to a mark.
	const betweenMarks = 256
	extend(x.mem, &x.classes.nodes, x.db.Classes())
	extend(x.mem, &x.births, x.db.Classes())
	extend(x.mem, &x.containers.nodes, x.store.Containers())
	extend(x.mem, &x.successors, x.store.Containers())
	w := walker{reader: &x.reader, visitor: visitor{
		row: x.noteRow, skips: x.countRow, union: x.noteUnion, birth: x.noteBirth, successor: x.noteSuccessor, context: x.noteContext,
	}}
	for x.changing = true; x.read < x.log.Len(); {
		x.dropBuckets()
		x.read = w.pass(x.read)
		now := mark{read: x.read, unions: len(x.classes.edges), successions: len(x.containers.edges), rows: x.rows, born: len(x.born)}
		if c := x.closure; c != nil {
			now.entries, now.uses = len(c.entries), len(c.uses)
		}
		if last := &x.marks[len(x.marks)-1]; int(now.read-last.read)+now.uses-last.uses >= betweenMarks {
			budget.Push(x.mem, &x.marks, now)
		}
	}
	x.changing = false
}

// rewind forgets at least all that it has read from a position on. It must catch up before it is used again.
func (x *Index) rewind(pos history.Pos) {
	if pos >= x.read {
		return
	}
	x.changing = true
	for _, kind := range []history.Kind{history.Text, history.Once} {
		list := *x.positions(kind)
		n, _ := slices.BinarySearch(list, pos)
		for _, gone := range list[n:] {
			x.mem.Tick()
			delete(x.kept, gone)
		}
	}
	x.returnTo(pos)
}

// returnTo goes back to the last mark that is not beyond a position.
func (x *Index) returnTo(pos history.Pos) {
	for x.marks[len(x.marks)-1].read > pos {
		x.marks = x.marks[:len(x.marks)-1]
	}
	m := x.marks[len(x.marks)-1]
	if x.dropBuckets(); x.closure != nil {
		x.closure.truncate(m.entries, m.uses)
	}
	for len(x.classes.edges) > m.unions {
		x.mem.Tick()
		x.classes.undo()
	}
	for len(x.containers.edges) > m.successions {
		x.mem.Tick()
		x.successors[x.containers.undo().a] = 0
	}
	for _, class := range x.born[m.born:] {
		x.mem.Tick()
		x.births[class] = 0
	}
	for i, list := range x.contexts {
		n, _ := slices.BinarySearch(list, m.read)
		x.contexts[i] = list[:n]
	}
	if x.loaded >= m.read {
		x.loaded = 0
	}
	x.read, x.rows, x.born = m.read, m.rows, x.born[:m.born]
}

// countRow counts a row and reports true, if there is nothing else to do with it.
func (x *Index) countRow() bool {
	if x.closure != nil || x.loaded != 0 {
		return false
	}
	x.rows++
	return true
}

func (x *Index) noteRow(at moment, f *types.Func, cells []value.Value) {
	if x.rows++; x.closure != nil {
		x.closure.add(at, f, cells)
	}
	// Unless a record says that the class is new, it was made while nothing was recorded.
	if out := cells[len(cells)-1]; x.loaded != 0 && f.Constructor && int(out) < len(x.births) && x.births[out] == 0 && x.olderThan(f, cells) {
		x.noteBirth(at, out)
	}
}

func (x *Index) noteBirth(at moment, class value.Value) {
	if require(int(class) < len(x.births)); x.births[class] == 0 {
		budget.Push(x.mem, &x.born, class)
		x.births[class] = at
	}
}

func (x *Index) noteUnion(at moment, a, b value.Value) {
	if root, child := x.classes.unite(at, a, b, x.mem); root != child && x.closure != nil {
		x.closure.move(memberOf(child, false), memberOf(root, false))
	}
}

func (x *Index) noteSuccessor(at moment, old, next value.Value) {
	// A container is replaced once, by one that has not been, so a chain of successors has an end.
	require(int(max(old, next)) < len(x.successors) && old != next && x.successors[old] == 0 && x.successors[next] == 0)
	x.successors[old] = at
	if root, child := x.containers.unite(at, old, next, x.mem); x.closure != nil {
		x.closure.move(memberOf(child, true), memberOf(root, true))
	}
}

func (x *Index) noteContext(pos history.Pos, kind history.Kind) {
	budget.Push(x.mem, x.positions(kind), pos)
	if x.loaded == 0 && x.log.At(pos) == history.Header(history.Origin, int(history.Loading)) {
		x.loaded = pos
	}
}

func (x *Index) positions(kind history.Kind) *[]history.Pos {
	return &x.contexts[slices.Index(contextKinds[:], kind)]
}

// latest returns the last record of a kind before a position.
func (x *Index) latest(kind history.Kind, pos history.Pos) (_ history.Pos, found bool) {
	list := *x.positions(kind)
	if i, _ := slices.BinarySearch(list, pos); i > 0 {
		return list[i-1], true
	}
	return 0, false
}

// olderThan reports whether all the classes in a constructor's key are older than its output. Only then can the row be the class's first.
func (x *Index) olderThan(f *types.Func, cells []value.Value) bool {
	out := cells[len(cells)-1]
	var older func(sort *value.Sort, v value.Value) bool
	older = func(sort *value.Sort, v value.Value) bool {
		if x.mem.Tick(); !sort.IsContainer() || !sort.Merges {
			return !sort.Merges || v < out
		}
		content := x.content(sort, v)
		for i, cell := range content {
			if inner := x.store.SortAt(sort, content, i); inner != nil && !older(inner, cell) {
				return false
			}
		}
		return true
	}
	for col, sort := range f.Inputs {
		if !older(sort, cells[col]) {
			return false
		}
	}
	return true
}

func (x *Index) content(sort *value.Sort, container value.Value) []value.Value {
	require(x.store.Holds(sort, container))
	return x.store.Content(container)
}
