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
	// A row that is let through is probed twice, so the screen rests while it rejects few. Its credit counts for one run.
	run    uint64
	credit int
}

// A screen gains credit for each row that it rejects, up to a bound, and loses some for each that it lets through.
// While it rests, it slowly regains credit.
const (
	firstCredit, mostCredit = 8 * passPrice, 256 * passPrice
	passPrice, rejectGain   = 32, 64
)

// screenFrom is the number of candidates from which a screen is worth setting up.
const screenFrom = 6

// warmedTable is about the number of rows from which an index no longer lies in the cache.
const warmedTable = 1 << 16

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
	for i := 0; sc == nil && i < min(len(n.counts), mostTried); i++ {
		if sc = fits(n.counts[i].regs); sc != nil {
			sc.count = &n.counts[i]
		}
	}
	if sc != nil {
		s.nodes.Charge(448 + 4*len(sc.regs))
		sc.Key = make([]value.Value, len(sc.regs))
	}
	n.screen, n.screened = sc, true
}

// screenFor readies the screen for a choice's present candidates, or returns nil if they have none.
func (s *Search) screenFor(next *node, rows candidates) *screen {
	if rows.count < screenFrom {
		return nil
	}
	if !next.screened {
		s.recall(next)
		s.planScreen(next)
	}
	sc := next.screen
	// In a scan against a large index, warming overlaps more cache misses than a screen would.
	if sc == nil || rows.index == nil && sc.count != nil && len(sc.regs) == 1 && sc.count.atom.size >= warmedTable {
		return nil
	}
	if sc.run != s.runs {
		sc.run, sc.credit = s.runs, firstCredit
	}
	if sc.credit <= 0 {
		sc.credit += min(int(rows.count)/2, firstCredit)
		return nil
	}
	if c := sc.count; c != nil {
		if s.slots[c.before].count <= c.atom.coarse {
			return nil
		}
		c.buildIndex()
		sc.Index = c.index
	}
	for i, r := range sc.regs {
		sc.Key[i] = s.regs[r]
	}
	sc.Aim()
	return sc
}

// pass moves along a chain to the next row that the screen lets through, and returns what to blame for those that it did not.
func (s *Search) pass(sc *screen, a *atom, chain []uint32, link uint32) (next uint32, cause blame) {
	next, links, rows := sc.Skip(a.table, chain, link, a.lo, a.hi)
	return next, s.passed(sc, links, rows, next > a.lo)
}

// passRange is pass for an atom's rows from the given one on.
func (s *Search) passRange(sc *screen, a *atom, row uint32) (next uint32, cause blame) {
	next, rows := sc.SkipRange(a.table, row, a.hi)
	return next, s.passed(sc, rows, rows, next < a.hi)
}

func (s *Search) passed(sc *screen, steps, rejected int, found bool) blame {
	if s.env.Budget.Spend(steps); found {
		sc.credit -= passPrice
	}
	if rejected == 0 {
		return 0
	}
	sc.credit = min(sc.credit+rejectGain*rejected, mostCredit)
	s.work += int64(rejected+1) / 2
	return sc.blame
}
