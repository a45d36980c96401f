package join

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// blame is a set of the choices on the path to a node, one bit for each depth;
// all deeper than 63 share the last. Every part of the search returns the choices
// that must change before trying it again could give anything new.
type blame uint64

const blameAll = ^blame(0)

// sharedDepth is the depth from which all choices have the same bit.
const sharedDepth = 64

// noFailure is Search.failed after a part of the search that had matches, found now or before.
const noFailure = -1

// outcome is how a node's steps ended.
type outcome uint8

const (
	accepted outcome = iota
	rejected
	// tooCostly says that a call should wait, so the node's cautious twin must take over.
	tooCostly
)

func (s *Search) reject(item int32, cause blame) (blame, outcome) {
	s.failed = item
	return cause, rejected
}

// takeSteps does what a node has to do before it branches.
func (s *Search) takeSteps(n *node) (blame, outcome) {
	regs := s.regs
	s.env.Budget.Spend(len(n.steps) + len(n.counts))
	for i := range n.steps {
		st := &n.steps[i]
		key := s.key[:len(st.args)]
		for j, r := range st.args {
			key[j] = regs[r]
		}
		var out value.Value
		if a := st.atom; a != nil {
			row := a.table.FindFiltered(key)
			if row-a.lo >= a.hi-a.lo || s.skip != 0 && a.table.Subsumed(row) || a.struck(row) {
				return s.reject(st.item, st.blame)
			}
			out, a.found = a.table.Out(row), row
		} else {
			if b := s.env.Budget; b.Overlapped() && !st.storeless.Allows(key) {
				b.CatchUp()
			}
			var ok bool
			switch {
			case st.costly == nil:
				out, ok = st.prim.Apply(&s.env, st.prim, key)
			case s.callIfCheap(st.costly, key):
				out, ok = st.costly.out, st.costly.state == defined
			default:
				return 0, tooCostly
			}
			if !ok {
				return s.reject(st.item, st.blame)
			}
		}
		if st.binds {
			regs[st.out] = out
		} else if regs[st.out] != out {
			return s.reject(st.item, st.blame|st.outBlame)
		}
	}
	for i := range n.counts {
		c := &n.counts[i]
		a := c.atom
		rows := s.slots[c.before]
		if rows.count > a.coarse {
			key := uint32(regs[c.regs[0]])
			for _, r := range c.regs[1:] {
				key = db.Combine(key, regs[r])
			}
			if c.index == nil || !c.index.Covers(a.view.Len()) {
				c.buildIndex()
			}
			if !c.index.MayHave(key) {
				return s.reject(c.item, c.blame)
			}
			group := c.index.Get(key)
			var ok bool
			if rows, ok = a.restrict(candidates{c.index, group.First(), group.Count}); !ok || rows.count == 0 {
				return s.reject(c.item, c.blame)
			}
		}
		s.slots[c.slot] = rows
	}
	return 0, accepted
}

func (s *Search) smallest(choices []choice, best *choice) *choice {
	least := ^uint32(0)
	if best != nil {
		least = s.slots[best.slot].count
	}
	for i := range choices {
		if count := s.slots[choices[i].slot].count; count < least {
			if best, least = &choices[i], count; count <= 1 {
				break
			}
		}
	}
	return best
}

// branch picks the atom that proposes rows at a node.
func (s *Search) branch(n *node) blame {
	if n.remaining == 0 {
		if len(n.pending) > 0 {
			return s.callOrPropose(n, nil)
		}
		s.failed = noFailure
		switch s.emit(); {
		case s.most < 0:
			return n.matched
		case s.counted():
			return 0
		}
		return blameAll
	}
	s.memory.rootRow += int64(value.FromBool(n.depth == 1))
	var best *choice
	switch {
	case n.witness != nil && s.most < 0:
		best = n.witness
	case s.sieve.used:
		best = s.lightest(n)
	default:
		s.env.Budget.Spend(len(n.near) / 4)
		// Atoms that nothing has narrowed yet matter only when the others are not few.
		if best = s.smallest(n.near, nil); len(n.near) < n.remaining && (best == nil || s.slots[best.slot].count > fewRows) {
			s.env.Budget.Spend((n.remaining - len(n.near)) / 4)
			best = s.smallest(s.far(n), best)
		}
	}
	if len(n.pending) > 0 {
		return s.callOrPropose(n, best)
	}
	if s.sieve.sampled && !best.givesOutput && best != n.witness && s.skipsRepeats() {
		best = s.preferOutputs(n, best)
	}
	return s.propose(n, best)
}

// preferOutputs returns an atom that binds an output in place of one that does not, if it has not many more rows.
// Once the outputs are bound, one match of the rest is enough. In the other order, each of them repeats the outputs.
func (s *Search) preferOutputs(n *node, best *choice) *choice {
	least := uint64(s.slots[best.slot].count)
	if least < 2 {
		return best
	}
	least *= 2
	for i := range n.near {
		if c := &n.near[i]; c.givesOutput && uint64(s.slots[c.slot].count) < least {
			best, least = c, uint64(s.slots[c.slot].count)
		}
	}
	return best
}

