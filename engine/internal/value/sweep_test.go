package value

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
)

func TestASweepKeepsWhatIsHeldInItsOrder(t *testing.T) {
	for seed := range uint64(20) {
		rng, b := rand.New(rand.NewPCG(seed, 0)), new(budget.Budget)
		s := NewStore(b)
		set := &Sort{ID: len(s.Sorts), Kind: KindSet, Params: []*Sort{String}}
		s.Sorts = append(s.Sorts, set)
		makeSet := func(n int) Value {
			d := s.Draft(set, 2)
			d.Add(s.FromString(fmt.Sprint("second", n)), s.FromString(fmt.Sprint("first", n)))
			return d.Normalize()
		}
		var floor Mark
		held := map[int]Value{}
		for n := range 2000 {
			if n == 500 && seed%2 == 0 {
				floor = s.Mark()
			}
			if v := makeSet(n); rng.IntN(1+int(seed)) == 0 && n%2 == 0 {
				held[n] = v
			}
		}
		pin := s.Pin(I64, s.FromInt(-7))
		census, before := s.NewCensus(floor, 0, 0, b.Open()), s.Size()
		for _, v := range held {
			census.Hold(set, v)
		}
		garbage := census.Finish()
		if census.Sweep(); garbage < before/4 || s.Size() != before-garbage || s.Int(s.Pinned(pin)) != -7 {
			t.Fatalf("seed %d: %d bytes of garbage among %d leave %d", seed, garbage, before, s.Size())
		}
		last := -1
		for _, n := range slices.Sorted(maps.Keys(held)) {
			v := census.Renumber(set, held[n])
			if int(v) <= last || makeSet(n) != v || string(s.Bytes(s.Content(v)[0])) != fmt.Sprint("second", n) {
				t.Fatalf("seed %d: set %d has become %d, after %d", seed, n, v, last)
			}
			last = int(v)
		}
		if s.Size() != before-garbage || int(makeSet(1999)) <= last {
			t.Errorf("seed %d: a held value was not found again, or a freed one has come back early", seed)
		}
	}
}
