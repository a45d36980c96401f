package derive

import (
	"math"
	"math/bits"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// rowIndex finds a row by what it had become at any moment. It is a congruence closure that forgets nothing: a row is
// entered under the roots of its key, and again whenever a union changes one of those. The smaller tree's rows move,
// so each does so a logarithmic number of times.
//
// Only the first row with a key is entered under that key. Those with other outputs are entered under the key and
// their output, and a row that is equal to an earlier one is left out. So no chain is long.
type rowIndex struct {
	heads   []uint32
	entries []rowEntry
	uses    []rowUse
	// Working room for the cells of rows, and for their roots.
	moved, met, roots []value.Value
}

// rowEntry and rowUse are chained from the latest to the earliest, by numbers that count from 1.
type rowEntry struct {
	at         moment
	hash, next uint32
}

type rowUse struct {
	entry, next uint32
	of          member
}

// member names a class or a container among all classes and containers.
type member uint32

const (
	containerBit member = 1 << 31
	anyMember    member = math.MaxUint32
)

func memberOf(sort *value.Sort, v value.Value) member {
	if sort.IsContainer() {
		return member(v) | containerBit
	}
	return member(v)
}

func (x *Index) usesOf(m member) *uint32 {
	if m&containerBit != 0 {
		return &x.containers.nodes[m&^containerBit].uses
	}
	return &x.classes.nodes[m].uses
}

// forestOf returns the forest of a sort that holds classes. A container is united with its successor.
func (x *Index) forestOf(sort *value.Sort) *forest {
	if sort.IsContainer() {
		return &x.containers
	}
	return &x.classes
}

// rootsOf returns a row with its first n cells replaced by their roots before a moment. It is valid until the next call.
func (x *Index) rootsOf(f *types.Func, cells []value.Value, n int, before moment) []value.Value {
	x.rows.roots = append(x.rows.roots[:0], cells...)
	roots := x.rows.roots
	for col, v := range cells[:n] {
		if sort := column(f, col); sort.Merges {
			roots[col] = x.forestOf(sort).root(v, before)
		}
	}
	return roots
}

// hashes returns the hash of a row's key, and that of the whole row.
func hashes(f *types.Func, cells []value.Value) (key, row uint32) {
	h, last := value.Scatter(uint64(f.Table)), len(cells)-1
	for _, v := range cells[:last] {
		h = value.Scatter(h + uint64(v))
	}
	return uint32(h), uint32(value.Scatter(h + uint64(cells[last])))
}

// addRow enters a row that was added at a moment.
func (x *Index) addRow(at moment, f *types.Func, cells []value.Value) {
	// Its own cells are how queries know it, and it needs no union to be proved in those.
	if key := len(cells) - 1; !slices.Equal(x.follow(at, f, cells, anyMember)[:key], cells[:key]) {
		x.enter(at, f, cells, cells)
	}
}

// moveRows enters again the rows that held a root which has just gone under another.
func (x *Index) moveRows(from, to member) {
	r := &x.rows
	for use := *x.usesOf(from); use != 0; use = r.uses[use-1].next {
		var f *types.Func
		at := r.entries[r.uses[use-1].entry-1].at
		f, r.moved = x.appendRow(r.moved[:0], at)
		x.follow(at, f, r.moved, to)
	}
}

// follow enters a row under its roots, which it returns. It links the row to the one root that is new to it, or to all.
func (x *Index) follow(at moment, f *types.Func, cells []value.Value, fresh member) (roots []value.Value) {
	roots = x.rootsOf(f, cells, len(cells), never)
	for col, root := range roots[:x.enter(at, f, cells, roots)] {
		sort := column(f, col)
		if m := memberOf(sort, root); sort.Merges && (fresh == anyMember || fresh == m || col == len(roots)-1) {
			latest := x.usesOf(m)
			budget.Push(x.mem, &x.rows.uses, rowUse{uint32(len(x.rows.entries)), *latest, m})
			*latest = uint32(len(x.rows.uses))
		}
	}
	return roots
}

// enter adds an entry for a row under a version of its cells. It returns the number of columns that the entry goes
// by, which is also zero if an equal row has one already.
func (x *Index) enter(at moment, f *types.Func, cells, version []value.Value) (columns int) {
	x.mem.Spend(8 + 2*len(cells))
	last, taken, known := len(cells)-1, false, false
	byKey, byRow := hashes(f, version)
	compare := func(_ moment, was []value.Value) {
		if x.alike(f, was, cells[:last], never) {
			taken, known = true, known || x.equalBefore(f.Output, was[last], cells[last], never)
		}
	}
	if x.visit(f, byKey, compare); !taken {
		x.rows.add(at, byKey, x.mem)
		return last
	}
	if !known {
		x.visit(f, byRow, compare)
	}
	if known {
		return 0
	}
	x.rows.add(at, byRow, x.mem)
	return len(cells)
}

// visit visits the rows of a table that are entered under a hash. The cells are valid only during the call.
func (x *Index) visit(f *types.Func, hash uint32, visit func(at moment, cells []value.Value)) {
	r := &x.rows
	for i := *r.head(hash); i != 0; i = r.entries[i-1].next {
		if e := &r.entries[i-1]; e.hash == hash {
			var g *types.Func
			g, r.met = x.appendRow(r.met[:0], e.at)
			if x.mem.Spend(4 * len(r.met)); g.Table == f.Table {
				visit(e.at, r.met)
			}
		}
	}
}

func (x *Index) equalBefore(sort *value.Sort, a, b value.Value, before moment) bool {
	return a == b || sort.Merges && x.forestOf(sort).equalBefore(a, b, before)
}

// alike reports whether a row's first cells had become equal to the given ones before a moment.
func (x *Index) alike(f *types.Func, was, cells []value.Value, before moment) bool {
	for col, v := range cells {
		if !x.equalBefore(column(f, col), was[col], v, before) {
			return false
		}
	}
	return true
}

func (r *rowIndex) head(hash uint32) *uint32 { return &r.heads[int(hash)&(len(r.heads)-1)] }

func (r *rowIndex) add(at moment, hash uint32, mem *budget.Account) {
	r.expect(len(r.entries)+1, mem)
	head := r.head(hash)
	budget.Push(mem, &r.entries, rowEntry{at, hash, *head})
	*head = uint32(len(r.entries))
}

// expect makes enough chains for so many entries.
func (r *rowIndex) expect(entries int, mem *budget.Account) {
	if entries < len(r.heads) {
		return
	}
	budget.Free(mem, &r.heads)
	r.heads = budget.Make[uint32](mem, 1<<bits.Len(uint(entries)))
	for i := range r.entries {
		mem.Tick()
		head := r.head(r.entries[i].hash)
		r.entries[i].next, *head = *head, uint32(i+1)
	}
}

// truncateRows forgets all but so many entries and uses.
func (x *Index) truncateRows(entries, uses int) {
	r := &x.rows
	for _, e := range slices.Backward(r.entries[entries:]) {
		x.mem.Tick()
		*r.head(e.hash) = e.next
	}
	for _, u := range slices.Backward(r.uses[uses:]) {
		x.mem.Tick()
		*x.usesOf(u.of) = u.next
	}
	r.entries, r.uses = r.entries[:entries], r.uses[:uses]
}

// anyClass stands for the output of a constructor's row, where any will do.
const anyClass = history.Nothing

// find is search for a row that must have been there.
func (x *Index) find(f *types.Func, cells []value.Value, before moment) moment {
	at := x.search(f, cells, before)
	require(at != never)
	return at
}

// search returns when a row was added that had become the given one before a moment, or never. Of those that are
// entered, it takes the one with the fewest different cells, since each of those needs a proof.
func (x *Index) search(f *types.Func, cells []value.Value, before moment) moment {
	wanted := cells
	if last := len(cells) - 1; f.Constructor && cells[last] == anyClass {
		wanted = cells[:last]
	}
	best, fewest := never, math.MaxInt
	consider := func(at moment, was []value.Value) {
		if at >= before || !x.alike(f, was, wanted, before) {
			return
		}
		different := 0
		for col, v := range wanted {
			if was[col] != v {
				different++
			}
		}
		if different < fewest || different == fewest && at < best {
			best, fewest = at, different
		}
	}
	for _, version := range [][]value.Value{cells, x.rootsOf(f, cells, len(wanted), before)} {
		byKey, byRow := hashes(f, version)
		x.visit(f, byKey, consider)
		x.visit(f, byRow, consider)
	}
	return best
}
