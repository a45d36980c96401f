package db

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/index"
	"github.com/egglogd/egglogd/engine/internal/rowset"
)

// MaxBatch is the most keys that one batch may hold.
const MaxBatch = rowset.MaxBatch

// pending is what has happened since the last Settle and has yet to reach the tables.
type pending struct {
	deletes   []rowRef
	staged    []*Table // those with staged rows
	sorts     []int    // those with retired values
	conflicts []conflict
	prunes    []*index.Groups
	// The tables of a round of rebuilding, and the unions that it has found.
	inRound bool
	queue   []*Table
	unions  []union
	asked   []askedUnion
}

// conflict is two outputs for the key of a row of a :no-merge function. Rebuilding may yet make them equal.
type conflict struct {
	table         *Table
	row           uint32
	old, proposed Value
}

// Conflict is the Detail of a failure of the kind fault.Conflict.
type Conflict struct {
	Table         int
	Key           []Value
	Old, Proposed Value
}

// Intern returns the class of a constructor's key, making both if need be.
func (t *Table) Intern(key []Value) Value { return t.intern(key, index.Hash(key)) }

func (t *Table) intern(key []Value, hash uint64) Value {
	row, at := t.keys.Seek(key, hash)
	if row != NoRow {
		return t.Out(row)
	}
	class := t.db.NewClass()
	if t.add(at, key, class); t.db.describing() {
		t.describeRow(history.Born, key, class)
	}
	return class
}

// equate makes a constructor's key a member of a class. A new row goes straight into it, unless it must stay apart until Settle.
func (t *Table) equate(key []Value, hash uint64, class Value, apart bool) {
	switch row, at := t.keys.Seek(key, hash); {
	case row == NoRow && apart:
		row = t.set.Len
		t.collide(row, t.intern(key, hash), class)
	case row == NoRow:
		t.add(at, key, class)
	case t.Deletable && row < t.Visible():
		// If this iteration deletes the row, the new one replaces it instead of joining its class.
		t.staged.add(t, key, class, false)
	default:
		t.collide(row, t.Out(row), class)
	}
}

// InternBatch is Intern for len(classes) keys, which lie one after the other.
// A merge expression must not call it: the batch being merged is using the scratch room.
func (t *Table) InternBatch(keys, classes []Value) {
	n := t.set.Width - 1
	if t.readyToPlace(len(classes)) && !t.db.describing() {
		first := t.set.Len
		rows := t.place(keys, n, classes, 1, len(classes))
		for at, class := int(first)*t.set.Width+n, t.db.classes.Add(int(t.set.Len-first)); at < len(t.set.Cells); at, class = at+t.set.Width, class+1 {
			t.set.Cells[at] = class
		}
		for i, row := range rows {
			classes[i] = t.Out(row)
		}
		return
	}
	for i, hash := range t.keys.Begin(&t.db.scratch.batch, keys, n, len(classes)) {
		classes[i] = t.intern(keys[i*n:][:n], hash)
	}
}

// EquateBatch makes each key of a constructor a member of its class. If apart is set,
// a new key has a class of its own until Settle, so that no action can see the union.
func (t *Table) EquateBatch(keys, classes []Value, apart bool) {
	n := t.set.Width - 1
	for i := 0; i < len(classes) && t.db.describing(); i++ {
		t.describeRow(history.Row, keys[i*n:][:n], classes[i])
	}
	if t.readyToPlace(len(classes)) && !apart && !t.Deletable {
		for i, row := range t.place(keys, n, classes, 1, len(classes)) {
			if own := t.Out(row); own != classes[i] {
				t.collide(row, own, classes[i])
			}
		}
		return
	}
	for i, hash := range t.keys.Begin(&t.db.scratch.batch, keys, n, len(classes)) {
		t.equate(keys[i*n:][:n], hash, classes[i], apart)
	}
}

// Set stages a function's output for a key.
func (t *Table) Set(key []Value, out Value) {
	if t.staged.add(t, key, out, false); t.db.describing() {
		t.describeRow(history.Row, key, out)
	}
}

// Fill gives a key its output at once, unless it has one, and returns the output.
func (t *Table) Fill(key []Value, out Value) Value {
	row, at := t.keys.Seek(key, index.Hash(key))
	if row == NoRow {
		if row = t.add(at, key, out); t.db.History != nil {
			t.describeRow(history.Row, key, out)
		}
	}
	return t.Out(row)
}

// Subsume stages hiding a constructor's key, which is added if it is absent.
func (t *Table) Subsume(key []Value) {
	if row := t.Find(key); row == NoRow || !t.Subsumed(row) {
		t.staged.add(t, key, t.Intern(key), true)
	}
}

// Delete stages removing a key's row, if queries can see one.
func (t *Table) Delete(key []Value) {
	if row := t.Find(key); row < t.Visible() {
		budget.Push(t.db.Budget, &t.db.pending.deletes, rowRef{uint32(t.ID), row})
	}
}

func byID(a, b *Table) int { return a.ID - b.ID }

