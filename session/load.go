package session

import (
	"context"
	"errors"
	"fmt"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/tracing"
	"github.com/egglogd/egglogd/session/internal/store"
	"github.com/egglogd/egglogd/session/internal/tenant"
)

func (s *session) storedHead(ctx context.Context) (store.Head, error) {
	if s.store == nil {
		return store.Head{}, ErrNotFound
	}
	return s.store.Head(ctx, s.key)
}

// isAt reports whether the engine is at a head's version. A local session is at the zero head. It needs the lock.
func (s *session) isAt(head store.Head) bool {
	return s.resident && s.head.Epoch == head.Epoch && s.head.Life == head.Life && s.head.Version == head.Version
}

func isDamage(err error) bool { return errors.Is(err, store.ErrDamaged) }

// catchUp brings the engine to the latest stored version, and returns that. It needs the turn.
func (s *session) catchUp(ctx context.Context) (store.Head, error) {
	if s.store == nil {
		return store.Head{}, ErrNotFound
	}
	var have store.Head
	s.mu.Lock()
	if s.resident {
		have = s.head
	}
	s.mu.Unlock()
	for cached, moved := have.Life != 0, false; ; {
		head, records, err := s.store.Since(ctx, s.key, have)
		if err == nil && len(records) > 0 {
			s.mu.Lock()
			s.head, s.resident, moved = head, false, true
			s.mu.Unlock()
			err = s.replay(ctx, records)
			have = head
			have.Version = records[len(records)-1].Version
		}
		switch {
		case err == nil && have.Version < head.Version:
		case err == nil:
			if moved {
				s.publish(head, s.engine.Info())
			}
			return head, nil
		case errors.Is(err, store.ErrConflict), cached && isDamage(err):
			// The fault may lie with the copy in memory, so start again from the stored snapshot.
			s.drop()
			have, cached = store.Head{}, false
		default:
			if moved || errors.Is(err, ErrNotFound) {
				s.drop()
			}
			return store.Head{}, err
		}
	}
}

// replay applies records in order. A delta changes the engine, and a snapshot replaces it.
func (s *session) replay(ctx context.Context, records []store.Record) error {
	ctx, span := tracing.Start(ctx, "load")
	defer span.End()
	err := s.use(ctx, func(ctx context.Context) (err error) {
		for _, record := range records {
			data := record.Open(ctx, tenant.Pause)
			if record.Snapshot {
				s.drop()
				err = s.hold(func() (*engine.Engine, error) { return engine.Load(ctx, data, s.pooled(engine.Config{})) })
			} else {
				err = s.engine.Apply(ctx, data)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	if failure, ok := errors.AsType[*engine.Error](err); ok && failure.Kind == engine.KindSnapshot {
		return s.store.NoteDamage(fmt.Errorf("%w: %s", store.ErrDamaged, failure.Message))
	}
	return err
}
