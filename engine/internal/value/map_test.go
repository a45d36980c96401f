package value

import (
	"math/rand/v2"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
)

func TestMapEqualsAGoMap(t *testing.T) {
	for _, spread := range []uint64{100, 100_000, 1 << 32} {
		random, b := rand.New(rand.NewPCG(1, spread)), new(budget.Budget)
		var m Map
		want := map[Key]uint32{}
		for i := range uint32(20_000) {
			key := Key(random.Uint64N(spread))
			if got := m.Get(key); got != want[key] {
				t.Fatalf("key %d has %d, want %d", key, got, want[key])
			}
			*m.At(b, key), want[key] = i, i
		}
		for key, number := range want {
			if got := *m.Find(key); got != number {
				t.Fatalf("key %d has %d, want %d", key, got, number)
			}
		}
		if m.Free(b); b.Used() != 0 || m.Get(0) != 0 {
			t.Errorf("a freed map holds %d bytes", b.Used())
		}
	}
}
