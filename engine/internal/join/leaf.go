package join

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// emitChain is scan for a leaf whose candidates are a chain. Most matches of a Datalog
// rule are found here, so it copies their outputs from the rows straight into the sink's batch.
func (s *Search) emitChain(c *choice, a *atom, rows candidates) blame {
	next, t, regs := c.child, a.table, s.regs
	if next.sources == nil {
		s.planSources(next)
	}
	chain, lo, hi, checks := rows.index.Chain(), a.lo, a.hi, next.checks
	if len(checks) == 1 && rows.index.On(int(checks[0].col)) {
		checks = nil
	}
	links, tried, matches, clean := 0, int64(0), s.matches, t.Clean()
	var blamed blame
	for link := rows.first; link > lo; {
		if links >= leafRun {
			s.env.Budget.Spend(links)
			links = 0
		}
		// The rows are listed first, so that following the chain waits for nothing else.
		found, count := s.leafRows[:min(s.lanes-s.batched, db.MaxBatch)], 0
		for most := links + leafRun; link > lo && count < len(found) && links < most; link = chain[link-1] {
			links++
			found[count] = link - 1
			count += int(value.FromBool(link <= hi))
		}
		if found = found[:count]; !clean {
			found = a.unskipped(found, s.skip)
		}
		tried += int64(len(found))
		for _, column := range checks {
			found = a.agreeing(found, int(column.col), regs[column.reg])
		}
		for _, q := range next.inequalities {
			before := len(found)
			if found = a.differing(found, q, regs); len(found) < before {
				blamed |= q.blame
			}
		}
		s.emitRows(t, found, next.sources)
	}
	s.work += tried
	if s.env.Budget.Spend(links + 1); s.matches == matches {
		s.failed = c.atom
		return next.exhausted(blamed)
	}
	s.failed = noFailure
	return next.exhausted(blamed | next.matched)
}

// unskipped keeps the rows that are not Skipped.
func (a *atom) unskipped(rows []uint32, skip uint64) []uint32 {
	kept := 0
	for _, row := range rows {
		rows[kept] = row
		kept += int(value.FromBool(!a.table.Skipped(row, skip)))
	}
	return rows[:kept]
}

// agreeing keeps the rows that have a value in a column.
func (a *atom) agreeing(rows []uint32, col int, v value.Value) []uint32 {
	column, width, kept := a.table.Cells()[col:], a.table.Width(), 0
	for _, row := range rows {
		rows[kept] = row
		kept += int(value.FromBool(column[int(row)*width] == v))
	}
	return rows[:kept]
}

// emitRows adds a match for each of some rows, for which the batch has room.
func (s *Search) emitRows(t *db.View, rows []uint32, sources []column) {
	cells, width := t.Cells(), t.Width()
	for i, source := range sources {
		to := s.cells[i*s.lanes+s.batched:][:len(rows)]
		if source.col < 0 {
			for j, v := 0, s.regs[source.reg]; j < len(to); j++ {
				to[j] = v
			}
			continue
		}
		for j, row := range rows {
			to[j] = cells[int(row)*width+int(source.col)]
		}
	}
	s.matches += int64(len(rows))
	if s.batched += len(rows); s.batched == s.lanes {
		s.passOn()
	}
}

// leafRun is the most links that emitChain follows before it counts them.
const leafRun = 256

// planSources finds, for each output, the column of a leaf's row that gives it, or else the column -1.
func (s *Search) planSources(n *node) {
	if s.leafRows == nil {
		s.leafRows = budget.Make[uint32](s.mem, db.MaxBatch)
	}
	s.nodes.Charge(8 * len(s.query.Outputs))
	s.nodes.Spend(len(s.query.Outputs) * len(n.binds) / 8)
	sources := make([]column, len(s.query.Outputs))
	for i, r := range s.query.Outputs {
		sources[i] = n.sourceOf(r)
	}
	n.sources = sources
}
