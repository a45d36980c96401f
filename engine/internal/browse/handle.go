package browse

import (
	"encoding/binary"
	"encoding/hex"
	"hash/fnv"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/codec"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// A class's number alone cannot be a handle. A pop or a sweep gives the number to another class, and a snapshot does not
// say which classes have merged. So a handle also has a check, which is made from the number and from a digest of the
// database's contents. Copies of a database have the same digest, and therefore the same handles.

// handleLength is the number of hexadecimal digits in a handle: 8 for the number, and 16 for the check.
const handleLength = 24

// contents tells apart the states of one database, whose version does not change when a value is interned.
type contents struct {
	version uint64
	values  value.Mark
}

func contentsOf(d *db.DB) contents { return contents{d.Version(), d.Values.Mark()} }

// Digest keeps a database's digest between requests, since computing it reads every row. The zero value holds none.
type Digest struct {
	sum   uint64
	known bool
	of    contents
}

// Handles converts between classes and handles during one request. It stands for the database as it was when it was made.
// Values may be interned since, but the rows must be as they were whenever Class is called, and at the first call of Name
// unless one of Class has come before.
type Handles struct {
	db     *db.DB
	mem    *budget.Account
	digest *Digest

	// sorts has one more than the sort's ID for each class that the first scanned tables hold.
	sorts   []uint32
	scanned int
	walker  walker
}

// NewHandles returns the handles of a database in its present state. Their working room is charged to mem.
func NewHandles(d *db.DB, digest *Digest, mem *budget.Account) *Handles {
	if now := contentsOf(d); digest.of != now {
		*digest = Digest{of: now}
	}
	return &Handles{db: d, mem: mem, digest: digest, walker: walker{store: d.Values, mem: mem}}
}

// Restored is told that the request has been rolled back to where the handles were made, so that their digest can serve again.
func (h *Handles) Restored() { h.digest.of = contentsOf(h.db) }

// mix folds a number into a sum. Different sums stay different, and so do different numbers.
func mix(sum, n uint64) uint64 {
	sum = (sum ^ n) * 0x9E3779B97F4A7C15
	return sum ^ sum>>32
}

// digestOf hashes the live rows, and all that gives their cells a meaning: the tables' sorts, and the values up to a mark.
func digestOf(d *db.DB, values value.Mark) uint64 {
	hash := fnv.New64a()
	w := codec.NewWriter(hash, d.Budget.Poll)
	d.Values.SaveAtoms(w, value.Mark{}, values)
	d.Values.SaveContainers(w, value.Mark{}, values)
	for container := range value.Value(values.Containers) {
		if d.Budget.Tick(); d.Values.SortOf(container).Kind == value.KindFn {
			w.String(d.Values.Targets[d.Values.Content(container)[0]].Name)
		}
	}
	for _, t := range d.Tables {
		if d.Budget.Tick(); t.Live() == 0 {
			continue
		}
		w.String(t.Name)
		for _, sort := range t.Columns {
			w.String(sort.Name)
		}
		w.Int(t.Live())
		w.Uint(digestRows(t, d.Budget))
	}
	w.Close()
	return hash.Sum64()
}

func digestRows(t *db.Table, b *budget.Budget) uint64 {
	sum := uint64(t.ID) + 1
	for row := range t.Len() {
		if b.Spend(1 + t.Width()/4); t.Dead(row) {
			continue
		}
		for _, v := range t.Row(row) {
			sum = mix(sum, uint64(v))
		}
		if t.Subsumed(row) {
			sum = mix(sum, 1<<32)
		}
	}
	return sum
}

// Name returns the handle of a class.
func (h *Handles) Name(class value.Value) string {
	if !h.digest.known {
		h.digest.sum = digestOf(h.db, h.digest.of.values)
		h.digest.known = true
	}
	var handle [handleLength / 2]byte
	binary.BigEndian.PutUint32(handle[:], uint32(class))
	binary.BigEndian.PutUint64(handle[4:], mix(mix(h.digest.sum, uint64(class)), 0))
	return hex.EncodeToString(handle[:])
}

// Class returns the class that a handle stands for.
func (h *Handles) Class(handle string) (*value.Sort, value.Value) {
	var number [handleLength / 2]byte
	ok := len(handle) == handleLength
	if ok {
		_, err := hex.Decode(number[:], []byte(handle))
		ok = err == nil
	}
	if !ok {
		fault.Raise(fault.Invalid, fault.Pos{}, "%q is not a handle", fault.Clip(handle))
	}
	// Anyone can compute a check, so the class must also be found in a row, which gives its sort.
	if class := value.Value(binary.BigEndian.Uint32(number[:])); handle == h.Name(class) {
		if sort := h.sortOf(class); sort != nil {
			return sort, class
		}
	}
	fault.RaiseHint(fault.Stale, fault.Pos{}, "look the class up again; to follow a class through changes, make it the value of a global",
		"the handle %s is stale: the database has changed since it was given out, or it comes from another", handle)
	return nil, 0
}

// sortOf returns the sort of a class, or nil if no live row holds it. It reads only as many tables as it must.
func (h *Handles) sortOf(class value.Value) *value.Sort {
	if h.sorts == nil {
		h.sorts = budget.Make[uint32](h.mem, h.db.Classes())
	}
	if int(class) >= len(h.sorts) {
		return nil
	}
	for ; h.sorts[class] == 0 && h.scanned < len(h.db.Tables); h.scanned++ {
		t := h.db.Tables[h.scanned]
		for col := range t.Columns {
			h.walker.column(t, col, func(_ uint32, sort *value.Sort, class value.Value) { h.sorts[class] = uint32(sort.ID) + 1 })
		}
	}
	if h.sorts[class] == 0 {
		return nil
	}
	return h.db.Values.Sorts[h.sorts[class]-1]
}
