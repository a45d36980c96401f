package join

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
)

// Rows that differ only in columns that nothing reads are twins, and a Distinct query needs only one of them.
// Shortlists drop twins, but there may be too many different choices to list them all, and the counts are
// misled by twins. So if a pass has cost more than its input and has many twins, the rest of it is
// handed over to another search, on excerpts of the tables that have none. Those also leave out the rows that
// sifting has struck out, for this variant or for several (shared.go).

// projection is the rows that an atom may match in this pass, and the columns that matter.
type projection struct {
	rowCursor
	cols []int
	// twinned is the index on those columns. It is nil if the rows can have no twins.
	twinned *db.Index
	// sifted is the atom, if some of its rows are struck out.
	sifted *atom
}

// projectionOf needs the planner to be at the root.
func (s *Search) projectionOf(c *choice) projection {
	p, args, unread := projection{rowCursor: s.cursor(c)}, s.query.Atoms[c.atom].Args, false
	if a := &s.atoms[c.atom]; a.kept != nil {
		p.sifted = a
	}
	s.env.Budget.Spend(len(args))
	for col, r := range args {
		if s.isBound(r) || s.isNeeded(r) {
			p.cols = append(p.cols, col)
		} else if col < len(args)-1 {
			unread = true
		}
	}
	if unread && len(p.cols) > 0 {
		p.twinned = p.table.Index(p.cols...)
		p.twinned.Extend(p.view.Len())
	}
	return p
}

func (p projection) same(other projection) bool {
	return p.table == other.table && p.lo == other.lo && p.hi == other.hi && p.index == other.index && p.at == other.at && p.twinned == other.twinned && p.sifted == other.sifted
}

// hasOlderTwin reports whether the row before this one in its group is a twin that the atom may match.
func (p projection) hasOlderTwin(b *budget.Budget, row uint32) bool {
	if p.twinned == nil {
		return false
	}
	chain, t := p.twinned.Chain(), p.table
	link := chain[row]
	for link > p.lo && t.Skipped(link-1, p.skip) {
		b.Tick()
		link = chain[link-1]
	}
	return link > p.lo && !slices.ContainsFunc(p.cols, func(col int) bool { return t.Row(row)[col] != t.Row(link - 1)[col] })
}

// priceOfSampling is the work after which a pass with so much input looks for twins. They cost most in a cyclic query.
// There each table counts once, since its atoms tend to share the index that shows the twins, and their excerpt.
func (s *Search) priceOfSampling(input, spent int64) int64 {
	if s.shared.projected {
		return siftSoon * input / 8 // this variant is likely to go the way of the last
	}
	var rows int64
	s.env.Budget.Spend(len(s.tables) / 4)
	for i := range s.tables {
		rows += int64(s.tables[i].all)
	}
	// Most passes end before their shape matters.
	if rows < input && (spent < siftSoon*rows || len(s.items) <= maxItems && !s.acyclic()) {
		return siftSoon * rows
	}
	return siftSoon * input
}

// worthProjecting reports whether a sample has twins in half of the atoms' rows, or in enough of several atoms
// to multiply the combinations of rows. The excerpts must have room too.
func (s *Search) worthProjecting() bool {
	const stride, bytesPerCell = 16, 16 // with the indexes
	const goldenRatio, manyCombinations = 0x9E3779B9, 4
	if s.matches == 0 && len(s.items) <= maxItems && s.acyclic() {
		return false // sifting finds out sooner whether it has a match
	}
	b := s.env.Budget
	var rows, twins, cells int64
	combinations := 1.0 // for each that is left without twins
	s.recall(s.root)
	for i := range s.root.near {
		p, count := s.projectionOf(&s.root.near[i]), int64(s.slots[s.root.near[i].slot].count)
		rows, cells = rows+count, cells+count*int64(p.table.Width())
		before := twins
		// The samples are counted off among the live rows, since where the dead ones lie must decide nothing.
		// Their distances vary, since twins often come at regular ones.
		for seen := uint32(1); p.twinned != nil; seen++ {
			row, ok := p.next(b)
			if b.Tick(); !ok {
				break
			}
			if seen*goldenRatio < 1<<32/stride && p.hasOlderTwin(b, row) {
				twins += stride
			}
		}
		combinations *= float64(count+stride) / float64(max(count-(twins-before), 0)+stride)
	}
	many := 2*twins > rows || combinations >= manyCombinations
	return many && bytesPerCell*cells < spare(b, s.memory.most())
}

// handOver stops the pass at a child of the root, beneath which nothing has been tried yet.
func (s *Search) handOver(n *node) {
	at := slices.IndexFunc(s.root.near, func(c choice) bool { return c.child == n })
	if at < 0 {
		return // the node is a cautious one
	}
	c := &s.root.near[at]
	args, _ := s.item(c.atom)
	for i, r := range args {
		s.key[i] = s.regs[r]
	}
	s.sieve.leader, s.sieve.row, s.sieve.empty = c, s.atoms[c.atom].table.Find(s.key[:len(args)]), true
}

// endPass does the rest of a pass that has been handed over.
func (s *Search) endPass() {
	if s.sieve.leader == nil {
		return
	}
	b := s.env.Budget
	b.CatchUp()
	again := New(s.env.DB, s.query)
	defer again.Close()
	again.OnDrop = s.OnDrop
	again.excerpts = make([]*db.Table, len(s.atoms))
	var made []projection
	var excerpts []*db.Table
	defer func() {
		for _, t := range excerpts {
			t.CloseExcerpt()
		}
	}()
	s.recall(s.root)
	for i := range s.root.near {
		p := s.projectionOf(&s.root.near[i])
		if &s.root.near[i] == s.sieve.leader {
			if p.at = s.sieve.row; p.index != nil {
				p.at++ // a link
			}
		}
		b.Spend(len(made) / 4)
		at := slices.IndexFunc(made, p.same)
		if at < 0 {
			at, made, excerpts = len(made), append(made, p), append(excerpts, s.excerpt(p))
		}
		again.excerpts[s.root.near[i].atom] = excerpts[at]
	}
	if leader := s.sieve.leader.atom; s.atoms[leader].lo > 0 {
		again.newRows = &s.query.Atoms[leader]
	}
	s.flush()
	s.matches += again.Run(0, s.sink)
	s.work += again.work
	s.shared.wanted = s.shared.wanted || again.shared.wanted
}

// beginAtRoot runs a pass over all rows. If that is the rest of a variant, its new rows are preferred as they were there.
func (s *Search) beginAtRoot(root *node) {
	for i := 0; s.newRows != nil && i < len(root.near); i++ {
		if c := &root.near[i]; &s.query.Atoms[c.atom] == s.newRows {
			s.propose(root, s.leader(root, c, s.smallest(root.near, nil)))
			return
		}
	}
	s.branch(root)
}

func (s *Search) excerpt(p projection) *db.Table {
	b := s.env.Budget
	var rows []uint32
	defer budget.Free(b, &rows)
	for row, ok := p.next(b); ok; row, ok = p.next(b) {
		if b.Tick(); (p.sifted == nil || !p.sifted.struck(row)) && !p.hasOlderTwin(b, row) {
			budget.Push(b, &rows, row)
		}
	}
	return p.table.Table.Excerpt(rows)
}
