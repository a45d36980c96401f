// Package session keeps engines alive between requests.
//
// A session's requests run one at a time, in order of arrival. A session ends
// when it is deleted, or has been idle for its lifetime.
package session

import (
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/egglogd/egglogd/engine"
)

// The errors of a Manager.
var (
	ErrNotFound = errors.New("there is no such session")
	ErrExists   = errors.New("a session with this id exists")
	ErrBadID    = errors.New("a session's id is 1 to 128 letters, digits, '-', '_' and '.', and starts with a letter or digit")
)

// DefaultLifetime is how long a session may be idle if its Settings do not say.
const DefaultLifetime = time.Hour

// Settings are what a session is created with.
type Settings struct {
	// ID is made up if it is empty.
	ID        string
	Engine    engine.Config
	Lifetime  time.Duration
	Ephemeral bool
}

// Manager holds the sessions of one server.
type Manager struct {
	memory int64

	mu       sync.Mutex
	sessions map[string]*session
}

// NewManager returns a manager whose sessions may each hold the given number of bytes.
func NewManager(memory int64) *Manager {
	return &Manager{memory: memory, sessions: map[string]*session{}}
}

func validID(id string) bool {
	const alphanumeric = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
	return id != "" && len(id) <= 128 && strings.Contains(alphanumeric, id[:1]) && strings.Trim(id, alphanumeric+"-_.") == ""
}

// Create makes a session and runs its first request. If that fails there is no session.
// Repeating the request id of a session's creation returns the first answer.
func (m *Manager) Create(ctx context.Context, settings Settings, first Request) (id string, replay []byte, err error) {
	if settings.ID == "" {
		settings.ID = strings.ToLower(rand.Text())
	}
	if !validID(settings.ID) {
		return "", nil, ErrBadID
	}
	if settings.Lifetime == 0 {
		settings.Lifetime = DefaultLifetime
	}
	settings.Engine.Memory = m.memory
	s := newSession(m, settings, first.ID)
	m.mu.Lock()
	existing := m.sessions[settings.ID]
	if existing == nil {
		m.sessions[settings.ID] = s
	}
	m.mu.Unlock()
	if existing != nil {
		if first.ID == "" || existing.creation != first.ID {
			return "", nil, ErrExists
		}
		first.Work = func(context.Context, *engine.Engine) ([]byte, error) { return nil, ErrExists }
		replay, err = existing.do(ctx, first)
		return settings.ID, replay, err
	}
	defer s.leave()
	if _, err = s.work(ctx, first); err != nil {
		s.end()
	}
	return settings.ID, nil, err
}

func (m *Manager) find(id string) (*session, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if s := m.sessions[id]; s != nil {
		return s, nil
	}
	return nil, ErrNotFound
}

// Do runs a request in its turn. If its id is that of a recent one, it returns that one's answer instead.
func (m *Manager) Do(ctx context.Context, id string, request Request) (replay []byte, err error) {
	s, err := m.find(id)
	if err != nil {
		return nil, err
	}
	return s.do(ctx, request)
}

// Info describes a session as its last request left it.
type Info struct {
	Settings
	engine.Info
	Created, LastUsed time.Time
}

// Get describes a session, without waiting for a request that is running.
func (m *Manager) Get(id string) (Info, error) {
	s, err := m.find(id)
	if err != nil {
		return Info{}, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.info, nil
}

// Delete ends a session and cancels its requests.
func (m *Manager) Delete(id string) error {
	s, err := m.find(id)
	if err == nil {
		s.end()
	}
	return err
}
