package db

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestAViewFindsOnlyItsOwnRowsWhileItsTableGrows(t *testing.T) {
	for columns := 1; columns <= 3; columns++ {
		rng, table := rand.New(rand.NewPCG(4, 4)), relationOf(columns)
		d, bound := table.db, []uint32{0, 50_000, 200, 40}[columns]
		insert := func(batches int) {
			for range batches {
				table.InternBatch(randomKeys(rng, columns*MaxBatch, bound), make([]Value, MaxBatch))
			}
		}
		insert(20)
		for row := uint32(0); row < table.n; row += 3 {
			table.kill(row)
		}
		d.Open()
		view, keys := View{Table: table}, slices.Collect(slices.Chunk(randomKeys(rng, columns*20_000, bound), columns))
		view.Open()
		var want []uint32
		for _, key := range keys {
			want = append(want, table.Find(key))
		}
		for round := range 3 {
			for i, key := range keys {
				if got := view.Find(key); got != want[i] {
					t.Fatalf("in round %d, %v has the row %d, not %d", round, key, got, want[i])
				}
			}
			insert(1 + 200*round)
		}
	}
}
