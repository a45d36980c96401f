// Package strata decides when a rule that has a negation or an aggregate takes its turn, and which matches are new to it.
//
// Such a rule waits while the other rules of its ruleset have anything left to do to the tables that its subqueries
// read, directly or through other tables. The package orders a ruleset so that those rules come first in an iteration.
// What they have then added, united or staged is just what they had left to do. So the test is exact, and needs nothing
// to be remembered from one iteration to the next.
package strata

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Strata is the order of one ruleset. It is nil if no rule waits.
type Strata struct {
	// Rules has those that never wait as they were declared, and then the others, each after all that it waits for.
	Rules []*types.Rule

	sorts      []*value.Sort
	components []component
	// places gives each rule that matters its component, and awaits gives a rule that waits those of its subqueries' tables.
	places map[*types.Rule]int32
	awaits map[*types.Rule][]int32
	// iteration numbers the present one, from 1.
	iteration uint64
}

// component is some nodes each of which can change all the others.
type component struct {
	nodes  []node
	causes []int32
	// busy says whether there is anything left to do to it. It is known if testedIn is the present iteration.
	busy     bool
	testedIn uint64
}

// New orders some rules, of which at least one must wait. It raises an error if one would wait for itself.
// The result is charged to mem, and is good until something is declared.
func New(catalog *types.Catalog, rules []*types.Rule, mem *budget.Account) *Strata {
	scratch := mem.Open()
	defer scratch.Close()
	s := &Strata{Rules: budget.Clone(mem, rules), sorts: catalog.Values.Sorts, places: map[*types.Rule]int32{}, awaits: map[*types.Rule][]int32{}}
	g := newGraph(catalog, rules, scratch)
	t := tarjan{graph: g, strata: s, kept: mem, visits: budget.Make[visit](scratch, len(g.causes))}
	for i, rule := range rules {
		if rule.Waits {
			t.visit(nodeOf(aRule, i))
		}
	}
	for i, rule := range rules {
		own := t.visits[nodeOf(aRule, i)]
		if own.number == 0 {
			continue
		}
		mem.Charge(96)
		s.places[rule] = own.component
		rule.Query.EachSubquery(func(sub *types.Subquery) {
			awaited := s.awaits[rule]
			for _, table := range g.readBy(sub) {
				if t.visits[table].component == own.component {
					panic(g.cycle(rules, nodeOf(aRule, i), sub.Kind, table))
				}
				budget.Push(mem, &awaited, t.visits[table].component)
			}
			s.awaits[rule] = awaited
		})
	}
	rank := func(rule *types.Rule) int32 { return int32(value.FromBool(rule.Waits)) * (1 + s.places[rule]) }
	slices.SortStableFunc(s.Rules, func(a, b *types.Rule) int { return int(rank(a) - rank(b)) })
	return s
}

// readBy lists the tables that a subquery reads, at any depth and through primitives too.
func (g *graph) readBy(sub *types.Subquery) []node {
	probe := node(len(g.causes))
	g.causes = append(g.causes, nil)
	clear(g.met)
	sub.Query.EachQuery(func(q *types.Query) { g.query(probe, q) })
	tables := g.causes[probe]
	g.causes = g.causes[:probe]
	return tables
}

// Begin starts an iteration.
func (s *Strata) Begin() {
	if s != nil {
		s.iteration++
	}
}

// HoldBack notes that a scheduler has kept a rule from acting on its matches in this iteration.
func (s *Strata) HoldBack(rule *types.Rule) {
	if s == nil {
		return
	}
	if place, ok := s.places[rule]; ok {
		s.components[place].busy, s.components[place].testedIn = true, s.iteration
	}
}

// Ready reports whether a rule may take its turn. All before it in Rules must have had theirs, and the database must not have settled since.
func (s *Strata) Ready(d *db.DB, rule *types.Rule) bool {
	return !slices.ContainsFunc(s.awaits[rule], func(c int32) bool { return s.isBusy(d, c) })
}

func (s *Strata) isBusy(d *db.DB, place int32) bool {
	c := &s.components[place]
	if c.testedIn != s.iteration {
		d.Budget.Spend(len(c.nodes) + len(c.causes))
		// Testing a collision may run a merge expression, which must see its tables as they will stay. So it comes last.
		c.testedIn, c.busy = s.iteration, slices.ContainsFunc(c.causes, func(cause int32) bool { return s.isBusy(d, cause) }) ||
			slices.ContainsFunc(c.nodes, func(n node) bool { return s.isChanging(d, n) }) ||
			slices.ContainsFunc(c.nodes, func(n node) bool { return n.kind() == aCollision && d.Tables[n.index()].StagesChange() })
	}
	return c.busy
}

func (s *Strata) isChanging(d *db.DB, n node) bool {
	return n.kind() == aTable && d.Tables[n.index()].Changing() || n.kind() == aSort && d.Uniting(s.sorts[n.index()])
}

// tarjan finds the components by Tarjan's algorithm, which lists each after its causes.
type tarjan struct {
	*graph
	strata  *Strata
	kept    *budget.Account
	visits  []visit
	stack   []node
	visited int32
}

// visit has a node's number in order of visits, from 1. Its component is -1 while it is on the stack.
type visit struct{ number, low, component int32 }

// frameBytes is what a node is charged for the stack that visiting it takes, here and in isBusy.
const frameBytes = 256

func (t *tarjan) visit(n node) {
	v := &t.visits[n]
	if v.number != 0 {
		return
	}
	t.mem.Charge(frameBytes)
	t.mem.Spend(1 + len(t.causes[n]))
	t.visited++
	bottom := len(t.stack)
	*v, t.stack = visit{t.visited, t.visited, -1}, append(t.stack, n)
	for _, cause := range t.causes[n] {
		if t.visit(cause); t.visits[cause].component < 0 {
			v.low = min(v.low, t.visits[cause].low)
		}
	}
	if v.low == v.number {
		t.emit(t.stack[bottom:])
		t.stack = t.stack[:bottom]
	}
}

func (t *tarjan) emit(nodes []node) {
	place, c := int32(len(t.strata.components)), component{nodes: budget.Clone(t.kept, nodes)}
	for _, n := range nodes {
		t.visits[n].component = place
	}
	for _, n := range nodes {
		for _, cause := range t.causes[n] {
			if other := t.visits[cause].component; other != place {
				budget.Push(t.kept, &c.causes, other)
			}
		}
	}
	slices.Sort(c.causes)
	c.causes = slices.Compact(c.causes)
	budget.Push(t.kept, &t.strata.components, c)
}
