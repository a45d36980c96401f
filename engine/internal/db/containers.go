package db

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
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
}

const unknownSuccessor = 1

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
	if d.indexContainers(); len(c.links) == 0 {
		return false
	}
	budget.Reserve(d.Budget, &c.successor, c.indexed-len(c.successor))
	for len(c.successor) < c.indexed {
		c.successor = append(c.successor, 0)
	}
	for _, v := range values {
		d.Budget.Tick()
		for link := c.holders.Get(value.KeyOf(sort, v)); link != 0; link = c.links[link-1].next {
			d.Budget.Tick()
			container := c.links[link-1].container
			if c.retired(container) {
				continue
			}
			if int(container) < d.marks[len(d.marks)-1].values.Containers {
				budget.Push(d.Budget, &d.journal.retired, container)
			}
			d.retire(d.Values.SortOf(container), container)
			c.successor[container], found = unknownSuccessor, true
		}
	}
	return found
}

func (d *DB) canonicalContainer(v Value) Value {
	c, store := &d.containers, d.Values
	for c.retired(v) {
		if c.successor[v] == unknownSuccessor {
			sort, content := store.SortOf(v), store.Content(v)
			draft := store.Draft(sort, len(content))
			for i, cell := range content {
				d.Budget.Tick()
				if inner := store.SortAt(sort, content, i); inner != nil {
					cell = d.Canonical(inner, cell)
				}
				draft.Add(cell)
			}
			c.successor[v] = uint32(draft.Normalize()) + 2
		}
		v = Value(c.successor[v] - 2)
	}
	return v
}

// truncate forgets the containers from n on.
func (c *containerTracker) truncate(b *budget.Budget, n int) {
	c.successor = c.successor[:min(n, len(c.successor))]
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
