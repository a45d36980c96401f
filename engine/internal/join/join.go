// Package join finds the matches of a query.
//
// It is a generic join that chooses its order as it goes. With some registers
// bound, it first takes every step that has at most one outcome: primitives whose
// arguments are known, and atoms whose key is. Then it counts the rows that each
// remaining atom still allows, lets the smallest set propose, and has the others
// intersect. The work at each point is the size of that smallest set, which is at
// most the AGM bound of what remains, so the join is worst-case optimal; and since
// the counts are those of the very values at hand, no statistics can mislead it.
//
// When a branch fails, the search jumps back to the latest choice that the
// failure depends on. So independent parts of a large pattern add to the work
// instead of multiplying it.
//
// Three more things keep a query from costing more than it must. The search remembers
// what it has found out about the rest of the query (remember.go, replay.go), strikes out rows
// that can be in no match (sieve.go), and puts off costly primitives until cheaper
// facts have accepted their arguments (costly.go).
package join

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Sink takes matches in batches.
type Sink interface {
	// Columns is called before the first match. Output i of the j'th match of a
	// batch is put at cells[i*lanes+j].
	Columns() (cells []value.Value, lanes int)
	// Flush takes a batch of n matches. It may append to tables.
	Flush(n int)
}

// RelaySink is a Sink that may act on a full batch while the search goes on. The budget is then overlapped.
type RelaySink interface {
	Sink
	// Pass takes a full batch, and returns where to put the next one and its witnesses.
	Pass() (cells, witnesses []value.Value)
}

// WitnessSink is a Sink that may also want to know why each match holds.
type WitnessSink interface {
	Sink
	// Witness is called after Columns. The values of regs in the j'th match of a batch are put at cells[j*stride:].
	Witness() (regs []types.Reg, cells []value.Value, stride int)
}

// witness is where the registers of matches are copied aside. They are any one way in which the outputs come about.
type witness struct {
	regs   []types.Reg
	cells  []value.Value
	stride int
}

// Search runs one query against one database, and keeps the plan that grows from doing so.
type Search struct {
	// OnDrop, if it is set, is told of each match that is left out because a number would be too large. Without it, that is an error.
	OnDrop func(*fault.Error)

	query *types.Query
	env   prim.Env
	// skip is the mask that Table.Skipped takes.
	skip uint64

	tables []tableView
	atoms  []atom
	// excerpts, if it is set, has a table to read in place of the database's for some atoms (project.go).
	excerpts []*db.Table
	// newRows is the atom that has led the pass that was handed over to this search, if it matches only new rows.
	newRows *types.Atom
	planner

	regs  []value.Value
	key   []value.Value
	slots []candidates
	// leafRows is working room for emitChain.
	leafRows []uint32
	// failed says what the latest part of the search has shown. If it has found that its part of
	// the query has no match, this is an item of that part. Otherwise it is noFailure.
	failed int32
	// work counts the rows proposed in this run. Unlike the budget's steps, it does not
	// depend on which plans and indexes exist, so the search may steer by it.
	work int64
	// runs counts the calls of run.
	runs uint64
	// sweeps is the store's count of them when the constants were loaded.
	sweeps uint64
	calls  []costlyCall
	memory memory
	sieve  sieve
	shared sharedSieve
	// profile is nil unless someone wants to know where the work goes.
	profile *Profile

	sink    Sink
	relay   RelaySink // the sink, if it is one
	cells   []value.Value
	witness witness
	lanes   int
	batched int
	matches int64
	// most, if not negative, is how many matches a count wants to know of.
	most int64
}

// tableView is a table as it stands for one run.
type tableView struct {
	db.View
	// The rows below split are old, and the others are new.
	split    uint32
	old, all uint32 // live rows
}

// atom is an atom of the query with the range of rows that it may match now.
type atom struct {
	view   *tableView
	table  *db.View
	lo, hi uint32
	size   uint32 // live rows in the range
	// coarse is the count up to which candidates are not worth narrowing through another index.
	coarse uint32
	found  uint32 // the row of its latest lookup
	// After sifting, kept has a bit for each row of the range that is not struck out, and share says how many of wholeShare those are.
	share uint32
	kept  []uint64
	// sifted says that this pass has made kept, and must free it.
	sifted bool
	// shared is like kept, but for all the remaining passes of the run (shared.go). Unless sifted is set, kept is a part of it.
	shared []uint64
}

// candidates is a set of rows that holds all that an atom can still match: a
// chain of an index from first-1 on, or else the atom's whole range.
type candidates struct {
	index *db.Index
	first uint32
	count uint32
}

// New prepares a search. It must be closed.
func New(d *db.DB, q *types.Query) *Search {
	s := &Search{query: q, env: prim.NewEnv(d, q.Access)}
	b := d.Budget.Front()
	if s.env.Budget = b; !q.SeesSubsumed {
		s.skip = ^uint64(0)
	}
	s.mem, s.nodes = b.Open(), b.Open()
	s.memory.budget, s.sieve.mem, s.shared.mem = b, b.Open(), b.Open()
	return s
}

