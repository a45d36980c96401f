package db

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// MaxBatch is the most keys that one batch may hold.
const MaxBatch = 128

// pending is what has happened since the last Settle and has yet to reach the tables.
type pending struct {
	deletes   []rowRef
	staged    []*Table // those with staged rows
	sorts     []int    // those with retired values
	conflicts []conflict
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
func (t *Table) Intern(key []Value) Value { return t.intern(key, hashKey(key)) }

func (t *Table) intern(key []Value, hash uint64) Value {
	row, at := t.seek(key, hash)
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
	switch row, at := t.seek(key, hash); {
	case row == NoRow && apart:
		row = t.n
		t.collide(row, t.intern(key, hash), class)
	case row == NoRow:
		t.add(at, key, class)
	case t.Deletable && row < t.Visible():
		// If this iteration deletes the row, the new one replaces it instead of joining its class.
		t.stage(key, class, false)
	default:
		t.collide(row, t.Out(row), class)
	}
}

// InternBatch is Intern for len(classes) keys, which lie one after the other.
// A merge expression must not call it: the batch being merged is using the scratch room.
func (t *Table) InternBatch(keys, classes []Value) {
	n := t.width - 1
	if t.readyToPlace(len(classes)) && !t.db.describing() {
		first := t.n
		rows := t.place(keys, n, classes, 1, len(classes))
		for at, class := int(first)*t.width+n, t.db.classes.add(int(t.n-first)); at < len(t.cells); at, class = at+t.width, class+1 {
			t.cells[at] = class
		}
		for i, row := range rows {
			classes[i] = t.Out(row)
		}
		return
	}
	for i, hash := range t.beginBatch(keys, n, len(classes)) {
		classes[i] = t.intern(keys[i*n:][:n], hash)
	}
}

// EquateBatch makes each key of a constructor a member of its class. If apart is set,
// a new key has a class of its own until Settle, so that no action can see the union.
func (t *Table) EquateBatch(keys, classes []Value, apart bool) {
	n := t.width - 1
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
	for i, hash := range t.beginBatch(keys, n, len(classes)) {
		t.equate(keys[i*n:][:n], hash, classes[i], apart)
	}
}

// Set stages a function's output for a key.
func (t *Table) Set(key []Value, out Value) {
	if t.stage(key, out, false); t.db.describing() {
		t.describeRow(history.Row, key, out)
	}
}

// SetBatch is Set for len(outs) keys, which lie one after the other.
func (t *Table) SetBatch(keys, outs []Value) {
	n, stride, end := t.width-1, t.width+1, len(t.staged)
	if after := end + len(outs)*stride; end == 0 || after > min(cap(t.staged), stagedBlock) || t.db.describing() {
		for i, out := range outs {
			t.Set(keys[i*n:][:n], out)
		}
		return
	}
	t.staged = t.staged[:end+len(outs)*stride]
	for i, out := range outs {
		set := t.staged[end+i*stride:][:stride]
		for j := range n {
			set[j] = keys[i*n+j]
		}
		set[n], set[n+1] = out, 0
	}
}

// Fill gives a key its output at once, unless it has one, and returns the output.
func (t *Table) Fill(key []Value, out Value) Value {
	row, at := t.seek(key, hashKey(key))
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
		t.stage(key, t.Intern(key), true)
	}
}

// Delete stages removing a key's row, if queries can see one.
func (t *Table) Delete(key []Value) {
	if row := t.Find(key); row < t.Visible() {
		budget.Push(t.db.Budget, &t.db.pending.deletes, rowRef{uint32(t.ID), row})
	}
}

// stagedBlock is the number of cells in a block of staged rows. An iteration may stage many
// times the table's size, and one growing slice would leave as much again behind it.
const stagedBlock = 1 << 16

func (t *Table) stage(key []Value, out Value, subsumed bool) {
	d := t.db
	if len(t.staged) == 0 {
		d.pending.staged = append(d.pending.staged, t)
	} else if len(t.staged) >= stagedBlock-t.width {
		t.makeRoomToStage()
	}
	budget.Reserve(d.Budget, &t.staged, t.width+1)
	t.staged = append(append(t.staged, key...), out, value.FromBool(subsumed))
}

// makeRoomToStage sifts the open block, which is full, and opens another if it is still full.
func (t *Table) makeRoomToStage() {
	if t.Absorbs != nil {
		if t.sift(); len(t.staged) < stagedBlock-t.width {
			return
		}
	}
	b := t.db.Budget
	budget.Reserve(b, &t.filled, 1)
	t.filled, t.staged, t.sieve.done = append(t.filled, t.staged), budget.Make[Value](b, stagedBlock)[:0], 0
}

// Settle applies the staged deletes, then the staged sets, and then rebuilds.
func (d *DB) Settle() {
	p := &d.pending
	// A merge expression may stage more.
	for len(p.deletes)+len(p.staged)+len(p.sorts) > 0 {
		for _, ref := range p.deletes {
			d.Budget.Tick()
			if t := d.Tables[ref.table]; !t.Dead(ref.row) {
				t.kill(ref.row)
			}
		}
		p.deletes = p.deletes[:0]
		// A merge expression reads only tables declared before its own.
		slices.SortFunc(p.staged, byID)
		for i := 0; i < len(p.staged); i++ {
			p.staged[i].putStaged()
		}
		p.staged = p.staged[:0]
		d.rebuild()
	}
}

func byID(a, b *Table) int { return a.ID - b.ID }

func (t *Table) putStaged() {
	budget.Free(t.db.Budget, &t.sieve.latest)
	for i := range t.filled {
		t.putAll(t.filled[i])
		budget.Free(t.db.Budget, &t.filled[i])
	}
	t.putAll(t.staged)
	t.dropStaged()
}

func (t *Table) dropStaged() {
	b := t.db.Budget
	for i := range t.filled {
		budget.Free(b, &t.filled[i])
	}
	budget.Free(b, &t.filled)
	budget.Free(b, &t.sieve.latest)
	t.sieve = sieve{}
	t.staged = t.staged[:0]
	budget.Trim(b, &t.staged)
}

// putAll stores rows in staged form, merging each with the row that has its key.
func (t *Table) putAll(rows []Value) {
	stride, n := t.width+1, t.width-1
	for batch := range slices.Chunk(rows, MaxBatch*stride) {
		count := len(batch) / stride
		if t.db.Budget.Spend(len(batch)); t.Policy != Unite || !t.readyToPlace(count) {
			for i, hash := range t.beginBatch(batch, stride, count) {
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
	row, at := t.seek(key, hash)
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
		return t.db.Merge(t, t.key(row), old, proposed)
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
		Detail: Conflict{t.ID, slices.Clone(t.key(c.row)), c.old, c.proposed},
	})
}

// discardPending forgets the work of a command that was stopped.
func (d *DB) discardPending() {
	p := &d.pending
	for _, t := range p.staged {
		t.dropStaged()
		budget.Free(d.Budget, &t.staged)
	}
	p.staged = p.staged[:0]
	budget.Free(d.Budget, &p.deletes)
	d.endRound()
	d.endRebuild()
}
