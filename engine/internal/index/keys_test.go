package index

import (
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/rowset"
)

// Loading sizes an index before its table has a row. In one this large, one hash in 1,024 has the tag of a free slot.
func TestAFreeSlotIsNotTakenForARow(t *testing.T) {
	index, room := NewKeys(&rowset.Set{Width: 2}, new(budget.Budget)), new(Batch)
	index.rebuild(3<<19, 1<<31)
	keys := make([]Value, MaxBatch)
	for batch := range 1000 {
		for i := range keys {
			keys[i] = Value(batch*MaxBatch + i)
		}
		for i, hash := range index.Begin(room, keys, 1, MaxBatch) {
			if row, _ := index.Seek(keys[i:i+1], hash); row != NoRow {
				t.Fatalf("key %d finds row %d", keys[i], row)
			}
		}
	}
}
