package session

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/egglogd/egglogd/engine"
)

// DefaultLifetime is how long a session may be idle if its Settings do not say.
const DefaultLifetime = time.Hour

// Forever is the lifetime of a session that does not expire.
const Forever = 100 * 365 * 24 * time.Hour

// Settings are what a session is created with.
type Settings struct {
	// ID has 1 to 128 letters, digits, '-', '_' and '.', and starts with a letter or digit. An empty one is made up.
	ID string
	// Engine chooses the language. Its Memory and Pool are ignored, because the tenant's quota takes their place.
	// So are its Extensions: every session has those of the host's Config.
	Engine engine.Config
	// Lifetime is how long the session may be idle before it is deleted. Zero stands for DefaultLifetime,
	// or for Forever if the session is frozen.
	Lifetime time.Duration
	// Ephemeral keeps the session only in this host's memory, so that its requests do not wait for the store.
	Ephemeral bool
	// Frozen has [Tenant.Change] refuse the session with ErrFrozen. It can still be deleted and replaced.
	Frozen bool
}

func (s *Settings) defaultLifetime() time.Duration {
	if s.Frozen {
		return Forever
	}
	return DefaultLifetime
}

const errBadID = invalid("a session's id is 1 to 128 letters, digits, '-', '_' and '.', and starts with a letter or digit")

func validID(id string) bool {
	const alphanumeric = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
	return id != "" && len(id) <= 128 && strings.Contains(alphanumeric, id[:1]) && strings.Trim(id, alphanumeric+"-_.") == ""
}

// newID makes up an id. A repeated request gets the same one, so that it finds what it made.
func newID(requestID string) string {
	if requestID == "" {
		return strings.ToLower(rand.Text())
	}
	digest := sha256.Sum256([]byte(requestID))
	return fmt.Sprintf("%x", digest[:16])
}

// pooled returns a config with which an engine is limited only by the tenant's memory, and has the host's extensions.
func (s *session) pooled(config engine.Config) engine.Config {
	config.Memory, config.Pool, config.Extensions = math.MaxInt64/2, s.tenant, s.owner.host.config.Extensions
	return config
}

// starter gives a new session its engine.
type starter func(*session) (*engine.Engine, error)

func empty(config engine.Config) starter {
	return func(s *session) (*engine.Engine, error) { return engine.New(s.pooled(config)), nil }
}

// Create makes a session, runs its first request and returns its id. If the request fails, there is no session.
// Repeating a creation with the same request ID returns the same session and the first answer.
func (t *Tenant) Create(ctx context.Context, settings Settings, first Request) (id string, answer Answer, err error) {
	return t.create(ctx, settings, first, empty(settings.Engine))
}

// Load makes a session of the engine that load returns, typically from [engine.Load], and returns its id.
// That engine must have the Memory, Pool and Extensions of the config that load is given, and it decides the language.
// The function load runs on a processor. It does not run if the id is taken or the requestID is a repeated one.
func (t *Tenant) Load(ctx context.Context, settings Settings, requestID string,
	load func(context.Context, engine.Config) (*engine.Engine, error),
) (id string, err error) {
	id, _, err = t.create(ctx, settings, Request{ID: requestID}, func(s *session) (e *engine.Engine, err error) {
		err = s.compute(ctx, func(ctx context.Context) (err error) {
			e, err = load(ctx, s.pooled(engine.Config{}))
			return err
		})
		return e, err
	})
	return id, err
}

// Fork makes a session that is an independent copy of another, with the same language, and returns its id.
// The requestID is optional, and works as that of [Tenant.Create] does.
func (t *Tenant) Fork(ctx context.Context, from string, settings Settings, requestID string) (id string, err error) {
	ctx, leave, err := t.Admit(ctx)
	if err != nil {
		return "", err
	}
	defer leave()
	source := t.enter(from, false)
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
	id, _, err = t.create(ctx, settings, Request{ID: requestID}, func(*session) (fork *engine.Engine, err error) {
		fork, _, err = source.fork(ctx)
		return fork, err
	})
	return id, err
}

// errEnded says that a session was deleted while a request to make one of its id waited.
var errEnded = errors.New("the session has ended")

func (t *Tenant) create(ctx context.Context, settings Settings, first Request, start starter) (id string, answer Answer, err error) {
	fresh := settings.ID == "" && first.ID == ""
	if settings.ID == "" {
		settings.ID = newID(first.ID)
	}
	switch {
	case !validID(settings.ID):
		return "", Answer{}, errBadID
	case settings.Lifetime < 0:
		return "", Answer{}, invalid("a lifetime cannot be negative")
	case settings.Lifetime == 0:
		settings.Lifetime = settings.defaultLifetime()
	}
	ctx, leave, err := t.Admit(ctx)
	if err != nil {
		return "", Answer{}, err
	}
	defer leave()
	answer, err = answering(first, func(first Request) (replay []byte, err error) {
		for err = errEnded; errors.Is(err, errEnded); {
			func() {
				s := t.enter(settings.ID, false)
				defer s.leave()
				replay, err = s.create(ctx, settings, first, start, fresh)
			}()
		}
		return replay, err
	})
	if err != nil {
		return "", Answer{}, err
	}
	return settings.ID, answer, nil
}

// create makes the session, or finds that an earlier try of this request has made it.
// A fresh id has just been made up at random, so there is no need to check whether it is taken.
func (s *session) create(ctx context.Context, settings Settings, first Request, start starter, fresh bool) (replay []byte, err error) {
	taken := func() (bool, error) {
		if fresh {
			return false, nil
		}
		// A free id is not told to anyone, so there is no need to wait until a deletion is durable.
		if !s.isLocal() {
			if exists, err := s.store.Exists(ctx, s.key); !exists {
				return err != nil, err
			}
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
			// Another host may have been given the same request.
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
		replay = s.answers.recall(requestID)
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
		if err := s.owner.checkSessionQuota(ctx, s, settings.Ephemeral); err != nil {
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
			s.owner.uncount(s)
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
