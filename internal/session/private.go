package session

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/tenant"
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

// Private runs work on a copy of a session, beside any other requests. The work must leave the copy as it was.
func (m *Manager) Private(ctx context.Context, t *tenant.Tenant, id string, work Work) error {
	s, err := m.enter(t, id)
	if err != nil {
		return err
	}
	defer s.leave()
	return s.private(ctx, work)
}

// Program is what a private call can run on in place of a session.
type Program struct {
	// Key stands for all that decides what Build does.
	Key    string
	Config engine.Config
	// Build fills a new engine, and reports whether the result may serve later calls too.
	Build func(ctx context.Context, e *engine.Engine) (reusable bool, err error)
}

// PrivateProgram is Private on a program, which is built once however many calls want it.
func (m *Manager) PrivateProgram(ctx context.Context, t *tenant.Tenant, p Program, work Work) error {
	for {
		// The program is gone if the call that was building it has failed.
		if err := m.tryProgram(ctx, t, p, work); !errors.Is(err, ErrNotFound) {
			return err
		}
	}
}

var errUsedOnce = errors.New("the program is not to be kept")

func (m *Manager) tryProgram(ctx context.Context, t *tenant.Tenant, p Program, work Work) error {
	s, made, err := m.register(t, Settings{ID: p.Key, Engine: p.Config, Lifetime: programLifetime}, "", true)
	if err != nil {
		return err
	}
	defer s.leave()
	if made {
		var build Work = func(ctx context.Context, e *engine.Engine) error {
			reusable, err := p.Build(ctx, e)
			if err == nil && !reusable {
				if err = work(ctx, e); err == nil {
					err = errUsedOnce
				}
			}
			return err
		}
		err := s.begin(ctx, func() (*engine.Engine, error) { return newEngine(t, p.Config), nil }, build.request())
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
	_, err = s.do(ctx, Work(func(ctx context.Context, e *engine.Engine) (err error) {
		fork, err = e.Fork(ctx)
		s.mu.Lock()
		defer s.mu.Unlock()
		version = s.version
		return err
	}).request(), false)
	return fork, version, err
}

func (s *session) private(ctx context.Context, work Work) (err error) {
	var fork *engine.Engine
	s.mu.Lock()
	version := s.version
	if last := len(s.spares) - 1; last >= 0 {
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

// holdings returns a tenant's sessions and programs, or with nil everyone's.
func (m *Manager) holdings(of *tenant.Tenant) (sessions, programs []*session) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for t, estate := range m.estates {
		if of == nil || of == t {
			sessions, programs = slices.AppendSeq(sessions, maps.Values(estate.sessions)), slices.AppendSeq(programs, maps.Values(estate.programs))
		}
	}
	return sessions, programs
}

func dropSpares(sessions []*session, idle time.Duration) (dropped bool) {
	for _, s := range sessions {
		s.mu.Lock()
		dropped = s.dropSpares(idle) || dropped
		s.mu.Unlock()
	}
	return dropped
}

// reclaim frees the spare copies or, if there are none, the program that has been unused longest.
func (m *Manager) reclaim(of *tenant.Tenant) bool {
	sessions, programs := m.holdings(of)
	if dropSpares(slices.Concat(sessions, programs), 0) {
		return true
	}
	slices.SortFunc(programs, func(a, b *session) int { return a.describe().LastUsed.Compare(b.describe().LastUsed) })
	return slices.ContainsFunc(programs, func(s *session) bool { return s.endIfIdle(0) })
}

// Sweep frees the spare copies that have not been used lately. It should be called now and then.
func (m *Manager) Sweep() {
	sessions, programs := m.holdings(nil)
	dropSpares(slices.Concat(sessions, programs), spareLifetime)
}
