package dag

import (
	"math/bits"
	"math/rand/v2"

	"github.com/egglogd/egglogd/engine/internal/budget"
)

// searcher improves the choice in a simplified graph.
type searcher struct {
	*selection
	roots  []uint32
	origin []uint32 // by vertex: its number in the whole graph
	// best is the cheapest choice so far, and base is the one to which a round returns if it has failed.
	best, base record
	random     *rand.Rand
	// inUse lists the vertices that were in use at the last call of listInUse.
	inUse []uint32
}

type record struct {
	choice []uint32
	cost   wideCost
}

func newSearcher(s *selection, roots, origin []uint32) *searcher {
	s.use(roots...)
	return &searcher{
		selection: s, roots: roots, origin: origin, random: rand.New(rand.NewPCG(1, 0)), inUse: budget.Make[uint32](s.mem, s.vertices()),
		best: record{budget.Clone(s.mem, s.choice), s.cost}, base: record{budget.Clone(s.mem, s.choice), s.cost},
	}
}

// export gives the best choice to the selection of the whole graph, in which nothing is in use.
func (s *searcher) export(whole *selection) {
	s.restore(&s.best)
	for _, v := range s.listInUse() {
		whole.choice[s.origin[v]] = s.options[s.choice[v]].tag
	}
}

func (s *searcher) save(r *record) {
	s.mem.Spend(1 + len(s.choice)/32)
	copy(r.choice, s.choice)
	r.cost = s.cost
}

func (s *searcher) restore(r *record) {
	s.mem.Spend(1 + len(s.choice)/16)
	copy(s.choice, r.choice)
	clear(s.refs)
	s.cost = wideCost{}
	s.use(s.roots...)
}

// noteBest keeps the present choice if it is the cheapest so far.
func (s *searcher) noteBest() {
	if s.cost.less(s.best.cost) {
		s.save(&s.best)
	}
}

func (s *searcher) listInUse() []uint32 {
	s.mem.Spend(1 + len(s.refs)/8)
	s.inUse = s.inUse[:0]
	for v, refs := range s.refs {
		if refs > 0 {
			s.inUse = append(s.inUse, uint32(v))
		}
	}
	return s.inUse
}

// scale returns x times so many 256ths, or the largest number if that is more.
func scale(x, by uint64) uint64 {
	hi, lo := bits.Mul64(x, by)
	if hi >= 256 {
		return ^uint64(0)
	}
	return hi<<56 | lo>>8
}

const (
	// firstExactSteps is enough to settle a small graph. After that, branch and bound gets as many steps
	// as annealing, and a smaller share with each patience that passes, down to one in leastShare.
	firstExactSteps, patience, leastShare = 20_000, 1 << 20, 32
	// sweeps is the length of a round of annealing.
	sweeps = 10
)

// search goes on until it has proved its best choice the cheapest, or until enough returns true.
func (s *searcher) search(enough func() bool) (optimal bool) {
	exact, refresher := newExact(s.selection, s.roots), newRefresher(s)
	start := s.mem.Steps()
	for share := int64(firstExactSteps); !enough(); {
		from := s.mem.Steps()
		if exact.resume(&s.best, func() bool { return s.mem.Steps() > from+share || enough() }) {
			return true
		}
		from = s.mem.Steps()
		temperature := s.temperature()
		refresher.refresh()
		s.anneal(temperature, enough)
		// The next round may go on from a somewhat dearer choice.
		if slack := scale(temperature, s.random.Uint64N(256)); s.base.cost.plus(slack).less(s.cost) {
			s.restore(&s.base)
		} else {
			s.save(&s.base)
		}
		share = (s.mem.Steps() - from) / min(1+(from-start)/patience, leastShare)
	}
	return false
}

// temperature draws the cost by which a round's first moves may stray. It follows the costs that are in use, which
// may differ by orders of magnitude.
func (s *searcher) temperature() (t uint64) {
	inUse := s.listInUse()
	for range 3 {
		t = max(t, s.options[s.choice[inUse[s.random.IntN(len(inUse))]]].cost)
	}
	return t >> s.random.IntN(4)
}
