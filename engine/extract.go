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

// building times work that extracts terms into a DAG charged to mem.
func (r *run) building(mem *budget.Account, work func(*extract.Builder)) term.DAG {
	start := time.Now()
	b := r.currentExtractor().Builder(mem)
	work(b)
	r.Stats.Extract += time.Since(start)
	return b.DAG
}

// leader follows a sort's :internal-uf table, if it has one.
func (r *run) leader(sort *value.Sort, v value.Value) value.Value {
	f, leader := r.catalog.Leaders(sort), v
	if f == nil {
		return v
	}
	t := r.db.Tables[f.Table]
	for row := range t.Len() {
		if r.budget.Tick(); !t.Dead(row) && t.Row(row)[0] == v {
			leader = t.Row(row)[1]
		}
	}
	return leader
}

func (r *run) best(b *extract.Builder, sort *value.Sort, v value.Value, src *fault.Source, expr *syntax.Node) Term {
	best, ok := b.Best(sort, r.leader(sort, v))
	if !ok {
		fault.RaiseHint(fault.NoTerm, src.At(expr.Offset), "each of its terms is endless, or has a part that is subsumed, deleted or :unextractable",
			"%s has no term to extract", expr.Brief())
	}
	return Term(best)
}

func (r *run) extract(src *fault.Source, c *syntax.Extract) {
	exprs := []*syntax.Node{c.Expr}
	if c.Variants != nil {
		exprs = append(exprs, c.Variants)
	}
	program := r.catalog.Exprs(src, exprs...)
	if c.Variants != nil && program.Results[1].Sort != value.I64 {
		fault.Raise(fault.Type, src.At(c.Variants.Offset), "the number of variants must be an i64, but %s is not", c.Variants.Brief())
	}
	values, sort, variants := r.evaluate(program), program.Results[0].Sort, int64(0)
	if c.Variants != nil {
		if variants = r.db.Values.Int(values[1]); variants < 0 {
			fault.Raise(fault.Invalid, src.At(c.Variants.Offset), "cannot extract %d variants", variants)
		}
	}
	mem := r.budget.Open()
	defer mem.Close()
	out := &Extraction{Variants: variants > 0}
	out.DAG = r.building(mem, func(b *extract.Builder) {
		if variants == 0 {
			out.Terms = []Term{r.best(b, sort, values[0], src, c.Expr)}
			return
		}
		for _, variant := range b.Variants(sort, r.leader(sort, values[0]), variants) {
			out.Terms = append(out.Terms, Term(variant))
		}
	})
	r.emit(out, mem)
}

func (r *run) output(src *fault.Source, c *syntax.Output) {
	exprs := make([]*syntax.Node, len(c.Exprs))
	for i := range exprs {
		exprs[i] = &c.Exprs[i]
	}
	program := r.catalog.Exprs(src, exprs...)
	values := r.evaluate(program)
	mem := r.budget.Open()
	defer mem.Close()
	out := &Extraction{}
	out.DAG = r.building(mem, func(b *extract.Builder) {
		for i, v := range values {
			out.Terms = append(out.Terms, r.best(b, program.Results[i].Sort, v, src, exprs[i]))
		}
	})
	r.writeFile(r.factPath(c.File.Text), src.At(c.File.Offset), r.render(out, mem), true)
}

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
	out.DAG = r.building(mem, func(b *extract.Builder) {
		for _, row := range rows {
			r.budget.Spend(t.Width())
			for col, v := range t.Row(row) {
				r.extractor.Reach(t.Columns[col], v)
			}
		}
		for i, row := range rows {
			r.budget.Spend(t.Width())
			cells := make([]term.ID, 0, t.Width()-skip)
			for col := skip; col < t.Width(); col++ {
				sort := t.Columns[col]
				best, ok := b.Best(sort, r.leader(sort, t.Row(row)[col]))
				if !ok {
					best.Root = b.Add(term.Node{Kind: term.Missing, Sort: sort.Name})
				}
				cells = append(cells, best.Root)
			}
			last := len(cells) - 1
			out.Rows[i] = Row{b.Add(term.Node{Sort: f.Output.Name, Text: f.Name, Args: cells[:last:last]}), cells[last], t.Subsumed(row)}
		}
	})
	if c.File != nil {
		r.writeFile(c.File.Text, src.At(c.File.Offset), r.render(out, mem), false)
	} else {
		r.emit(out, mem)
	}
}
