package extract

import (
	"math"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// formulas evaluates the expressions of :cost-by.
type formulas struct {
	env  prim.Env
	args []value.Value
}

// IgnoreFormulas has every term cost the sum of its parts, as Share and Choose need. It must be called before the first use.
func (x *Extractor) IgnoreFormulas() { x.formulas = nil }

// sums reports whether every term costs the sum of its parts.
func (x *Extractor) sums() bool { return x.Pricer == nil && x.formulas == nil }

// hasFormula reports whether :cost-by gives the cost of a row. A cost from the request or from set-cost takes its place.
func (x *Extractor) hasFormula(f *types.Func, key []value.Value) bool {
	if f.CostBy == nil || x.formulas == nil {
		return false
	}
	_, replaced := x.Costs[f]
	return !replaced && (x.prices[f] == nil || x.prices[f].Find(key) == db.NoRow)
}

// cost has the contract of extension.Pricer.Price. It leaves no value behind in the store.
func (c *formulas) cost(f *types.Func, key []value.Value, costOf func(i int) uint64, mem *budget.Account) uint64 {
	store := c.env.Store
	defer func(before value.Mark) {
		if store.Mark() != before {
			store.Rollback(before)
		}
	}(store.Mark())
	c.args = c.args[:0]
	least, leaf := uint64(0), true
	for i, sort := range f.Inputs {
		cell := key[i]
		if isVertex(sort) {
			cost := costOf(i)
			least, leaf, cell = max(least, cost), false, store.FromInt(int64(min(cost, math.MaxInt64)))
		}
		budget.Push(mem, &c.args, cell)
	}
	c.env.Overflowed = false
	result, ok := f.CostBy.Apply(&c.env, f.CostBy, c.args)
	switch {
	case !ok && c.env.Overflowed:
		return Overflow
	case !ok:
		fault.Raise(fault.Undefined, f.CostByAt, "the :cost-by of %s has no value for %s", fault.Clip(f.Name), c.describe(f))
	case leaf && store.Int(result) < 0:
		fault.Raise(fault.Invalid, f.CostByAt, "the :cost-by of %s is %d for %s, but a cost cannot be negative", fault.Clip(f.Name), store.Int(result), c.describe(f))
	}
	return max(uint64(max(store.Int(result), 0)), least)
}

func (c *formulas) describe(f *types.Func) string {
	const most = 8
	text := "(" + fault.Clip(f.Name)
	for i, cell := range c.args[:min(len(c.args), most)] {
		text += " " + c.env.Describe(f.CostBy.In[i], cell)
	}
	if len(c.args) > most {
		text += " …"
	}
	return text + ")"
}
