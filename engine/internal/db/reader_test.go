package db

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/index"
)

func TestAReaderFindsOnlyItsOwnRowsWhileItsTableGrows(t *testing.T) {
	for columns := 1; columns <= 3; columns++ {
		rng, table := rand.New(rand.NewPCG(4, 4)), relationOf(columns)
		d, bound := table.db, []uint32{0, 50_000, 200, 40}[columns]
		insert := func(batches int) {
			for range batches {
				table.InternBatch(randomKeys(rng, columns*MaxBatch, bound), make([]Value, MaxBatch))
			}
		}
		insert(20)
		for row := uint32(0); row < table.set.Len; row += 3 {
			table.kill(row)
		}
		d.Open()
		view, reader, keys := table.set, table.keys.Reader(), slices.Collect(slices.Chunk(randomKeys(rng, columns*20_000, bound), columns))
		var want []uint32
		room := new(index.Batch)
		for _, key := range keys {
			want = append(want, table.Find(key))
		}
		for round := range 3 {
			for i, key := range keys {
				got := reader.Find(&view, key)
				if all := reader.FindAll(room, &view, key, 1); all[0] != got {
					t.Fatalf("%v has the row %d, and in a batch %d", key, got, all[0])
				}
				if got != NoRow && view.Dead(got) {
					got = NoRow
				}
				if got != want[i] {
					t.Fatalf("in round %d, %v has the row %d, not %d", round, key, got, want[i])
				}
			}
			insert(1 + 200*round)
		}
	}
}
