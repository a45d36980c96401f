package engine

import (
	"fmt"
	"slices"
	"time"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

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

// root is a value to extract, with the expression that gave it, or else its node in a DAG.
type root struct {
	extract.Root
	src  *fault.Source
	expr *syntax.Node
	node term.ID
}

func (of root) hasNoTerm() {
	at, what := fault.Pos{}, fmt.Sprint("node ", of.node)
	if of.expr != nil {
		at, what = of.src.At(of.expr.Offset), of.expr.Brief()
	}
	fault.RaiseHint(fault.NoTerm, at, "each of its terms is endless, or has a part that is subsumed, deleted or :unextractable",
		"%s has no term to extract", what)
}

func pointers(nodes []syntax.Node) []*syntax.Node {
	list := make([]*syntax.Node, len(nodes))
	for i := range nodes {
		list[i] = &nodes[i]
	}
	return list
}

// rootsAtOnce is how many expressions are checked together, which takes room in proportion.
const rootsAtOnce = 64

// roots evaluates expressions and then a number of variants, which is zero if it is not given.
func (r *run) roots(src *fault.Source, exprs []*syntax.Node, count *syntax.Node) ([]root, int64) {
	if count != nil {
		exprs = append(exprs, count)
	}
	roots, depth := make([]root, 0, len(exprs)), r.open()
	for some := range slices.Chunk(exprs, rootsAtOnce) {
		program := r.catalog.Exprs(src, some...)
		if last := len(some) - 1; some[last] == count && program.Results[last].Sort != value.I64 {
			fault.Raise(fault.Type, src.At(count.Offset), "the number of variants must be an i64, but %s is not", count.Brief())
		}
		r.machine.Eval(program)
		for i, result := range program.Results {
			roots = append(roots, root{extract.Root{Sort: result.Sort, Value: r.machine.Result(i)}, src, some[i], 0})
		}
	}
	r.db.Settle()
	for i := range roots {
		roots[i].Value = r.db.Canonical(roots[i].Sort, roots[i].Value)
	}
	r.commit(depth)
	if count == nil {
		return roots, 0
	}
	variants := r.db.Values.Int(roots[len(roots)-1].Value)
	if variants < 0 {
		fault.Raise(fault.Invalid, src.At(count.Offset), "cannot extract %d variants", variants)
	}
	return roots[:len(roots)-1], variants
}

// extraction gives each root's cheapest term or, if variants is positive, a group of them.
func (r *run) extraction(roots []root, variants int64, mem *budget.Account) *Extraction {
	return r.extractWith(nil, roots, variants, mem)
}

// extractWith is extraction under other costs, if there are any.
func (r *run) extractWith(costs map[*types.Func]uint64, roots []root, variants int64, mem *budget.Account) (out *Extraction) {
	defer r.timeExtraction(time.Now())
	if costs != nil {
		r.dropExtractor()
		r.currentExtractor().Costs = costs
		defer r.dropExtractor()
	}
	values, held := r.leaders(roots), mem.Held()
	failure := fault.Catch(func() { out = r.build(roots, values, variants, mem) })
	if failure == nil {
		return out
	}
	if failure.Kind != fault.Memory || variants > 0 {
		panic(failure)
	}
	mem.Refund(mem.Held() - held)
	defer r.dropExtractor()
	r.lean(costs, values)
	return r.build(roots, values, 0, mem)
}

// lean replaces the extractor by one that needs little memory, and serves only these roots.
func (r *run) lean(costs map[*types.Func]uint64, roots []extract.Root) {
	r.dropExtractor()
	r.db.DropIndexes()
	r.currentExtractor().Costs = costs
	r.extractor.Lean(roots)
}

func (r *run) timeExtraction(start time.Time) { r.Stats.Extract += time.Since(start) }

func (r *run) leaders(roots []root) []extract.Root {
	values := make([]extract.Root, len(roots))
	for i, root := range roots {
		values[i] = extract.Root{Sort: root.Sort, Value: r.leader(root.Sort, root.Value)}
	}
	return values
}

func (r *run) build(roots []root, values []extract.Root, variants int64, mem *budget.Account) *Extraction {
	out, b := &Extraction{Variants: variants > 0}, r.currentExtractor().Builder(mem)
	for _, v := range values {
		r.extractor.Reach(v)
	}
	for i, v := range values {
		if variants > 0 {
			group := b.Variants(v.Sort, v.Value, variants)
			for _, variant := range group {
				budget.Push(mem, &out.Terms, Term(variant))
			}
			out.Groups = append(out.Groups, len(group))
		} else if best, ok := b.Best(v.Sort, v.Value); ok {
			budget.Push(mem, &out.Terms, Term(best))
		} else {
			roots[i].hasNoTerm()
		}
	}
	out.DAG = b.DAG
	return out
}

// cheapest builds a value's cheapest term, or a node that says that it has none.
func (r *run) cheapest(b *extract.Builder, sort *value.Sort, v value.Value) term.ID {
	r.budget.Tick()
	if best, ok := b.Best(sort, r.leader(sort, v)); ok {
		return best.Root
	}
	return b.Add(term.Node{Kind: term.Missing, Sort: sort.Name})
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
