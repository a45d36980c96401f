package dag

import "github.com/egglogd/egglogd/engine/internal/budget"

// refresher chooses anew for the vertices that are not in use, so that they lean on those that are. It is Dijkstra's
// algorithm on the cost of trees in which a vertex in use is free. A vertex chooses only among options whose
// children are settled, and one in use is settled only after its children, so there is no cycle.
type refresher struct {
	*searcher
	// users[firstUser[v]:firstUser[v+1]] are the options that have the child v.
	users, firstUser []uint32
	leaves           []uint32 // the options without children
	states           []vertexState
	tallies          []tally // by option
	// The vertices that can be settled: those in use, and a binary heap of the others.
	ready []uint32
	queue []offer
	// salt decides by how much, up to a quarter, each option's cost is raised, so that no two rounds see the same.
	salt uint64
}

type vertexState struct {
	least            uint64 // of the offers so far
	offered, settled bool
}

type tally struct {
	cost    uint64
	waiting uint32 // children that are not settled
}

type offer struct {
	cost   uint64
	vertex uint32
}

func newRefresher(s *searcher) *refresher {
	r := &refresher{
		searcher: s, users: budget.Make[uint32](s.mem, len(s.children)), firstUser: budget.Make[uint32](s.mem, s.vertices()+2),
		states: budget.Make[vertexState](s.mem, s.vertices()), tallies: budget.Make[tally](s.mem, len(s.options)),
	}
	for _, child := range s.children {
		s.mem.Tick()
		r.firstUser[child+2]++
	}
	for v := range s.vertices() {
		r.firstUser[v+2] += r.firstUser[v+1]
	}
	for o := range uint32(len(s.options)) {
		children := s.childrenOf(o)
		if s.mem.Spend(1 + len(children)); len(children) == 0 {
			budget.Push(s.mem, &r.leaves, o)
		}
		for _, child := range children {
			r.users[r.firstUser[child+1]] = o
			r.firstUser[child+1]++
		}
	}
	return r
}

func (r *refresher) usersOf(v uint32) []uint32 { return r.users[r.firstUser[v]:r.firstUser[v+1]] }

func (r *refresher) refresh() {
	r.salt = r.random.Uint64()
	clear(r.states)
	r.mem.Spend(len(r.options) / 2)
	for o := range r.options {
		r.tallies[o] = tally{waiting: r.options[o].end - r.options[o].first}
	}
	for _, o := range r.leaves {
		r.consider(o)
	}
	for len(r.ready)+len(r.queue) > 0 {
		var v uint32
		if last := len(r.ready) - 1; last >= 0 {
			v, r.ready = r.ready[last], r.ready[:last]
		} else if v = r.popOffer(); r.states[v].settled {
			continue
		}
		r.states[v].settled = true
		users, cost := r.usersOf(v), r.states[v].least
		r.mem.Spend(1 + len(users))
		for _, o := range users {
			t := &r.tallies[o]
			if t.cost, t.waiting = add(t.cost, cost), t.waiting-1; t.waiting == 0 {
				r.consider(o)
			}
		}
	}
}

// consider offers an option whose children are settled.
func (r *refresher) consider(o uint32) {
	v := r.options[o].vertex
	switch state := &r.states[v]; {
	case state.settled:
	case r.refs[v] > 0:
		if r.choice[v] == o {
			budget.Push(r.mem, &r.ready, v)
		}
	default:
		chance := (r.salt + uint64(o)) * 0x9E3779B97F4A7C15
		chance = (chance ^ chance>>32) * 0x9E3779B97F4A7C15 >> 56
		if cost := add(r.tallies[o].cost, scale(r.options[o].cost, 256+chance/4)); !state.offered || cost < state.least {
			state.offered, state.least, r.choice[v] = true, cost, o
			r.pushOffer(offer{cost, v})
		}
	}
}

func (r *refresher) pushOffer(o offer) {
	budget.Push(r.mem, &r.queue, o)
	for q, i := r.queue, len(r.queue)-1; i > 0 && q[i].cost < q[(i-1)/2].cost; i = (i - 1) / 2 {
		q[i], q[(i-1)/2] = q[(i-1)/2], q[i]
	}
}

func (r *refresher) popOffer() uint32 {
	r.mem.Spend(12)
	top, last := r.queue[0], len(r.queue)-1
	r.queue[0], r.queue = r.queue[last], r.queue[:last]
	for q, i := r.queue, 0; 2*i+1 < len(q); {
		child := 2*i + 1
		if child+1 < len(q) && q[child+1].cost < q[child].cost {
			child++
		}
		if q[child].cost >= q[i].cost {
			break
		}
		q[i], q[child], i = q[child], q[i], child
	}
	return top.vertex
}
