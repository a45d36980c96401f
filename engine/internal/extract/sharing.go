package extract

import (
	"cmp"
	"math"
	"math/bits"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// sharing looks for the choice of edges under which the roots' DAG is cheapest, counting each node once. That
// is NP-hard, so it starts from the cheapest trees, makes greedy changes, and then searches all choices by
// branch and bound. Its current choice is always acyclic and never gets more expensive, so it can stop at any
// time.
type sharing struct {
	*Extractor
	scratch *budget.Account
	// The graph has a vertex for each literal too, after the extractor's.
	options [][]option
	roots   []uint32
	choice  []uint32 // by vertex: one of its options

	refs  []uint32 // by vertex: its uses in the present DAG
	cost  wideCost
	stack []uint32
	seen  []uint64
	stamp uint64
	// enough reports whether it is time to stop.
	enough func() bool
}

type option struct {
	cost     uint64
	edge     uint32
	children []uint32
}

// wideCost is a 128-bit sum of costs. It cannot overflow, so subtracting a cost exactly undoes adding it.
type wideCost struct{ hi, lo uint64 }

func (a wideCost) plus(cost uint64) wideCost {
	lo, carry := bits.Add64(a.lo, cost, 0)
	return wideCost{a.hi + carry, lo}
}

func (a wideCost) minus(cost uint64) wideCost {
	lo, borrow := bits.Sub64(a.lo, cost, 0)
	return wideCost{a.hi - borrow, lo}
}

func (a wideCost) less(b wideCost) bool { return a.hi < b.hi || a.hi == b.hi && a.lo < b.lo }

func (a wideCost) clamped() uint64 {
	if a.hi > 0 {
		return math.MaxUint64
	}
	return a.lo
}

// Shared is what sharing-aware extraction found.
type Shared struct {
	// Costs are those of each root's DAG, and Total that of all together.
	Costs []uint64
	Total uint64
	// Optimal says that no choice is cheaper.
	Optimal bool
}

// Share changes the best terms of an unused extractor to those that are cheapest
// together, as far as it can tell before enough returns true. If a root has no
// term, it changes nothing.
func (x *Extractor) Share(roots []Root, enough func() bool) Shared {
	return x.share(roots, enough, len(roots))
}

// Choose is like Share, but returns only the cost of all the roots together.
func (x *Extractor) Choose(roots []Root, enough func() bool) uint64 {
	return x.share(roots, enough, 0).Total
}

// share also finds the separate costs of the first few roots.
func (x *Extractor) share(roots []Root, enough func() bool, few int) Shared {
	for _, root := range roots {
		x.Reach(root)
	}
	x.solve()
	s := &sharing{Extractor: x, scratch: x.db.Budget.Open(), enough: enough}
	defer s.scratch.Close()
	if !s.build(roots) {
		return Shared{}
	}
	for _, root := range s.roots {
		s.use(root)
	}
	for improved := true; improved; {
		improved = s.improve()
	}
	result := Shared{Optimal: s.search(), Total: s.cost.clamped(), Costs: make([]uint64, few)}
	for v := range x.vertices {
		if x.vertices[v].settled {
			x.vertices[v].best = s.chosen(uint32(v)).edge
		}
	}
	clear(s.refs)
	s.cost = wideCost{}
	for i, root := range s.roots[:few] {
		s.use(root)
		result.Costs[i] = s.cost.clamped()
		s.release(root)
	}
	return result
}

func (s *sharing) build(roots []Root) bool {
	s.options = budget.Make[[]option](s.scratch, len(s.vertices))
	literals := map[Root]uint32{}
	vertexOf := func(sort *value.Sort, v value.Value) uint32 {
		if isVertex(sort) {
			return s.vertexOf(sort, v)
		}
		id, ok := literals[Root{sort, v}]
		if !ok {
			s.scratch.Charge(80)
			id, literals[Root{sort, v}] = uint32(len(s.options)), uint32(len(s.options))
			budget.Push(s.scratch, &s.options, []option{{cost: 1}})
		}
		return id
	}
	for _, root := range roots {
		if s.roots = append(s.roots, vertexOf(root.Sort, root.Value)); isVertex(root.Sort) && !s.vertices[s.roots[len(s.roots)-1]].settled {
			return false
		}
	}
	type ranked struct {
		option
		tree uint64
	}
	var list []ranked
	for v := range s.vertices {
		list = list[:0]
		for id := s.vertices[v].first; id < s.vertices[v].end; id++ {
			e := &s.edges[id]
			if e.waiting > 0 {
				continue
			}
			o := ranked{option{edge: id}, s.rankOf(e).cost}
			if e.fn != nil {
				o.cost = s.RowCost(e.fn, e.row)
			}
			s.eachPart(e, func(sort *value.Sort, part value.Value, _ uint64) {
				budget.Push(s.scratch, &o.children, vertexOf(sort, part))
			})
			budget.Push(s.scratch, &list, o)
		}
		// The tree extractor's choice comes first, and then the others by their trees' costs.
		other := func(o ranked) value.Value { return value.FromBool(o.edge != s.vertices[v].best) }
		budget.SortFunc(s.mem.Budget, list, func(a, b ranked) int {
			return cmp.Or(cmp.Compare(other(a), other(b)), cmp.Compare(a.tree, b.tree), cmp.Compare(a.edge, b.edge))
		})
		s.options[v] = budget.Make[option](s.scratch, len(list))
		for i := range list {
			s.options[v][i] = list[i].option
		}
	}
	n := len(s.options)
	s.choice, s.refs, s.seen = budget.Make[uint32](s.scratch, n), budget.Make[uint32](s.scratch, n), budget.Make[uint64](s.scratch, n)
	return true
}

func (s *sharing) chosen(v uint32) *option { return &s.options[v][s.choice[v]] }

func (s *sharing) push(vertices ...uint32) {
	s.scratch.Spend(1 + len(vertices))
	budget.Reserve(s.scratch, &s.stack, len(vertices))
	s.stack = append(s.stack, vertices...)
}

func (s *sharing) pop() (v uint32) {
	v, s.stack = s.stack[len(s.stack)-1], s.stack[:len(s.stack)-1]
	return v
}

// use counts one more reference to each vertex. A vertex that had none joins the DAG, which adds its cost and
// references its children.
func (s *sharing) use(vertices ...uint32) {
	for s.push(vertices...); len(s.stack) > 0; {
		v := s.pop()
		if s.refs[v]++; s.refs[v] == 1 {
			s.cost = s.cost.plus(s.chosen(v).cost)
			s.push(s.chosen(v).children...)
		}
	}
}

// release undoes use.
func (s *sharing) release(vertices ...uint32) {
	for s.push(vertices...); len(s.stack) > 0; {
		v := s.pop()
		if s.refs[v]--; s.refs[v] == 0 {
			s.cost = s.cost.minus(s.chosen(v).cost)
			s.push(s.chosen(v).children...)
		}
	}
}

// reaches reports whether target lies at or below any of from, under the given choices.
func (s *sharing) reaches(from []uint32, target uint32, choice []uint32) bool {
	s.stamp++
	for s.push(from...); len(s.stack) > 0; {
		if v := s.pop(); v == target {
			s.stack = s.stack[:0]
			return true
		} else if s.seen[v] != s.stamp && choice[v] != none {
			s.seen[v] = s.stamp
			s.push(s.options[v][choice[v]].children...)
		}
	}
	return false
}

// improve tries every other option of every vertex in use, and keeps each that makes the DAG cheaper.
func (s *sharing) improve() (improved bool) {
	for v := range uint32(len(s.vertices)) {
		s.scratch.Tick()
		for i := 0; i < len(s.options[v]) && s.refs[v] > 0 && !s.enough(); i++ {
			was, old, other := s.cost, s.chosen(v), &s.options[v][i]
			if old == other {
				continue
			}
			s.use(other.children...)
			s.release(old.children...)
			if now := s.cost.plus(other.cost).minus(old.cost); now.less(was) && !s.reaches(other.children, v, s.choice) {
				s.choice[v], s.cost, improved = uint32(i), now, true
			} else {
				s.use(old.children...)
				s.release(other.children...)
			}
		}
	}
	return improved
}

// search tries all choices that could be cheaper, and reports whether it came to the end of them.
func (s *sharing) search() (complete bool) {
	// needed lists the vertices that the trial DAG has reached, and those before depth have been given a choice. A
	// frame's bound is the cost of those choices plus the least that each other needed vertex can cost.
	type frame struct {
		needed int
		bound  wideCost
	}
	n := len(s.options)
	trial, least, isNeeded := budget.Make[uint32](s.scratch, n), budget.Make[uint64](s.scratch, n), budget.Make[bool](s.scratch, n)
	needed, frames := budget.Make[uint32](s.scratch, n)[:0], budget.Make[frame](s.scratch, n+1)
	for v := range trial {
		s.scratch.Spend(1 + len(s.options[v]))
		trial[v], least[v] = none, math.MaxUint64
		for _, o := range s.options[v] {
			least[v] = min(least[v], o.cost)
		}
	}
	need := func(bound wideCost, vertices []uint32) frame {
		for _, v := range vertices {
			if !isNeeded[v] {
				isNeeded[v], needed, bound = true, append(needed, v), bound.plus(least[v])
			}
		}
		return frame{len(needed), bound}
	}
	frames[0] = need(wideCost{}, s.roots)
	for depth := 0; depth >= 0; {
		if s.scratch.Spend(4); s.enough() {
			return false
		}
		at := frames[depth]
		for _, v := range needed[at.needed:] {
			isNeeded[v] = false
		}
		if needed = needed[:at.needed]; depth == len(needed) {
			if at.bound.less(s.cost) {
				s.scratch.Spend(len(needed))
				for _, v := range needed {
					s.choice[v] = trial[v]
				}
				s.cost = at.bound
			}
			depth--
			continue
		}
		v := needed[depth]
		if trial[v]++; int(trial[v]) == len(s.options[v]) || !at.bound.less(s.cost) { // none wraps to the first option
			trial[v], depth = none, depth-1
			continue
		}
		o := &s.options[v][trial[v]]
		if next := need(at.bound.plus(o.cost).minus(least[v]), o.children); next.bound.less(s.cost) && !s.reaches(o.children, v, trial) {
			depth++
			frames[depth] = next
		}
	}
	return true
}