func (s *Search) prepare() {
	q := s.query
	s.mem.Close()
	s.leafRows = nil
	s.mem.Charge(1024)
	s.atoms = budget.Make[atom](s.mem, len(q.Atoms))
	place, widest := map[*db.Table]int{}, 0
	for i, a := range q.Atoms {
		if _, ok := place[s.tableOf(i)]; !ok {
			place[s.tableOf(i)] = len(place)
		}
		widest = max(widest, len(a.Args))
	}
	s.tables = budget.Make[tableView](s.mem, len(place))
	for i := range s.atoms {
		a := &s.atoms[i]
		a.view = &s.tables[place[s.tableOf(i)]]
		a.table, a.view.Table = &a.view.View, s.tableOf(i)
	}
	for _, c := range q.Calls {
		widest = max(widest, len(c.Args))
	}
	s.key, s.regs = budget.Make[value.Value](s.mem, widest), budget.Make[value.Value](s.mem, q.Regs)
	s.loadConsts()
	s.slots = budget.Make[candidates](s.mem, len(q.Atoms))
	s.prepareCalls()
	s.indexUses()
	s.prepared = true
}

func (s *Search) tableOf(atom int) *db.Table {
	if s.excerpts != nil && s.excerpts[atom] != nil {
		return s.excerpts[atom]
	}
	return s.env.DB.Tables[s.query.Atoms[atom].Table]
}

func (s *Search) loadConsts() {
	for _, c := range s.query.Consts {
		s.regs[c.Reg] = c.In(s.env.Store)
	}
	s.sweeps = s.env.Sweeps
}

// Close refunds the search's memory.
func (s *Search) Close() {
	s.mem.Close()
	s.nodes.Close()
}

// Run gives sink the matches that use a row of the epoch since or a later one;
// with epoch zero, all matches. It returns their number. A nil sink only counts.
func (s *Search) Run(since db.Epoch, sink Sink) int64 { return s.run(since, sink, -1) }

// Count counts the matches that Run would find were the query not Distinct, and stops at one more than most.
func (s *Search) Count(since db.Epoch, most int64) int64 { return s.run(since, nil, most) }

func (s *Search) counted() bool { return s.most >= 0 && s.matches > s.most }

func (s *Search) run(since db.Epoch, sink Sink, most int64) int64 {
	if s.query.Never {
		return 0
	}
	if !s.prepared {
		s.prepare()
	} else if s.sweeps != s.env.Sweeps {
		s.loadConsts()
	}
	s.sink, s.lanes, s.batched, s.matches, s.most = sink, 0, 0, 0, most
	defer s.closeViews()
	if !s.openRanges(since) {
		return 0
	}
	s.runs++
	s.shared.wanted = false
	root := s.rootNode(false)
	_, outcome := s.takeSteps(root)
	if outcome == tooCostly {
		root = s.rootNode(true)
		_, outcome = s.takeSteps(root)
	}
	if outcome == rejected {
		return 0
	}
	finished := false
	defer func() {
		if !finished {
			s.breakOff()
		}
		s.forget()
	}()
	everything := since == 0
	for i := range root.steps {
		if a := root.steps[i].atom; a != nil && a.found >= a.view.split {
			everything = true // every match uses this new row
		}
	}
	if everything {
		s.beginPass()
		s.beginAtRoot(root)
		s.endPass()
	} else {
		s.runVariants(root)
	}
	s.flush()
	s.sink, s.relay, s.cells, s.witness, finished = nil, nil, nil, witness{}, true
	return s.matches
}

// breakOff is for a run that has been stopped. How far the search had got ahead of its sink
// depends on the number of processors, so that must leave no trace in the tables.
func (s *Search) breakOff() {
	s.env.Budget.Abandon()
	for i := range s.tables {
		s.tables[i].ForgetLookups()
	}
}

func (s *Search) closeViews() {
	for i := range s.tables {
		s.tables[i].Close()
	}
}

// Tuning. None of it changes which matches are found.
const (
	// largeTable is the size from which an index is dear enough to do without for a few rows.
	largeTable = 1 << 13
	fewRows    = 8
	// deltaBias is how many times more new rows than rows of another atom are still searched first.
	deltaBias = 8
)

// openRanges lets every atom match all visible rows, and reports whether each has some.
func (s *Search) openRanges(since db.Epoch) bool {
	s.env.Budget.Spend(1 + len(s.atoms))
	for i := range s.tables {
		v := &s.tables[i]
		v.Open()
		if v.all = uint32(v.Live()); v.all == 0 {
			return false
		}
		v.split, v.old = 0, 0
		if since > 0 {
			v.split = min(v.Table.Since(since), v.Len())
			v.old = v.all - uint32(v.LiveIn(v.split, v.Len()))
		}
	}
	s.memory.input = 0
	for i := range s.atoms {
		a := &s.atoms[i]
		a.lo, a.hi, a.size, a.coarse = 0, a.view.Len(), a.view.all, 1
		if a.size >= largeTable {
			a.coarse = fewRows
		}
		s.slots[i] = candidates{count: a.size}
		s.memory.input += int64(a.size)
	}
	return true
}

// restrict fits candidates to the atom's range, and reports whether any may be left.
func (a *atom) restrict(c candidates) (candidates, bool) {
	c.count = min(c.count, a.size)
	if a.lo > 0 && c.index != nil {
		chain := c.index.Chain()
		for c.first > a.lo && a.table.Dead(c.first-1) {
			c.first = chain[c.first-1]
		}
		return c, c.first > a.lo
	}
	return c, c.count > 0
}
