package session

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/session/internal/store"
)

// spare is a copy of a session's engine that is kept between private calls, with
// the indexes and plans that they have built.
type spare struct {
	engine *engine.Engine
	since  time.Time
}

const (
	maxSpares = 32
	// spareLifetime and programLifetime are how long these caches are kept unused.
	spareLifetime   = time.Minute
	programLifetime = 15 * time.Minute
)

// Private runs work on a private copy of a session, so that any number of such calls run side by side.
// The copy is kept for later calls, so the work must leave it as it was, as [engine.Engine.Optimize] does.
func (t *Tenant) Private(ctx context.Context, id string, work Work) error {
	ctx, leave, err := t.Admit(ctx)
	if err != nil {
		return err
	}
	defer leave()
	s := t.enter(id, false)
	defer s.leave()
	return s.private(ctx, work)
}

// Program describes an engine that is built once and then cached. It is not stored, and does not count as a session.
type Program struct {
	// Key names the program in the tenant's cache. It must differ whenever Config or the result of Build does.
	Key string
	// Config chooses the language, as Settings.Engine does.
	Config engine.Config
	// Build fills a new engine, and reports whether the result may serve later calls too.
	Build func(ctx context.Context, e *engine.Engine) (reusable bool, err error)
}

// PrivateProgram is like [Tenant.Private], on a program in place of a session.
// Calls that want the same program at the same time build it only once.
func (t *Tenant) PrivateProgram(ctx context.Context, p Program, work Work) error {
	ctx, leave, err := t.Admit(ctx)
	if err != nil {
		return err
	}
	defer leave()
	for {
		// A bug in another call can end the cached program, which is then built again.
		if ended, err := t.tryProgram(ctx, p, work); !ended {
			return err
		}
	}
}

var errUsedOnce = errors.New("the program is not to be kept")

func (t *Tenant) tryProgram(ctx context.Context, p Program, work Work) (ended bool, err error) {
	s := t.enter(p.Key, true)
	defer s.leave()
	err = s.privateProgram(ctx, p, work)
	return errors.Is(err, ErrNotFound) && s.alive.Err() != nil, err
}

func (s *session) privateProgram(ctx context.Context, p Program, work Work) error {
	if !s.isResident() {
		var build Work = func(ctx context.Context, e *engine.Engine) error {
			reusable, err := p.Build(ctx, e)
			if err == nil && !reusable {
				if err = work(ctx, e); err == nil {
					err = errUsedOnce
				}
			}
			return err
		}
		err := s.inTurn(ctx, func() error {
			if s.isLocal() {
				return nil
			}
			return s.begin(ctx, Settings{Lifetime: programLifetime, Ephemeral: true}, build.request(), empty(p.Config))
		})
		if errors.Is(err, errUsedOnce) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return s.private(ctx, work)
}

// fork copies the engine in its turn, and returns the version that it copied.
func (s *session) fork(ctx context.Context) (fork *engine.Engine, version uint64, err error) {
	err = s.read(ctx, func(ctx context.Context, e *engine.Engine) (err error) {
		fork, err = e.Fork(ctx)
		s.mu.Lock()
		defer s.mu.Unlock()
		version = s.version
		return err
	})
	return fork, version, err
}

func (s *session) private(ctx context.Context, work Work) (err error) {
	var fork *engine.Engine
	var head store.Head
	if !s.isLocal() {
		if head, err = s.storedHead(ctx); err != nil {
			return err
		}
	}
	s.mu.Lock()
	version := s.version
	if last := len(s.spares) - 1; last >= 0 && s.isAt(head) {
		fork = s.spares[last].engine
		s.spares = slices.Delete(s.spares, last, last+1)
	}
	s.mu.Unlock()
	if fork == nil {
		if fork, version, err = s.fork(ctx); err != nil {
			return err
		}
		s.tenant.Force(sessionBytes)
	}
	sound := false
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if sound && version == s.version && len(s.spares) < maxSpares {
			s.spares = append(s.spares, spare{fork, time.Now()})
		} else {
			s.closeSpare(fork)
		}
	}()
	err = s.compute(ctx, func(ctx context.Context) error { return work(ctx, fork) })
	sound = !isBug(err)
	return err
}

func (s *session) closeSpare(fork *engine.Engine) {
	fork.Close()
	s.tenant.Give(sessionBytes)
}

// dropSpares closes those that have been idle for some time, and reports whether there were any. It needs the lock.
func (s *session) dropSpares(idle time.Duration) bool {
	n := 0
	for ; n < len(s.spares) && time.Since(s.spares[n].since) >= idle; n++ {
		s.closeSpare(s.spares[n].engine)
	}
	s.spares = slices.Delete(s.spares, 0, n)
	return n > 0
}
