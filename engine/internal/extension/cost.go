package extension

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// CostFunc is as engine.CostFunc, which describes Node and Arg too.
type CostFunc func(Node) uint64

// Node is a constructor's row.
type Node struct {
	Name, Sort string
	Cost       uint64
	Args       []Arg
}

// Arg is an argument of a Node.
type Arg struct {
	Cost  uint64
	Value any
}

// Pricer calls a cost function for one engine.
type Pricer struct {
	set   *Set
	cost  CostFunc
	store *value.Store
	b     *budget.Budget
	args  []Arg
}

// NewPricer returns a pricer, or nil if cost is nil. The set, which may be nil, has the sorts of the store's foreign values.
func NewPricer(set *Set, cost CostFunc, store *value.Store, b *budget.Budget) *Pricer {
	if cost == nil {
		return nil
	}
	return &Pricer{set: set, cost: cost, store: store, b: b}
}

// Price returns the cost of a term whose top is a node with the given arguments. CostOf gives the cost of each
// argument that is a class or a container, in order. The result is at least the greatest of those, whatever the
// function says, since otherwise a term that holds its own class could be ever cheaper.
func (p *Pricer) Price(n Node, sorts []*value.Sort, cells []value.Value, costOf func(i int) uint64) (cost uint64) {
	p.b.Spend(callSteps)
	p.args = p.args[:0]
	least := uint64(0)
	for i, sort := range sorts {
		p.b.Spend(4)
		if sort.Kind >= value.KindClass {
			p.args = append(p.args, Arg{Cost: costOf(i)})
			least = max(least, p.args[i].Cost)
		} else {
			p.b.Spend(p.store.Words(sort, cells[i]))
			p.args = append(p.args, Arg{1, p.set.goValue(p.store, sort, cells[i])})
		}
	}
	n.Args = p.args
	guard("the cost function for", n.Name, func() { cost = p.cost(n) })
	clear(p.args)
	return max(cost, least)
}

// CostFunc returns the set's cost function, or nil.
func (s *Set) CostFunc() CostFunc {
	if s == nil {
		return nil
	}
	return s.Cost
}
