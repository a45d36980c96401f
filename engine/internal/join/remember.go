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
// share of the work done beneath it, and from the work that remembering has saved it (credit.go).

// memory is what a search remembers. Most of it holds for one pass over the query: a whole run, or one variant of it.
type memory struct {
	budget *budget.Budget
	// grant is credit that the search starts with. Tests set it, so that small searches remember and sift too.
	grant int64
	// input is the number of rows in the atoms' tables.
	input int64

	// seen holds what has been explored, and the states that the shortlists' rows lead to. It may be emptied at any time.
	seen memo
	// recent takes the place of seen for what can matter only beneath the root's present row, whose number is
	// recentRow. Emptying it for each keeps it in the cache.
	recent    memo
	recentRow int64
	// rootRow counts the rows that the root's choices have gone on from.
	rootRow int64
	// given holds outputs that have had a match. Unlike the rest, that stays true for the whole run.
	given memo
	// lists holds the shortlists. It may be emptied only while none is in use.
	lists   memo
	inUse   int
	serials uint32
	// records holds the finished recordings, and the matches of the one that goes on (replay.go).
	records   memo
	recording recording
	key       [maxKey + 3]uint32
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

// beneathRootRow returns the table recent, without what earlier rows of the root have left in it.
func (m *memory) beneathRootRow() *memo {
	if m.recentRow != m.rootRow && m.recent.entries > 0 {
		if m.recent.empty(m.budget); len(m.recent.slots) > 1<<15 {
			m.recent.free(m.budget)
		}
	}
	m.recentRow = m.rootRow
	return &m.recent
}

// beginPass forgets what held only for the atoms' former ranges.
func (s *Search) beginPass() {
	m := &s.memory
	if m.inUse, m.recording.serial = 0, 0; cap(m.seen.words)+cap(m.lists.words)+cap(m.records.words)+cap(m.recent.words) > 0 {
		m.recent.free(m.budget)
		m.records.free(m.budget)
		m.seen.free(m.budget)
		m.lists.free(m.budget)
	}
	s.resetSieve()
}

// forget frees all that a run has remembered.
func (s *Search) forget() {
	s.beginPass()
	if s.forgetShared(); cap(s.memory.given.words) > 0 {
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

// proposeRemembering tries the rows of an atom, with as much remembering as its choice can pay for.
func (s *Search) proposeRemembering(n *node, c *choice) (cause blame) {
	if s.work > s.sieve.due {
		s.review()
	}
	if s.sieve.project && n.parent == s.root && !s.sieve.empty {
		s.handOver(n)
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
		site.renew(s.runs, s.memory.grant-int64(layoutPrice+layoutPricePerItem*len(s.items)))
	}
	switch {
	case site.exploring.balance >= 0 && s.skipsRepeats():
		cause = s.proposeUnlessExplored(n, c)
	case site.replaying.balance >= 0 && s.skipsRepeats():
		cause = s.proposeReplaying(n, c)
	case site.looking.balance >= 0 && len(s.items) <= maxItems:
		cause = s.proposeShortlisted(n, c)
	default:
		cause = s.scan(n, c)
	}
	if outer >= 0 {
		s.switchStage(outer)
	}
	site.earn(s.work - before)
	return cause
}

// proposeRows tries the rows of an atom, or those of its shortlist.
func (s *Search) proposeRows(n *node, c *choice) blame {
	if c.child.site.looking.balance >= 0 {
		return s.proposeShortlisted(n, c)
	}
	return s.scan(n, c)
}

// skipsRepeats reports whether a match may be left out if an earlier one had the same outputs.
func (s *Search) skipsRepeats() bool {
	return s.query.Distinct && s.most < 0 && len(s.items) <= maxItems
}

func (s *Search) proposeUnlessExplored(n *node, c *choice) (cause blame) {
	// These are the words of an entry. The last is the serial of the recording that has its matches.
	const mask, work, recorded = 0, 1, 2
	m, site, open := &s.memory, &c.child.site, &s.layoutOf(n, c).open
	seen := &m.seen
	if open.empty {
		seen = &m.given
	} else if c.child.site.layout.fleeting {
		seen = m.beneathRootRow()
	}
	if site.exploring.balance -= probePrice; open.id != 0 {
		s.work += probeWork
		at := seen.find(s.keyOf(open.regs, open.id))
		if serial := m.recording.serial; at != 0 && serial != 0 && seen.words[at+recorded] != serial {
			m.recording.lost += int64(seen.words[at+work])
		} else if at != 0 {
			site.exploring.save(rowPrice * int64(seen.words[at+work]))
			s.failed = noFailure
			return open.cause(seen.words[at+mask])
		}
	}
	before := s.work
	if site.replaying.balance >= 0 {
		cause = s.proposeReplaying(n, c)
	} else {
		cause = s.proposeRows(n, c)
	}
	if s.failed != noFailure || open.id == 0 {
		return cause
	}
	// The key may be there from before this recording, or from a choice further down if this one binds no output.
	key := s.keyOf(open.regs, open.id)
	if at := seen.find(key); at != 0 {
		seen.words[at+recorded] = m.recording.serial
	} else {
		m.note(seen, key, open.mask(cause), uint32(min(s.work-before, math.MaxInt32)), m.recording.serial)
	}
	return cause
}
