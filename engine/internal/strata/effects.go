package strata

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// node is something that can change in an iteration, or that can bring a change about.
type node int32

type nodeKind uint8

const (
	// aTable changes when it gains, loses or replaces a row.
	aTable nodeKind = iota
	// aCollision is a table's meeting of two rows at one key, which runs its merge or unites its classes.
	aCollision
	// aSort changes when its classes, or those in its containers, are united.
	aSort
	// aRule is one of the ruleset, by its place there.
	aRule
	kinds
)

func nodeOf(kind nodeKind, index int) node { return node(index)*node(kinds) + node(kind) }

func (n node) kind() nodeKind { return nodeKind(n % node(kinds)) }
func (n node) index() int     { return int(n / node(kinds)) }

// graph says what may change what.
type graph struct {
	catalog *types.Catalog
	mem     *budget.Account
	// causes lists, for each node, those that can change it directly.
	causes [][]node
	// met has the last actor for which each use of a primitive has been looked into.
	met map[use]node
}

type use struct {
	prim   *prim.Instance
	access prim.Access
}

func newGraph(catalog *types.Catalog, rules []*types.Rule, mem *budget.Account) *graph {
	sorts := catalog.Values.Sorts
	g := &graph{catalog: catalog, mem: mem, met: map[use]node{}}
	g.causes = budget.Make[[]node](mem, int(kinds)*max(len(catalog.Funcs), len(sorts), len(rules)))
	for _, sort := range sorts {
		if sort.Kind != value.KindFn {
			g.holds(nodeOf(aSort, sort.ID), sort.Params)
		}
	}
	for _, target := range catalog.Values.Targets {
		g.holds(nodeOf(aSort, target.Sort.ID), target.Captured)
	}
	for _, f := range catalog.Funcs {
		g.table(f)
	}
	for i, rule := range rules {
		actor := nodeOf(aRule, i)
		rule.Query.EachQuery(func(q *types.Query) { g.query(actor, q) })
		g.program(actor, rule.Actions)
	}
	return g
}

func (g *graph) edge(cause, effect node) {
	list := &g.causes[effect]
	if g.mem.Tick(); len(*list) == 0 || (*list)[len(*list)-1] != cause {
		budget.Push(g.mem, list, cause)
	}
}

// holds notes that a node changes with each of some sorts that unions can change.
func (g *graph) holds(holder node, sorts []*value.Sort) {
	for _, sort := range sorts {
		if sort.Merges {
			g.edge(nodeOf(aSort, sort.ID), holder)
		}
	}
}

func (g *graph) table(f *types.Func) {
	table, collision, columns := nodeOf(aTable, f.Table), nodeOf(aCollision, f.Table), f.Columns()
	g.holds(table, columns)
	g.holds(collision, columns[:len(columns)-1])
	if g.edge(collision, table); f.Collision == types.Unite {
		g.unites(collision, f.Output)
	} else if f.Merge != nil {
		g.program(collision, f.Merge)
	}
}

// unites notes that an actor may unite classes of a sort, or those that its containers hold.
func (g *graph) unites(actor node, sort *value.Sort) {
	seen := map[*value.Sort]bool{sort: true}
	for next := []*value.Sort{sort}; len(next) > 0; next = next[1:] {
		if sort := next[0]; sort.Kind == value.KindClass && !sort.Relation {
			g.edge(actor, nodeOf(aSort, sort.ID))
		}
		for _, inner := range next[0].Params {
			if g.mem.Tick(); !seen[inner] {
				seen[inner], next = true, append(next, inner)
			}
		}
	}
}

func (g *graph) query(actor node, q *types.Query) {
	for _, atom := range q.Atoms {
		g.edge(nodeOf(aTable, atom.Table), actor)
	}
	for _, call := range q.Calls {
		if call.Subquery == nil {
			g.primitive(actor, call.Prim, q.Access)
		}
	}
}

func (g *graph) program(actor node, p *types.Program) {
	for i := range p.Ops {
		switch op := &p.Ops[i]; op.Kind {
		case types.Intern, types.Delete, types.Subsume:
			g.edge(actor, nodeOf(aTable, op.Func.Table))
		case types.Equate:
			g.edge(actor, nodeOf(aTable, op.Func.Table))
			g.unites(actor, op.Func.Output)
		case types.Set:
			g.edge(actor, nodeOf(aCollision, op.Func.Table))
		case types.Lookup:
			g.lookup(actor, op.Func)
		case types.Union:
			g.unites(actor, op.Sort)
		case types.Apply:
			g.primitive(actor, op.Prim, p.Access)
		case types.Panic:
		}
	}
}

// lookup notes an action's reading of a function, which adds a row if that has a default.
func (g *graph) lookup(actor node, f *types.Func) {
	table := nodeOf(aTable, f.Table)
	if g.edge(table, actor); f.Default != nil && !slices.Contains(g.causes[table], actor) {
		g.mem.Spend(len(g.causes[table]) / 4)
		g.edge(actor, table)
		g.program(actor, f.Default)
	}
}

// primitive notes what a primitive may do with the access that it is given.
func (g *graph) primitive(actor node, p *prim.Instance, access prim.Access) {
	if met, ok := g.met[use{p, access}]; access == 0 || p.Needs == 0 && !p.Calls() || ok && met == actor {
		return
	}
	g.mem.Charge(32)
	if g.met[use{p, access}] = actor; p.Builtin() == "" && !p.Foreign {
		for _, step := range p.Steps() {
			g.call(actor, step.Callee, step.Constructor, access)
		}
		return
	}
	for _, sort := range p.In {
		if sort != nil && sort.Kind == value.KindFn {
			g.apply(actor, p, sort, access)
		}
	}
	if p.Calls() || p.Needs == 0 {
		return
	}
	// The others work on the e-graph as a whole: they count its rows, or unite and copy its terms.
	for _, f := range g.catalog.Funcs {
		if g.mem.Tick(); p.Needs&prim.Reads != 0 && (p.Needs&prim.Writes == 0 || f.Constructor && !f.Output.Relation) {
			g.edge(nodeOf(aTable, f.Table), actor)
		}
	}
	for _, sort := range g.catalog.Values.Sorts {
		if p.Needs&prim.Writes != 0 && (p.Out == nil || sort == p.Out || slices.Contains(p.In, sort)) {
			g.unites(actor, sort)
		}
	}
}

// apply notes that a primitive calls a function value of a sort. One that needs to write may set it as well.
func (g *graph) apply(actor node, p *prim.Instance, sort *value.Sort, access prim.Access) {
	for _, target := range g.catalog.Values.Targets {
		if g.mem.Tick(); target.Sort != sort {
			continue
		}
		callee := target.Callee.(prim.Callee)
		builds := callee.Prim == nil && g.catalog.Funcs[callee.Table].Constructor
		if g.call(actor, callee, builds, access); callee.Prim == nil && p.Needs&prim.Writes != 0 {
			g.edge(actor, nodeOf(aCollision, callee.Table))
		}
	}
}

// call notes a call of a primitive or of a table, which is looked up unless the call builds a term.
func (g *graph) call(actor node, callee prim.Callee, builds bool, access prim.Access) {
	switch {
	case callee.Prim != nil:
		g.primitive(actor, callee.Prim, access)
	case !builds:
		g.edge(nodeOf(aTable, callee.Table), actor)
	case access&prim.Writes != 0:
		g.edge(actor, nodeOf(aTable, callee.Table))
	}
}
