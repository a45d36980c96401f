package db

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/prefetch"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// sortState is what rebuilding knows of one sort.
type sortState struct {
	tables []*Table // those with a column of the sort
	// retired lists the values that have stopped being canonical since the last
	// round; the containers that hold the first spread of them are retired too.
	retired []Value
	spread  int
}

// mergingColumn is a column that unions can make stale.
type mergingColumn struct {
	col  int
	sort *value.Sort
}

// union is one that waits for the end of a round: that of a row's class with another. If row is
// NoRow, a merge expression has asked for it, and table is the place of its classes in pending.asked.
type union struct {
	table, row uint32
	own, class Value
}

type askedUnion struct {
	sort *value.Sort
	a, b Value
}

func (d *DB) sort(s *value.Sort) *sortState {
	for len(d.sorts) <= s.ID {
		d.sorts = append(d.sorts, sortState{})
	}
	return &d.sorts[s.ID]
}

func (d *DB) retire(sort *value.Sort, v Value) {
	s := d.sort(sort)
	budget.Push(d.Budget, &s.retired, v)
	if len(s.retired) == 1 {
		d.pending.sorts = append(d.pending.sorts, sort.ID)
	}
}

// rebuild is the paper's rebuilding operator, applied until nothing changes. A round
// rewrites the tables under the unions made before it, and holds back those that it
// finds. Tables go in order of declaration, so a merge expression reads rebuilt ones.
func (d *DB) rebuild() {
	p := &d.pending
	for len(p.sorts) > 0 {
		for _, id := range p.sorts {
			if d.Values.Sorts[id].Kind == value.KindClass {
				d.classes.Flatten(d.Budget, d.sorts[id].retired)
			}
		}
		d.spreadToContainers()
		d.queueTables()
		p.inRound = true
		followed := followRetired(d)
		for _, t := range p.queue {
			t.rebuild(followed)
		}
		d.endRound()
		for _, u := range p.unions {
			if d.Budget.Tick(); u.row == NoRow {
				asked := p.asked[u.table]
				d.Union(asked.sort, asked.a, asked.b)
			} else {
				d.Tables[u.table].collide(u.row, u.own, u.class)
			}
		}
		p.unions, p.asked = p.unions[:0], p.asked[:0]
	}
	for _, c := range p.conflicts {
		if sort := c.table.Output(); d.Canonical(sort, c.old) != d.Canonical(sort, c.proposed) {
			c.raise()
		}
	}
	d.endRebuild()
}

func (d *DB) spreadToContainers() {
	for again := true; again; {
		again = false
		for i := 0; i < len(d.pending.sorts); i++ {
			id := d.pending.sorts[i]
			fresh := d.sorts[id].retired[d.sorts[id].spread:]
			d.sorts[id].spread += len(fresh)
			again = d.retireHolders(d.Values.Sorts[id], fresh) || again
		}
	}
	// A container is younger than all that it holds, so none that is indexed holds one that is not.
	d.scanContainers()
}

// queueTables lists the tables that may hold a retired value.
func (d *DB) queueTables() {
	p := &d.pending
	for _, id := range p.sorts {
		d.Budget.Count(len(d.sorts[id].tables))
		for _, t := range d.sorts[id].tables {
			if t.set.Live > 0 && !t.queued {
				t.queued, p.queue = true, append(p.queue, t)
			}
		}
	}
	if len(p.sorts) > 1 {
		slices.SortFunc(p.queue, byID)
	}
}

func (d *DB) endRound() {
	p := &d.pending
	for _, id := range p.sorts {
		s := &d.sorts[id]
		s.retired, s.spread = s.retired[:0], 0
		budget.Trim(d.Budget, &s.retired)
	}
	for _, t := range p.queue {
		if t.queued = false; cap(t.stale) > 0 {
			t.stale = t.stale[:0]
			budget.Trim(d.Budget, &t.stale)
		}
	}
	clear(p.queue)
	p.sorts, p.queue, p.inRound = p.sorts[:0], p.queue[:0], false
}

func (d *DB) endRebuild() {
	p := &d.pending
	p.unions, p.conflicts, d.scratch.rows = p.unions[:0], p.conflicts[:0], d.scratch.rows[:0]
	budget.Trim(d.Budget, &p.unions)
	budget.Free(d.Budget, &p.asked)
	budget.Trim(d.Budget, &p.conflicts)
	budget.Trim(d.Budget, &d.scratch.rows)
	d.scratch.masks, d.scratch.cells = d.scratch.masks[:0], d.scratch.cells[:0]
	budget.Trim(d.Budget, &d.scratch.masks)
	budget.Trim(d.Budget, &d.scratch.cells)
}

