package db

import (
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Loading sizes an index before its table has a row. In one this large, one hash in 1,024 has the tag of a free slot.
func TestAFreeSlotIsNotTakenForARow(t *testing.T) {
	table := New(new(budget.Budget)).AddTable(&Schema{Columns: []*value.Sort{value.I64, value.I64}})
	table.rebuildKeys(3<<19, 1<<31)
	keys := make([]Value, MaxBatch)
	for batch := range 1000 {
		for i := range keys {
			keys[i] = Value(batch*MaxBatch + i)
		}
		for i, hash := range table.beginBatch(keys, 1, MaxBatch) {
			if row, _ := table.seek(keys[i:i+1], hash); row != NoRow {
				t.Fatalf("key %d finds row %d", keys[i], row)
			}
		}
	}
}
