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
