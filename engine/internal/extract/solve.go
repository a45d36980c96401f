package extract

import (
	"math"

	"github.com/egglogd/egglogd/engine/internal/budget"
)

// solver finds the cheapest edge of each vertex that was added since the last call of solve. It is Dijkstra's
// algorithm, generalized to edges with several children. A vertex is settled once its cost is final.
type solver struct {
	*Extractor
	scratch *budget.Account
	// users[firstUser[v]:firstUser[v+1]] are the edges that wait for the v'th new vertex.
	users, firstUser []uint32
	queue            []offer // a binary heap
	free             bool    // some edge costs no more than one of its children
	overflowed       bool    // some edge costs Overflow
}

type offer struct {
	rank   rank
	vertex uint32
}

func (x *Extractor) solve() {
	if x.solved == len(x.vertices) {
		return
	}
	firstVertex, firstEdge := x.solved, uint32(x.solvedEdges)
	x.explore(math.MaxInt)
	// What a cost function returns is the cost itself, so only sums can overflow.
	if x.settleFrom(firstEdge) && x.sums() && x.needsTiers(firstVertex) {
		x.assignTiers()
		for i := range x.vertices {
			x.vertices[i].best, x.vertices[i].settled = none, false
		}
		for i := range x.edges {
			x.edges[i].waiting = 0
		}
		x.solved = 0
		x.settleFrom(0)
	}
}

// settleFrom settles the unsolved vertices, whose edges begin at a given one, and reports whether a cost has overflowed.
func (x *Extractor) settleFrom(firstEdge uint32) (overflowed bool) {
	s := solver{Extractor: x, scratch: x.db.Budget.Open()}
	defer s.scratch.Close()
	s.indexUsers(firstEdge)
	for id := firstEdge; int(id) < len(x.edges); id++ {
		if x.edges[id].waiting == 0 {
			s.consider(id)
		}
	}
	for len(s.queue) > 0 {
		id := s.pop()
		if x.vertices[id].settled {
			continue
		}
		x.vertices[id].settled, x.vertices[id].preferred = true, true
		for _, user := range s.usersOf(id) {
			if x.edges[user].waiting--; x.edges[user].waiting == 0 {
				s.consider(user)
			}
		}
	}
	if s.free {
		s.prefer()
	}
	x.solved, x.solvedEdges = len(x.vertices), len(x.edges)
	return s.overflowed
}

func (s *solver) indexUsers(firstEdge uint32) {
	s.firstUser = budget.Make[uint32](s.scratch, len(s.vertices)-s.solved+2)
	each := func(visit func(user uint32, child int)) {
		for id := firstEdge; int(id) < len(s.edges); id++ {
			s.mem.Tick()
			for _, child := range s.children[s.edges[id].first:s.edges[id].end] {
				visit(id, int(child)-s.solved)
			}
		}
	}
	each(func(user uint32, child int) {
		if !s.vertices[s.solved+child].settled {
			s.edges[user].waiting++
		}
		if child >= 0 {
			s.firstUser[child+2]++
		}
	})
	for i := 2; i < len(s.firstUser); i++ {
		s.firstUser[i] += s.firstUser[i-1]
	}
	s.users = budget.Make[uint32](s.scratch, int(s.firstUser[len(s.firstUser)-1]))
	each(func(user uint32, child int) {
		if child >= 0 {
			s.users[s.firstUser[child+1]] = user
			s.firstUser[child+1]++
		}
	})
}

func (s *solver) usersOf(vertex uint32) []uint32 {
	i := int(vertex) - s.solved
	s.mem.Spend(4 + int(s.firstUser[i+1]-s.firstUser[i]))
	return s.users[s.firstUser[i]:s.firstUser[i+1]]
}

// consider offers an edge whose children are settled. Of equal ranks the earlier edge wins.
func (s *solver) consider(id uint32) {
	e := &s.edges[id]
	v, r := &s.vertices[e.vertex], s.rankOf(id)
	s.free, s.overflowed = s.free || r.depth > 0, s.overflowed || r.cost == Overflow
	switch {
	case v.best == none || r.less(v.rank):
		v.best, v.rank = id, r
		s.push(offer{r, e.vertex})
	case r == v.rank:
		v.best = min(v.best, id)
	}
}

// prefer breaks ties in favour of the constructor declared first. The queue breaks them by depth instead, to
// avoid cycles when edges cost nothing. So prefer moves each vertex to its first edge of least cost, except
// where following such edges could form a cycle.
func (s *solver) prefer() {
	wanted := budget.Make[uint32](s.scratch, len(s.vertices)-s.solved)
	blockers := budget.Make[uint32](s.scratch, len(wanted))
	for i := range wanted {
		s.vertices[s.solved+i].preferred = false
	}
	var ready []uint32
	for i := range wanted {
		v := &s.vertices[s.solved+i]
		if wanted[i] = none; !v.settled {
			continue
		}
		id := v.first
		for s.edges[id].waiting > 0 || !s.rankOf(id).costsAs(v.rank) {
			id++
		}
		wanted[i] = id
		for _, child := range s.children[s.edges[id].first:s.edges[id].end] {
			if below := &s.vertices[child]; below.rank.costsAs(v.rank) && !below.preferred {
				blockers[i]++
			}
		}
		if blockers[i] == 0 {
			budget.Push(s.scratch, &ready, uint32(s.solved+i))
		}
	}
	for next := 0; next < len(ready); next++ {
		v := &s.vertices[ready[next]]
		v.best, v.preferred = wanted[int(ready[next])-s.solved], true
		for _, user := range s.usersOf(ready[next]) {
			above := s.edges[user].vertex
			if i := int(above) - s.solved; wanted[i] == user && s.vertices[above].rank.costsAs(v.rank) {
				if blockers[i]--; blockers[i] == 0 {
					budget.Push(s.scratch, &ready, above)
				}
			}
		}
	}
}

// The heap is written out because container/heap would allocate for every offer.

func (s *solver) push(o offer) {
	budget.Push(s.scratch, &s.queue, o)
	for q, i := s.queue, len(s.queue)-1; i > 0 && q[i].rank.less(q[(i-1)/2].rank); i = (i - 1) / 2 {
		q[i], q[(i-1)/2] = q[(i-1)/2], q[i]
	}
}

func (s *solver) pop() uint32 {
	s.mem.Spend(8)
	top, last := s.queue[0], len(s.queue)-1
	s.queue[0], s.queue = s.queue[last], s.queue[:last]
	for q, i := s.queue, 0; 2*i+1 < len(q); {
		child := 2*i + 1
		if child+1 < len(q) && q[child+1].rank.less(q[child].rank) {
			child++
		}
		if !q[child].rank.less(q[i].rank) {
			break
		}
		q[i], q[child], i = q[child], q[i], child
	}
	return top.vertex
}
