// Package session keeps tenants' engines alive between requests.
//
// A session's requests run one at a time, in order of arrival. A session ends
// when it is deleted, or has been idle for its lifetime. Ids belong to their
// tenant: nothing here lets one tenant learn of another's.
package session

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/tenant"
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

// Info describes a session as its last request left it.
type Info struct {
	Settings
	engine.Info
	Created, LastUsed time.Time
}

// Manager holds the sessions of one server.
type Manager struct {
	mu      sync.Mutex
	estates map[*tenant.Tenant]*estate
}

// estate is what one tenant has.
type estate struct {
	sessions map[string]*session
	// programs are sessions that no request changes, under the digest of what made them.
	programs map[string]*session
}

// NewManager returns a manager, which frees its caches when the host needs memory.
func NewManager(host *tenant.Host) *Manager {
	m := &Manager{estates: map[*tenant.Tenant]*estate{}}
	host.Reclaim = m.reclaim
	return m
}

// estateOf needs the manager's lock.
func (m *Manager) estateOf(t *tenant.Tenant) *estate {
	if m.estates[t] == nil {
		m.estates[t] = &estate{map[string]*session{}, map[string]*session{}}
	}
	return m.estates[t]
}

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

func newEngine(t *tenant.Tenant, config engine.Config) *engine.Engine {
	config.Memory, config.Pool = math.MaxInt64/2, t
	return engine.New(config)
}

// Create makes a session and runs its first request. If that fails there is no session.
// Repeating the request id of a session's creation returns the first answer.
func (m *Manager) Create(ctx context.Context, t *tenant.Tenant, settings Settings, first Request) (id string, replay []byte, err error) {
	return m.create(ctx, t, settings, first, func() (*engine.Engine, error) { return newEngine(t, settings.Engine), nil })
}

// Fork makes a session that is a copy of another.
func (m *Manager) Fork(ctx context.Context, t *tenant.Tenant, from string, settings Settings, requestID string) (id string, err error) {
	source, err := m.enter(t, from)
	if err != nil {
		return "", err
	}
	defer source.leave()
	if settings.ID == "" && requestID != "" {
		settings.ID = newID(from + " " + requestID)
	}
	if settings.ID == from {
		return "", ErrExists
	}
	settings.Engine = source.settings.Engine
	first := Request{requestID, func(context.Context, *engine.Engine) ([]byte, error) { return []byte{}, nil }}
	id, _, err = m.create(ctx, t, settings, first, func() (fork *engine.Engine, err error) {
		fork, _, err = source.fork(ctx)
		return fork, err
	})
	return id, err
}

func (m *Manager) create(ctx context.Context, t *tenant.Tenant, settings Settings, first Request, start func() (*engine.Engine, error)) (string, []byte, error) {
	if settings.ID == "" {
		settings.ID = newID(first.ID)
	}
	if !validID(settings.ID) {
		return "", nil, ErrBadID
	}
	if settings.Lifetime == 0 {
		settings.Lifetime = DefaultLifetime
	}
	s, made, err := m.register(t, settings, first.ID, false)
	if err != nil {
		return "", nil, err
	}
	defer s.leave()
	if made {
		return settings.ID, nil, s.begin(ctx, start, first)
	}
	if first.ID == "" || s.creation != first.ID {
		return "", nil, ErrExists
	}
	first.Work = func(context.Context, *engine.Engine) ([]byte, error) { return nil, ErrExists }
	replay, err := s.do(ctx, first, false)
	return settings.ID, replay, err
}

// register enters the session of an id, and makes it if there is none: then the caller has its turn, and must begin it.
func (m *Manager) register(t *tenant.Tenant, settings Settings, creation string, program bool) (s *session, made bool, err error) {
	if err := t.Reserve(sessionBytes, "a session"); err != nil {
		return nil, false, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	home := m.estateOf(t).sessions
	if program {
		home = m.estateOf(t).programs
	}
	if s := home[settings.ID]; s != nil && s.enter() {
		t.Give(sessionBytes)
		return s, false, nil
	}
	if most := t.Quota().Sessions; !program && most > 0 && len(home) >= most {
		t.Give(sessionBytes)
		return nil, false, &tenant.Exhausted{Reason: "SESSION_QUOTA", Message: fmt.Sprintf("there are already %d sessions, which is the quota", len(home))}
	}
	s = newSession(t, settings, creation)
	s.forget = func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		if home[settings.ID] == s {
			delete(home, settings.ID)
		}
	}
	home[settings.ID] = s
	return s, true, nil
}

func (m *Manager) find(t *tenant.Tenant, id string) (*session, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if s := m.estateOf(t).sessions[id]; s != nil {
		return s, nil
	}
	return nil, ErrNotFound
}

// enter returns a session that the caller must leave.
func (m *Manager) enter(t *tenant.Tenant, id string) (*session, error) {
	s, err := m.find(t, id)
	if err == nil && !s.enter() {
		return nil, ErrNotFound
	}
	return s, err
}

// Change runs a request in its turn. If its id is that of a recent one, it returns that one's answer instead.
func (m *Manager) Change(ctx context.Context, t *tenant.Tenant, id string, request Request) (replay []byte, err error) {
	s, err := m.enter(t, id)
	if err != nil {
		return nil, err
	}
	defer s.leave()
	return s.do(ctx, request, true)
}

// Read runs, in its turn, work that leaves the engine as it was.
func (m *Manager) Read(ctx context.Context, t *tenant.Tenant, id string, work Work) error {
	s, err := m.enter(t, id)
	if err != nil {
		return err
	}
	defer s.leave()
	_, err = s.do(ctx, work.request(), false)
	return err
}

// Get describes a session, without waiting for a request that is running.
func (m *Manager) Get(t *tenant.Tenant, id string) (Info, error) {
	s, err := m.find(t, id)
	if err != nil {
		return Info{}, err
	}
	return s.describe(), nil
}

// List describes up to n sessions whose ids follow the given one, in order.
func (m *Manager) List(t *tenant.Tenant, after string, n int) []Info {
	m.mu.Lock()
	sessions := slices.Collect(maps.Values(m.estateOf(t).sessions))
	m.mu.Unlock()
	sessions = slices.DeleteFunc(sessions, func(s *session) bool { return s.settings.ID <= after })
	slices.SortFunc(sessions, func(a, b *session) int { return strings.Compare(a.settings.ID, b.settings.ID) })
	infos := make([]Info, min(n, len(sessions)))
	for i := range infos {
		infos[i] = sessions[i].describe()
	}
	return infos
}

// Count is the number of a tenant's sessions.
func (m *Manager) Count(t *tenant.Tenant) int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return len(m.estateOf(t).sessions)
}

// Delete ends a session and cancels its requests.
func (m *Manager) Delete(t *tenant.Tenant, id string) error {
	s, err := m.enter(t, id)
	if err == nil {
		s.end()
		s.leave()
	}
	return err
}
