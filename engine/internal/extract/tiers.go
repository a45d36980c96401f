package extract

import (
	"container/heap"
	"math"
	"math/big"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Overflow is the cost of every term that costs at least that much. Sixty-four levels of sharing are enough.
const Overflow = math.MaxUint64

// tiering orders the edges whose costs have overflowed. It is the solver's algorithm once more, on exact numbers, and
// numbers the edges as they leave its queue: equal costs get one tier, and a greater cost a greater one.
//
// A cost can have as many bits as the graph has levels, so each is freed as soon as its last user has read it.
type tiering struct {
	*Extractor
	scratch *budget.Account
	// users lists, for each vertex whose cost has overflowed, the edges that need it, and unread counts those that still do.
	users  map[uint32][]uint32
	unread map[uint32]int
	costs  map[uint32]*big.Int
	// waiting counts, by edge, the children whose exact costs are not known yet.
	waiting []uint32
	queue   exactQueue
}

// overflows reports whether an edge has a term, and that costs Overflow.
func (x *Extractor) overflows(id uint32) bool {
	return x.edges[id].waiting == 0 && x.costOf(&x.edges[id]) == Overflow
}

// needsTiers reports whether some vertex has two edges that the solver cannot tell apart.
func (x *Extractor) needsTiers(firstVertex int) bool {
	for _, v := range x.vertices[firstVertex:] {
		count := 0
		for id := v.first; id < v.end && v.end-v.first > 1; id++ {
			if count += int(value.FromBool(x.overflows(id))); count > 1 {
				return true
			}
		}
	}
	return false
}

// assignTiers gives every edge of the solved graph its tier.
func (x *Extractor) assignTiers() {
	t := tiering{Extractor: x, scratch: x.db.Budget.Open(), users: map[uint32][]uint32{}, unread: map[uint32]int{}, costs: map[uint32]*big.Int{}}
	defer t.scratch.Close()
	budget.Free(x.mem, &x.tiers)
	x.tiers, t.waiting = budget.Make[uint32](x.mem, len(x.edges)), budget.Make[uint32](t.scratch, len(x.edges))
	for id := range uint32(len(x.edges)) {
		if x.overflows(id) {
			t.enlist(id)
		}
	}
	tier, last := uint32(0), new(big.Int)
	for len(t.queue) > 0 {
		next := heap.Pop(&t.queue).(exactOffer)
		if t.scratch.Spend(8 + len(next.cost.Bits())/8); next.cost.Cmp(last) != 0 {
			tier++
		}
		x.tiers[next.edge], last = tier, next.cost
		t.settle(x.edges[next.edge].vertex, next.cost)
	}
}

// enlist makes an edge wait for those of its children whose costs have overflowed.
func (t *tiering) enlist(id uint32) {
	for _, child := range t.childrenOf(id) {
		if t.vertices[child].rank.cost == Overflow {
			t.scratch.Charge(96)
			t.users[child] = append(t.users[child], id)
			t.unread[child]++
			t.waiting[id]++
		}
	}
	if t.waiting[id] == 0 {
		t.offer(id)
	}
}

// settle gives a vertex the cost of an edge, if that is its first one and some edge needs it.
func (t *tiering) settle(vertex uint32, cost *big.Int) {
	users := t.users[vertex]
	if len(users) == 0 {
		t.scratch.Refund(bytesOf(cost))
		return
	}
	delete(t.users, vertex)
	t.costs[vertex] = cost
	for _, user := range users {
		if t.waiting[user]--; t.waiting[user] == 0 {
			t.offer(user)
		}
	}
}

func bytesOf(cost *big.Int) int { return 96 + 8*cap(cost.Bits()) }

// offer queues an edge whose children's costs are known.
func (t *tiering) offer(id uint32) {
	e, children := &t.edges[id], t.childrenOf(id)
	total, factor, product := new(big.Int), new(big.Int), new(big.Int)
	if e.fn != nil {
		total.SetUint64(t.RowCost(e.fn, e.row))
	}
	t.eachPart(e, func(sort *value.Sort, _ value.Value, times uint64) {
		part := product.SetUint64(1)
		if isVertex(sort) {
			part, children = t.read(children[0], product), children[1:]
		}
		if t.scratch.Spend(4 + len(part.Bits())/8); times > 1 {
			part = product.Mul(part, factor.SetUint64(times))
		}
		total.Add(total, part)
	})
	t.scratch.Charge(bytesOf(total))
	heap.Push(&t.queue, exactOffer{total, id})
}

// read returns a vertex's cost for one of its users. A small one is put in room.
func (t *tiering) read(vertex uint32, room *big.Int) *big.Int {
	if small := t.vertices[vertex].rank.cost; small < Overflow {
		return room.SetUint64(small)
	}
	cost := t.costs[vertex]
	if t.unread[vertex]--; t.unread[vertex] == 0 {
		delete(t.costs, vertex)
		t.scratch.Refund(bytesOf(cost))
	}
	return cost
}

type exactOffer struct {
	cost *big.Int
	edge uint32
}

// exactQueue is a heap.Interface.
type exactQueue []exactOffer

func (q *exactQueue) Len() int           { return len(*q) }
func (q *exactQueue) Less(i, j int) bool { return (*q)[i].cost.Cmp((*q)[j].cost) < 0 }
func (q *exactQueue) Swap(i, j int)      { (*q)[i], (*q)[j] = (*q)[j], (*q)[i] }
func (q *exactQueue) Push(o any)         { *q = append(*q, o.(exactOffer)) }

func (q *exactQueue) Pop() any {
	last := len(*q) - 1
	top := (*q)[last]
	(*q)[last], *q = exactOffer{}, (*q)[:last]
	return top
}
