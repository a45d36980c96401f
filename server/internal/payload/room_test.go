package payload

import (
	"errors"
	"testing"

	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/guardtest"
	"github.com/egglogd/egglogd/server/internal/statuses"
)

func TestAPartThatDoesNotFitIsLeftOutAndALaterOneStillFits(t *testing.T) {
	_, ctx := guardtest.New(t)
	r := Room{Lease: guard.LeaseOf(ctx)}
	if r.TryTake(1<<20, 2*guardtest.Memory) || r.TakeText(maxTextBytes+1) || !r.TakeText(1<<20) {
		t.Error("the wrong parts have room")
	}
	if size, whole := r.Size(); size != 1<<20 || whole {
		t.Errorf("the reply has %d bytes, and whole is %v", size, whole)
	}
	if err := r.Take(MaxReplyBytes, 0); !errors.Is(err, statuses.ErrOutput) {
		t.Errorf("too large a reply got %v", err)
	}
}
