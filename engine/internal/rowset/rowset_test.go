package rowset

import (
	"math/rand/v2"
	"testing"
)

func TestCountAndNextAgreeWithLookingAtEachRow(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	for range 500 {
		s := Set{Len: 1 + rng.Uint32N(300)}
		s.States = make([]States, (s.Len+63)/64)
		dead := rng.Float64()
		for row := range s.Len {
			if w := &s.States[row/64]; rng.Float64() < dead {
				w.Dead |= 1 << (row % 64)
			} else if s.Live++; rng.IntN(4) == 0 {
				w.Hidden |= 1 << (row % 64)
				s.Hidden++
			}
		}
		lo, hi := rng.Uint32N(s.Len), rng.Uint32N(s.Len+1)
		for _, skip := range []Skip{OnlyDead, DeadOrHidden} {
			count, first := 0, hi
			for row := lo; row < hi; row++ {
				if !s.Dead(row) && (skip == OnlyDead || !s.Subsumed(row)) {
					count, first = count+1, min(first, row)
				}
			}
			if got, next := s.Count(lo, hi, skip), min(s.Next(lo, hi, skip), hi); got != count || next != first {
				t.Fatalf("in [%d, %d) got %d rows from %d, want %d from %d", lo, hi, got, next, count, first)
			}
		}
	}
}
