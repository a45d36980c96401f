package dag

import (
	"math"

	"github.com/egglogd/egglogd/engine/internal/budget"
)

// exact tries, by branch and bound, all choices that could be cheaper than the best. It can be stopped and resumed.
type exact struct {
	*selection
	trial []uint32 // by vertex: an option, or none
	least []uint64 // by vertex: the cost of its cheapest option
	// needed lists the vertices that the trial has reached, and those before depth have been given a choice.
	needed   []uint32
	isNeeded []bool
	frames   []frame
	depth    int
}

// frame's bound is the cost of the choices so far, plus the least that each other needed vertex can cost.
type frame struct {
	needed int
	bound  wideCost
}

func newExact(s *selection, roots []uint32) *exact {
	n := s.vertices()
	x := &exact{
		selection: s, trial: budget.Make[uint32](s.mem, n), least: budget.Make[uint64](s.mem, n), isNeeded: budget.Make[bool](s.mem, n),
		needed: budget.Make[uint32](s.mem, n)[:0], frames: budget.Make[frame](s.mem, n+1),
	}
	for v := range n {
		x.trial[v], x.least[v] = none, math.MaxUint64
	}
	for _, o := range s.options {
		s.mem.Tick()
		x.least[o.vertex] = min(x.least[o.vertex], o.cost)
	}
	x.frames[0] = x.need(wideCost{}, roots)
	return x
}

func (x *exact) need(bound wideCost, vertices []uint32) frame {
	x.mem.Spend(len(vertices))
	for _, v := range vertices {
		if !x.isNeeded[v] {
			x.isNeeded[v], x.needed, bound = true, append(x.needed, v), bound.plus(x.least[v])
		}
	}
	return frame{len(x.needed), bound}
}

// resume improves on best until it is told to stop, and reports whether it has tried all choices.
//
// The vertices that a cheaper trial does not need keep their choices. No needed vertex uses one, so they close no cycle.
func (x *exact) resume(best *record, stop func() bool) (complete bool) {
	for x.depth >= 0 {
		if x.mem.Spend(4); stop() {
			return false
		}
		at := x.frames[x.depth]
		for _, v := range x.needed[at.needed:] {
			x.isNeeded[v] = false
		}
		if x.needed = x.needed[:at.needed]; x.depth < len(x.needed) {
			x.tryNext(x.needed[x.depth], at, best.cost)
			continue
		}
		if x.depth--; at.bound.less(best.cost) {
			x.mem.Spend(len(x.needed))
			for _, v := range x.needed {
				best.choice[v] = x.trial[v]
			}
			best.cost = at.bound
		}
	}
	return true
}

// tryNext moves a vertex to its next option, and goes one level down if that may lead to less than a cost.
func (x *exact) tryNext(v uint32, at frame, cost wideCost) {
	o := max(x.trial[v]+1, x.first[v]) // none wraps to zero
	if o == x.first[v+1] || !at.bound.less(cost) {
		x.trial[v], x.depth = none, x.depth-1
		return
	}
	x.trial[v] = o
	if next := x.need(at.bound.plus(x.options[o].cost).minus(x.least[v]), x.childrenOf(o)); next.bound.less(cost) && !x.reaches(x.childrenOf(o), v, x.trial) {
		x.depth++
		x.frames[x.depth] = next
	}
}
