package deadline

import (
	"testing"
	"time"
)

var start = time.Unix(0, 0)

// stopOf returns how long a plan lets saturation go on with so many rows.
func stopOf(p *Plan, rows int) (elapsed time.Duration) {
	for !p.MustStop(start.Add(elapsed), rows) {
		elapsed += time.Millisecond
	}
	return elapsed
}

func TestALargerGraphEndsSaturationSooner(t *testing.T) {
	p := New(start, start.Add(time.Second), 0)
	if small, large := stopOf(p, 100), stopOf(p, 1_000_000); small != 800*time.Millisecond || large > 400*time.Millisecond {
		t.Errorf("stopped after %v and %v", small, large)
	}
	before := stopOf(p, 500_000)
	if p.Looked(start, 100*time.Millisecond, 100_000); stopOf(p, 500_000) >= before {
		t.Error("a slow extraction has not changed the plan")
	}
}

func TestALargeSessionStillGetsTimeToSaturate(t *testing.T) {
	if got := stopOf(New(start, start.Add(time.Second), 50_000_000), 50_000_010); got < 300*time.Millisecond {
		t.Errorf("stopped after %v", got)
	}
}

func TestRowsThatRebuildingHasKilledStillCount(t *testing.T) {
	p := New(start, start.Add(time.Second), 0)
	if p.Iterated(start, 1_000_000); stopOf(p, 10) != stopOf(p, 1_000_000) {
		t.Error("a rollback would bring back more rows than time is kept for")
	}
}
