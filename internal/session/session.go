package session

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/store"
	"github.com/egglogd/egglogd/internal/tenant"
)

// Work is something to do with an engine, on one of the host's processors.
type Work func(ctx context.Context, e *engine.Engine) error

func (w Work) request() Request {
	return Request{Work: func(ctx context.Context, e *engine.Engine) ([]byte, error) { return nil, w(ctx, e) }}
}

// Request is work that changes a session.
type Request struct {
	// ID, if not empty, has the answer remembered.
	ID string
	// Work makes at most one call that changes the engine, and must leave it as it was if it fails.
	// It runs again if another server changes the session meanwhile.
	Work func(ctx context.Context, e *engine.Engine) (answer []byte, err error)
	// Shown, if set, reports whether the client has seen something of Work, which then cannot run again.
	Shown func() bool
}

// sessionBytes is what a session or a copy takes beyond what its engine counts.
const sessionBytes = 6 << 10

// session is what one server has of an id.
type session struct {
	manager *Manager
	tenant  *tenant.Tenant
	key     store.Key
	store   *store.Store // nil if the id cannot be a stored session's
	program bool
	alive   context.Context
	kill    context.CancelCauseFunc
	forget  func()      // takes it out of the manager
	counted atomic.Bool // among its tenant's ephemeral sessions

	// turn holds a token while a request has the fields below it. A channel's
	// blocked senders go in order of arrival.
	turn     chan struct{}
	engine   *engine.Engine
	answers  []answer
	nextFold time.Time // the earliest, after one has failed

	// committing keeps a deletion apart from the commits of the requests that it cancels.
	committing sync.Mutex

	mu sync.Mutex
	// local says that the session is here and not in the store: it is ephemeral, a program, or still being made.
	local    bool
	creation string // the id of the request that made a local session
	info     Info
	// head is the stored session as it was last seen, and resident says that the engine is at that version.
	head     store.Head
	resident bool
	// users have retained it, and the last to release an ended session frees it. Of them, requests keep it from expiring.
	users, requests int
	expiry          *time.Timer
	// version counts the changes to the engine, and spares are idle copies of this version.
	version uint64
	spares  []spare
}

// newSession returns a session without an engine, which the caller has retained.
func newSession(m *Manager, t *tenant.Tenant, id string) *session {
	s := &session{manager: m, tenant: t, key: store.Key{Tenant: t.Name, ID: id}, turn: make(chan struct{}, 1), users: 1}
	s.alive, s.kill = context.WithCancelCause(context.Background())
	return s
}

func (s *session) isLocal() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.local
}

func (s *session) isResident() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.resident
}

// hold gives the session an engine. It needs the turn.
func (s *session) hold(start func() (*engine.Engine, error)) (err error) {
	if err := s.tenant.Reserve(sessionBytes, "a session"); err != nil {
		return err
	}
	defer func() {
		if s.engine == nil {
			s.tenant.Give(sessionBytes)
		}
	}()
	s.engine, err = start()
	return err
}

// drop lets go of the engine. It needs the turn.
func (s *session) drop() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.free()
}

// free needs the lock, and either the turn or that nobody is in the session.
func (s *session) free() {
	if s.engine != nil {
		s.engine.Close()
		s.tenant.Give(sessionBytes)
	}
	s.engine, s.resident, s.info.Info = nil, false, engine.Info{}
	s.version++
	s.dropSpares(0)
	s.forgetAnswers(len(s.answers))
}

// publish follows a change to the engine, which is now at a stored head or else is local.
func (s *session) publish(head store.Head, contents engine.Info) {
	config := s.engine.Config()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.info.Info, s.info.Engine, s.head, s.resident = contents, config, head, true
	s.local = head.Life == 0
	s.version++
	s.dropSpares(0)
}

// inTurn runs f once the requests before it are done.
func (s *session) inTurn(ctx context.Context, f func() error) error {
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
		if s.alive.Err() == nil {
			return f()
		}
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-s.alive.Done():
	}
	return ErrNotFound
}

// compute runs work on a processor, until the session ends.
func (s *session) compute(ctx context.Context, work func(context.Context) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(s.alive, func() { cancel(ErrNotFound) })()
	return s.tenant.Compute(ctx, work)
}

func isBug(err error) bool {
	failure, ok := errors.AsType[*engine.Error](err)
	return ok && failure.Kind == engine.KindInternal
}

// use is compute on the session's own engine. A bug costs a stored session only its copy, and ends any other.
func (s *session) use(ctx context.Context, work func(context.Context) error) error {
	local, sound := s.isLocal(), false
	defer func() {
		if !local && !sound {
			s.drop()
		}
	}()
	err := s.compute(ctx, work)
	if sound = !isBug(err) && !errors.Is(err, engine.ErrClosed); local && !sound {
		s.end()
	}
	return err
}

// read runs work on the latest version, in its turn.
func (s *session) read(ctx context.Context, work Work) error {
	return s.inTurn(ctx, func() error {
		if !s.isLocal() {
			if _, err := s.catchUp(ctx); err != nil {
				return err
			}
		}
		return s.use(ctx, func(ctx context.Context) error { return work(ctx, s.engine) })
	})
}
