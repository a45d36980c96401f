package dag

import (
	"math/bits"

	"github.com/egglogd/egglogd/engine/internal/budget"
)

const (
	// mostReleased is the most vertices that a move takes out of use before it weighs the options. The
	// others count as free, which keeps a move near the root of a large term from walking all of it.
	mostReleased = 64
	// mostWeighed is the most options that a move looks at.
	mostWeighed = 32
)

// anneal lets each vertex in use choose again, several times over, while the temperature falls to zero.
func (s *searcher) anneal(temperature uint64, enough func() bool) {
	var rest []uint32
	defer budget.Free(s.mem, &rest)
	for sweep := sweeps - 1; sweep >= 0; sweep-- {
		inUse, heat := s.listInUse(), scale(temperature, uint64(256*sweep/sweeps))
		s.random.Shuffle(len(inUse), func(i, j int) { inUse[i], inUse[j] = inUse[j], inUse[i] })
		for _, v := range inUse {
			if s.mem.Spend(2); s.refs[v] == 0 || s.first[v+1]-s.first[v] == 1 {
				continue
			}
			if enough() {
				s.noteBest()
				return
			}
			s.move(v, heat, &rest)
		}
		s.noteBest()
	}
}

// noise draws from about the exponential distribution with the given mean.
func (s *searcher) noise(mean uint64) uint64 {
	r := s.random.Uint64()
	return scale(mean, (uint64(bits.LeadingZeros64(r))<<8|r&255)*11/16)
}

// move gives a vertex the option that adds least to the rest of the choice, after each has been handicapped at random.
func (s *searcher) move(v uint32, heat uint64, rest *[]uint32) {
	old := s.choice[v]
	unreleased := s.releaseSome(s.childrenOf(old), mostReleased)
	*rest = (*rest)[:0]
	budget.Reserve(s.mem, rest, len(unreleased))
	*rest = append(*rest, unreleased...)

	// A handicap is the noise taken from a ceiling, so that it is never negative.
	ceiling := scale(heat, 12*256)
	best, least := old, add(s.marginal(old, ^uint64(0)), ceiling-min(s.noise(heat), ceiling))
	first, count := s.first[v], s.first[v+1]-s.first[v]
	for i, from := uint32(0), s.random.Uint32N(count); i < min(count, mostWeighed); i++ {
		o, handicap := first+(from+i)%count, ceiling-min(s.noise(heat), ceiling)
		if s.mem.Spend(2); o == old || handicap > least {
			continue
		}
		// Ties go to the newcomer, so that the search can cross a plateau.
		if cost := s.marginal(o, least-handicap); cost <= least-handicap && !s.reaches(s.childrenOf(o), v, s.choice) {
			best, least = o, cost+handicap
		}
	}
	s.choice[v], s.cost = best, s.cost.plus(s.options[best].cost).minus(s.options[old].cost)
	s.use(s.childrenOf(best)...)
	s.release(*rest...)
}

// marginal returns what an option costs with all that it would bring into use. It stops counting above a limit.
func (s *searcher) marginal(o uint32, limit uint64) uint64 {
	cost := s.options[o].cost
	s.stamp++
	for s.push(s.childrenOf(o)); len(s.stack) > 0 && cost <= limit; {
		if v := s.pop(); s.refs[v] == 0 && s.seen[v] != s.stamp {
			s.seen[v], cost = s.stamp, add(cost, s.options[s.choice[v]].cost)
			s.push(s.childrenOf(s.choice[v]))
		}
	}
	s.stack = s.stack[:0]
	return cost
}
