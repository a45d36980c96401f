package join

import (
	"math"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// The words of a shortlist. Its rows are a chain of links in the same table, each a row and the offset of the next link.
const (
	listFirst  = iota // the offset of the first link, or zero
	listCursor        // where the rows go on that have not been tried yet
	listMask          // what the dropped rows failed for
	listSaved         // the work that trying the dropped rows took
	listLength        // the number of its rows once all have been tried, and until then zero
	listSerial        // tells the list from all others of the search
	listWords
)

// rowCursor goes through an atom's candidates. Its position is a link of the index's chain, or else a row.
type rowCursor struct {
	*atom
	index *db.Index
	skip  uint64
	at    uint32
}

func (s *Search) cursor(c *choice) rowCursor {
	a, rows := &s.atoms[c.atom], s.slots[c.slot]
	if rows.index == nil {
		return rowCursor{a, nil, s.skip, a.lo}
	}
	return rowCursor{a, rows.index, s.skip, rows.first}
}

func (c *rowCursor) next(b *budget.Budget) (row uint32, ok bool) {
	if c.index == nil {
		row = min(c.table.Next(c.at, c.hi, c.skip), c.hi)
		c.at = min(row+1, c.hi)
		return row, row < c.hi
	}
	for c.at > c.lo {
		row, c.at = c.at-1, c.index.Chain()[c.at-1]
		if row < c.hi && !c.table.Skipped(row, c.skip) {
			return row, true
		}
		b.Tick()
	}
	return 0, false
}

// proposeShortlisted tries the rows of the shortlist for the present frontier. If there is
// none, it makes one if the choice can pay for that, and otherwise tries all rows.
func (s *Search) proposeShortlisted(n *node, c *choice) blame {
	m, site, l, cursor := &s.memory, &c.child.site, s.layoutOf(n, c), s.cursor(c)
	if site.looking.balance -= probePrice; l.own.id == 0 {
		return s.scan(n, c)
	}
	// A position in one index means nothing in another.
	source := uint32(0)
	if cursor.index != nil {
		source = uint32(cursor.index.Number()) + 1
	}
	s.work += probeWork
	key := s.keyOf(l.own.regs, l.own.id, source, cursor.at)
	list := m.lists.find(key)
	switch {
	case list != 0 && m.lists.words[list+listSaved] < m.lists.words[list+listLength]/2:
		return s.scan(n, c) // that is quicker for each row, and the list would spare few
	case list != 0:
		saved := rowPrice * int64(m.lists.words[list+listSaved])
		site.looking.save(saved)
		site.listing.save(saved)
	case site.listing.balance >= keepPrice*int64(s.slots[c.slot].count)/2 && m.roomForList(len(key)):
		m.serials++
		site.listing.balance -= probePrice
		list = m.lists.add(key, 0, cursor.at, 0, 0, 0, m.serials)
	default:
		return s.scan(n, c)
	}
	m.inUse++
	cause := s.followShortlist(n, c, list, cursor)
	m.inUse--
	return cause
}

func (m *memory) roomForList(keyWords int) bool {
	if m.lists.makeRoom(m.budget, keyWords+listWords, m.most()) {
		return true
	}
	if m.inUse > 0 || m.lists.entries == 0 {
		return false
	}
	m.lists.empty(m.budget)
	return m.lists.makeRoom(m.budget, keyWords+listWords, m.most())
}

// followShortlist tries a shortlist's rows, and then the rows that an earlier visit jumped away from.
// Rows that fail are dropped from the list, and new rows that do not are added.
func (s *Search) followShortlist(n *node, c *choice, list uint32, cursor rowCursor) blame {
	m, next, l := &s.memory, c.child, c.child.site.layout
	lists, failed, length := &m.lists, c.atom, uint32(0)
	blamed := l.own.cause(lists.words[list+listMask])
	cursor.at = lists.words[list+listCursor]
	sc := s.screenFor(next, s.slots[c.slot])
	// The word at offset tail leads to the next link. It is zero once there is no room to go on recording.
	for tail := list + listFirst; ; {
		var link, row, serial uint32
		if tail != 0 {
			link = lists.words[tail]
		}
		if link == 0 && sc != nil && sc.credit > 0 {
			before, cause := s.work, blame(0)
			if cursor.index != nil {
				cursor.at, cause = s.pass(sc, cursor.atom, cursor.index.Chain(), cursor.at)
			} else {
				cursor.at, cause = s.passRange(sc, cursor.atom, cursor.at)
			}
			if blamed |= cause; tail != 0 {
				lists.words[list+listCursor] = cursor.at
				lists.noteDropped(list, l.own.mask(cause), s.work-before)
			}
		}
		if link != 0 {
			row = lists.words[link]
		} else if untried, ok := cursor.next(m.budget); !ok {
			lists.words[list+listLength] = length * uint32(value.FromBool(tail != 0))
			break
		} else if row = untried; tail != 0 && lists.makeRoom(m.budget, 2, m.most()) {
			link, serial = uint32(len(lists.words)), lists.words[list+listSerial]
			lists.words = append(lists.words, row, 0)
			lists.words[tail], lists.words[list+listCursor] = link, cursor.at
		} else {
			tail = 0
		}

		before := s.work
		cause, tried := s.enter(n, c, row, serial)
		if tried && (cause&next.bit == 0 || next.depth >= sharedDepth && s.failedElsewhere(n, c)) {
			return cause
		}
		matched := tried && s.failed == noFailure
		if blamed |= cause; matched {
			failed = noFailure
		}
		switch {
		case tail == 0:
		case matched:
			if tail, length = link+1, length+1; serial != 0 {
				next.site.listing.balance -= keepPrice
			}
		default:
			lists.words[tail] = lists.words[link+1]
			lists.noteDropped(list, l.own.mask(cause), s.work-before)
			if int(link)+2 == len(lists.words) {
				lists.words = lists.words[:link]
			}
		}
	}
	s.failed = failed
	return next.exhausted(blamed)
}

func (m *memo) noteDropped(list, mask uint32, work int64) {
	m.words[list+listMask] |= mask
	m.words[list+listSaved] = uint32(min(int64(m.words[list+listSaved])+work, math.MaxInt32))
}

// enter goes on from one row of a choice. It does not if the row is struck out or does not fit the bound registers, or
// if it leads to the same state as an earlier row of the shortlist with the given serial, unless that is zero.
func (s *Search) enter(n *node, c *choice, row, serial uint32) (cause blame, tried bool) {
	next, values := c.child, s.atoms[c.atom].table.Row(row)
	s.env.Budget.Tick()
	if s.work++; s.atoms[c.atom].struck(row) {
		return 0, false
	}
	for _, column := range next.checks {
		if s.regs[column.reg] != values[column.col] {
			return 0, false
		}
	}
	if !next.read(values, s.regs) {
		return 0, false
	}
	switch cause, steps := s.takeSteps(next); steps {
	case rejected:
		return cause, true
	case tooCostly:
		return s.goOnCautiously(n, c), true
	default:
	}
	if l := next.site.layout; serial != 0 && l.collapses && s.skipsRepeats() {
		next.site.listing.balance -= comparePrice
		// No part has the number zero, so these keys differ from those of what has been explored.
		key := s.keyOf(l.lasting, 0, serial)
		if s.memory.seen.find(key) != 0 {
			return 0, false
		}
		s.memory.note(&s.memory.seen, key)
	}
	return s.branch(next), true
}
