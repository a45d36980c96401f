package derive

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// closure is a congruence closure that forgets nothing. A row is entered under its own cells and under their roots,
// and again whenever a union changes one of those. The smaller tree's rows move, so each does so a logarithmic number of times.
//
// Only the first row with a key is entered under that key, and only the first of the others with some output is
// entered under the key and that output. So no chain is long.
type closure struct {
	x       *Index
	heads   []uint32
	entries []entry
	// uses chains the rows that hold each root. latest has the start of each chain, for classes and for containers.
	uses   []use
	latest [2][]uint32

	moving            []moment
	moved, met, roots []value.Value
}

// closureBytesPerRow is about what a closure takes for a row of a few classes.
const closureBytesPerRow = 160

// entry and use are chained from the latest to the earliest, by numbers that count from 1.
type entry struct {
	at         moment
	hash, next uint32
}

type use struct {
	at   moment
	next uint32
	of   member
}

// member names a class or a container among all classes and containers.
type member uint32

func memberOf(v value.Value, isContainer bool) member {
	return member(v)<<1 | member(value.FromBool(isContainer))
}

// version is what a row is entered under.
type version struct {
	f     *types.Func
	cells []value.Value
	// rooted says that the cells are the roots that those of a row had before a moment, and not its own.
	rooted bool
	before moment
}

func (v version) hash(columns int) uint32 {
	h := value.Scatter(uint64(v.f.Table)<<1 | uint64(value.FromBool(v.rooted)))
	for _, cell := range v.cells[:columns] {
		h = value.Scatter(h + uint64(cell))
	}
	return uint32(h)
}

func newClosure(x *Index) *closure {
	c := &closure{x: x}
	c.expect(x.db.Rows())
	return c
}

func (c *closure) usesOf(m member) *uint32 {
	extend(c.x.mem, &c.latest[m&1], int(m>>1)+1)
	return &c.latest[m&1][m>>1]
}

func (c *closure) link(at moment, m member) {
	latest := c.usesOf(m)
	budget.Push(c.x.mem, &c.uses, use{at, *latest, m})
	*latest = uint32(len(c.uses))
}

// add enters a row that was added at a moment.
func (c *closure) add(at moment, f *types.Func, cells []value.Value) {
	c.enter(at, version{f: f, cells: cells})
	c.follow(at, f, cells)
	for col, root := range c.roots {
		if sort := column(f, col); sort.Merges {
			c.link(at, memberOf(root, sort.IsContainer()))
		}
	}
}

// move enters again the rows that held a root which has just gone under another.
func (c *closure) move(from, to member) {
	c.moving = c.moving[:0]
	for i := *c.usesOf(from); i != 0; i = c.uses[i-1].next {
		c.x.mem.Tick()
		budget.Push(c.x.mem, &c.moving, c.uses[i-1].at)
	}
	budget.SortFunc(c.x.mem.Budget, c.moving, cmp.Compare)
	for _, at := range slices.Compact(c.moving) {
		var f *types.Func
		f, c.moved = c.x.appendRow(c.moved[:0], at)
		c.follow(at, f, c.moved)
		c.link(at, to)
	}
}

// follow enters a row under its roots, which it leaves in c.roots.
func (c *closure) follow(at moment, f *types.Func, cells []value.Value) {
	c.findRoots(f, cells, never)
	c.enter(at, version{f, c.roots, true, never})
}

// findRoots puts in c.roots those that a row's first cells had before a moment.
func (c *closure) findRoots(f *types.Func, cells []value.Value, before moment) {
	c.roots = append(c.roots[:0], cells...)
	for col, v := range cells {
		if sort := column(f, col); sort.Merges {
			c.roots[col] = c.x.forestOf(sort).root(v, before)
		}
	}
}

func (c *closure) enter(at moment, v version) {
	columns := len(v.cells) - 1
	c.x.mem.Spend(8 + 2*columns)
	first := c.first(v, columns)
	if first != 0 && first != at {
		columns++
		first = c.first(v, columns)
	}
	if first == 0 {
		c.expect(len(c.entries) + 1)
		hash := v.hash(columns)
		budget.Push(c.x.mem, &c.entries, entry{at, hash, *c.head(hash)})
		*c.head(hash) = uint32(len(c.entries))
	}
}

// first returns the row that is entered under some columns of a version, or zero.
func (c *closure) first(v version, columns int) moment {
	hash := v.hash(columns)
	for i := *c.head(hash); i != 0; i = c.entries[i-1].next {
		e := c.entries[i-1]
		if e.hash != hash {
			continue
		}
		var g *types.Func
		g, c.met = c.x.appendRow(c.met[:0], e.at)
		c.x.mem.Spend(4 * len(c.met))
		if cells := v.cells[:columns]; g.Table == v.f.Table && (slices.Equal(c.met[:columns], cells) || v.rooted && c.x.alike(v.f, c.met, cells, v.before)) {
			return e.at
		}
	}
	return 0
}

func (c *closure) search(f *types.Func, wanted []value.Value, before moment) candidates {
	c.findRoots(f, wanted, before)
	own, rooted, key := version{f: f, cells: wanted}, version{f, c.roots, true, before}, len(inputs(f))
	found := candidates{c.first(own, len(wanted)), c.first(own, key), c.first(rooted, key), c.first(rooted, len(wanted))}
	// The first row with a key has no entry under its output, and a later row with the same cells may have one.
	if found[1] != 0 {
		if _, c.met = c.x.appendRow(c.met[:0], found[1]); slices.Equal(c.met[:len(wanted)], wanted) {
			found[0] = found[1]
		}
	}
	return found
}

func (c *closure) head(hash uint32) *uint32 { return &c.heads[int(hash)&(len(c.heads)-1)] }

// expect makes enough chains for so many entries.
func (c *closure) expect(entries int) {
	if entries < len(c.heads) {
		return
	}
	budget.Free(c.x.mem, &c.heads)
	c.heads = budget.Make[uint32](c.x.mem, 1<<bits.Len(uint(entries)))
	for i := range c.entries {
		c.x.mem.Tick()
		head := c.head(c.entries[i].hash)
		c.entries[i].next, *head = *head, uint32(i+1)
	}
}

// truncate forgets all but so many entries and uses.
func (c *closure) truncate(entries, uses int) {
	for _, e := range slices.Backward(c.entries[entries:]) {
		c.x.mem.Tick()
		*c.head(e.hash) = e.next
	}
	for _, u := range slices.Backward(c.uses[uses:]) {
		c.x.mem.Tick()
		*c.usesOf(u.of) = u.next
	}
	c.entries, c.uses = c.entries[:entries], c.uses[:uses]
}
