package plan

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// graph is a query as a hypergraph. Its edges are the items, which are the atoms and then the calls.
type graph struct {
	query *types.Query
	// users[first[r]:first[r+1]] are the items in which the register r stands, once for each place.
	users, first []int32
	kinds        []regKind
}

type regKind uint8

const (
	isOutput regKind = 1 << iota
	isConst
)

func newGraph(q *types.Query, mem *budget.Account) graph {
	g := graph{query: q, first: budget.Make[int32](mem, q.Regs+2), kinds: budget.Make[regKind](mem, q.Regs)}
	for _, r := range q.Outputs {
		g.kinds[r] |= isOutput
	}
	for _, c := range q.Consts {
		g.kinds[c.Reg] |= isConst
	}
	items := int32(len(q.Atoms) + len(q.Calls))
	for item := range items {
		args, out := g.Item(item)
		for _, r := range args {
			g.first[r+2]++
		}
		g.first[out+2]++
	}
	for r := 2; r < len(g.first); r++ {
		g.first[r] += g.first[r-1]
	}
	g.users = budget.Make[int32](mem, int(g.first[q.Regs+1]))
	mem.Spend(len(g.users))
	for item := range items {
		args, out := g.Item(item)
		for _, r := range args {
			g.users[g.first[r+1]] = item
			g.first[r+1]++
		}
		g.users[g.first[out+1]] = item
		g.first[out+1]++
	}
	return g
}

// Item returns an item's arguments and its output.
func (g *graph) Item(item int32) (args []Reg, out Reg) {
	if atoms := g.query.Atoms; int(item) < len(atoms) {
		args := atoms[item].Args
		return args[:len(args)-1], args[len(args)-1]
	}
	c := &g.query.Calls[int(item)-len(g.query.Atoms)]
	return c.Args, c.Out
}

// Users lists the items in which a register stands, once for each place.
func (g *graph) Users(r Reg) []int32 { return g.users[g.first[r]:g.first[r+1]] }

// Read reports whether a register's value matters: it is an output or a constant, or stands in several places.
func (g *graph) Read(r Reg) bool { return g.kinds[r] != 0 || len(g.Users(r)) > 1 }

func (g *graph) covered(atom int32) bool {
	const mostCompared = 16
	own := &g.query.Atoms[atom]
	return slices.ContainsFunc(g.query.Atoms[max(atom-mostCompared, 0):atom], func(other types.Atom) bool {
		return other.Table == own.Table && slices.EqualFunc(other.Args, own.Args, func(a, b Reg) bool { return a == b || !g.Read(a) })
	})
}

// IsConst reports whether a register is one of the query's constants.
func (g *graph) IsConst(r Reg) bool { return g.kinds[r]&isConst != 0 }
