package engine

import (
	"time"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

func (r *run) printFunction(src *fault.Source, c *syntax.PrintFunction) {
	f := r.catalog.Func(c.Name.Text, src.At(c.Name.Offset))
	t := r.db.Tables[f.Table]
	mem := r.budget.Open()
	defer mem.Close()
	from, to, skip := uint32(0), t.Len(), 0
	if f.Slotted {
		from, skip = t.Find([]value.Value{f.Slot}), 1
		if to = from + 1; from == db.NoRow {
			from = 0
		}
	}
	var rows []uint32
	for row := t.Next(from, to, 0); row < to && int64(len(rows)) < c.Rows; row = t.Next(row+1, to, 0) {
		r.budget.Tick()
		budget.Push(mem, &rows, row)
	}
	out := &Listing{Table: f.Name, Rows: budget.Make[Row](mem, len(rows)), Unit: f.Output == value.Unit, CSV: c.CSV}
	start, b := time.Now(), r.currentExtractor().Builder(mem)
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
		out.Rows[i] = Row{b.Add(term.Node{Sort: f.Output.Name, Text: f.Name, Args: cells[:last:last]}), cells[last], t.Subsumed(row)}
	}
	out.DAG = b.DAG
	r.timeExtraction(start)
	if c.File != nil {
		r.writeFile(c.File.Text, src.At(c.File.Offset), r.render(out, mem), false)
	} else {
		r.emit(out, mem)
	}
}
