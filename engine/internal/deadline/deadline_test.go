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

func TestASearchForSharedTermsIsDueAtEachDoublingOfASmallEGraph(t *testing.T) {
	const old = 1000
	now := time.Now()
	p := New(now, now.Add(time.Second), old)
	if p.Iterated(now, old+300) || p.Search(old+300) != 0 {
		t.Error("a look is due that nobody has asked for")
	}
	p.LookWhileSmall()
	for _, c := range []struct {
		growth int
		look   bool
	}{{100, false}, {300, true}, {500, false}, {600, true}, {10_000, true}, {30_000, false}} {
		if look := p.Iterated(now, old+c.growth); look != c.look || look && p.Search(old+c.growth) == 0 {
			t.Errorf("at %d new rows, a look is due: %v, with %v to search", c.growth, look, p.Search(old+c.growth))
		}
	}
}
