package relate

import (
	"encoding/binary"
	"math"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/readout"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// tooLarge is the cost that stands for any greater one, and for that of a class without a term.
const tooLarge = math.MaxUint64

func add(a, b uint64) uint64 { return a + min(b, tooLarge-a) }

// Costs returns what each root costs as it was sent, by the costs that its rows have now. With sharing,
// each distinct subterm counts once, and total is the cost of all the roots together.
//
// Extraction passes over a subsumed row, and so has not met a mistake in its cost. That is returned here, and the costs are then too large to tell.
func (in *Input) Costs(costs readout.Costs, sharing bool) (each []uint64, total uint64, mistake *fault.Error) {
	each = budget.Make[uint64](in.mem, len(in.roots))
	in.Reader.With(costs, func(x *extract.Extractor) {
		p := pricing{Input: in, extractor: x, costs: budget.Make[uint64](in.mem, len(in.nodes))}
		defer budget.Free(in.mem, &p.costs)
		mistake = fault.Catch(func() {
			if sharing {
				total = p.shared(each)
			} else {
				p.trees(each)
			}
		})
	})
	if mistake == nil {
		return each, total, nil
	} else if !mistake.Kind.Expected() {
		panic(mistake)
	}
	for i := range each {
		each[i] = tooLarge
	}
	return each, tooLarge, mistake
}

// pricing finds the costs of an input's nodes.
type pricing struct {
	*Input
	extractor *extract.Extractor
	costs     []uint64
	key       []value.Value
}

// keyOf returns the present key of a constructor's node.
func (p *pricing) keyOf(id uint32) []value.Value {
	p.key = p.key[:0]
	for _, part := range p.partsOf(id) {
		p.key = append(p.key, p.now(p.nodes[part].sort, p.nodes[part].value))
	}
	return p.key
}

// own is what a node costs apart from its parts.
func (p *pricing) own(id uint32) uint64 {
	switch n := &p.nodes[id]; {
	case n.kind == constructor:
		return p.extractor.KeyCost(n.fn, p.keyOf(id))
	case n.kind == literal:
		return 1
	case n.kind == opaque && n.first == n.end:
		return tooLarge
	}
	return 0
}

func (p *pricing) trees(each []uint64) {
	for _, id := range p.order {
		parts := p.partsOf(id)
		if p.mem.Spend(1 + len(parts)); p.nodes[id].kind == constructor && p.extractor.IsPriced(p.nodes[id].fn, p.keyOf(id)) {
			p.costs[id] = p.extractor.Price(p.nodes[id].fn, p.key, func(i int) uint64 { return p.costs[parts[i]] })
			continue
		}
		p.costs[id] = p.own(id)
		for _, part := range parts {
			p.costs[id] = add(p.costs[id], p.costs[part])
		}
	}
	for i, root := range p.roots {
		each[i] = p.costs[root]
	}
}

// shared fills in the cost of each root's DAG, and returns that of all together.
func (p *pricing) shared(each []uint64) uint64 {
	work := p.DB.Budget.Open()
	defer work.Close()
	first, marks, counted := p.firstAlike(work), budget.Make[uint32](work, len(p.nodes)), budget.Make[uint32](work, len(p.nodes))
	for _, id := range p.order {
		p.costs[id] = p.own(id)
	}
	var reached []uint32
	defer budget.Free(p.mem, &reached)
	costOf := func(roots []uint32, mark uint32) (cost uint64) {
		reached = reached[:0]
		p.reach(roots, marks, mark, &reached)
		for _, id := range reached {
			if counted[first[id]] != mark {
				counted[first[id]], cost = mark, add(cost, p.costs[id])
			}
		}
		return cost
	}
	for i := range each {
		each[i] = costOf(p.roots[i:i+1], uint32(i+1))
	}
	return costOf(p.roots, uint32(len(each)+1))
}

// firstAlike gives each node the first one that is the same term.
func (p *pricing) firstAlike(work *budget.Account) []uint32 {
	first, byShape := budget.Make[uint32](work, len(p.nodes)), map[string]uint32{}
	var shape []byte
	for _, id := range p.order {
		n, parts := &p.nodes[id], p.partsOf(id)
		if n.kind == opaque && len(parts) > 0 {
			first[id] = id // it costs nothing itself
			continue
		}
		head := uint32(n.value)
		if n.kind == constructor {
			head = uint32(n.fn.Table)
		}
		shape = binary.AppendUvarint(binary.AppendUvarint(append(shape[:0], byte(n.kind)), uint64(n.sort.ID)), uint64(head))
		for _, part := range parts {
			if p.nodes[part].kind == opaque && len(p.partsOf(part)) > 0 {
				part = p.partsOf(part)[0]
			}
			shape = binary.AppendUvarint(shape, uint64(first[part]))
		}
		work.Spend(8 + len(parts))
		alike, known := byShape[string(shape)]
		if !known {
			work.Charge(64 + len(shape))
			alike, byShape[string(shape)] = id, id
		}
		first[id] = alike
	}
	return first
}
