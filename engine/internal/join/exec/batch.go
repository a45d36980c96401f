package exec

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/index"
	"github.com/egglogd/egglogd/engine/internal/join/plan"
	"github.com/egglogd/egglogd/engine/internal/join/view"
	"github.com/egglogd/egglogd/engine/internal/rowset"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Many candidates are tried a batch at a time. Each test then is a tight loop that keeps some of the rows, and the
// cache misses of a whole batch overlap.

// leastBatch is the number of candidates from which that pays, and the size of their first batch.
const leastBatch = 16

type batches struct {
	// rows is a stack of the batches that are being tried.
	rows   []uint32
	keys   []value.Value
	groups [rowset.MaxBatch]uint32
	room   index.Batch
}

// proposeBatches is propose for many candidates, or for those whose rows may be matches at once.
func (w *Worker) proposeBatches(p pending, c *plan.Choice, cursor *Cursor, depth Outcome) Outcome {
	n, t, base := c.Child, w.atoms[c.Item], len(w.batches.rows)
	if n.Batch == nil {
		w.planner().PlanBatch(n)
	}
	once, size := p.part.Outputs == 0 && w.Distinct, rowset.MaxBatch
	leaf := n.Batch.Leaf && p.next == none && !once && !w.OnlyNew && w.memo.recording == nil
	if !leaf && (once || p.next != none) {
		size = 2 // the first row may end the search
	}
	w.batches.rows = slices.Grow(w.batches.rows, rowset.MaxBatch)[:base+rowset.MaxBatch]
	room, result := w.batches.rows[base:], p.owner
	for full := true; full; size = min(4*size, rowset.MaxBatch) {
		rows := cursor.fill(w, t, room[:size])
		if full, w.Work = len(rows) == size, w.Work+int64(len(rows)); w.Work > w.due && w.poll() {
			result = Stopped
			break
		}
		if rows = w.filter(n, t, cursor.Index, rows, leaf); leaf && len(rows) > 0 {
			if result = w.emitRows(n, t, rows); result == Stopped {
				break
			}
			continue
		}
		for _, row := range rows {
			w.found[c.Item] = row
			if below := w.visit(n, t.Row(row), p.next, depth); below < depth || below == Matched && once {
				w.batches.rows = w.batches.rows[:base]
				return below
			} else if below == Matched {
				result = Matched
			}
		}
	}
	w.batches.rows, w.failed = w.batches.rows[:base], p.part
	return result
}

// filter keeps the rows that pass a node's checks. If they are many, or all is set, it applies the node's probes too.
func (w *Worker) filter(n *plan.Node, t *view.Table, from *index.Groups, rows []uint32, all bool) []uint32 {
	for _, c := range n.Checks {
		if from == nil || len(from.Cols) != 1 || from.Cols[0] != int(c.Col) {
			rows = compare(t, rows, c.Col, -1, w.regs[c.Reg], true)
		}
	}
	if !all && len(rows) < leastBatch/2 {
		return rows
	}
	for _, c := range n.Repeats {
		first := n.Binds[slices.IndexFunc(n.Binds, func(b plan.Column) bool { return b.Reg == c.Reg })]
		rows = compare(t, rows, c.Col, first.Col, 0, true)
	}
	for _, pair := range n.Batch.Differ {
		rows = compare(t, rows, pair[0].Col, pair[1].Col, w.regs[pair[1].Reg], false)
	}
	for _, probe := range n.Batch.Lookups {
		rows = w.lookUp(&n.Steps[probe.At], probe.Key, t, rows)
	}
	for _, probe := range n.Batch.Groups {
		if c := &n.Counts[probe.At]; len(rows) >= leastBatch/2 && w.worthNarrowing(w.slots[c.Before], w.atoms[c.Atom]) {
			rows = w.semijoin(c, probe.Key, t, rows)
		}
	}
	return rows
}

// compare keeps the rows whose cell in a column is, or is not, equal to that in another column or, if that is -1, to v.
func compare(t *view.Table, rows []uint32, col, other int32, v value.Value, equal bool) []uint32 {
	cells, width, kept := t.Cells, t.Width, 0
	for _, row := range rows {
		if other >= 0 {
			v = cells[int(row)*width+int(other)]
		}
		rows[kept] = row
		kept += int(value.FromBool(cells[int(row)*width+int(col)] == v == equal))
	}
	return rows[:kept]
}

// gather puts a column of some rows, or copies of a register, at every stride'th place of to.
func (w *Worker) gather(to []value.Value, stride int, source plan.Column, t *view.Table, rows []uint32) {
	if source.Col < 0 {
		for i, v := 0, w.regs[source.Reg]; i < len(rows); i++ {
			to[i*stride] = v
		}
		return
	}
	column, width := t.Cells[source.Col:], t.Width
	for i, row := range rows {
		to[i*stride] = column[int(row)*width]
	}
}

// lookUp keeps the rows whose keys a step's atom has, or its negation accepts.
func (w *Worker) lookUp(step *plan.Step, key []plan.Column, t *view.Table, rows []uint32) []uint32 {
	if len(rows) == 0 {
		return rows
	}
	b, kept := &w.batches, 0
	b.keys = resized(b.keys, len(key)*len(rows))
	for i, source := range key {
		w.gather(b.keys[i:], len(key), source, t, rows)
	}
	if w.Work += int64(len(rows) / 2); step.Prim != nil {
		return step.Prim.Operator.Sift(&b.room, b.keys, rows)
	}
	other := w.keyed(step.Item)
	lo, hi := w.bounds(step.Item, other)
	for i, partner := range other.Keys.FindAll(&b.room, &other.Set, b.keys, len(rows)) {
		if partner-lo < hi-lo && !other.Skipped(partner, other.Skip) {
			rows[kept] = rows[i]
			kept++
		}
	}
	return rows[:kept]
}

// semijoin keeps the rows for which a count finds a group.
func (w *Worker) semijoin(c *plan.Count, key []plan.Column, t *view.Table, rows []uint32) []uint32 {
	b, other := &w.batches, w.atoms[c.Atom]
	x, groups := w.indexOf(c, other), b.groups[:len(rows)]
	b.keys = resized(b.keys, len(rows))
	for i, source := range key {
		w.gather(b.keys, 1, source, t, rows)
		for j, v := range b.keys {
			if i == 0 {
				groups[j] = uint32(v)
			} else {
				groups[j] = index.Combine(groups[j], v)
			}
		}
	}
	w.Work += int64(len(rows) / 4)
	return x.Sift(groups, rows, &other.Set, &b.room)
}
