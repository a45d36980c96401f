package db

import "sync/atomic"

// View is the rows of a table that queries can see. It stays the same until Settle, and may
// be read while another goroutine runs actions, since those only add rows beyond its end.
//
// It keeps alive the arrays that it was made from, even if the table outgrows them. So it should be closed.
type View struct {
	rowSet
	// Table may be used only while the budget is not overlapped.
	Table *Table
	// slots are those of the key index, from the first lookup on.
	slots  []uint32
	direct bool
	filter *keyFilter
}

// Open sets the view to what queries can see of its table now.
func (v *View) Open() {
	t := v.Table
	v.rowSet, v.slots, v.filter = t.rowSet, nil, t.filter
	v.n, v.live = t.Visible(), t.LiveVisible()
}

// Close lets go of the table's arrays.
func (v *View) Close() { v.cells, v.states, v.slots, v.filter = nil, nil, nil, nil }

// ForgetLookups zeroes the counts of lookups that decide when the table gets a filter or shortcuts.
func (v *View) ForgetLookups() {
	if f := v.Table.filter; f != nil {
		f.probes = 0
	}
	for _, x := range v.Table.indexes {
		x.shortcuts.passed = 0
	}
}

// Index is Table.Index.
func (v *View) Index(cols ...int) *Index {
	v.Table.db.Budget.CatchUp()
	return v.Table.Index(cols...)
}

func (v *View) openKeys() {
	t := v.Table
	if t.db.Budget.CatchUp(); t.keys.slots == nil {
		t.growKeys()
	}
	v.slots, v.direct, t.keys.viewed = t.keys.slots, t.keys.direct, t.db.Budget.Crew != nil
}

// FindFiltered is Find for a key that may well be absent. It asks the table's filter first, if screens have made one.
func (v *View) FindFiltered(key []Value) uint32 {
	if f := v.filter; f != nil && f.covered >= v.n && !f.mayHave(filterHash(key)) {
		return NoRow
	}
	return v.Find(key)
}

// Find returns the live row of a key, or NoRow.
func (v *View) Find(key []Value) uint32 {
	if v.slots == nil {
		v.openKeys()
	}
	row := NoRow
	if !v.direct {
		row = v.probe(key, hashKey(key))
	} else if int(key[0]) < len(v.slots) {
		row = atomic.LoadUint32(&v.slots[key[0]]) - 1
	}
	if row >= v.n || v.live != int(v.n) && v.Dead(row) {
		return NoRow
	}
	return row
}

// probe returns the latest row of a key, or NoRow if that is not in the view. A slot
// that is being filled meanwhile was free or had a dead row, so it makes no difference.
func (v *View) probe(key []Value, hash uint64) uint32 {
	slots := v.slots
	mask := uint32(len(slots) - 1)
	tag := uint32(hash>>32) &^ mask
next:
	for i := uint32(hash) & mask; ; i = (i + 1) & mask {
		slot := atomic.LoadUint32(&slots[i])
		if slot == 0 {
			return NoRow
		}
		row := (slot ^ tag) - 1
		if row >= v.n {
			continue // the tag differs, or the row is too new
		}
		cells := v.cells[int(row)*v.width:][:len(key)]
		for j, cell := range key {
			if cells[j] != cell {
				continue next
			}
		}
		return row
	}
}