// propose tries the candidate rows of an atom.
func (s *Search) propose(n *node, c *choice) blame {
	if c.child == nil {
		c.child = s.planChild(n, c, n.cautious)
	}
	if rows, a := &s.slots[c.slot], &s.atoms[c.atom]; rows.first > a.hi && !a.passNewRows(s.env.Budget, rows) {
		s.failed = c.atom
		return c.child.exhausted(0)
	}
	if s.slots[c.slot].count <= 1 || c == n.witness && s.most < 0 {
		return s.scan(n, c) // one row cannot multiply the work
	}
	return s.proposeRemembering(n, c)
}

// passNewRows moves a chain of candidates on to its first live row in the atom's range, and reports whether it has one.
// The rows that it passes are never wanted again, since the end of an atom's range only falls during a run.
func (a *atom) passNewRows(b *budget.Budget, rows *candidates) bool {
	link, chain := rows.index.Older(b, rows.first, a.hi), rows.index.Chain()
	for ; link > a.lo && a.table.Dead(link-1); link = chain[link-1] {
		b.Tick()
	}
	if link > a.lo {
		rows.first = link
	}
	return link > a.lo
}

// scan tries every candidate row of an atom. Its loop is the hottest of the engine, so it
// spells out what rowCursor and enter do for a shortlist.
func (s *Search) scan(n *node, c *choice) blame {
	next, a, rows := c.child, &s.atoms[c.atom], s.slots[c.slot]
	if next.leaf && rows.index != nil && s.lanes > 0 && s.witness.regs == nil && a.kept == nil && s.memory.recording.serial == 0 {
		return s.emitChain(c, a, rows)
	}
	t, regs, b := a.table, s.regs, s.env.Budget
	cells, width, lo, hi := t.Cells(), t.Width(), a.lo, a.hi
	var chain []uint32
	if rows.index != nil {
		chain = rows.index.Chain()
	}
	var blamed blame
	var sc *screen
	if rows.count >= screenFrom {
		sc = s.screenFor(next, rows)
	}
	failed := c.atom
	link, cursor, cold := rows.first, lo, lo
rows:
	for {
		b.Tick()
		var row uint32
		if chain != nil {
			if sc != nil {
				var cause blame
				link, cause = s.pass(sc, a, chain, link)
				if blamed |= cause; sc.credit <= 0 {
					sc = nil
				}
			}
			if link <= lo {
				break
			}
			row, link = link-1, chain[link-1]
			if row >= hi || t.Skipped(row, s.skip) {
				continue
			}
		} else {
			if sc != nil {
				var cause blame
				cursor, cause = s.passRange(sc, a, cursor)
				if blamed |= cause; sc.credit <= 0 {
					sc = nil
				}
			}
			if row = t.Next(cursor, hi, s.skip); row >= hi {
				break
			}
			if cursor = row + 1; row >= cold && hi-row > fewRows && sc == nil {
				cold = min(row+db.MaxBatch, hi)
				next.warm(t, row, cold)
			}
		}
		s.work++
		values := cells[int(row)*width:][:width]
		for _, column := range next.checks {
			if regs[column.reg] != values[column.col] {
				continue rows
			}
		}
		if a.struck(row) || !next.read(values, regs) {
			continue
		}
		var cause blame
		steps := accepted
		if len(next.steps)+len(next.counts) > 0 {
			cause, steps = s.takeSteps(next)
		}
		switch steps {
		case accepted:
			cause = s.branch(next)
		case tooCostly:
			cause = s.goOnCautiously(n, c)
		case rejected:
		}
		if cause&next.bit == 0 || next.depth >= sharedDepth && s.failedElsewhere(n, c) {
			return cause // no other row of this atom can help
		}
		if blamed |= cause; s.failed == noFailure {
			failed = noFailure
		}
	}
	s.failed = failed
	return next.exhausted(blamed)
}

// read binds a node's registers to a row's values, and reports whether the row agrees with itself where the atom repeats one.
func (n *node) read(values, regs []value.Value) bool {
	for _, column := range n.binds {
		regs[column.reg] = values[column.col]
	}
	for _, column := range n.repeats {
		if regs[column.reg] != values[column.col] {
			return false
		}
	}
	return true
}

// exhausted is what to blame once all the rows that lead to a node have been tried.
func (n *node) exhausted(blamed blame) blame {
	if n.depth <= sharedDepth {
		blamed &^= n.bit
	}
	return blamed | n.narrowedBy
}

// warm readies the indexes that some proposed rows of t will be looked up in, so that their cache misses overlap.
func (n *node) warm(t *db.View, lo, hi uint32) {
	for i := range n.counts {
		c := &n.counts[i]
		if c.index == nil || len(c.regs) > 1 || !c.index.Covers(c.atom.view.Len()) {
			continue
		}
		for _, column := range n.binds {
			if column.reg == c.regs[0] {
				c.index.Warm(c.atom.table, t, int(column.col), lo, hi)
			}
		}
	}
}
