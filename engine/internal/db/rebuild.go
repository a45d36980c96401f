package db

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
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
				d.classes.flatten(d.Budget, d.sorts[id].retired)
			}
		}
		d.spreadToContainers()
		d.queueTables()
		p.inRound = true
		for _, t := range p.queue {
			t.rebuild()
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
		d.Budget.Spend(len(d.sorts[id].tables))
		for _, t := range d.sorts[id].tables {
			if t.live > 0 && !t.queued {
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
		t.queued = false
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
func (t *Table) rebuild() {
	d := t.db
	stale := t.staleRows()
	if len(stale) > int(t.n)/4 && len(stale) > 64 {
		t.dropIndexes() // building them again costs less than keeping their counts
	}
	// All die before any returns, so that a row merges only with canonical ones.
	for rows := range slices.Chunk(stale, MaxBatch) {
		d.Budget.Spend(len(rows))
		t.killAll(rows)
	}
	if part := d.Budget.Grain(rewrittenRows); len(stale) > 2*part && t.Policy == Unite && !t.hides && !t.holdsContainers() {
		t.replaceWithHelp(stale, part)
		return
	}
	batch, stride := &d.scratch.cells, t.width+1
	for rows := range slices.Chunk(stale, MaxBatch) {
		*batch = (*batch)[:0]
		budget.Reserve(d.Budget, batch, len(rows)*stride)
		*batch = (*batch)[:len(rows)*stride]
		t.rewrite(t.cells, rows, *batch)
		for i := 0; t.hides && i < len(rows); i++ {
			(*batch)[i*stride+t.width] = value.FromBool(t.Subsumed(rows[i]))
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
	width := t.width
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
			t.db.classes.findAll(staged[m.col:], width+1)
		}
	}
}

// rewrittenRows is the number of rows that a helper rewrites at a time.
const rewrittenRows = 1 << 11

// replaceWithHelp puts each part of a constructor's stale rows back while a helper rewrites the next.
// The unions that it finds wait for the round's end, so the leaders stay the same meanwhile.
func (t *Table) replaceWithHelp(stale []uint32, part int) {
	b, room, size := t.db.Budget, &t.db.scratch.cells, part*(t.width+1)
	*room = (*room)[:0]
	budget.Reserve(b, room, 2*size)
	ready, spare := (*room)[:0:size], (*room)[size:2*size]
	for len(ready)+len(stale) > 0 {
		cells, rows := t.cells, stale[:min(part, len(stale))]
		next := spare[:len(rows)*(t.width+1)]
		b.Beside(func() { t.putAll(ready) }, func() {
			for from := 0; from < len(rows); from += MaxBatch {
				to := min(from+MaxBatch, len(rows))
				t.rewrite(cells, rows[from:to], next[from*(t.width+1):to*(t.width+1)])
			}
		})
		stale, ready, spare = stale[len(rows):], next, ready[:size]
	}
}
