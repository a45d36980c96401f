package exec

import (
	"math/bits"

	"github.com/egglogd/egglogd/engine/internal/index"
	"github.com/egglogd/egglogd/engine/internal/join/plan"
	"github.com/egglogd/egglogd/engine/internal/join/view"
	"github.com/egglogd/egglogd/engine/internal/rowset"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Candidates is a set of rows that holds all that an atom can still match: a chain of an index, or else all its rows.
type Candidates struct {
	Index *index.Groups
	// First is the chain's first link. Count is at least the number of rows.
	First, Count uint32
}

// Cursor goes through the candidates within [lo, hi) that are not Skipped. Without an index, it moves lo.
type Cursor struct {
	Candidates
	lo, hi uint32
}

// fewLinks is the number of rows that are passed one by one before something is done about them.
const fewLinks = 8

// Cursor returns a cursor at the start of a choice's candidates in the present variant.
func (w *Worker) Cursor(c *plan.Choice) Cursor {
	t := w.atoms[c.Item]
	rows := Cursor{Candidates: w.slots[c.Slot]}
	if rows.lo, rows.hi = w.bounds(c.Item, t); c.Item <= w.Delta {
		rows.Count = min(rows.Count, w.Size(c.Item))
	}
	if rows.First > rows.hi {
		w.passNewRows(&rows, t)
	}
	return rows
}

// passNewRows moves a chain on to its first row below hi.
func (w *Worker) passNewRows(rows *Cursor, t *view.Table) {
	chain := rows.Index.Chain()
	for links := 0; rows.First > rows.hi; links++ {
		if links < fewLinks || rows.First > t.Len {
			rows.First = chain[rows.First-1]
			w.passed++
			continue
		}
		if t.Older(rows.Index) == nil {
			w.own().Exclude()
			w.Views.BuildOlder(t, rows.Index)
		}
		rows.First = t.Older(rows.Index)[rows.First-1-t.Split]
	}
}

// next returns the next row, or NoRow.
func (c *Cursor) next(w *Worker, t *view.Table) uint32 {
	if c.Index == nil {
		row := t.Next(c.lo, c.hi, t.Skip)
		if c.lo = row + 1; row >= c.hi {
			return rowset.NoRow
		}
		return row
	}
	for passed := 0; ; passed++ {
		row := c.First - 1
		if c.First <= c.lo {
			row = rowset.NoRow
		} else if c.First = c.Index.Chain()[row]; t.Skipped(row, t.Skip) {
			continue
		}
		if passed > 0 {
			w.pass(c.Index, t, passed)
		}
		return row
	}
}

// pass notes that some Skipped rows have been passed, so that the index will do without them if that goes on.
func (w *Worker) pass(x *index.Groups, t *view.Table, rows int) {
	if w.passed += int64(rows); rows > 4*fewLinks {
		w.own()
		t.Source.Pass(x, rows)
		w.Spend()
	}
}

// fill lists the next rows, as many as there is room for.
func (c *Cursor) fill(w *Worker, t *view.Table, room []uint32) []uint32 {
	count := 0
	switch {
	case c.Index == nil:
		for c.lo < c.hi && count < len(room) {
			end := min(c.lo&^63+64, c.hi)
			wanted := t.Wanted(c.lo, t.Skip) & (^uint64(0) >> (64 - (end - c.lo)))
			for ; wanted != 0 && count < len(room); wanted, count = wanted&(wanted-1), count+1 {
				room[count] = c.lo + uint32(bits.TrailingZeros64(wanted))
			}
			if c.lo = end; wanted != 0 {
				c.lo = room[count-1] + 1
			}
		}
	case t.All == t.Len:
		chain, link := c.Index.Chain(), c.First
		for ; link > c.lo && count < len(room); link, count = chain[link-1], count+1 {
			room[count] = link - 1
		}
		c.First = link
	default:
		chain, link, links := c.Index.Chain(), c.First, 0
		for ; link > c.lo && count < len(room); link, links = chain[link-1], links+1 {
			room[count] = link - 1
			count += int(value.FromBool(!t.Skipped(link-1, t.Skip)))
		}
		if c.First, w.passed = link, w.passed+int64(min(links-count, count)); links > 2*count {
			w.pass(c.Index, t, links-2*count)
		}
	}
	return room[:count]
}

// Cut returns a cursor for the next rows, at most so many, and moves on past them. Its Count is zero if there are none.
func (w *Worker) Cut(c *Cursor, atom int32, rows uint32) Cursor {
	piece, count := *c, uint32(0)
	for more := true; more && count < rows; {
		some := c.fill(w, w.atoms[atom], w.batches.groups[:min(rows-count, rowset.MaxBatch)])
		count, more = count+uint32(len(some)), len(some) > 0
	}
	if c.Index != nil {
		piece.lo = max(c.First, c.lo)
	} else {
		piece.hi = c.lo
	}
	piece.Count, c.Count = count, c.Count-min(count, c.Count)
	return piece
}
