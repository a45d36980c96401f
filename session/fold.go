package session

import (
	"context"
	"errors"
	"time"

	"github.com/egglogd/egglogd/session/internal/store"
)

// A stored session is a snapshot and the deltas since. A fold replaces them all by a new snapshot.

const (
	// deltaCost is what each delta adds to a load beyond its size, in bytes of snapshot.
	deltaCost = 512
	// minFoldCost keeps a small session from being folded after every few requests.
	minFoldCost = 64 << 10
	// foldPause is the time between a fold that has failed and the next try.
	foldPause = time.Minute
)

// worthFolding holds once the deltas cost as much to load as the snapshot, so
// that all the folds together write in proportion to the changes.
func worthFolding(head store.Head) bool {
	return head.DeltaBytes+deltaCost*int64(head.Version-head.Base) >= max(head.SnapshotBytes, minFoldCost)
}

// foldSoon starts a fold in the background if one is due. The fold waits for the turn, which
// the caller has, so the caller's request is answered first.
func (s *session) foldSoon(head store.Head) {
	h := s.owner.host
	if !worthFolding(head) || time.Now().Before(s.nextFold) {
		return
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.open.Err() != nil || !s.retain() {
		return
	}
	s.nextFold = time.Now().Add(foldPause)
	h.background.Go(func() {
		defer s.release()
		err := s.inTurn(h.open, func() error { return s.fold(h.open) })
		if err != nil && h.open.Err() == nil && !errors.Is(err, ErrNotFound) {
			h.config.Log.Warn("not folded", "tenant", s.key.Tenant, "error", err.Error())
		}
	})
}

// fold replaces the stored snapshot and deltas by a snapshot of the engine. It needs the turn.
func (s *session) fold(ctx context.Context) error {
	if s.isLocal() {
		return nil
	}
	head, err := s.catchUp(ctx)
	if err == nil && head.Version > head.Base {
		err = s.use(ctx, func(ctx context.Context) error {
			return s.commit(ctx, s.engine.Save, "", nil, func(ctx context.Context, change store.Change) error {
				_, err := s.store.Fold(ctx, head, change.Data, change.Limit)
				return err
			})
		})
	}
	// After a conflict, another host has done the work.
	if err != nil && !errors.Is(err, store.ErrConflict) {
		return err
	}
	s.nextFold = time.Time{}
	return nil
}
