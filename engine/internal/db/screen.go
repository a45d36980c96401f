package db

// Screen passes over the rows of one table that have no partner in another. In a cyclic join that
// is most of the work, and a loop that does nothing else lets the processor overlap its probes.
type Screen struct {
	// The partner must be a live and visible row of Table with the key Key or, if Index is set, with Key in that index's columns.
	Table *View
	Index *Index
	// Key[At] is taken from the column Col of each row. The caller fills in the rest.
	Key     []Value
	At, Col int

	// While there is a filter, the hash of a key is base plus factor times the cell at At.
	filter       *keyFilter
	base, factor uint64
	ahead        *stretch
}

// Aim must be called after Key has been filled in.
func (s *Screen) Aim() {
	if s.ahead == nil {
		s.ahead = new(stretch)
	}
	if s.ahead.resume = 0; s.Index != nil {
		return
	}
	if s.filter = s.Table.readyFilter(); s.filter != nil {
		s.Key[s.At] = 0
		s.base = filterHash(s.Key)
		s.Key[s.At] = 1
		s.factor = filterHash(s.Key) - s.base
	}
}

// mayPass reports false only for a cell that has no partner.
func (s *Screen) mayPass(v Value) bool {
	return s.filter == nil || s.filter.mayHave(s.base+s.factor*uint64(v))
}

// screenRun is the most rows that one call passes over, so that its caller can make checkpoints.
const screenRun = 1024

// Skip follows a chain of t's rows from link on, and returns the link of the first that has a partner,
// or else one that is at most lo. It also returns the number of links that it has passed, and how many
// of those were live rows below hi. After many links it stops early, at a row that it has not looked at.
func (s *Screen) Skip(t *View, chain []uint32, link, lo, hi uint32) (next uint32, links, rows int) {
	if s.filter != nil || s.Index != nil && len(s.Key) == 2 {
		return s.skipByStretches(t, chain, link, lo, hi)
	}
	column, width, clean := t.cells[s.Col:], t.width, t.live == int(t.n)
	for ; link > lo && rows < screenRun; link = chain[link-1] {
		row := link - 1
		if links++; row >= hi || !clean && t.Dead(row) {
			continue
		}
		if s.hasPartner(column[int(row)*width]) {
			break
		}
		rows++
	}
	return link, links, rows
}

// SkipRange is Skip for the rows from the given one up to hi. It returns at least hi if none has a partner.
func (s *Screen) SkipRange(t *View, row, hi uint32) (next uint32, rows int) {
	column, width, clean := t.cells[s.Col:], t.width, t.live == int(t.n)
	for ; row < hi && rows < screenRun; row++ {
		if !clean {
			if row = t.Next(row, hi, 0); row >= hi {
				break
			}
		}
		if v := column[int(row)*width]; len(s.Key) == 1 && s.Index != nil {
			if s.Index.MayHave(uint32(v)) && s.Index.group(uint32(v)).Count > 0 {
				break
			}
		} else if s.mayPass(v) && s.hasPartner(v) {
			break
		}
		rows++
	}
	return row, rows
}

// pairKey is the key of a partner's group in an index on two columns, which is the usual one in a cycle.
func (s *Screen) pairKey(v Value) uint32 {
	if s.At == 0 {
		return Combine(uint32(v), s.Key[1])
	}
	return Combine(uint32(s.Key[0]), v)
}

func (s *Screen) hasPartner(v Value) bool {
	key := s.Key
	if key[s.At] = v; s.Index != nil {
		group := uint32(key[0])
		for _, v := range key[1:] {
			group = Combine(group, v)
		}
		return s.Index.MayHave(group) && s.Index.group(group).Count > 0
	}
	if f := s.Table.filter; f != nil {
		f.probes++
	}
	return s.Table.Find(key) != NoRow
}
