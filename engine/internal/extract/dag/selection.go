package dag

import (
	"math"
	"math/bits"

	"github.com/egglogd/egglogd/engine/internal/budget"
)

// selection is a choice for every vertex, without any cycle, and the part of the graph that is in use under it.
type selection struct {
	*Graph
	choice []uint32 // by vertex: an option
	refs   []uint32 // by vertex: its uses
	cost   wideCost // of the vertices in use

	stack []uint32
	seen  []uint64
	stamp uint64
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

// add stops at the largest number. It is for estimates, which only steer the search.
func add(a, b uint64) uint64 {
	sum, carry := bits.Add64(a, b, 0)
	return sum | -carry
}

// newSelection chooses the first options, and uses nothing.
func newSelection(g *Graph) *selection {
	n := g.vertices()
	return &selection{
		Graph: g, choice: budget.Clone(g.mem, g.first[:n]), refs: budget.Make[uint32](g.mem, n),
		seen: budget.Make[uint64](g.mem, n),
	}
}

func (s *selection) push(vertices []uint32) {
	s.mem.Spend(1 + len(vertices))
	budget.Reserve(s.mem, &s.stack, len(vertices))
	for _, v := range vertices { //nolint:staticcheck // for a few, this is quicker than a copy
		s.stack = append(s.stack, v)
	}
}

func (s *selection) pop() (v uint32) {
	v, s.stack = s.stack[len(s.stack)-1], s.stack[:len(s.stack)-1]
	return v
}

// use counts one more reference to each vertex. One that had none adds its cost, and references its children.
func (s *selection) use(vertices ...uint32) {
	for s.push(vertices); len(s.stack) > 0; {
		v := s.pop()
		if s.refs[v]++; s.refs[v] == 1 {
			s.cost = s.cost.plus(s.options[s.choice[v]].cost)
			s.push(s.childrenOf(s.choice[v]))
		}
	}
}

// release undoes use.
func (s *selection) release(vertices ...uint32) { s.releaseSome(vertices, math.MaxInt) }

// releaseSome stops once so many vertices have gone out of use. It returns those that it has yet to release,
// which are valid until the next walk.
func (s *selection) releaseSome(vertices []uint32, most int) (rest []uint32) {
	for s.push(vertices); len(s.stack) > 0 && most > 0; {
		v := s.pop()
		if s.refs[v]--; s.refs[v] == 0 {
			s.cost, most = s.cost.minus(s.options[s.choice[v]].cost), most-1
			s.push(s.childrenOf(s.choice[v]))
		}
	}
	rest, s.stack = s.stack, s.stack[:0]
	return rest
}

// reaches reports whether target lies at or below any of from, under a choice that may leave vertices open.
func (s *selection) reaches(from []uint32, target uint32, choice []uint32) bool {
	s.stamp++
	for s.push(from); len(s.stack) > 0; {
		if v := s.pop(); v == target {
			s.stack = s.stack[:0]
			return true
		} else if s.seen[v] != s.stamp && choice[v] != none {
			s.seen[v] = s.stamp
			s.push(s.childrenOf(choice[v]))
		}
	}
	return false
}

// descend tries every other option of every vertex in use, and keeps each that makes the whole cheaper.
func (s *selection) descend(enough func() bool) (improved bool) {
	for v := range uint32(s.vertices()) {
		s.mem.Tick()
		for o := s.first[v]; o < s.first[v+1] && s.refs[v] > 0; o++ {
			was, old := s.cost, s.choice[v]
			if o == old {
				continue
			} else if enough() {
				return false
			}
			s.use(s.childrenOf(o)...)
			s.release(s.childrenOf(old)...)
			if now := s.cost.plus(s.options[o].cost).minus(s.options[old].cost); now.less(was) && !s.reaches(s.childrenOf(o), v, s.choice) {
				s.choice[v], s.cost, improved = o, now, true
			} else {
				s.use(s.childrenOf(old)...)
				s.release(s.childrenOf(o)...)
			}
		}
	}
	return improved
}
