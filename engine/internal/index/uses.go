package index

import (
	"sort"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/rowset"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Uses lists, for each class and container, the rows of all tables that hold it. It is how rebuilding
// finds the few rows that a union has made stale.
//
// Each cell that is entered has a link, and a value's links form a chain. Links are numbered in the order in which
// they were made, so a link needs only its successor: its row follows from the run that it was entered with.
type Uses struct {
	// heads has each value's newest link plus one, for classes and then for containers.
	heads [2][]uint32
	runs  []useRun
	// links counts all links, and void those whose rows have been taken out.
	links, void int
}

// useRun is some consecutive rows of one table, with a link for each of their cells that may merge.
type useRun struct {
	// next has each link's successor plus one.
	next                      []uint32
	firstLink, firstRow, rows uint32
	table, width              uint32
	// earlier is the table's previous run plus one.
	earlier uint32
}

// Column is a column whose cells may merge.
type Column struct {
	At        int
	Container bool
}

// Entered is how far a table's rows have been entered.
type Entered struct {
	Rows uint32
	// latest is the table's last run plus one.
	latest uint32
}

// maxLinks keeps the numbers of links within 32 bits.
const maxLinks = 1 << 31

// Extend enters a table's rows up to n. Values are below the given numbers of classes and containers.
func (u *Uses) Extend(b *budget.Budget, table int, set *rowset.Set, columns []Column, e *Entered, n uint32, values [2]int) {
	links := int(n-e.Rows) * len(columns)
	if u.links+links > maxLinks {
		return
	}
	for _, c := range columns {
		heads := u.headsOf(c.Container)
		if more := values[value.FromBool(c.Container)] - len(*heads); more > 0 {
			budget.Reserve(b, heads, more)
			*heads = (*heads)[:len(*heads)+more]
		}
	}
	budget.Reserve(b, &u.runs, 1)
	u.runs = append(u.runs, useRun{budget.Make[uint32](b, links), uint32(u.links), e.Rows, 0, uint32(table), uint32(len(columns)), e.latest})
	u.links += links
	run := &u.runs[len(u.runs)-1]
	for e.latest = uint32(len(u.runs)); e.Rows < n; {
		count := min(n-e.Rows, 1024)
		b.Spend(int(count) * len(columns) / 2)
		for i, c := range columns {
			heads, link := *u.headsOf(c.Container), int(run.rows)*len(columns)+i
			for row := e.Rows; row < e.Rows+count; row, link = row+1, link+len(columns) {
				if !set.Gone(row) {
					head := &heads[set.Cells[int(row)*set.Width+c.At]]
					run.next[link], *head = *head, run.firstLink+uint32(link)+1
				}
			}
		}
		e.Rows, run.rows = e.Rows+count, run.rows+count
	}
}

func (u *Uses) headsOf(container bool) *[]uint32 { return &u.heads[value.FromBool(container)] }

// Empty reports whether no row has been entered.
func (u *Uses) Empty() bool { return u.links == 0 }

// Each visits the entered rows that hold some values, once for each such cell. They may be dead.
func (u *Uses) Each(b *budget.Budget, values []Value, containers bool, visit func(table int, row uint32)) {
	heads := *u.headsOf(containers)
	for _, v := range values {
		if b.Tick(); int(v) >= len(heads) {
			continue
		}
		for at := heads[v]; at != 0; {
			b.Spend(2)
			run := &u.runs[sort.Search(len(u.runs), func(i int) bool { return u.runs[i].firstLink >= at })-1]
			if row := (at - 1 - run.firstLink) / run.width; row < run.rows {
				visit(int(run.table), run.firstRow+row)
			}
			at = run.next[at-1-run.firstLink]
		}
	}
}

// Truncate takes out a table's rows from n on. It never raises.
func (u *Uses) Truncate(e *Entered, n uint32) {
	for e.Rows > n {
		run := &u.runs[e.latest-1]
		kept := max(n, run.firstRow) - run.firstRow
		u.void += int((run.rows - kept) * run.width)
		if run.rows, e.Rows = kept, run.firstRow+kept; kept == 0 {
			e.latest = run.earlier
		}
	}
}

// Wasteful reports whether most links are of rows that have been taken out.
func (u *Uses) Wasteful() bool { return 2*u.void > u.links }

// Drop takes out all rows. Every table's Entered must be zeroed too.
func (u *Uses) Drop(b *budget.Budget) {
	budget.Free(b, &u.heads[0])
	budget.Free(b, &u.heads[1])
	for i := range u.runs {
		budget.Free(b, &u.runs[i].next)
	}
	budget.Free(b, &u.runs)
	u.links, u.void = 0, 0
}
