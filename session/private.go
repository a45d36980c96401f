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

// Program describes an engine that is built once and then cached. It is not stored, and does not count as a session.
type Program struct {
	// Key names the program in the tenant's cache. It must differ whenever Config or the result of Build does.
	Key string
	// Config chooses the language, as Settings.Engine does.
	Config engine.Config
	// Build fills a new engine, and reports whether the result may serve later calls too.
	Build func(ctx context.Context, e *engine.Engine) (reusable bool, err error)
	// Note, if it is set, is called after Build. What it returns is kept with the program, for [Copy.Note], and should be small.
	Note func() any
}

var errUsedOnce = errors.New("the program is not to be kept")

// build builds a program, unless another call has. If the result may not serve later calls, it hands that over with its note.
func (s *session) build(ctx context.Context, p *Program) (unkept *engine.Engine, note any, err error) {
	var build Work = func(ctx context.Context, e *engine.Engine) error {
		reusable, err := p.Build(ctx, e)
		if err != nil {
			return err
		} else if p.Note != nil {
			note = p.Note()
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.note = note; !reusable {
			unkept, s.engine = e, nil
			return errUsedOnce
		}
		return nil
	}
	err = s.inTurn(ctx, func() error {
		if s.isLocal() {
			return nil
		}
		return s.begin(ctx, Settings{Lifetime: programLifetime, Ephemeral: true}, build.request(), empty(p.Config))
	})
	if unkept != nil {
		err = nil
	}
	return unkept, note, err
}

// versionAt returns the engine's version and a program's note, if the engine is at a head, and otherwise zero and nil.
func (s *session) versionAt(head store.Head) (version uint64, note any) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.isAt(head) {
		return 0, nil
	}
	return s.version, s.note
}

// isVersion reports whether the engine is still at a version. It needs the lock.
func (s *session) isVersion(version uint64) bool { return s.resident && version == s.version }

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

// takeSpare returns an idle copy of a version, or nil.
func (s *session) takeSpare(version uint64) (fork *engine.Engine) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if last := len(s.spares) - 1; last >= 0 && s.isVersion(version) {
		fork = s.spares[last].engine
		s.spares = slices.Delete(s.spares, last, last+1)
	}
	return fork
}

// keepSpare keeps a copy of a version for later calls, or else closes it.
func (s *session) keepSpare(fork *engine.Engine, version uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.isVersion(version) && len(s.spares) < maxSpares {
		s.spares = append(s.spares, spare{fork, time.Now()})
	} else {
		s.closeSpare(fork)
	}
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
