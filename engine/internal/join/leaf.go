package join

// emitChain is scan for a leaf whose candidates are a chain. Most matches of a Datalog
// rule are found here, so it copies their outputs from the rows straight into the sink's batch.
func (s *Search) emitChain(c *choice, a *atom, rows candidates) blame {
	next, t, regs := c.child, a.table, s.regs
	if next.sources == nil {
		s.planSources(next)
	}
	cells, width, chain, lo, hi := t.Cells(), t.Width(), rows.index.Chain(), a.lo, a.hi
	checks, sources, batch, lanes := next.checks, next.sources, s.cells, s.lanes
	if len(checks) == 1 && rows.index.On(int(checks[0].col)) {
		checks = nil
	}
	links, tried, matches, clean := 0, int64(0), s.matches, t.Clean()
rows:
	for link := rows.first; link > lo; link = chain[link-1] {
		if links++; links == leafRun {
			s.env.Budget.Spend(leafRun)
			links = 0
		}
		row := link - 1
		if row >= hi || !clean && t.Skipped(row, s.skip) {
			continue
		}
		tried++
		values := cells[int(row)*width:][:width]
		for _, column := range checks {
			if regs[column.reg] != values[column.col] {
				continue rows
			}
		}
		at := s.batched
		for _, source := range sources {
			if source.col >= 0 {
				batch[at] = values[source.col]
			} else {
				batch[at] = regs[source.reg]
			}
			at += lanes
		}
		s.matches++
		if s.batched++; s.batched == lanes {
			s.passOn()
			batch = s.cells
		}
	}
	s.work += tried
	if s.env.Budget.Spend(links + 1); s.matches == matches {
		s.failed = c.atom
		return next.exhausted(0)
	}
	s.failed = noFailure
	return next.exhausted(next.matched)
}

// leafRun is the most links that emitChain follows before it counts them.
const leafRun = 256

// planSources finds, for each output, the column of a leaf's row that gives it, or else the column -1.
func (s *Search) planSources(n *node) {
	s.nodes.Charge(8 * len(s.query.Outputs))
	s.nodes.Spend(len(s.query.Outputs) * len(n.binds) / 8)
	sources := make([]column, len(s.query.Outputs))
	for i, r := range s.query.Outputs {
		sources[i] = column{-1, r}
		for _, bound := range n.binds {
			if bound.reg == r {
				sources[i] = bound
			}
		}
	}
	n.sources = sources
}
