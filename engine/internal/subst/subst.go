// Package subst copies the part of an e-graph that a substitution changes.
//
// It first finds what the root reaches, and which of that leads to a replaced class. It then copies those classes
// from the leaves up, with all their rows. Nothing here recurses, so terms may be of any depth.
package subst

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/index"
	"github.com/egglogd/egglogd/engine/internal/rowset"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// vertex is a class or a container that the root reaches.
type vertex struct {
	sort         *value.Sort
	value, image value.Value
	// users is the first of a list of links.
	users uint32
	// affected says that it is or leads to a replaced class, and named that image has its copy.
	affected, named bool
}

// edge is a row of a class, or the content of a container, for which table is nil.
type edge struct {
	table       *db.Table
	row, vertex uint32
	// waiting counts its children that are affected and not named.
	waiting uint32
}

// link says that an edge has a vertex as a child. Links are numbered from 1.
type link struct{ edge, next uint32 }

type copier struct {
	db       *db.DB
	mem      *budget.Account
	onRead   func(t *db.Table, key []value.Value)
	makers   map[*value.Sort][]*db.Table
	place    value.Map // a vertex's number plus one
	vertices []vertex
	edges    []edge
	links    []link
	cells    []value.Value
}

// Apply returns the class of the root in which the keys of a map of classes have been replaced by their values, all at once.
// OnRead, which may be nil, is told of each row that is copied. If the copy fails, some of it may have been added.
func Apply(d *db.DB, sort *value.Sort, root, replacements value.Value, onRead func(t *db.Table, key []value.Value)) value.Value {
	c := &copier{db: d, mem: d.Budget.Open(), onRead: onRead, makers: map[*value.Sort][]*db.Table{}}
	defer c.mem.Close()
	entries, keys := d.Values.Content(replacements), d.Values.SortOf(replacements).Params[0]
	if len(entries) == 0 {
		return root
	}
	var replaced []uint32
	for entry := range slices.Chunk(entries, 2) {
		id := c.vertexOf(keys, entry[0])
		v := &c.vertices[id]
		v.image, v.affected, v.named = entry[1], true, true
		budget.Push(c.mem, &replaced, id)
	}
	top := c.vertexOf(sort, root)
	c.explore(len(replaced))
	if c.mark(replaced); !c.vertices[top].affected {
		return root
	}
	c.copyAll()
	return c.vertices[top].image
}

func (c *copier) vertexOf(sort *value.Sort, v value.Value) uint32 {
	c.mem.Count(4)
	place := c.place.At(c.mem, value.KeyOf(sort, v))
	if *place == 0 {
		budget.Push(c.mem, &c.vertices, vertex{sort: sort, value: v, image: v})
		*place = uint32(len(c.vertices))
	}
	return *place - 1
}

// explore adds the edges of the vertices from a number on, and the vertices that those reach.
func (c *copier) explore(from int) {
	c.mem.Count(len(c.db.Tables))
	for _, t := range c.db.Tables {
		if t.Nodes && t.Live() > 0 {
			c.mem.Charge(16)
			c.makers[t.Output()] = append(c.makers[t.Output()], t)
		}
	}
	for id := uint32(from); int(id) < len(c.vertices); id++ {
		first := uint32(len(c.edges))
		if c.vertices[id].sort.IsContainer() {
			budget.Push(c.mem, &c.edges, edge{vertex: id})
		} else {
			c.addRows(id)
		}
		for e := first; int(e) < len(c.edges); e++ {
			c.eachChild(&c.edges[e], func(sort *value.Sort, cell *value.Value) {
				number := c.vertexOf(sort, *cell)
				child := &c.vertices[number]
				budget.Push(c.mem, &c.links, link{e, child.users})
				child.users = uint32(len(c.links))
			})
		}
	}
}

// addRows adds the rows of a class as it was when the iteration began. A class that is newer has the row that made it.
func (c *copier) addRows(id uint32) {
	class, first := c.vertices[id].value, len(c.edges)
	for _, t := range c.makers[c.vertices[id].sort] {
		c.mem.Count(2)
		rows, newest := byOutput(t), len(c.edges)
		for at := rows.Get(uint32(class)).First(); at != 0; at = rows.Chain()[at-1] {
			if c.mem.Tick(); !t.Skipped(at-1, rowset.DeadOrHidden) {
				budget.Push(c.mem, &c.edges, edge{table: t, row: at - 1, vertex: id})
			}
		}
		slices.Reverse(c.edges[newest:])
	}
	isNew := func(e edge) bool { return e.row >= e.table.Visible() }
	if own := c.edges[first:]; slices.ContainsFunc(own, func(e edge) bool { return !isNew(e) }) {
		c.edges = c.edges[:first+len(slices.DeleteFunc(own, isNew))]
	}
}

