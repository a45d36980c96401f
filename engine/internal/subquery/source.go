package subquery

import (
	"math"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/index"
	"github.com/egglogd/egglogd/engine/internal/join/exec"
	"github.com/egglogd/egglogd/engine/internal/rowset"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// way is how an operator finds the matches for some arguments.
type way uint8

const (
	// byTable is for a single atom. It looks up a key, or else walks one group of an index.
	byTable way = iota
	// byJoin runs a search, in which the arguments are constants.
	byJoin
	// byPass is for arguments that no atom has, and that the subquery computes instead. No index could find their
	// matches, so one search lists the matches for all arguments, and these are then read as a table is.
	byPass
)

// source is a pattern over some rows, which are a table's or those that a pass has listed.
type source struct {
	// columns has a register for each cell of a row. Those of bound have values beforehand, and those of binds get them.
	columns      []types.Reg
	bound, binds []int
	// key is set if the whole key is bound.
	key []types.Reg
	// literal says, by register, which are constants.
	literal []bool

	// table is nil for the rows of a pass, which are listed.
	table  *db.Table
	listed *keyed
	set    rowset.Set
	skip   rowset.Skip
	keys   index.Reader
	groups *index.Groups
	cells  []value.Value
}

// choose settles the operator's way.
func (o *operator) choose(mem *budget.Account) {
	q, s := &o.query, &o.source
	s.literal = budget.Make[bool](mem, q.Regs)
	for _, c := range q.Consts {
		s.literal[c.Reg] = true
	}
	known := budget.Clone(mem, s.literal)
	var given []types.Reg
	for _, r := range o.params {
		if !known[r] {
			known[r], given = true, append(given, r)
		}
	}
	switch {
	case len(q.Atoms) == 1 && len(q.Calls) == 0:
		o.way = byTable
		s.match(q.Atoms[0].Args, known, mem)
		if last := len(s.columns) - 1; len(s.binds) == 0 || s.binds[0] == last {
			s.key = s.columns[:last]
		}
	case len(given) > 0 && computes(q, given, budget.Clone(mem, s.literal), mem):
		o.way, q.Outputs = byPass, slices.Concat(given, q.Outputs)
		s.match(q.Outputs, known, mem)
	default:
		o.way = byJoin
		for _, r := range given {
			q.Consts = append(q.Consts, types.Const{Reg: r})
		}
	}
}

// computes reports whether a query gives some registers their values by calls alone. Known says which are constants.
func computes(q *types.Query, regs []types.Reg, known []bool, mem *budget.Account) bool {
	for _, atom := range q.Atoms {
		for _, r := range atom.Args {
			known[r] = true
		}
	}
	unknown := func(r types.Reg) bool { return !known[r] }
	if slices.ContainsFunc(regs, func(r types.Reg) bool { return known[r] }) {
		return false
	}
	for again := true; again; {
		again = false
		for _, c := range q.Calls {
			if mem.Spend(1 + len(c.Args)); !known[c.Out] && !slices.ContainsFunc(c.Args, unknown) {
				known[c.Out], again = true, true
			}
		}
	}
	return !slices.ContainsFunc(regs, unknown)
}

// match makes the source a pattern with some registers, of which those that are known are bound.
func (s *source) match(columns []types.Reg, known []bool, mem *budget.Account) {
	s.columns, s.cells = columns, budget.Make[value.Value](mem, len(columns))
	for col, r := range columns {
		if known[r] {
			budget.Push(mem, &s.bound, col)
		}
	}
	for col, r := range columns {
		if !known[r] {
			budget.Push(mem, &s.binds, col)
			known[r] = true
		}
	}
}

func (s *source) open(t *db.Table, skip rowset.Skip) {
	s.table, s.set, s.skip = t, *t.Rows(), skip
	if s.set.Len, s.set.Live = t.Visible(), t.LiveVisible(); s.key != nil && s.set.Live > 0 {
		if !t.Keys().Built() {
			t.Keys().Expect(0)
		}
		s.keys = t.Keys().Reader()
	}
}

func (s *source) rest() {
	if s.table != nil {
		s.set, s.keys = rowset.Set{}, index.Reader{}
	}
}

// forget drops what depends on the rows.
func (s *source) forget() {
	if s.listed != nil {
		if s.groups != nil {
			s.groups.Close()
		}
		s.listed.free()
	}
	s.listed, s.groups, s.set = nil, nil, rowset.Set{}
}

// match adds the matches for the present arguments to the total, and returns about how many steps that took.
// The number does not depend on dead rows, nor on how far an index has been built.
func (o *operator) match() (steps int) {
	switch {
	case o.way == byJoin:
		for i := o.literals; i < len(o.query.Consts); i++ {
			c := &o.query.Consts[i]
			c.Value = o.regs[c.Reg]
		}
		if len(o.query.Outputs) == 0 {
			o.total.count = o.run(nil)
		} else {
			o.run(&o.total)
		}
		return math.MaxInt
	case o.way == byPass && o.source.groups == nil:
		o.pass()
	}
	return o.walk()
}

func (o *operator) run(sink exec.Sink) int64 {
	if o.search == nil {
		o.search = o.newSearch(&o.query)
	}
	return o.search.Match(sink)
}

// pass lists the matches for all arguments. If it is stopped, the next one starts afresh.
func (o *operator) pass() {
	s := &o.source
	s.forget()
	s.listed = new(keyed)
	s.listed.init(o.db.Budget, len(s.columns))
	o.run(lister{s.listed, s.cells})
	s.set, s.groups = s.listed.set, index.NewGroups(&s.listed.set, o.db.Budget, index.Spec{Cols: s.bound})
}

// lister is a sink that makes a row of each match.
type lister struct {
	rows  *keyed
	cells []value.Value
}

func (l lister) Room() exec.Room { return exec.Room{Cells: l.cells, Lanes: 1} }
func (l lister) Flush(int)       { l.rows.append(l.cells) }

// walk is match for a source.
func (o *operator) walk() (steps int) {
	s, b := &o.source, o.db.Budget
	switch {
	case s.set.Live == 0:
	case s.key != nil:
		key := s.cells[:len(s.key)]
		for i, r := range s.key {
			key[i] = o.regs[r]
		}
		if row := s.keys.Find(&s.set, key); row != rowset.NoRow && !s.set.Skipped(row, s.skip) {
			o.visit(row)
		}
	case len(s.bound) == 0 || len(o.params) == 0: // it is done only once, so an index would not pay
		for row, more := s.set.Next(0, s.set.Len, s.skip), true; row < s.set.Len && more; row = s.set.Next(row+1, s.set.Len, s.skip) {
			b.Tick()
			steps, more = steps+1, o.visit(row)
		}
	default:
		return o.walkGroup()
	}
	return steps
}

func (o *operator) walkGroup() (steps int) {
	s, group := &o.source, o.group()
	chain, passed := s.groups.Chain(), 0
	if o.kind == types.Count && len(s.bound) == 1 && len(s.binds) == len(s.columns)-1 && len(chain) == int(s.set.Len) {
		o.total.count = int64(group.Count) // the group has just the matches
		o.db.Budget.Deduct(o.total.count)  // as walking it would
		return int(group.Count)
	}
	for link, more := group.First(), group.Count > 0; link != 0 && more; link = chain[link-1] {
		if o.db.Budget.Tick(); link > s.set.Len || s.set.Skipped(link-1, s.skip) {
			passed++
		} else {
			steps, more = steps+1, o.visit(link-1)
		}
	}
	if passed > fewSteps && s.table != nil {
		s.table.Pass(s.groups, passed)
	}
	return steps
}

// group returns the rows that may agree with the bound registers.
func (o *operator) group() index.Group {
	s := &o.source
	if s.groups == nil {
		spec := index.Spec{Cols: s.bound, Skip: s.skip}
		if s.set.Hidden == 0 {
			spec.Skip = rowset.DeadOrHidden // as rules have it
		}
		s.groups = s.table.Index(spec)
	}
	s.groups.Extend(s.set.Len)
	key := uint32(o.regs[s.columns[s.bound[0]]])
	for _, col := range s.bound[1:] {
		key = index.Combine(key, o.regs[s.columns[col]])
	}
	return s.groups.Get(key)
}

// visit adds a row to the total if it matches, and reports whether further rows could change the result.
func (o *operator) visit(row uint32) (more bool) {
	s := &o.source
	cells := s.set.Row(row)
	o.db.Budget.Deduct(1)
	for _, col := range s.binds {
		o.regs[s.columns[col]] = cells[col]
	}
	for col, r := range s.columns {
		if o.regs[r] != cells[col] {
			return true
		}
	}
	if o.total.fold == nil {
		o.total.count++
	} else {
		o.total.add(o.regs[o.query.Outputs[len(o.query.Outputs)-1]])
	}
	return o.kind != types.NotExists
}

// keyArguments is for a negation that only asks whether a table has a key, all of whose cells are arguments.
// It returns which argument each cell is.
func (o *operator) keyArguments() (args []int, ok bool) {
	s := &o.source
	distinct := len(slices.Compact(slices.Sorted(slices.Values(o.params))))
	if o.kind != types.NotExists || len(s.key) == 0 || len(s.binds) == 0 || o.query.Never || distinct < len(o.params) || o.literals > 0 {
		return nil, false
	}
	for _, r := range s.key {
		args = append(args, slices.Index(o.params, r))
	}
	return args, true
}

// antiJoin keeps the rows whose keys the table lacks.
func (o *operator) antiJoin(room *index.Batch, keys []value.Value, rows []uint32) []uint32 {
	s, kept := &o.source, 0
	if s.set.Live == 0 {
		return rows
	}
	for i, found := range s.keys.FindAll(room, &s.set, keys, len(rows)) {
		rows[kept] = rows[i]
		kept += int(value.FromBool(found == rowset.NoRow || s.set.Skipped(found, s.skip)))
	}
	return rows[:kept]
}
