package db

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// containerTracker follows containers through unions.
//
// A container never changes. When something in it is retired, it is retired too,
// and the rows that hold it move to its successor; that makes them new to rules.
// A successor is computed only if a row asks, so the many containers that no row
// holds cost one visit each.
type containerTracker struct {
	// successor holds, by container: zero if it is canonical, else unknownSuccessor
	// or its successor plus two. Containers beyond its length are canonical.
	successor []uint32

	// holders chains, for each class or container, the containers that hold it.
	holders value.Map
	links   []holding
	indexed int // the containers below this are in holders
	scanned int // the cells that have been scanned since then, for want of holders
}

const unknownSuccessor = 1

// indexingCost is that of entering one cell in holders, in cells scanned.
const indexingCost = 24

type holding struct {
	held      value.Key
	container Value
	next      uint32 // an index in links plus one, or zero
}

func (c *containerTracker) retired(v Value) bool {
	return int(v) < len(c.successor) && c.successor[v] != 0
}

// retiredIn returns a bit for each of up to 64 containers that lie stride cells apart.
func (c *containerTracker) retiredIn(column []Value, stride int) (stale uint64) {
	for at, bit := 0, uint64(1); at < len(column); at, bit = at+stride, bit<<1 {
		if c.retired(column[at]) {
			stale |= bit
		}
	}
	return stale
}

func (d *DB) indexContainers() {
	c, store := &d.containers, d.Values
	for ; c.indexed < store.Containers(); c.indexed++ {
		container := Value(c.indexed)
		sort := store.SortOf(container)
		d.Budget.Tick()
		if !sort.Merges {
			continue
		}
		content := store.Content(container)
		for i, v := range content {
			d.Budget.Tick()
			if inner := store.SortAt(sort, content, i); inner != nil && inner.Merges {
				// A stop in between leaves a container chained twice, which does no harm.
				key := value.KeyOf(inner, v)
				budget.Reserve(d.Budget, &c.links, 1)
				first := c.holders.At(d.Budget, key)
				c.links = append(c.links, holding{key, container, *first})
				*first = uint32(len(c.links))
			}
		}
	}
}

// retireHolders retires the containers that hold any of values, and reports whether there were some.
func (d *DB) retireHolders(sort *value.Sort, values []Value) (found bool) {
	c := &d.containers
	if len(c.links) == 0 {
		return false
	}
	for _, v := range values {
		d.Budget.Tick()
		for link := c.holders.Get(value.KeyOf(sort, v)); link != 0; link = c.links[link-1].next {
			d.Budget.Tick()
			if container := c.links[link-1].container; !c.retired(container) {
				d.retireContainer(container)
				found = true
			}
		}
	}
	return found
}

func (d *DB) retireContainer(container Value) {
	c := &d.containers
	if missing := int(container) + 1 - len(c.successor); missing > 0 {
		budget.Reserve(d.Budget, &c.successor, missing)
		c.successor = c.successor[:len(c.successor)+missing]
		clear(c.successor[len(c.successor)-missing:])
	}
	if int(container) < d.marks[len(d.marks)-1].values.Containers {
		budget.Push(d.Budget, &d.journal.retired, container)
	}
	d.retire(d.Values.SortOf(container), container)
	c.successor[container] = unknownSuccessor
}

// scanContainers retires those that are not in holders and hold something retired. It indexes them
// once scanning has cost as much as that will, so one that is soon replaced is never indexed.
func (d *DB) scanContainers() {
	c, store, cells := &d.containers, d.Values, 0
	for container := Value(c.indexed); int(container) < store.Containers(); container++ {
		d.Budget.Tick()
		c.scanned, cells = c.scanned+indexingCost/8, cells+1
		if sort := store.SortOf(container); sort.Merges {
			content := store.Content(container)
			if cells += len(content); c.retired(container) {
				continue
			}
			d.Budget.Spend(len(content) / 4)
			if c.scanned += len(content); d.holdsRetired(sort, content) {
				d.retireContainer(container)
			}
		}
	}
	if c.scanned >= indexingCost*cells {
		d.indexContainers()
		c.scanned = 0
	}
}

// holdsClasses reports whether all of the content of a sort's containers is classes.
func holdsClasses(sort *value.Sort) bool {
	return (sort.Kind == value.KindVec || sort.Kind == value.KindSet) && sort.Params[0].Kind == value.KindClass
}

func (d *DB) holdsRetired(sort *value.Sort, content []Value) bool {
	if holdsClasses(sort) {
		return slices.ContainsFunc(content, func(class Value) bool { return d.classes.Merged(class) })
	}
	for i, v := range content {
		switch inner := d.Values.SortAt(sort, content, i); {
		case inner == nil || !inner.Merges:
		case inner.IsContainer() && d.containers.retired(v), !inner.IsContainer() && d.classes.Merged(v):
			return true
		}
	}
	return false
}

func (d *DB) canonicalContainer(v Value) Value {
	c, store := &d.containers, d.Values
	for c.retired(v) {
		if c.successor[v] == unknownSuccessor {
			sort, content := store.SortOf(v), store.Content(v)
			draft := store.Draft(sort, len(content))
			draft.Add(content...)
			d.canonicalize(sort, draft.Content())
			next := draft.Normalize()
			if d.History != nil {
				d.History.Append(history.Header(history.Successor, 0), v, next)
			}
			c.successor[v] = uint32(next) + 2
		}
		v = Value(c.successor[v] - 2)
	}
	return v
}

// canonicalize replaces each value in a container's content by what it has become.
func (d *DB) canonicalize(sort *value.Sort, content []Value) {
	if holdsClasses(sort) {
		d.Budget.Count(len(content) / 2)
		d.classes.FindAll(content, 1)
		return
	}
	for i, cell := range content {
		d.Budget.Count(1)
		if inner := d.Values.SortAt(sort, content, i); inner != nil {
			content[i] = d.Canonical(inner, cell)
		}
	}
}

// truncate forgets the containers from n on.
func (c *containerTracker) truncate(b *budget.Budget, n int) {
	c.successor = c.successor[:min(n, len(c.successor))]
	budget.Trim(b, &c.successor)
	if c.indexed = min(c.indexed, n); len(c.links) == 0 {
		return
	}
	if int(c.links[len(c.links)/2].container) >= n {
		c.holders.Free(b)
		budget.Free(b, &c.links)
		c.indexed = 0
	}
	for last := len(c.links) - 1; last >= 0 && int(c.links[last].container) >= n; last-- {
		*c.holders.Find(c.links[last].held) = c.links[last].next
		c.links = c.links[:last]
	}
}
