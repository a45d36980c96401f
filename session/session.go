package session

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/tracing"
	"github.com/egglogd/egglogd/session/internal/cache"
	"github.com/egglogd/egglogd/session/internal/store"
	"github.com/egglogd/egglogd/session/internal/tenant"
)

// sessionBytes is what a session or a copy takes beyond what its engine counts.
const sessionBytes = 6 << 10

// session is what one host knows of a session id. It may hold an engine, or only stand for requests that name the id.
type session struct {
	owner   *Tenant
	tenant  *tenant.Tenant // the owner's account
	key     store.Key
	store   *store.Store // nil if the id cannot be a stored session's
	program bool
	alive   context.Context
	kill    context.CancelCauseFunc
	forget  func()      // removes it from its owner's map
	counted atomic.Bool // it is counted among its tenant's ephemeral sessions

	// A request "has the turn" while its token is in this channel, and may then use the three fields below.
	// A channel serves its blocked senders in order of arrival, which gives the requests their order.
	turn     chan struct{}
	engine   *engine.Engine
	answers  answerLog
	nextFold time.Time // after a fold has failed, the earliest time for another

	// committing is held by a commit and by a deletion, so that a request that a deletion cancels cannot commit.
	committing sync.Mutex

	mu sync.Mutex
	// local says that the session is here and not in the store: it is ephemeral, a program, or still being made.
	local    bool
	creation string // the id of the request that made a local session
	info     Info
	// head is the stored session as it was last seen, and resident says that the engine is at that version.
	head     store.Head
	resident bool
	// users counts those who have retained the session. If it has ended, the last to release it frees it.
	// requests counts the users that are requests, which keep it from expiring.
	users, requests int
	expiry          *time.Timer
	// version counts the changes to the engine. Spares are idle copies of this version, and the shelf has the answers of its copies.
	version uint64
	spares  []spare
	shelf   cache.Shelf
	// note is that of a program.
	note any
}

// newSession returns a session without an engine, which the caller has retained.
func newSession(t *Tenant, id string) *session {
	s := &session{owner: t, tenant: t.account, key: store.Key{Tenant: t.Name(), ID: id}, turn: make(chan struct{}, 1), users: 1}
	s.answers.tenant = t.account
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

// free closes the engine and its copies. The caller holds the lock, and has the turn unless nobody is in the session.
func (s *session) free() {
	if s.engine != nil {
		s.engine.Close()
		s.tenant.Give(sessionBytes)
	}
	s.engine, s.resident, s.info.Info = nil, false, engine.Info{}
	s.nextVersion()
	s.answers.clear()
}

// nextVersion lets go of all that belongs to the engine as it was. It needs the lock.
func (s *session) nextVersion() {
	s.version++
	s.dropSpares(0)
	s.owner.answers.Clear(&s.shelf)
}

// publish makes a change to the engine known to those who do not have the turn. A local session has the zero head.
func (s *session) publish(head store.Head, contents engine.Info) {
	config := s.engine.Config()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.info.Info, s.info.Engine, s.head, s.resident = contents, config, head, true
	s.local = head.Life == 0
	s.nextVersion()
}

// inTurn runs f once the requests before it are done.
func (s *session) inTurn(ctx context.Context, f func() error) error {
	waiting := tracing.Queue(ctx, "session")
	defer waiting.End()
	select {
	case s.turn <- struct{}{}:
		waiting.End()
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

// compute runs work on a processor, and cancels it if the session ends.
func (s *session) compute(ctx context.Context, work func(context.Context) error) error {
	return s.tenant.ComputeFor(ctx, s.alive, work)
}

func isBug(err error) bool {
	failure, ok := errors.AsType[*engine.Error](err)
	return ok && failure.Kind == engine.KindInternal
}

// use is compute on the session's own engine. After a bug that engine cannot be trusted, so a stored
// session drops it and is loaded again later, while a local session ends.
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
