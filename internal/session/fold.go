package session

import (
	"context"
	"errors"
	"time"

	"github.com/egglogd/egglogd/internal/store"
)

const (
	// deltaCost is what each delta adds to a load beyond its size, in bytes of snapshot.
	deltaCost = 512
	// minFoldCost spares a small session a fold after every few requests.
	minFoldCost = 64 << 10
	foldPause   = time.Minute
)

// worthFolding holds once the deltas cost as much to load as the snapshot, so
// that all the folds together write in proportion to the changes.
func worthFolding(head store.Head) bool {
	return head.DeltaBytes+deltaCost*int64(head.Version-head.Base) >= max(head.SnapshotBytes, minFoldCost)
}

// foldSoon has a fold wait for its turn if one is due, so that the request at hand is answered first. It needs the turn.
func (s *session) foldSoon(head store.Head) {
	m := s.manager
	if !worthFolding(head) || time.Now().Before(s.nextFold) {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.open.Err() != nil || !s.retain() {
		return
	}
	s.nextFold = time.Now().Add(foldPause)
	m.folds.Go(func() {
		defer s.release()
		err := s.inTurn(m.open, func() error { return s.fold(m.open) })
		if err != nil && m.open.Err() == nil && !errors.Is(err, ErrNotFound) {
			m.log.Warn("not folded", "tenant", s.key.Tenant, "error", err.Error())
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
	// After a conflict, another server has done the work.
	if err != nil && !errors.Is(err, store.ErrConflict) {
		return err
	}
	s.nextFold = time.Time{}
	return nil
}
