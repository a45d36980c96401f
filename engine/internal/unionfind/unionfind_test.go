package unionfind

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/value"
)

func TestUnionsGiveTheOldestLeaderAndCanBeUndone(t *testing.T) {
	const classes = 200
	rng, b := rand.New(rand.NewPCG(1, 0)), &budget.Budget{Limit: 1 << 20}
	var f Forest
	var ids, losers []value.Value
	for range classes {
		ids = append(ids, f.New(b))
	}
	leaders := slices.Clone(ids)
	for range classes {
		x, y := f.Find(ids[rng.IntN(classes)]), f.Find(ids[rng.IntN(classes)])
		if x == y {
			continue
		}
		f.Link(max(x, y), min(x, y))
		losers = append(losers, max(x, y))
		for id := range leaders {
			if leaders[id] == max(x, y) {
				leaders[id] = min(x, y)
			}
		}
	}
	f.Flatten(b, losers)
	for _, id := range ids {
		if f.Parent(id) != leaders[id] || f.Merged(id) != (leaders[id] != id) {
			t.Fatalf("%d has the parent %d, want %d", id, f.Parent(id), leaders[id])
		}
	}
	for _, id := range losers {
		f.Split(id)
	}
	found := slices.Clone(ids)
	if f.FindAll(found, 1); !slices.Equal(found, ids) {
		t.Errorf("after undoing all unions, the leaders are %v", found)
	}
}
