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

// root is a value to extract, with the expression that gave it.
type root struct {
	sort  *value.Sort
	value value.Value
	src   *fault.Source
	expr  *syntax.Node
}

func (r *run) best(b *extract.Builder, of root) Term {
	best, ok := b.Best(of.sort, r.leader(of.sort, of.value))
	if !ok {
		fault.RaiseHint(fault.NoTerm, of.src.At(of.expr.Offset), "each of its terms is endless, or has a part that is subsumed, deleted or :unextractable",
			"%s has no term to extract", of.expr.Brief())
	}
	return Term(best)
}

func pointers(nodes []syntax.Node) []*syntax.Node {
	list := make([]*syntax.Node, len(nodes))
	for i := range nodes {
		list[i] = &nodes[i]
	}
	return list
}

// roots evaluates expressions and then a number of variants, which is zero if it is not given.
func (r *run) roots(src *fault.Source, exprs []*syntax.Node, count *syntax.Node) ([]root, int64) {
	n := len(exprs)
	if count != nil {
		exprs = append(exprs, count)
	}
	program := r.catalog.Exprs(src, exprs...)
	if count != nil && program.Results[n].Sort != value.I64 {
		fault.Raise(fault.Type, src.At(count.Offset), "the number of variants must be an i64, but %s is not", count.Brief())
	}
	values, roots, variants := r.evaluate(program), make([]root, n), int64(0)
	for i := range roots {
		roots[i] = root{program.Results[i].Sort, values[i], src, exprs[i]}
	}
	if count != nil {
		if variants = r.db.Values.Int(values[n]); variants < 0 {
			fault.Raise(fault.Invalid, src.At(count.Offset), "cannot extract %d variants", variants)
		}
	}
	return roots, variants
}

// extraction gives each root's cheapest term or, if variants is positive, a group of them.
func (r *run) extraction(roots []root, variants int64, mem *budget.Account) *Extraction {
	out := &Extraction{Variants: variants > 0}
	out.DAG = r.building(mem, func(b *extract.Builder) {
		for _, root := range roots {
			r.budget.Tick()
			r.extractor.Reach(root.sort, root.value)
		}
		for _, root := range roots {
			if variants == 0 {
				budget.Push(mem, &out.Terms, r.best(b, root))
				continue
			}
			group := b.Variants(root.sort, r.leader(root.sort, root.value), variants)
			for _, variant := range group {
				budget.Push(mem, &out.Terms, Term(variant))
			}
			out.Groups = append(out.Groups, len(group))
		}
	})
	return out
}

// print emits the extraction of one root.
func (r *run) print(one root, variants int64) {
	mem := r.budget.Open()
	defer mem.Close()
	out := r.extraction([]root{one}, variants, mem)
	out.Groups = nil
	r.emit(out, mem)
}

func (r *run) extract(src *fault.Source, c *syntax.Extract) {
	if c.Matching {
		r.queryExtract(src, c)
		return
	}
	roots, variants := r.roots(src, []*syntax.Node{c.Expr}, c.Variants)
	r.print(roots[0], variants)
}

func (r *run) multiExtract(src *fault.Source, c *syntax.MultiExtract) {
	roots, variants := r.roots(src, pointers(c.Exprs), c.Variants)
	if variants == 0 {
		fault.Raise(fault.Invalid, src.At(c.Variants.Offset), "multi-extract needs at least 1 variant")
	}
	mem := r.budget.Open()
	defer mem.Close()
	r.emit(r.extraction(roots, variants, mem), mem)
}

func (r *run) output(src *fault.Source, c *syntax.Output) {
	roots, _ := r.roots(src, pointers(c.Exprs), nil)
	mem := r.budget.Open()
	defer mem.Close()
	r.writeFile(r.factPath(c.File.Text), src.At(c.File.Offset), r.render(r.extraction(roots, 0, mem), mem), true)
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