// putAll stores rows in staged form, merging each with the row that has its key.
func (t *Table) putAll(rows []Value) {
	stride, n := t.set.Width+1, t.set.Width-1
	for batch := range slices.Chunk(rows, MaxBatch*stride) {
		count := len(batch) / stride
		if t.db.Budget.Spend(len(batch)); t.Policy != Unite || !t.readyToPlace(count) {
			for i, hash := range t.keys.Begin(&t.db.scratch.batch, batch, stride, count) {
				row := batch[i*stride:][:stride]
				t.put(row[:n], hash, row[n], row[n+1] != 0)
			}
			continue
		}
		for i, row := range t.place(batch, stride, batch[n:], stride, count) {
			if own, class := t.Out(row), batch[i*stride+n]; own != class {
				t.collide(row, own, class)
			}
			if batch[i*stride+n+1] != 0 {
				t.subsume(row)
			}
		}
	}
}

func (t *Table) put(key []Value, hash uint64, out Value, subsumed bool) {
	row, at := t.keys.Seek(key, hash)
	switch {
	case row == NoRow:
		row = t.add(at, key, out)
	case t.Policy == Unite:
		t.collide(row, t.Out(row), out)
	default:
		old := t.Out(row)
		if out = t.merge(row, old, out); out != old {
			t.kill(row)
			t.add(at, key, out)
		}
	}
	if subsumed {
		t.subsume(row)
	}
}

func (t *Table) merge(row uint32, old, proposed Value) Value {
	switch {
	case t.Absorbs != nil && t.Absorbs(t.db.Values, old, proposed):
	case t.Policy == Compute && t.Absorbs != nil && t.Absorbs(t.db.Values, proposed, old):
		return proposed
	case t.Policy == Compute:
		return t.db.Merge(t, t.set.Key(row), old, proposed)
	case t.Policy == KeepNew:
		return proposed
	case t.Policy == Refuse && old != proposed:
		c := conflict{t, row, old, proposed}
		if !t.Output().Merges {
			c.raise()
		}
		budget.Push(t.db.Budget, &t.db.pending.conflicts, c)
	}
	return old
}

func (c conflict) raise() {
	t := c.table
	values := "two different values of " + t.Output().Name
	if !t.Output().Merges {
		store := t.db.Values
		values = "both " + store.Describe(t.Output(), c.old) + " and " + store.Describe(t.Output(), c.proposed)
	}
	panic(&fault.Error{
		Kind: fault.Conflict, Message: fmt.Sprintf("%s cannot merge values, but has %s for the same arguments", t.Name, values),
		Hint:   cmp.Or(t.ConflictHint, "give it a :merge expression, or delete the old row first"),
		Reason: fault.MergeConflict, Subject: fault.Clip(t.Name),
		Detail: Conflict{t.ID, slices.Clone(t.set.Key(c.row)), c.old, c.proposed},
	})
}

// SetBatch is Set for len(outs) keys, which lie one after the other.
func (t *Table) SetBatch(keys, outs []Value) {
	if t.db.describing() || !t.staged.addAll(keys, outs, t.set.Width-1) {
		for i, n := 0, t.set.Width-1; i < len(outs); i++ {
			t.Set(keys[i*n:][:n], outs[i])
		}
	}
}

// readyToPlace reports whether so many rows and classes can be added with no allocation, record or other care.
func (t *Table) readyToPlace(count int) bool {
	d, set, n := t.db, &t.set, int(t.set.Len)+count
	return set.Len > 0 && !t.keys.Direct() && t.keys.HasRoom(count) && n*set.Width <= cap(set.Cells) && (n+63)/64 <= cap(set.States) &&
		n < maxTableRows && count <= d.MaxRows-d.rows && t.stamp >= d.serial && t.ChangedSince(d.epoch) && d.classes.HasRoom(count)
}

// place is index.Keys.Place for a table that is readyToPlace.
func (t *Table) place(keys []Value, stride int, outs []Value, outStride, count int) (rows []uint32) {
	d, before := t.db, t.set.Len
	rows = t.keys.Place(&d.scratch.batch, keys, stride, outs, outStride, count)
	added := uint64(t.set.Len - before)
	d.rows, d.version, d.progress = d.rows+int(added), d.version+added, d.progress+added
	return rows
}

// NoClass is what InsertBatch may give in place of the class of a row that existed.
const NoClass = ^Value(0)

// InsertBatch is InternBatch for a caller that needs only the classes of the new rows. It may reorder keys.
func (t *Table) InsertBatch(keys, classes []Value) {
	d, n := t.db, t.set.Width-1
	if d.describing() || !t.tiles.Ready(&t.keys) {
		t.InternBatch(keys, classes)
		return
	}
	// Until the rows are in, the tiles have keys that the table lacks. If a limit stops the work, they are lost.
	whole := false
	defer func() {
		if !whole {
			t.tiles.Drop(d.Budget)
		}
	}()
	var lanes [MaxBatch]uint8
	count, tiled := t.tiles.Enter(keys, n, len(classes), &lanes, &d.scratch.batch)
	for i := range classes {
		classes[i] = NoClass
	}
	if tiled && !t.keys.HasRoom(count) {
		t.keys.Drop() // whoever next needs the index builds it, which costs the same as growing it now
		for _, lane := range lanes[:count] {
			classes[lane] = d.NewClass()
			t.append(keys[int(lane)*n:][:n], classes[lane])
		}
	} else {
		for i, lane := range lanes[:count] {
			for j := range n {
				keys[i*n+j] = keys[int(lane)*n+j]
			}
		}
		for i, hash := range t.keys.Begin(&d.scratch.batch, keys, n, count) {
			classes[lanes[i]] = t.intern(keys[i*n:][:n], hash)
		}
	}
	t.tiles.Cover(t.set.Len)
	whole = true
}
