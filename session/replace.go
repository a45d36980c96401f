package session

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/session/internal/store"
)

// Replace is like [Tenant.Fork], but if a session has the id in settings, the copy takes its place in one step,
// even if that session is frozen. Each request on that id, through any host, sees wholly the one or the other.
// Both must be ephemeral, or neither.
func (t *Tenant) Replace(ctx context.Context, from string, settings Settings, requestID string) error {
	if settings.ID == "" || settings.ID == from {
		return invalid("to replace a session, give its id as the copy's; a session cannot replace itself")
	}
	ctx, leave, err := t.Admit(ctx)
	if err != nil {
		return err
	}
	defer leave()
	for range maxAttempts {
		if _, err = t.Fork(ctx, from, settings, requestID); !errors.Is(err, ErrExists) {
			return err
		}
		settings.Lifetime = cmp.Or(settings.Lifetime, settings.defaultLifetime())
		// The session may have been deleted meanwhile, or replaced by another try of this request.
		if err = t.supplant(ctx, from, settings, requestID); !errors.Is(err, ErrNotFound) && !errors.Is(err, ErrConflict) {
			return err
		}
	}
	return ErrConflict
}

const errOtherKind = invalid("an ephemeral session and a durable one cannot replace each other")

// supplant puts a copy in the place of a session that exists. It holds one session's turn at a time, so two of them cannot wait for each other.
func (t *Tenant) supplant(ctx context.Context, from string, settings Settings, requestID string) error {
	source, target := t.enter(from, false), t.enter(settings.ID, false)
	defer source.leave()
	defer target.leave()
	r := replacement{session: target, settings: settings, requestID: requestID}
	var err error
	if r.successor, _, err = source.fork(ctx); err != nil {
		return err
	}
	defer func() {
		if r.successor != nil {
			r.successor.Close()
		}
	}()
	return target.inTurn(ctx, func() error {
		if target.isLocal() {
			return r.inMemory()
		}
		return r.inStore(ctx)
	})
}

// replacement is a new engine for a session, whose turn it is.
type replacement struct {
	session   *session
	settings  Settings
	requestID string
	// successor is nil once the session has it.
	successor *engine.Engine
}

// repeated is the outcome of a replacement whose id has been answered before. A fork's own answer is empty.
func repeated(answered []byte) error {
	if len(answered) > 0 {
		return invalid("this request's id belongs to a request of another kind")
	}
	return nil
}

func (r *replacement) inMemory() error {
	s := r.session
	if !r.settings.Ephemeral {
		return errOtherKind
	} else if answered := s.answers.recall(r.requestID); answered != nil {
		return repeated(answered)
	}
	if r.requestID != "" {
		s.answers.remember(answer{r.requestID, []byte{}})
	}
	r.install(store.Head{})
	return nil
}

func (r *replacement) inStore(ctx context.Context) error {
	s := r.session
	head, err := s.storedHead(ctx)
	if err != nil {
		return err
	} else if r.settings.Ephemeral {
		return errOtherKind
	}
	if r.requestID != "" {
		if answered, err := s.store.Answer(ctx, head, r.requestID); answered != nil || err != nil {
			return cmp.Or(err, repeated(answered))
		}
	}
	return s.owner.explain(s.compute(ctx, func(ctx context.Context) error {
		return s.commit(ctx, r.successor.Save, r.requestID, nil, func(ctx context.Context, change store.Change) (err error) {
			describeChange(&change, r.successor.Config(), r.successor.Info(), r.settings.Frozen)
			if head, err = s.store.Replace(ctx, head, r.settings.Lifetime, change); err == nil {
				r.install(head)
			}
			return err
		})
	}))
}

// install gives the session its new engine.
func (r *replacement) install(head store.Head) {
	s := r.session
	if s.engine != nil {
		s.engine.Close()
	} else {
		s.tenant.Force(sessionBytes)
	}
	s.mu.Lock()
	s.engine, r.successor = r.successor, nil
	r.settings.Engine = s.engine.Config()
	s.info.Settings, s.info.Created = r.settings, time.Now()
	s.mu.Unlock()
	s.publish(head, s.engine.Info())
}
