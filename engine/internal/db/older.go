package db

import "github.com/egglogd/egglogd/engine/internal/budget"

// shortcuts lead from the new rows of an index's chains straight to the old ones.
//
// Semi-naive evaluation often wants only a group's old rows, and those come last in its chain. A large
// group that is visited often would cost the square of its new rows, if they were passed one by one each time.
type shortcuts struct {
	// links has, for each row from bound on, the first link of its chain that is at most bound.
	bound uint32
	links []uint32
	// passed counts the rows that have been passed one by one since links was last extended.
	passed int
}

// Older returns the first link of a chain, from the given one on, whose row is below bound. B is the caller's budget.
func (x *Index) Older(b *budget.Budget, link, bound uint32) uint32 {
	const few = 4
	s, passed := &x.shortcuts, 0
	for ; link > bound; link = x.next[link-1] {
		if s.bound == bound && int(link-bound) <= len(s.links) {
			link = s.links[link-1-bound]
			break
		}
		passed++
	}
	if b.Spend(passed); passed > few {
		if s.passed += passed; s.passed > int(x.built-bound) {
			x.makeShortcuts(b, bound)
		}
	}
	return link
}

func (x *Index) makeShortcuts(b *budget.Budget, bound uint32) {
	s := &x.shortcuts
	budget.Free(b, &s.links)
	s.bound, s.passed, s.links = bound, 0, budget.Make[uint32](b, int(x.built-bound))[:0]
	for _, link := range x.next[bound:] {
		if b.Tick(); link > bound {
			link = s.links[link-1-bound]
		}
		s.links = append(s.links, link)
	}
}

func (x *Index) dropShortcuts() {
	budget.Free(x.table.db.Budget, &x.shortcuts.links)
	x.shortcuts.passed = 0
}
