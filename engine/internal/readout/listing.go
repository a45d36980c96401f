package readout

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// List gives the first rows of a table, at most limit of them, with each value as its cheapest term.
func (r *Reader) List(f *types.Func, limit int64, mem *budget.Account) *output.Listing {
	out, _ := r.listFrom(f, 0, limit, mem)
	return out
}

// ListInParts gives what List does, as listings of at most partRows rows. Each is charged to its own account while emit runs.
func (r *Reader) ListInParts(f *types.Func, limit, partRows int64, emit func(*output.Listing, *budget.Account)) {
	mem := r.db.Budget.Open()
	defer mem.Close()
	firstHeld := 0 // by the present extractor, after its first part
	for start, more := uint32(0), true; more; mem.Close() {
		part, next := r.listFrom(f, start, min(limit, partRows), mem)
		limit -= int64(len(part.Rows))
		more = limit > 0 && next != db.NoRow
		part.Continued, part.More, start = start > 0, more, next
		// The extractor would come to hold the whole table. A new one has to find again what the parts share,
		// which is at most what a first part takes, so the old one is kept until it holds several times that.
		if firstHeld = cmp.Or(firstHeld, r.extractor.Held()); more && r.extractor.Held() > 4*firstHeld {
			r.Forget()
			firstHeld = 0
		}
		emit(part, mem)
	}
}

// listFrom is List from some row on. It also returns the next row that it would list, or db.NoRow.
func (r *Reader) listFrom(f *types.Func, first uint32, limit int64, mem *budget.Account) (_ *output.Listing, next uint32) {
	t := r.db.Tables[f.Table]
	from, to, skip := first, t.Len(), 0
	if f.Slotted {
		from, skip = t.Find([]value.Value{f.Slot}), 1
		if to = from + 1; from == db.NoRow {
			from = 0
		}
	}
	var rows []uint32
	for next = t.Next(from, to, 0); next < to && int64(len(rows)) < limit; next = t.Next(next+1, to, 0) {
		r.db.Budget.Tick()
		budget.Push(mem, &rows, next)
	}
	if next >= to {
		next = db.NoRow
	}
	out := &output.Listing{Table: f.Name, Rows: budget.Make[output.Row](mem, len(rows)), Unit: f.Output == value.Unit}
	start, b := time.Now(), extract.NewBuilder(r.current(), mem)
	for _, row := range rows {
		for col, v := range t.Row(row) {
			r.extractor.Reach(extract.Root{Sort: t.Columns[col], Value: v})
		}
	}
	for i, row := range rows {
		cells := make([]term.ID, 0, t.Width()-skip)
		for col := skip; col < t.Width(); col++ {
			cells = append(cells, r.cheapest(b, t.Columns[col], t.Row(row)[col]))
		}
		last := len(cells) - 1
		out.Rows[i] = output.Row{Call: b.Add(term.Node{Sort: f.Output.Name, Text: f.Name, Args: cells[:last:last]}), Value: cells[last], Subsumed: t.Subsumed(row)}
	}
	out.DAG = b.DAG
	r.timeExtraction(start)
	return out, next
}

// Bindings gives the cheapest terms of count rows of values, whose columns have the given sorts.
func (r *Reader) Bindings(sorts []*value.Sort, values []value.Value, count int, mem *budget.Account) (term.DAG, [][]term.ID) {
	b, ids := extract.NewBuilder(r.current(), mem), budget.Make[term.ID](mem, len(values))
	for i, v := range values {
		r.extractor.Reach(extract.Root{Sort: sorts[i%len(sorts)], Value: v})
	}
	for i, v := range values {
		ids[i] = r.cheapest(b, sorts[i%len(sorts)], v)
	}
	rows := make([][]term.ID, count)
	for i := range rows {
		rows[i] = slices.Clip(ids[i*len(sorts):][:len(sorts)])
	}
	return b.DAG, rows
}

// TableSizes gives the sizes of the tables that programs can see, in order of name.
func (r *Reader) TableSizes() []output.TableSize {
	var sizes []output.TableSize
	for _, f := range r.catalog.Funcs {
		if !f.Hidden {
			sizes = append(sizes, output.TableSize{Name: f.Name, Rows: int64(r.db.Tables[f.Table].Live())})
		}
	}
	slices.SortFunc(sizes, func(a, b output.TableSize) int { return strings.Compare(a.Name, b.Name) })
	return sizes
}