// rebuild replaces the table's stale rows by canonical ones.
func (t *Table) rebuild(followed bool) {
	d := t.db
	if followed && t.entered.Rows == t.set.Len && len(t.stale) == 0 {
		return
	}
	stale := t.staleRows(followed)
	d.Budget.Deduct(int64(len(stale) * t.set.Width))
	if len(stale) > int(t.set.Len)/4 && len(stale) > 64 {
		t.dropIndexes() // building them again costs less than keeping their counts
	}
	hides := t.set.Hidden > 0
	// All die before any returns, so that a row merges only with canonical ones.
	for rows := range slices.Chunk(stale, MaxBatch) {
		d.Budget.Spend(len(rows))
		t.killAll(rows)
	}
	if part := d.Budget.Grain(rewrittenRows); len(stale) > 2*part && t.Policy == Unite && !hides && !t.holdsContainers() {
		t.replaceWithHelp(stale, part)
		return
	}
	batch, stride := &d.scratch.cells, t.set.Width+1
	for rows := range slices.Chunk(stale, MaxBatch) {
		*batch = (*batch)[:0]
		budget.Reserve(d.Budget, batch, len(rows)*stride)
		*batch = (*batch)[:len(rows)*stride]
		t.rewrite(t.set.Cells, rows, *batch)
		for i := 0; hides && i < len(rows); i++ {
			(*batch)[i*stride+t.set.Width] = value.FromBool(t.Subsumed(rows[i]))
		}
		for _, m := range t.merging {
			for at := m.col; m.sort.IsContainer() && at < len(*batch); at += stride {
				(*batch)[at] = d.canonicalContainer((*batch)[at])
			}
		}
		t.putAll(*batch)
	}
}

func (t *Table) holdsContainers() bool {
	return slices.ContainsFunc(t.merging, func(m mergingColumn) bool { return m.sort.IsContainer() })
}

// rewrite copies some rows of cells in staged form, with each class replaced by its leader. It changes nothing else.
func (t *Table) rewrite(cells []Value, rows []uint32, staged []Value) {
	const run = 16 // the rows that are fetched ahead at a time
	width := t.set.Width
	for i, row := range rows {
		if i%run == 0 && i+run < len(rows) {
			prefetch.Each(cells, width, rows[i+run:min(i+2*run, len(rows))])
		}
		to := staged[i*(width+1):][:width+1]
		for j, v := range cells[int(row)*width:][:width] {
			to[j] = v
		}
		to[width] = 0
	}
	for _, m := range t.merging {
		if !m.sort.IsContainer() {
			t.db.classes.FindAll(staged[m.col:], width+1)
		}
	}
}

// rewrittenRows is the number of rows that a helper rewrites at a time.
const rewrittenRows = 1 << 11

// replaceWithHelp puts each part of a constructor's stale rows back while a helper rewrites the next.
// The unions that it finds wait for the round's end, so the leaders stay the same meanwhile.
func (t *Table) replaceWithHelp(stale []uint32, part int) {
	b, room, size := t.db.Budget, &t.db.scratch.cells, part*(t.set.Width+1)
	*room = (*room)[:0]
	budget.Reserve(b, room, 2*size)
	ready, spare := (*room)[:0:size], (*room)[size:2*size]
	for len(ready)+len(stale) > 0 {
		cells, rows := t.set.Cells, stale[:min(part, len(stale))]
		next := spare[:len(rows)*(t.set.Width+1)]
		b.Beside(func() { t.putAll(ready) }, func() {
			for from := 0; from < len(rows); from += MaxBatch {
				to := min(from+MaxBatch, len(rows))
				t.rewrite(cells, rows[from:to], next[from*(t.set.Width+1):to*(t.set.Width+1)])
			}
		})
		stale, ready, spare = stale[len(rows):], next, ready[:size]
	}
}

// Union merges two classes of the given sort. Tables hear of it in Settle. It reports whether they were apart until now.
func (d *DB) Union(sort *value.Sort, a, b Value) (united bool) {
	if p := &d.pending; p.inRound && a != b {
		budget.Push(d.Budget, &p.unions, union{table: uint32(len(p.asked)), row: NoRow})
		budget.Push(d.Budget, &p.asked, askedUnion{sort, a, b})
		return false
	}
	if united = d.unite(sort, a, b); united && d.describing() {
		d.History.State(history.Joined, sort.ID, a, b)
	}
	return united
}

func (d *DB) unite(sort *value.Sort, a, b Value) bool {
	if a == b {
		return false
	}
	if a, b = d.classes.Find(a), d.classes.Find(b); a == b {
		return false
	}
	leader, loser := min(a, b), max(a, b)
	if int(loser) < d.marks[len(d.marks)-1].classes {
		budget.Push(d.Budget, &d.journal.merged, loser)
	}
	d.retire(sort, loser)
	d.classes.Link(loser, leader)
	d.advance()
	return true
}

// Canonical returns what a value from before the last Settle has become.
func (d *DB) Canonical(sort *value.Sort, v Value) Value {
	switch {
	case !sort.Merges:
		return v
	case sort.Kind == value.KindClass:
		return d.classes.Find(v)
	default:
		return d.canonicalContainer(v)
	}
}

// Settle applies the staged deletes, then the staged sets, and then rebuilds.
func (d *DB) Settle() { d.settle(nil) }

// settle is Settle, and may call poll between two batches of the sets that were staged before it.
func (d *DB) settle(poll func()) {
	p := &d.pending
	for _, x := range p.prunes {
		x.Prune()
	}
	p.prunes = nil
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
			p.staged[i].staged.put(p.staged[i], poll)
		}
		p.staged, poll = p.staged[:0], nil
		d.rebuild()
	}
}

// discardPending forgets the work of a command that was stopped.
func (d *DB) discardPending() {
	p := &d.pending
	for _, t := range p.staged {
		t.staged.drop(d.Budget)
		budget.Free(d.Budget, &t.staged.open)
	}
	p.staged = p.staged[:0]
	budget.Free(d.Budget, &p.deletes)
	d.endRound()
	d.endRebuild()
}
