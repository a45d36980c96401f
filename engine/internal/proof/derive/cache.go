package derive

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// Cache keeps an index from one proof to the next, so that a proof after a small change reads only that change.
// No proof depends on whether it has done so.
type Cache struct {
	db      *db.DB
	catalog *types.Catalog
	mem     *budget.Account
	index   *Index
	// intact is how much of the history that the index has read is still in place.
	intact history.Pos
}

// NewCache returns an empty cache, which is charged to the database's budget.
func NewCache(d *db.DB, catalog *types.Catalog) *Cache {
	return &Cache{db: d, catalog: catalog, mem: d.Budget.Open()}
}

// Index returns the index of the history as it is now. It is valid until the history changes, or the next Tidy.
func (c *Cache) Index() *Index {
	c.dropIfStale()
	x := c.index
	// An index that is stopped halfway is of no use.
	defer func() {
		if c.index == nil {
			c.forget()
		}
	}()
	if c.index = nil; x == nil {
		x = newIndex(c.db, c.catalog, c.mem)
	}
	x.rewind(c.intact)
	x.catchUp()
	c.db.History.Intact()
	c.index, c.intact = x, x.read
	return x
}

// Tidy lets the index go if it takes more than a small part of the memory that is left. It never raises.
func (c *Cache) Tidy() {
	const share = 8
	if c.dropIfStale(); c.index != nil && int64(c.mem.Held()) > c.db.Budget.Room()/share {
		c.forget()
	}
}

// dropIfStale lets the index go if reading the history afresh is quicker than undoing what is gone from it.
func (c *Cache) dropIfStale() {
	if c.index == nil {
		return
	}
	if log := c.db.History; log == c.index.log {
		if c.intact = min(c.intact, log.Intact()); c.intact >= c.index.read/2 {
			return
		}
	}
	c.forget()
}

func (c *Cache) forget() {
	c.mem.Close()
	c.index, c.intact = nil, 0
}
