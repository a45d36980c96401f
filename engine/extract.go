package engine

import (
	"time"

	"github.com/egglogd/egglogd/engine/internal/budget"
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

// queryExtract extracts each value that a pattern matches.
func (r *run) queryExtract(src *fault.Source, c *syntax.Extract) {
	_, variants := r.roots(src, nil, c.Variants)
	q, sorts := r.catalog.Bindings(src, []syntax.Fact{{Form: c.Expr, Left: c.Expr}}, false, func(syntax.Fact) bool { return true })
	q.SeesSubsumed = false
	mem := r.budget.Open()
	defer mem.Close()
	var seen value.Map
	var values []value.Value
	r.eachMatch(q, func(outputs []value.Value) bool {
		if mark := seen.At(mem, value.Key(outputs[0])); *mark == 0 {
			*mark = 1
			budget.Push(mem, &values, outputs[0])
		}
		return true
	})
	for _, v := range values {
		r.print(root{extract.Root{Sort: sorts[0], Value: v}, src, c.Expr, 0}, variants)
	}
}
