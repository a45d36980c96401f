package session

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/tenant"
)

func validID(id string) bool {
	const alphanumeric = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
	return id != "" && len(id) <= 128 && strings.Contains(alphanumeric, id[:1]) && strings.Trim(id, alphanumeric+"-_.") == ""
}

// newID makes up an id. A repeated request gets the same one, so that it finds what it made.
func newID(requestID string) string {
	if requestID == "" {
		return strings.ToLower(rand.Text())
	}
	digest := tenant.DigestOf(requestID)
	return fmt.Sprintf("%x", digest[:16])
}

// pooled has an engine draw on a tenant's memory, and on no limit of its own.
func pooled(t *tenant.Tenant, config engine.Config) engine.Config {
	config.Memory, config.Pool = math.MaxInt64/2, t
	return config
}

// starter gives a new session its engine.
type starter func(*session) (*engine.Engine, error)

func empty(config engine.Config) starter {
	return func(s *session) (*engine.Engine, error) { return engine.New(pooled(s.tenant, config)), nil }
}

// Create makes a session and runs its first request. If that fails there is no session.
// Repeating the request id of a session's creation returns the first answer.
func (m *Manager) Create(ctx context.Context, t *tenant.Tenant, settings Settings, first Request) (id string, replay []byte, err error) {
	return m.create(ctx, t, settings, first, empty(settings.Engine))
}

// Loader makes an engine with the Memory and Pool of a config.
type Loader func(ctx context.Context, config engine.Config) (*engine.Engine, error)

// Adopt makes a session of the engine that load returns, which decides its language. Load runs on a
// processor, at most once, and not at all if the id is taken or the request is a repeated one.
func (m *Manager) Adopt(ctx context.Context, t *tenant.Tenant, settings Settings, requestID string, load Loader) (id string, err error) {
	id, _, err = m.create(ctx, t, settings, nothing(requestID), func(s *session) (e *engine.Engine, err error) {
		err = s.compute(ctx, func(ctx context.Context) (err error) {
			e, err = load(ctx, pooled(t, engine.Config{}))
			return err
		})
		return e, err
	})
	return id, err
}

func nothing(requestID string) Request {
	return Request{ID: requestID, Work: func(context.Context, *engine.Engine) ([]byte, error) { return []byte{}, nil }}
}

// Fork makes a session that is a copy of another.
func (m *Manager) Fork(ctx context.Context, t *tenant.Tenant, from string, settings Settings, requestID string) (id string, err error) {
	source := m.enter(t, from, false)
	defer source.leave()
	if _, err := source.origin(ctx); err != nil {
		return "", err
	}
	if settings.ID == "" && requestID != "" {
		settings.ID = newID(from + " " + requestID)
	}
	if settings.ID == from {
		return "", ErrExists
	}
	id, _, err = m.create(ctx, t, settings, nothing(requestID), func(*session) (fork *engine.Engine, err error) {
		fork, _, err = source.fork(ctx)
		return fork, err
	})
	return id, err
}

// errEnded says that a session was deleted while a request to make one of its id waited.
var errEnded = errors.New("the session has ended")

func (m *Manager) create(ctx context.Context, t *tenant.Tenant, settings Settings, first Request, start starter) (id string, replay []byte, err error) {
	fresh := settings.ID == "" && first.ID == ""
	if settings.ID == "" {
		settings.ID = newID(first.ID)
	}
	if !validID(settings.ID) {
		return "", nil, ErrBadID
	}
	if settings.Lifetime == 0 {
		settings.Lifetime = DefaultLifetime
	}
	for err = errEnded; errors.Is(err, errEnded); {
		func() {
			s := m.enter(t, settings.ID, false)
			defer s.leave()
			replay, err = s.create(ctx, settings, first, start, fresh)
		}()
	}
	return settings.ID, replay, err
}

// create makes the session, or finds that this request already has. A fresh id is one that nobody can have taken.
func (s *session) create(ctx context.Context, settings Settings, first Request, start starter, fresh bool) (replay []byte, err error) {
	taken := func() (bool, error) {
		if fresh {
			return false, nil
		}
		creation, err := s.origin(ctx)
		switch {
		case errors.Is(err, ErrNotFound):
			return false, nil
		case err == nil && (first.ID == "" || creation != first.ID):
			return true, ErrExists
		}
		return true, err
	}
	// A refusal does not wait for the session's other requests.
	if _, err := taken(); err != nil {
		return nil, err
	}
	outcome := errEnded
	err = s.inTurn(ctx, func() error {
		var exists bool
		if exists, outcome = taken(); !exists {
			outcome = s.begin(ctx, settings, first, start)
			// Another server may have been given the same request.
			exists = errors.Is(outcome, ErrExists)
		} else if outcome != nil {
			return nil
		}
		if exists {
			replay, outcome = s.firstAnswer(ctx, first.ID)
		}
		return nil
	})
	if err != nil && !errors.Is(err, ErrNotFound) {
		return nil, err
	}
	return replay, outcome
}

// origin returns the id of the request that made the session.
func (s *session) origin(ctx context.Context) (string, error) {
	s.mu.Lock()
	local, creation := s.local, s.creation
	s.mu.Unlock()
	if local {
		return creation, nil
	}
	head, err := s.storedHead(ctx)
	return head.Creation, err
}

// firstAnswer returns the answer to the request that made the session, and otherwise ErrExists.
func (s *session) firstAnswer(ctx context.Context, requestID string) (replay []byte, err error) {
	if s.isLocal() {
		replay = s.recall(requestID)
	} else if head, failure := s.storedHead(ctx); failure != nil {
		err = failure
	} else if requestID != "" && head.Creation == requestID {
		replay, err = s.store.Answer(ctx, head, requestID)
	}
	if replay == nil && (err == nil || errors.Is(err, ErrNotFound)) {
		err = ErrExists
	}
	return replay, err
}

// begin gives a new session its engine and its first request, or else leaves no trace. It needs the turn.
func (s *session) begin(ctx context.Context, settings Settings, first Request, start starter) (err error) {
	s.drop()
	if !s.program {
		if err := s.admit(ctx, settings.Ephemeral); err != nil {
			return err
		}
	}
	now, begun := time.Now(), false
	s.mu.Lock()
	s.local, s.creation, s.info = true, first.ID, Info{Settings: settings, Created: now, LastUsed: now}
	s.mu.Unlock()
	defer func() {
		if !begun {
			s.drop()
			s.mu.Lock()
			s.local = false
			s.mu.Unlock()
			s.dismiss()
		}
	}()
	if err := s.hold(func() (*engine.Engine, error) { return start(s) }); err != nil {
		return err
	}
	if settings.Ephemeral {
		_, err = s.changeLocal(ctx, first)
	} else {
		err = s.beginStored(ctx, settings, first)
	}
	begun = err == nil
	return err
}
