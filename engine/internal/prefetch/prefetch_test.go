package prefetch

import (
	"math"
	"slices"
	"testing"
)

func TestFetchingChangesNothingWhateverIsAskedFor(t *testing.T) {
	s, indexes := []uint64{1, 2, 3}, []uint32{0, 2, 3, math.MaxUint32}
	for _, of := range [][]uint64{nil, s[:0], s} {
		Each(of, 1, nil)
		Each(of, 1<<20, indexes)
		for from := range 5 {
			Range(of, from, 1<<20)
		}
	}
	if !slices.Equal(s, []uint64{1, 2, 3}) || !slices.Equal(indexes, []uint32{0, 2, 3, math.MaxUint32}) {
		t.Errorf("got %v and %v", s, indexes)
	}
}
