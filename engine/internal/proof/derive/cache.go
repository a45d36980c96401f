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
	if c.dropIfStale(); c.index == nil {
		c.index = newIndex(c.db, c.catalog, c.mem)
	}
	c.index.rewind(c.intact)
	c.index.catchUp()
	c.db.History.Intact()
	c.intact = c.index.read
	return c.index
}

// Tidy lets the index go if it takes too much memory. It never raises.
func (c *Cache) Tidy() {
	if c.dropIfStale(); !mayKeep(c.mem.Held(), c.mem.Budget) {
		c.forget()
	}
}

// mayKeep reports whether some bytes are only a small part of the memory that is left.
func mayKeep(bytes int, b *budget.Budget) bool { return int64(bytes) <= b.Room()/8 }

// dropIfStale lets the index go if it was stopped halfway, or if reading the history afresh is quicker than undoing what is gone.
func (c *Cache) dropIfStale() {
	if x := c.index; x != nil && !x.changing && x.log == c.db.History {
		if c.intact = min(c.intact, x.log.Intact()); c.intact >= x.read/2 {
			return
		}
	}
	c.forget()
}

func (c *Cache) forget() {
	c.mem.Close()
	c.index, c.intact = nil, 0
}
