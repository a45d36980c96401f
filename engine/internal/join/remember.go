package join

import (
	"math"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// Backjumping alone still walks into the same dead end once for each way of reaching it, and
// lets a column that nothing reads multiply the work. So the search remembers two things.
//
// For each component and the values of its frontier, it keeps a shortlist: the rows of the proposing
// atom that did not fail. If the query is Distinct, that has only one of the rows that leave the search
// in the same state. An empty shortlist is a dead end.
//
// If the query is Distinct, it also notes what it has explored: the values of the outputs so far, and
// of the frontiers of the components that will bind the others. Coming there again can give nothing new.
//
// Most searches gain nothing from either, so each choice pays for its own remembering from a small
// share of the work done beneath it, and from the work that remembering has saved it.

// Prices, in sixteenths of the work of proposing a row. A row that is proposed beneath a choice earns it one.
const (
	rowPrice   = 16
	probeWork  = 4 // rows
	probePrice = probeWork * rowPrice
	// A shortlist costs this much for each row that it keeps, and more for each that it compares with the others.
	keepPrice, comparePrice = rowPrice / 2, 2 * rowPrice
	// A choice must earn this much, and more in a large query, to pay for finding its layout.
	layoutPrice, layoutPricePerItem = 256, 8
)

// memory is what a search remembers. Most of it holds for one pass over the query: a whole run, or one variant of it.
type memory struct {
	budget *budget.Budget
	// grant is credit that the search starts with. Tests set it, so that small searches remember and sift too.
	grant int64
	// input is the number of rows in the atoms' tables.
	input int64

	// seen holds what has been explored, and the states that the shortlists' rows lead to. It may be emptied at any time.
	seen memo
	// given holds outputs that have had a match. Unlike the rest, that stays true for the whole run.
	given memo
	// lists holds the shortlists. It may be emptied only while none is in use.
	lists   memo
	inUse   int
	serials uint32
	key     [maxKey + 3]uint32
}

// most is the number of bytes at which each table stops growing.
func (m *memory) most() int64 { return min(64<<20+64*m.input, 1<<32) }

// note enters a key in a table, which is emptied if it is full.
func (m *memory) note(table *memo, key []uint32, value ...uint32) {
	if !table.makeRoom(m.budget, len(key)+len(value), m.most()) {
		if table.empty(m.budget); !table.makeRoom(m.budget, len(key)+len(value), m.most()) {
			return
		}
	}
	table.add(key, value...)
}

// beginPass forgets what held only for the atoms' former ranges.
func (s *Search) beginPass() {
	m := &s.memory
	if m.inUse = 0; cap(m.seen.words)+cap(m.lists.words) > 0 {
		m.seen.free(m.budget)
		m.lists.free(m.budget)
	}
	s.resetSieve()
}

// forget frees all that a run has remembered.
func (s *Search) forget() {
	if s.beginPass(); cap(s.memory.given.words) > 0 {
		s.memory.given.free(s.memory.budget)
	}
}

// keyOf returns the given words followed by the values of some registers. It is valid until the next call.
func (s *Search) keyOf(regs []types.Reg, words ...uint32) []uint32 {
	key := append(s.memory.key[:0], words...)
	for _, r := range regs {
		key = append(key, uint32(s.regs[r]))
	}
	s.env.Budget.Spend(probeWork)
	return key
}

// site is one choice's means of remembering.
type site struct {
	layout *layout
	run    uint64 // in which the credits count
	// The credits are for looking up what has been explored, for looking up shortlists, and for making them.
	exploring, looking, listing int64
}

// proposeRemembering tries the rows of an atom, with as much remembering as its choice can pay for.
func (s *Search) proposeRemembering(n *node, c *choice) (cause blame) {
	if s.work > s.sieve.due {
		s.review()
	}
	if s.sieve.empty {
		s.failed = c.atom
		return 0
	}
	site, before, outer := &c.child.site, s.work, -1
	if s.profile != nil {
		outer = s.enterStage(c.atom)
	}
	if site.run != s.runs {
		debt := s.memory.grant - int64(layoutPrice+layoutPricePerItem*len(s.items))
		site.run, site.exploring, site.looking, site.listing = s.runs, debt, debt, debt
	}
	switch {
	case site.exploring >= 0 && s.skipsRepeats():
		cause = s.proposeUnlessExplored(n, c)
	case site.looking >= 0 && len(s.items) <= maxItems:
		cause = s.proposeShortlisted(n, c)
	default:
		cause = s.scan(n, c)
	}
	if outer >= 0 {
		s.switchStage(outer)
	}
	earned := s.work - before
	site.exploring, site.looking, site.listing = site.exploring+earned, site.looking+earned, site.listing+earned
	return cause
}

// skipsRepeats reports whether a match may be left out if an earlier one had the same outputs.
func (s *Search) skipsRepeats() bool {
	return s.query.Distinct && s.most < 0 && len(s.items) <= maxItems
}

func (s *Search) proposeUnlessExplored(n *node, c *choice) (cause blame) {
	const mask, work = 0, 1 // the words of an entry
	m, site, open := &s.memory, &c.child.site, &s.layoutOf(n, c).open
	seen := &m.seen
	if open.empty {
		seen = &m.given
	}
	if site.exploring -= probePrice; open.id != 0 {
		s.work += probeWork
		if at := seen.find(s.keyOf(open.regs, open.id)); at != 0 {
			site.exploring += rowPrice * int64(seen.words[at+work])
			s.failed = noFailure
			return open.cause(seen.words[at+mask])
		}
	}
	before := s.work
	if site.looking >= 0 {
		cause = s.proposeShortlisted(n, c)
	} else {
		cause = s.scan(n, c)
	}
	// A choice further down may have had the same key, if this one binds no output.
	if key := s.keyOf(open.regs, open.id); s.failed == noFailure && open.id != 0 && seen.find(key) == 0 {
		m.note(seen, key, open.mask(cause), uint32(min(s.work-before, math.MaxInt32)))
	}
	return cause
}
