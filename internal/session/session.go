package session

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/egglogd/egglogd/engine"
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
	// Work must leave the engine as it was if it fails.
	Work func(ctx context.Context, e *engine.Engine) (answer []byte, err error)
}

const (
	// sessionBytes is what a session or a copy takes beyond what its engine counts.
	sessionBytes = 6 << 10
	// A session remembers its latest answer, and as many before it as fit these bounds.
	maxAnswers     = 256
	maxAnswerBytes = 16 << 20
)

type answer struct {
	requestID string
	data      []byte
}

func (a answer) bytes() int64 { return int64(64 + len(a.requestID) + len(a.data)) }

type session struct {
	tenant   *tenant.Tenant
	settings Settings
	creation string // the id of the request that made it
	alive    context.Context
	kill     context.CancelCauseFunc
	forget   func() // takes it out of the manager

	// turn holds a token while a request has the engine and the answers. A channel's
	// blocked senders go in order of arrival.
	turn    chan struct{}
	engine  *engine.Engine
	answers []answer

	mu     sync.Mutex
	info   Info
	users  int // requests that are running or waiting; the last to leave an ended session frees it
	expiry *time.Timer
	// version counts the changes, and spares are idle copies of this version.
	version uint64
	spares  []spare
}

// newSession returns a session that the caller has entered, and whose turn it has.
func newSession(t *tenant.Tenant, settings Settings, creation string) *session {
	now := time.Now()
	s := &session{
		tenant: t, settings: settings, creation: creation, turn: make(chan struct{}, 1), users: 1,
		info: Info{Settings: settings, Created: now, LastUsed: now},
	}
	s.alive, s.kill = context.WithCancelCause(context.Background())
	s.turn <- struct{}{}
	return s
}

// begin gives a new session its engine and its first request, or else ends it.
func (s *session) begin(ctx context.Context, start func() (*engine.Engine, error), first Request) (err error) {
	begun := false
	defer func() {
		if !begun {
			s.end()
		}
		<-s.turn
	}()
	if s.engine, err = start(); err == nil {
		_, err = s.work(ctx, first, true)
	}
	begun = err == nil
	return err
}

func (s *session) describe() Info {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.info
}

// enter reports whether the session is alive, and keeps it from expiring until leave.
func (s *session) enter() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.alive.Err() != nil {
		return false
	}
	s.users++
	return true
}

func (s *session) leave() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.users--
	switch s.info.LastUsed = time.Now(); {
	case s.users > 0:
	case s.alive.Err() != nil:
		s.free()
	case s.expiry == nil:
		s.expiry = time.AfterFunc(s.settings.Lifetime, func() { s.endIfIdle(s.settings.Lifetime) })
	default:
		s.expiry.Reset(s.settings.Lifetime)
	}
}

// endIfIdle ends a session that has had no request for some time, and reports whether it did.
func (s *session) endIfIdle(idle time.Duration) bool {
	s.mu.Lock()
	ended := s.users == 0 && s.alive.Err() == nil && time.Since(s.info.LastUsed) >= idle
	if ended {
		s.kill(ErrNotFound)
		s.free()
	}
	s.mu.Unlock()
	if ended {
		s.forget()
	}
	return ended
}

// end cancels the requests of a session that the caller has entered.
func (s *session) end() {
	s.kill(ErrNotFound)
	s.forget()
}

// free needs the lock, and that nobody is in the session.
func (s *session) free() {
	if s.expiry != nil {
		s.expiry.Stop()
	}
	if s.engine != nil {
		s.engine.Close()
	}
	s.dropSpares(0)
	s.forgetAnswers(len(s.answers))
	s.tenant.Give(sessionBytes)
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

func (s *session) do(ctx context.Context, request Request, changes bool) (replay []byte, err error) {
	err = s.inTurn(ctx, func() (err error) {
		replay, err = s.work(ctx, request, changes)
		return err
	})
	return replay, err
}

func isBug(err error) bool {
	failure, ok := errors.AsType[*engine.Error](err)
	return ok && failure.Kind == engine.KindInternal
}

// work runs a request whose turn it is.
func (s *session) work(ctx context.Context, request Request, changes bool) (replay []byte, err error) {
	if at := slices.IndexFunc(s.answers, func(a answer) bool { return a.requestID == request.ID }); at >= 0 {
		return s.answers[at].data, nil
	}
	var data []byte
	err = s.compute(ctx, func(ctx context.Context) (err error) {
		data, err = request.Work(ctx, s.engine)
		return err
	})
	if isBug(err) {
		s.end()
	}
	if err != nil || !changes {
		return nil, err
	}
	if request.ID != "" {
		s.remember(answer{request.ID, data})
	}
	contents := s.engine.Info()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.info.Info = contents
	s.version++
	s.dropSpares(0)
	return nil, nil
}

func (s *session) remember(a answer) {
	s.tenant.Force(a.bytes())
	s.answers = append(s.answers, a)
	first, size := len(s.answers)-1, a.bytes()
	for first > 0 && len(s.answers)-first < maxAnswers && size+s.answers[first-1].bytes() <= maxAnswerBytes {
		first--
		size += s.answers[first].bytes()
	}
	s.forgetAnswers(first)
}

func (s *session) forgetAnswers(n int) {
	for _, a := range s.answers[:n] {
		s.tenant.Give(a.bytes())
	}
	s.answers = slices.Delete(s.answers, 0, n)
}