// byOutput returns an index that also has the rows of the running iteration. The searches of that iteration must not
// see those, so its spec has a condition that always holds and that no search has.
func byOutput(t *db.Table) *index.Groups {
	out := t.Width() - 1
	rows := t.Index(index.Spec{Cols: []int{out}, Equal: [][2]int{{out, out}}, Skip: rowset.DeadOrHidden})
	rows.Extend(t.Len())
	return rows
}

// eachChild puts a copy of an edge's cells in c.cells, and visits those that may hold classes.
func (c *copier) eachChild(e *edge, visit func(sort *value.Sort, cell *value.Value)) {
	var cells []value.Value
	of, store := c.vertices[e.vertex].sort, c.db.Values
	if e.table != nil {
		cells = e.table.Rows().Key(e.row)
	} else {
		cells = store.Content(c.vertices[e.vertex].value)
	}
	c.cells = c.cells[:0]
	budget.Reserve(c.mem, &c.cells, len(cells))
	c.cells = append(c.cells, cells...)
	for i := range cells {
		var sort *value.Sort
		if c.mem.Count(1); e.table != nil {
			sort = e.table.Columns[i]
		} else {
			sort = store.SortAt(of, cells, i)
		}
		if sort != nil && sort.Merges {
			visit(sort, &c.cells[i])
		}
	}
}

func (c *copier) eachUser(id uint32, visit func(e uint32)) {
	for at := c.vertices[id].users; at != 0; at = c.links[at-1].next {
		c.mem.Count(1)
		visit(c.links[at-1].edge)
	}
}

// mark finds the vertices that lead to the given ones, and counts what each edge waits for.
func (c *copier) mark(affected []uint32) {
	for i := 0; i < len(affected); i++ {
		named := c.vertices[affected[i]].named
		c.eachUser(affected[i], func(user uint32) {
			e := &c.edges[user]
			if !named {
				e.waiting++
			}
			if v := &c.vertices[e.vertex]; !v.affected {
				v.affected = true
				budget.Push(c.mem, &affected, e.vertex)
			}
		})
	}
}

// copyAll copies each edge of an affected vertex once its children have their copies.
func (c *copier) copyAll() {
	var ready []uint32
	for id, e := range c.edges {
		if c.mem.Count(1); e.waiting == 0 && c.vertices[e.vertex].affected {
			budget.Push(c.mem, &ready, uint32(id))
		}
	}
	for i := 0; i < len(ready); i++ {
		e := &c.edges[ready[i]]
		v := &c.vertices[e.vertex]
		if c.copy(e, v); v.named {
			continue
		}
		v.named = true
		c.eachUser(e.vertex, func(user uint32) {
			if c.edges[user].waiting--; c.edges[user].waiting == 0 {
				budget.Push(c.mem, &ready, user)
			}
		})
	}
	for _, v := range c.vertices {
		if c.mem.Count(1); v.affected && !v.named && !v.sort.IsContainer() {
			fault.RaiseHint(fault.Invalid, fault.Pos{}, "give that class a term that is finite and not subsumed",
				"unstable-subst cannot copy a class of %s, all of whose terms are endless", fault.Clip(v.sort.Name))
		}
	}
}

// copy adds the copy of one of v's edges. The first gives v its image.
func (c *copier) copy(e *edge, v *vertex) {
	c.mem.Count(8)
	c.eachChild(e, func(sort *value.Sort, cell *value.Value) {
		*cell = c.vertices[c.place.Get(value.KeyOf(sort, *cell))-1].image
	})
	if e.table == nil {
		draft := c.db.Values.Draft(v.sort, len(c.cells))
		draft.Add(c.cells...)
		v.image = draft.Normalize()
		return
	}
	if c.onRead != nil {
		c.onRead(e.table, e.table.Rows().Key(e.row))
	}
	if v.named {
		e.table.EquateBatch(c.cells, []value.Value{v.image}, false)
	} else {
		v.image = e.table.Intern(c.cells)
	}
}
