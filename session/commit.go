package session

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"time"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/session/internal/store"
	"github.com/egglogd/egglogd/session/internal/tenant"
)

// maxAttempts bounds how often a request runs while other hosts keep winning the race to commit.
const maxAttempts = 30

// changeLocal runs a request, whose turn it is, on a session that lives only in memory.
func (s *session) changeLocal(ctx context.Context, request Request) (replay []byte, err error) {
	if replay := s.answers.recall(request.ID); replay != nil {
		return replay, nil
	}
	var data []byte
	err = s.use(ctx, func(ctx context.Context) (err error) {
		data, err = request.Work(ctx, s.engine)
		return err
	})
	if err != nil {
		return nil, err
	}
	if request.ID != "" {
		s.answers.remember(answer{request.ID, data})
	}
	s.publish(store.Head{}, s.engine.Info())
	return nil, nil
}

// changeStored runs a request, whose turn it is, on a durable session.
func (s *session) changeStored(ctx context.Context, request Request) (replay []byte, err error) {
	for attempt, folded := 1, false; ; attempt++ {
		head, err := s.catchUp(ctx)
		if err == nil && request.ID != "" {
			replay, err = s.store.Answer(ctx, head, request.ID)
		}
		if err != nil || replay != nil {
			return replay, err
		} else if infoOf(head).Frozen {
			return nil, ErrFrozen
		}
		err = s.attempt(ctx, head, request)
		again := attempt < maxAttempts && (request.Shown == nil || !request.Shown())
		switch {
		case errors.Is(err, store.ErrConflict) && again:
			time.Sleep(rand.N(time.Duration(attempt) * time.Millisecond))
		case errors.Is(err, store.ErrByteLimit) && !folded && head.Version > head.Base:
			// A snapshot is often smaller than the deltas that it replaces.
			if folded = true; s.fold(ctx) != nil || !again {
				return nil, s.owner.explain(err)
			}
		default:
			return nil, s.owner.explain(err)
		}
	}
}

// attempt runs a request on the engine, which is at head, and keeps the change only if the store takes it.
// If the store reports a failure but has the change nevertheless, the next catchUp loads it from there.
func (s *session) attempt(ctx context.Context, head store.Head, request Request) error {
	var contents engine.Info
	err := s.use(ctx, func(ctx context.Context) error {
		var answer []byte
		return s.engine.Transact(func() (err error) {
			answer, err = request.Work(ctx, s.engine)
			return err
		}, func(delta engine.Delta) error {
			contents = s.engine.Info()
			return s.commit(ctx, delta.Save, request.ID, answer, func(ctx context.Context, change store.Change) (err error) {
				describeChange(&change, s.engine.Config(), contents, false)
				head, err = s.store.Append(ctx, head, change)
				return err
			})
		})
	})
	if err == nil {
		s.publish(head, contents)
		s.foldSoon(head)
	}
	return err
}

// beginStored runs a new session's first request, and stores the result as its snapshot.
func (s *session) beginStored(ctx context.Context, settings Settings, first Request) error {
	return s.owner.explain(s.use(ctx, func(ctx context.Context) error {
		answer, err := first.Work(ctx, s.engine)
		if err != nil {
			return err
		}
		contents := s.engine.Info()
		return s.commit(ctx, s.engine.Save, first.ID, answer, func(ctx context.Context, change store.Change) error {
			describeChange(&change, s.engine.Config(), contents, settings.Frozen)
			head, err := s.store.Create(ctx, s.key, settings.Lifetime, change)
			if err == nil {
				s.publish(head, contents)
			}
			return err
		})
	}))
}

// commit uploads what save writes, and then calls finish, which completes the change while the request holds no
// processor. Once finish has begun it is not cancelled, so the outcome is known unless the store itself fails.
func (s *session) commit(ctx context.Context, save func(context.Context, io.Writer) error, requestID string, answer []byte,
	finish func(context.Context, store.Change) error,
) (err error) {
	change := store.Change{RequestID: requestID, Limit: s.owner.storeLimit()}
	change.Data = s.store.NewUpload(ctx, s.key, change.Limit, tenant.Pause)
	change.Answer = s.store.NewUpload(ctx, s.key, change.Limit, tenant.Pause)
	buffer := &countedUpload{Upload: change.Data, tenant: s.tenant}
	defer func() {
		if s.tenant.Give(buffer.counted); err != nil && (!errors.Is(err, store.ErrUnavailable) || errors.Is(err, store.ErrFull)) {
			change.Data.Discard()
			change.Answer.Discard()
		}
	}()
	if err := save(ctx, buffer); err != nil {
		return err
	}
	if _, err := change.Answer.Write(answer); err != nil {
		return err
	}
	// Pause itself fails only if it cannot get the processor back, and that must not undo what is committed.
	_ = tenant.Pause(ctx, func() error {
		s.committing.Lock()
		defer s.committing.Unlock()
		if err = context.Cause(s.alive); err == nil {
			if err = context.Cause(ctx); err == nil {
				err = finish(context.WithoutCancel(ctx), change)
			}
		}
		return nil
	})
	return err
}

// countedUpload counts an upload's buffer, even beyond the quota: a session that fills its memory must still be stored.
type countedUpload struct {
	*store.Upload
	tenant  *tenant.Tenant
	counted int64
}

func (u *countedUpload) Write(data []byte) (int, error) {
	more := min(int64(len(data)), store.ChunkBytes-u.counted)
	u.tenant.Force(more)
	u.counted += more
	return u.Upload.Write(data)
}
