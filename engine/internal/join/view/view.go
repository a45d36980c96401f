// Package view is the tables as one search sees them.
//
// A view holds the rows that existed when the iteration began, divided into old and new ones. It stays the same while
// actions add rows, so that helpers can read it meanwhile. A method that builds something is only for the request's own goroutine.
package view

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/index"
	"github.com/egglogd/egglogd/engine/internal/join/plan"
	"github.com/egglogd/egglogd/engine/internal/rowset"
)

// Table is the rows that an atom may match.
type Table struct {
	rowset.Set
	Skip rowset.Skip
	// The rows below Split are old, and the others are new. Old and All count those that are not Skipped.
	Split, Old, All uint32
	Keys            index.Reader

	Source *db.Table
	// Keyed says that some search has looked up a key here.
	Keyed bool
	// A reduced table has fewer rows than its source, and indexes of its own.
	reduced bool
	own     []*index.Groups
	older   []olderLinks
}

// olderLinks has, for each new row of an index, the first link of its chain that is an old row's.
type olderLinks struct {
	index *index.Groups
	links []uint32
}

// Views has a table for each atom of a query.
type Views struct {
	Atoms []*Table
	// indexes has, for each of the plan's accesses, its index or nil.
	indexes []*index.Groups

	plan   *plan.Plan
	tables []Table
	// mem is charged for what lasts only until Close, and shared is what Reduce has replaced.
	mem     *budget.Account
	reduced []*Table
	shared  *Views
}

// New returns closed views of a plan's tables. What they keep is charged to mem.
func New(d *db.DB, p *plan.Plan, mem *budget.Account) *Views {
	atoms := p.Query.Atoms
	sources := budget.Make[int](mem, len(atoms))
	defer budget.Free(mem, &sources)
	for i := range atoms {
		sources[i] = atoms[i].Table
	}
	slices.Sort(sources)
	ids := slices.Compact(sources)
	v := &Views{Atoms: budget.Make[*Table](mem, len(atoms)), plan: p, tables: budget.Make[Table](mem, len(ids)), mem: d.Budget.Open()}
	for i, id := range ids {
		if v.tables[i].Source = d.Tables[id]; !p.Query.SeesSubsumed {
			v.tables[i].Skip = rowset.DeadOrHidden
		}
	}
	for i := range atoms {
		at, _ := slices.BinarySearch(ids, atoms[i].Table)
		v.Atoms[i] = &v.tables[at]
	}
	return v
}

// Open takes the rows that queries can see, of which those from an epoch on are new. It reports whether every table has some.
func (v *Views) Open(since db.Epoch) bool {
	for i := range v.tables {
		t := &v.tables[i]
		t.Set, t.Keys = *t.Source.Rows(), t.Source.Keys().Reader()
		t.Len, t.Live = t.Source.Visible(), t.Source.LiveVisible()
		if t.All = uint32(t.Size(t.Skip)); t.All == 0 {
			return false
		}
		if t.Split, t.Old = 0, 0; since > 0 {
			t.Split = min(t.Source.Since(since), t.Len)
			t.Old = t.All - uint32(t.Count(t.Split, t.Len, t.Skip))
		}
	}
	if v.plan.Query.SeesSubsumed {
		clear(v.indexes) // which index will do depends on whether rows are subsumed
	}
	return true
}

// Close lets go of the tables' arrays, and of all that was built for this search.
func (v *Views) Close() {
	for i := range v.tables {
		t := &v.tables[i]
		t.Cells, t.States, t.Keys, t.older = nil, nil, index.Reader{}, nil
	}
	if v.shared != nil {
		for _, t := range v.reduced {
			for _, x := range t.own {
				x.Close()
			}
		}
		v.Atoms, v.indexes, v.reduced, v.shared = v.shared.Atoms, v.shared.indexes, nil, nil
	}
	v.mem.Close()
}

// Share says whether helpers may look up keys while actions add rows.
func (v *Views) Share(shared bool) {
	for i := range v.tables {
		if t := &v.tables[i]; t.Keyed {
			t.Source.Keys().Share(shared)
		}
	}
	for _, t := range v.reduced {
		t.Source.Keys().Share(shared)
	}
}

// Rows is the number of rows in all the tables, each counted once.
func (v *Views) Rows() (rows int64) {
	for i := range v.tables {
		rows += int64(v.tables[i].All)
	}
	return rows
}

// BuildKeys makes Keys ready.
func (t *Table) BuildKeys() {
	if keys := t.Source.Keys(); !t.Keys.Ready() {
		if !keys.Built() {
			keys.Expect(0)
		}
		t.Keys = keys.Reader()
	}
	t.Keyed = true
}

// Index returns an access's index if that has all the rows of t, which must be the access's table.
func (v *Views) Index(access int32, t *Table) *index.Groups {
	if int(access) < len(v.indexes) {
		if x := v.indexes[access]; x != nil && x.Covers(t.Len) {
			return x
		}
	}
	return nil
}

// BuildIndex makes and returns what Index does.
func (v *Views) BuildIndex(access int32) *index.Groups {
	v.indexes = append(v.indexes, make([]*index.Groups, len(v.plan.Accesses)-len(v.indexes))...) // the accesses' charge covers it
	t := v.Atoms[v.plan.Accesses[access].Atom]
	if v.indexes[access] == nil {
		v.indexes[access] = v.find(t, v.plan.Accesses[access].Spec)
	}
	v.indexes[access].Extend(t.Len)
	return v.indexes[access]
}

func (v *Views) find(t *Table, spec index.Spec) *index.Groups {
	if spec.Skip = t.Skip; t.Hidden == 0 {
		spec.Skip = rowset.DeadOrHidden // as rules have it
	}
	if !t.reduced {
		return t.Source.Index(spec)
	}
	at := slices.IndexFunc(t.own, func(x *index.Groups) bool { return x.Is(&spec) })
	if at < 0 {
		at, t.own = len(t.own), append(t.own, index.NewGroups(&t.Set, v.mem.Budget, spec))
	}
	return t.own[at]
}

// Older returns, for each new row, the first link of its chain that is an old row's. It returns nil before BuildOlder.
//
// Semi-naive evaluation often wants only a group's old rows, and those come last in its chain. A large
// group that is visited often would cost the square of its new rows, if they were passed one by one each time.
func (t *Table) Older(x *index.Groups) []uint32 {
	for _, o := range t.older {
		if o.index == x {
			return o.links
		}
	}
	return nil
}

// BuildOlder makes what Older returns.
func (v *Views) BuildOlder(t *Table, x *index.Groups) {
	t.older = append(t.older, olderLinks{x, x.LinksBelow(t.Split, v.mem)})
}
