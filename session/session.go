package session

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/egglogd/egglogd/engine"
)

// Request is work for a session's engine.
type Request struct {
	// ID, if not empty, has the answer remembered.
	ID string
	// Work must leave the engine as it was if it fails.
	Work func(ctx context.Context, e *engine.Engine) (answer []byte, err error)
}

// A session remembers its latest answer, and as many before it as fit these bounds.
const (
	maxAnswers     = 256
	maxAnswerBytes = 16 << 20
)

type answer struct {
	requestID string
	data      []byte
}

type session struct {
	manager  *Manager
	id       string
	creation string // the id of the request that made it
	alive    context.Context
	kill     context.CancelCauseFunc

	// turn holds a token while a request has the engine and the answers. A channel's
	// blocked senders go in order of arrival.
	turn    chan struct{}
	engine  *engine.Engine
	answers []answer

	mu     sync.Mutex
	info   Info
	users  int // requests that are running or waiting
	expiry *time.Timer
}

// newSession returns a session whose turn the caller has.
func newSession(m *Manager, settings Settings, creation string) *session {
	now := time.Now()
	s := &session{
		manager: m, id: settings.ID, creation: creation, turn: make(chan struct{}, 1), users: 1,
		engine: engine.New(settings.Engine), info: Info{Settings: settings, Created: now, LastUsed: now},
	}
	s.alive, s.kill = context.WithCancelCause(context.Background())
	s.turn <- struct{}{}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.expiry = time.AfterFunc(settings.Lifetime, s.expire)
	return s
}

func (s *session) expire() {
	s.mu.Lock()
	idle := s.users == 0 && time.Since(s.info.LastUsed) >= s.info.Lifetime
	if idle {
		s.kill(ErrNotFound) // before any request can enter
	}
	s.mu.Unlock()
	if idle {
		s.end()
	}
}

func (s *session) end() {
	s.kill(ErrNotFound)
	s.mu.Lock()
	s.expiry.Stop()
	s.mu.Unlock()
	m := s.manager
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.sessions[s.id] == s {
		delete(m.sessions, s.id)
	}
}

func (s *session) do(ctx context.Context, request Request) (replay []byte, err error) {
	s.mu.Lock()
	s.users++
	s.mu.Unlock()
	select {
	case s.turn <- struct{}{}:
		defer s.leave()
		return s.work(ctx, request)
	case <-ctx.Done():
		err = context.Cause(ctx)
	case <-s.alive.Done():
		err = ErrNotFound
	}
	s.used()
	return nil, err
}

func (s *session) leave() {
	s.used()
	<-s.turn
}

func (s *session) used() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.users--
	if s.info.LastUsed = time.Now(); s.alive.Err() == nil {
		s.expiry.Reset(s.info.Lifetime)
	}
}

// work runs a request whose turn it is.
func (s *session) work(ctx context.Context, request Request) (replay []byte, err error) {
	if s.alive.Err() != nil {
		return nil, ErrNotFound
	}
	if at := slices.IndexFunc(s.answers, func(a answer) bool { return a.requestID == request.ID }); at >= 0 {
		return s.answers[at].data, nil
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(s.alive, func() { cancel(ErrNotFound) })()
	data, err := request.Work(ctx, s.engine)
	if failure, ok := errors.AsType[*engine.Error](err); ok && failure.Kind == engine.KindInternal {
		s.end()
	}
	if err != nil {
		return nil, err
	}
	if request.ID != "" {
		s.remember(answer{request.ID, data})
	}
	contents := s.engine.Info()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.info.Info = contents
	return nil, nil
}

func (s *session) remember(a answer) {
	s.answers = append(s.answers, a)
	first, size := len(s.answers)-1, len(a.data)
	for first > 0 && len(s.answers)-first < maxAnswers && size+len(s.answers[first-1].data) <= maxAnswerBytes {
		first--
		size += len(s.answers[first].data)
	}
	s.answers = slices.Delete(s.answers, 0, first)
}
