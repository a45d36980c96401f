package budget

import (
	"testing"

	"github.com/egglogd/egglogd/engine/internal/fault"
)

func TestMakingALargeArrayCanBeStoppedAndIsRefunded(t *testing.T) {
	b := &Budget{Checkpoint: func() { fault.Raise(fault.Interrupted, fault.Pos{}, "stop") }}
	mem := b.Open()
	if failure := fault.Catch(func() { Make[byte](mem, slowBytes) }); failure == nil || b.Used() != 0 || mem.Held() != 0 {
		t.Errorf("got %v, with %d bytes in use", failure, b.Used())
	}
	b.Checkpoint = nil
	if s := Make[byte](mem, slowBytes); len(s) != slowBytes || b.Used() != slowBytes {
		t.Errorf("got %d bytes, with %d in use", len(s), b.Used())
	}
}

// ledger is a pool that remembers the most that it has granted.
type ledger struct{ size, used, peak int64 }

func (l *ledger) Take(bytes int64, _ bool) bool {
	if l.used+bytes > l.size {
		return false
	}
	l.used += bytes
	l.peak = max(l.peak, l.used)
	return true
}

func (l *ledger) Give(bytes int64) { l.used -= bytes }

func TestTrimTellsThePoolOfItsCopyButCannotBeRefused(t *testing.T) {
	const whole, part = 16 << 20, 2 << 20
	for size, peak := range map[int64]int64{2 * whole: whole + grain + part, whole: whole} {
		pool := &ledger{size: size}
		b := &Budget{Pool: pool}
		s := Make[byte](b, whole)[:part]
		if Trim(b, &s); cap(s) != part || b.Used() != part || pool.used != part || pool.peak != peak {
			t.Errorf("%d bytes are left, with %d counted and the pool at %+v", cap(s), b.Used(), pool)
		}
	}
}

func TestGrowChargesALargeCopyOnlyWhileItIsMade(t *testing.T) {
	const size = 4 << 20
	b, s := &Budget{Limit: size}, make([]byte, size)
	if failure := fault.Catch(func() { Grow(b, &s) }); failure == nil || cap(s) != size {
		t.Errorf("without room it gave %v", failure)
	}
	b.Limit = 2 * size
	if Grow(b, &s); len(s) != size || cap(s) == size || b.Used() != 0 {
		t.Errorf("it has %d of %d bytes, with %d counted", len(s), cap(s), b.Used())
	}
}
