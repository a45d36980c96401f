package compile

import (
	"github.com/egglogd/egglogd/engine/internal/check"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/lower"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Facts compiles the query of a check or an :until. If anyName is set, as it is for :until, a variable may have
// the name of a declaration, and the literals are pinned until the caller unpins them.
func (c *Compiler) Facts(src *fault.Source, facts []syntax.Fact, anyName bool) *types.Query {
	q, _ := c.Bindings(src, facts, anyName, func(syntax.Fact) bool { return false })
	return q
}

// Until compiles the query of an :until, for a caller that has no Compiler.
func Until(catalog *types.Catalog, src *fault.Source, facts []syntax.Fact) *types.Query {
	c := New(catalog)
	defer c.Rest()
	return c.Facts(src, facts, true)
}

// Bindings is like Facts, but the query outputs the value of each fact for which wanted returns true. It also
// returns the sorts of those values.
func (c *Compiler) Bindings(src *fault.Source, facts []syntax.Fact, anyName bool, wanted func(syntax.Fact) bool) (*types.Query, []*value.Sort) {
	c.Begin(src).Query(facts, anyName)
	values := make([]types.Reg, len(facts))
	u := c.check(check.Context{Query: prim.Reads, Lasting: anyName}, func(k *check.Checker) {
		for i, fact := range facts {
			values[i] = k.Fact(fact)
		}
	})
	outputs := values[:0]
	for i, fact := range facts {
		if wanted(fact) {
			outputs = append(outputs, values[i])
		}
	}
	q := c.lowerer.Query(u, prim.Reads)
	q.SeesSubsumed, q.Distinct = true, true
	return q, lower.Want(u, q, outputs)
}

// Variables compiles a query whose outputs are its named variables, in order of appearance.
func (c *Compiler) Variables(src *fault.Source, facts []syntax.Fact) (q *types.Query, names []string, sorts []*value.Sort) {
	q = c.Facts(src, facts, false)
	u := &c.checker.Unit
	var regs []types.Reg
	for i := range u.Variables {
		if v := &u.Variables[i]; v.Named && v.InQuery {
			names, regs = append(names, v.Name.Text()), append(regs, u.Locals[i])
		}
	}
	return q, names, lower.Want(u, q, regs)
}
