package join

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// screen is one lookup or count of a node, by which the rows that lead there can be rejected before they are read.
type screen struct {
	db.Screen
	regs  []types.Reg // of the key
	count *count      // nil for a lookup
	blame blame
}

// screenFrom is the number of candidates from which a screen is worth setting up.
const screenFrom = 6

// planScreen gives a node a screen, if one of its probes takes one column of the proposed row and is otherwise known beforehand.
func (s *Search) planScreen(n *node) {
	fits := func(regs []types.Reg) *screen {
		var found *screen
		for at, r := range regs {
			if slices.ContainsFunc(n.steps, func(st step) bool { return st.binds && st.out == r }) {
				return nil
			}
			if i := slices.IndexFunc(n.binds, func(c column) bool { return c.reg == r }); i >= 0 {
				if found != nil {
					return nil
				}
				found = &screen{Screen: db.Screen{At: at, Col: int(n.binds[i].col)}, regs: regs, blame: s.blameOf(regs...)}
			}
		}
		return found
	}
	const mostTried = 8
	var sc *screen
	for i := 0; sc == nil && i < min(len(n.steps), mostTried); i++ {
		if st := &n.steps[i]; st.atom != nil {
			if sc = fits(st.args); sc != nil {
				sc.Table = st.atom.table
			}
		}
	}
	// A count on one column seldom rejects a row.
	for i := 0; sc == nil && i < min(len(n.counts), mostTried); i++ {
		if c := &n.counts[i]; len(c.regs) > 1 {
			if sc = fits(c.regs); sc != nil {
				sc.count = c
			}
		}
	}
	if sc != nil {
		s.nodes.Charge(112 + 4*len(sc.regs))
		sc.Key = make([]value.Value, len(sc.regs))
	}
	n.screen, n.screened = sc, true
}

// screenFor readies the screen for a choice's present candidates, or returns nil if they have none.
func (s *Search) screenFor(next *node, rows candidates) *screen {
	if rows.index == nil || rows.count < screenFrom {
		return nil
	}
	if !next.screened {
		s.recall(next)
		s.planScreen(next)
	}
	sc := next.screen
	if sc == nil {
		return nil
	}
	if c := sc.count; c != nil {
		if s.slots[c.before].count <= c.atom.coarse {
			return nil
		}
		sc.Index = c.extendIndex()
	}
	for i, r := range sc.regs {
		sc.Key[i] = s.regs[r]
	}
	return sc
}

// pass moves along a chain to the next row that the screen lets through, and returns what to blame for those that it did not.
func (s *Search) pass(sc *screen, a *atom, chain []uint32, link uint32) (next uint32, cause blame) {
	next, links, rows := sc.Skip(a.table, chain, link, a.lo, a.hi)
	s.env.Budget.Spend(links)
	if rows > 0 {
		s.work += int64(rows+1) / 2
		cause = sc.blame
	}
	return next, cause
}
