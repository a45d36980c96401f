package subquery

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/index"
	"github.com/egglogd/egglogd/engine/internal/rowset"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// keyed is some rows that belong to no table. It must not be moved after init.
type keyed struct {
	set    rowset.Set
	keys   index.Keys
	budget *budget.Budget
	// renumberings is the database's count when the cells were last known to be good.
	renumberings uint64
}

func (k *keyed) init(b *budget.Budget, width int) {
	k.set.Width, k.budget = width, b
	k.keys = index.NewKeys(&k.set, b)
}

func (k *keyed) free() {
	k.keys.Drop()
	budget.Free(k.budget, &k.set.Cells)
	budget.Free(k.budget, &k.set.States)
	k.set.Len, k.set.Live = 0, 0
}

// append adds a row, which find cannot find. If it is stopped, it has added nothing.
func (k *keyed) append(cells []value.Value, more ...value.Value) {
	const mostRows = 1 << 30
	if k.set.Len == mostRows {
		fault.Raise(fault.TooLarge, fault.Pos{}, "a negation or an aggregate has as many matches as a table can have rows")
	}
	if budget.Reserve(k.budget, &k.set.Cells, k.set.Width); int(k.set.Len/64) == len(k.set.States) {
		budget.Push(k.budget, &k.set.States, rowset.States{})
	}
	k.set.Cells, k.set.Len, k.set.Live = append(append(k.set.Cells, cells...), more...), k.set.Len+1, k.set.Live+1
}

// enter adds a row for a key that has none.
func (k *keyed) enter(key []value.Value, out value.Value) {
	_, slot := k.keys.Seek(key, index.Hash(key))
	k.append(key, out)
	k.keys.Enter(slot, k.set.Len)
}

func (k *keyed) find(key []value.Value) (out value.Value, ok bool) {
	if row := k.keys.Find(key); row != rowset.NoRow {
		return k.set.Out(row), true
	}
	return 0, false
}
