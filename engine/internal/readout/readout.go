// Package readout reads results out of the database as terms: extractions,
// listings of tables, the bindings of queries, and copies of the e-graph.
//
// It adds nothing to the database. Package extract chooses the terms; this package
// keeps its solution between commands, and shapes the terms into outputs.
package readout

import (
	"fmt"
	"time"

	"github.com/egglogd/egglogd/engine/internal/browse"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/extension"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// Reader reads one database.
type Reader struct {
	// Time is the total time spent extracting.
	Time time.Duration

	db      *db.DB
	catalog *types.Catalog
	// extractor may be nil or out of date; current replaces it if need be.
	extractor *extract.Extractor
	// cost is the function that decides the costs of terms, or nil.
	cost extension.CostFunc
	// summing says that every term is to cost the sum of its parts, whatever cost and :cost-by say.
	summing bool
	// browser is the like for fragments. It is apart because it may give only best terms.
	browser browser
	digest  browse.Digest
}

// New returns a reader of d.
func New(d *db.DB, catalog *types.Catalog) *Reader {
	return &Reader{db: d, catalog: catalog, cost: catalog.Extensions.CostFunc()}
}

// UseCostFunc replaces the function that decides the costs of terms, until restore is called. It may be nil.
func (r *Reader) UseCostFunc(cost extension.CostFunc) (restore func()) {
	r.Forget()
	r.cost, cost = cost, r.cost
	return func() {
		r.Forget()
		r.cost = cost
	}
}

// useSums sets summing, until restore is called. Costs are those that the caller has given in place of the declared ones.
func (r *Reader) useSums(summing bool, costs Costs) (restore func()) {
	if summing {
		r.warnOfFormulas(costs)
	}
	r.Forget()
	r.summing = summing
	return func() {
		r.Forget()
		r.summing = false
	}
}

// warnOfFormulas names the first constructor whose terms would have been priced by :cost-by.
func (r *Reader) warnOfFormulas(costs Costs) {
	r.db.Budget.Spend(len(r.catalog.Funcs) / 8)
	for _, f := range r.catalog.Funcs {
		if _, replaced := costs[f]; f.CostBy != nil && !replaced && r.db.Tables[f.Table].Live() > 0 {
			r.catalog.Warn(fault.Warning{At: f.CostByAt, Code: fault.NoEffect, Message: "the :cost-by of " + fault.Clip(f.Name) +
				" is ignored, like any other: extraction that counts a shared subterm once goes by :cost"})
			return
		}
	}
}

func (r *Reader) newExtractor() *extract.Extractor {
	x := extract.New(r.db, r.catalog.Funcs)
	if r.summing {
		x.IgnoreFormulas()
	} else {
		x.Pricer = extension.NewPricer(r.catalog.Extensions, r.cost, r.db.Values, r.db.Budget)
	}
	return x
}

// current returns an extractor for the database as it is now.
func (r *Reader) current() *extract.Extractor {
	if r.Tidy(); r.extractor == nil {
		r.extractor = r.newExtractor()
	}
	return r.extractor
}

// Forget frees the kept solution. It must be called after work that was stopped, which may have left it half made.
func (r *Reader) Forget() {
	r.browser.forget()
	if r.extractor != nil {
		r.extractor.Close()
		r.extractor = nil
	}
}

// Tidy frees the kept solution if the database has changed since it was found.
func (r *Reader) Tidy() {
	r.browser.tidy()
	if r.extractor != nil && !r.extractor.Current() {
		r.Forget()
	}
}

// Root is a value to extract, with what names it in an error: the expression that gave it, or else its node in a DAG.
type Root struct {
	Sort   *value.Sort
	Value  value.Value
	Source *fault.Source
	Expr   *syntax.Node
	Node   term.ID
	// Stated is the root's node in the history, as it was written, if the root is to be explained.
	Stated history.Pos
	// Optional has a value without a term come as a missing node, where it would be an error.
	Optional bool
}

const noTermHint = "each of its terms is endless, or has a part that is subsumed, deleted or :unextractable"

// RaiseNoTerm fails because the root has no term to extract.
func (of Root) RaiseNoTerm() {
	at, what := fault.Pos{}, fmt.Sprint("node ", of.Node)
	if of.Expr != nil {
		at, what = of.Source.At(of.Expr.Offset), of.Expr.Brief()
	}
	fault.RaiseHint(fault.NoTerm, at, noTermHint, "%s has no term to extract", what)
}

// Costs replaces the costs of some constructors.
type Costs = map[*types.Func]uint64

// leader follows a sort's :internal-uf table, if it has one.
func (r *Reader) leader(sort *value.Sort, v value.Value) value.Value {
	f, leader := r.catalog.Leaders(sort), v
	if f == nil {
		return v
	}
	t := r.db.Tables[f.Table]
	for row := range t.Len() {
		if r.db.Budget.Tick(); !t.Dead(row) && t.Row(row)[0] == v {
			leader = t.Row(row)[1]
		}
	}
	return leader
}

// Extract gives each root's cheapest term or, if variants is positive, a group of them. The output is charged to mem.
func (r *Reader) Extract(costs Costs, roots []Root, variants int64, mem *budget.Account) (out *output.Extraction) {
	defer r.timeExtraction(time.Now())
	defer r.useCosts(costs)()
	values, held := r.leaders(roots), mem.Held()
	failure := fault.Catch(func() { out = r.build(roots, values, variants, mem) })
	if failure == nil {
		return out
	}
	if failure.Kind != fault.Memory || variants > 0 {
		panic(failure)
	}
	mem.Refund(mem.Held() - held)
	defer r.Forget()
	r.lean(costs, values)
	return r.build(roots, values, 0, mem)
}

// useCosts replaces the costs of some constructors, until restore is called.
func (r *Reader) useCosts(costs Costs) (restore func()) {
	if costs == nil {
		return func() {}
	}
	r.Forget()
	r.current().Costs = costs
	return r.Forget
}

// With calls work with an extractor that has the given costs.
func (r *Reader) With(costs Costs, work func(*extract.Extractor)) {
	defer r.useCosts(costs)()
	work(r.current())
}

// lean replaces the extractor by one that needs little memory, and serves only these roots.
func (r *Reader) lean(costs Costs, roots []extract.Root) {
	r.Forget()
	r.db.DropIndexes()
	r.current().Costs = costs
	extract.Lean(r.extractor, roots)
}

func (r *Reader) timeExtraction(start time.Time) { r.Time += time.Since(start) }

func (r *Reader) leaders(roots []Root) []extract.Root {
	values := make([]extract.Root, len(roots))
	for i, root := range roots {
		values[i] = extract.Root{Sort: root.Sort, Value: r.leader(root.Sort, root.Value)}
	}
	return values
}

func (r *Reader) build(roots []Root, values []extract.Root, variants int64, mem *budget.Account) *output.Extraction {
	out, b := &output.Extraction{Variants: variants > 0}, extract.NewBuilder(r.current(), mem)
	r.extractor.Prepare(values, variants > 0)
	// Of many roots, the second sample shows how many nodes each adds. The first also builds all that they share.
	const samples, leastSample = 32, 64
	sample, shared := len(values)/samples, 0
	if sample < leastSample && variants > 0 {
		b.ExpectVariants(values, variants)
	}
	for i, v := range values {
		switch {
		case sample < leastSample:
		case i == sample:
			shared = len(b.DAG)
		case i == 2*sample:
			b.Expect((len(b.DAG) - shared) * (samples - 1))
		}
		if variants > 0 {
			group := b.Variants(v.Sort, v.Value, variants)
			mem.Spend(len(group) / 8)
			budget.Reserve(mem, &out.Terms, len(group))
			for _, variant := range group {
				out.Terms = append(out.Terms, output.Term(variant))
			}
			out.Groups = append(out.Groups, len(group))
		} else if best, ok := b.Best(v.Sort, v.Value); ok {
			budget.Push(mem, &out.Terms, output.Term(best))
		} else if roots[i].Optional {
			budget.Push(mem, &out.Terms, output.Term{Root: b.Add(term.Node{Kind: term.Missing, Sort: v.Sort.Name})})
		} else {
			roots[i].RaiseNoTerm()
		}
	}
	out.DAG = b.DAG
	return out
}

// cheapest builds a value's cheapest term, or a node that says that it has none.
func (r *Reader) cheapest(b *extract.Builder, sort *value.Sort, v value.Value) term.ID {
	r.db.Budget.Tick()
	if best, ok := b.Best(sort, r.leader(sort, v)); ok {
		return best.Root
	}
	return b.Add(term.Node{Kind: term.Missing, Sort: sort.Name})
}
