// Package derive builds proofs from an engine's history.
//
// Every class was born with one row, and so stands for one ground term. The history tells which rows
// were added and which classes united, and when. To explain a row that a rule has matched, the deriver
// finds a row that was added earlier and had become that one, and the unions through which it had.
// Every reason is earlier than what it explains, so the search ends, and the present database is never asked.
package derive

import (
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Index is a history made searchable. It is valid until the history or the catalog changes.
type Index struct {
	reader
	db     *db.DB
	forest forest
	// births holds, by class, the moment of its first row, or zero if that is unknown.
	births []moment
	// successors holds, by container, the moment at which it was replaced, or zero.
	successors []moment
	// The positions of the File and Origin records.
	files, origins []history.Pos

	// rows lists the moments at which rows were added. They are chained in order of time, by the hash of
	// their table and of what their key has become by now, which is the same for all versions of one row.
	rows        []moment
	next, heads []uint32
	// finals holds what each class has become by now.
	finals []value.Value
}

// NewIndex reads the whole history of a database. Its memory is charged to mem.
func NewIndex(d *db.DB, catalog *types.Catalog, mem *budget.Account) *Index {
	x := &Index{db: d, reader: reader{
		log: d.History, store: d.Values, catalog: catalog, mem: mem,
		rules: budget.Make[*layout](mem, len(catalog.Rules)), merges: budget.Make[*layout](mem, len(catalog.Funcs)),
	}}
	x.forest.nodes, x.births = budget.Make[forestNode](mem, d.Classes()), budget.Make[moment](mem, d.Classes())
	x.successors = budget.Make[moment](mem, d.Values.Containers())
	rows := 0
	x.walk(visitor{
		row:   func(moment, *types.Func, []value.Value) { rows++ },
		union: func(at moment, a, b value.Value) { x.forest.unite(edge{at, a, b}, mem) },
		birth: func(at moment, class value.Value) {
			require(int(class) < len(x.births))
			x.births[class] = at
		},
		successor: func(at moment, old, next value.Value) {
			// A container is replaced once, by one that has not been, so a chain of successors has an end.
			require(int(max(old, next)) < len(x.successors) && old != next && x.successors[old] == 0 && x.successors[next] == 0)
			x.successors[old] = at
		},
		context: func(pos history.Pos, kind history.Kind) {
			if kind == history.File {
				budget.Push(mem, &x.files, pos)
			} else {
				budget.Push(mem, &x.origins, pos)
			}
		},
	})
	x.chainRows(rows)
	return x
}

func (x *Index) chainRows(rows int) {
	x.finals = budget.Make[value.Value](x.mem, len(x.births))
	// The oldest of equal classes is their leader. Until the loop reaches a root, that holds its leader plus one.
	for i := range x.finals {
		x.mem.Tick()
		class := value.Value(i)
		switch root := x.forest.root(class, never); {
		case root < class:
			x.finals[class] = x.finals[root]
		case x.finals[root] == 0:
			x.finals[root] = class + 1
			fallthrough
		default:
			x.finals[class] = x.finals[root] - 1
		}
	}
	x.rows, x.next = budget.Make[moment](x.mem, rows)[:0], budget.Make[uint32](x.mem, rows)[:0]
	x.heads = budget.Make[uint32](x.mem, 1<<bits.Len(uint(rows/2)))
	x.walk(visitor{row: func(at moment, f *types.Func, cells []value.Value) {
		x.rows, x.next = append(x.rows, at), append(x.next, x.hash(f, cells))
		if out := cells[len(cells)-1]; f.Constructor && int(out) < len(x.births) && x.births[out] == 0 && x.olderThan(f, cells) {
			x.births[out] = at // the class was made while nothing was recorded
		}
	}})
	for i := rows - 1; i >= 0; i-- {
		x.mem.Tick()
		head := &x.heads[x.next[i]]
		x.next[i], *head = *head, uint32(i+1)
	}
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

// successor returns the container that has replaced one before a moment, and when.
func (x *Index) successor(container value.Value, before moment) (next value.Value, at moment, ok bool) {
	if int(container) < len(x.successors) {
		at = x.successors[container]
	}
	if at == 0 || at >= before {
		return container, 0, false
	}
	x.mem.Tick()
	return x.log.At(at.pos() + 2), at, true
}

// final returns what a value has become by now.
func (x *Index) final(sort *value.Sort, v value.Value) value.Value {
	if sort.Kind == value.KindClass {
		require(int(v) < len(x.finals))
		return x.finals[v]
	}
	for more := sort.Merges; more; {
		v, _, more = x.successor(v, never)
	}
	return v
}

func (x *Index) hash(f *types.Func, cells []value.Value) uint32 {
	h := uint64(f.Table)
	for col, sort := range inputs(f) {
		h = value.Scatter(h) + uint64(x.final(sort, cells[col]))
	}
	return uint32(value.Scatter(h)) & uint32(len(x.heads)-1)
}

// became reports whether a value had become another before a moment.
func (x *Index) became(sort *value.Sort, was, v value.Value, before moment) bool {
	if sort.Kind == value.KindClass {
		return x.forest.equalBefore(was, v, before)
	}
	for more := sort.Merges; more && was != v; {
		was, _, more = x.successor(was, before)
	}
	return was == v
}

// anyClass stands for the output of a constructor's row, where any will do.
const anyClass = history.Nothing

// find returns when a row was added that had become the given one before a moment. Of the
// first few, it takes the one with the fewest different cells, since each of those needs a proof.
func (x *Index) find(f *types.Func, cells []value.Value, before moment) moment {
	const enough = 16
	var room []value.Value
	best, fewest, found := moment(0), math.MaxInt, 0
	for i := x.heads[x.hash(f, cells)]; i != 0 && x.rows[i-1] < before && found < enough && fewest > 0; i = x.next[i-1] {
		var g *types.Func
		g, room = x.appendRow(room[:0], x.rows[i-1])
		x.mem.Spend(4 * len(room))
		if g.Table != f.Table {
			continue
		}
		different, fits := 0, true
		for col, v := range cells {
			if room[col] != v && (col < len(cells)-1 || !f.Constructor || v != anyClass) {
				different, fits = different+1, fits && x.became(column(f, col), room[col], v, before)
			}
		}
		if fits {
			if found++; different < fewest {
				best, fewest = x.rows[i-1], different
			}
		}
	}
	require(best != 0)
	return best
}

// origin returns where a record comes from that no rule accounts for.
func (x *Index) origin(pos history.Pos) (source history.Source, place string) {
	file, _ := slices.BinarySearch(x.files, pos)
	origin, _ := slices.BinarySearch(x.origins, pos)
	require(file > 0 && origin > 0)
	_, id := history.Split(x.log.At(x.origins[origin-1]))
	if line := x.log.At(x.origins[origin-1] + 1); line > 0 {
		place = fmt.Sprintf("%s:%d", x.log.FileName(x.files[file-1]), line)
	}
	return history.Source(id), place
}
