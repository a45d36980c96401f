// Package session keeps tenants' engines alive between requests.
//
// A session's requests run one at a time, in order of arrival. A session ends
// when it is deleted, or has been idle for its lifetime while the store had a
// server. Ids belong to their tenant: nothing here lets one learn of another's.
//
// A durable session is what the store holds, and its engine is only a copy: it is
// brought up to date before each request, and may be dropped between any two.
// A change counts once the store has it.
package session

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/store"
	"github.com/egglogd/egglogd/internal/tenant"
)

// The errors of a Manager. It also passes on the store's ErrUnavailable, ErrDamaged and ErrConflict.
var (
	ErrNotFound = store.ErrNotFound
	ErrExists   = store.ErrExists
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
	// Expires is when the session ends if it stays idle.
	Expires time.Time
}

// Manager holds the sessions of one server.
type Manager struct {
	store *store.Store
	log   *slog.Logger
	// folds run in the background until open ends.
	folds sync.WaitGroup
	open  context.Context
	stop  context.CancelFunc

	mu      sync.Mutex
	estates map[*tenant.Tenant]*estate
}

// estate is what one tenant has in memory.
type estate struct {
	sessions map[string]*session
	// programs are sessions that no request changes, under the digest of what made them.
	programs map[string]*session
	// ephemeral counts the sessions that the store does not.
	ephemeral int64
}

// NewManager returns a manager, which frees its caches when the host needs memory.
func NewManager(host *tenant.Host, stored *store.Store, log *slog.Logger) *Manager {
	m := &Manager{store: stored, log: log, estates: map[*tenant.Tenant]*estate{}}
	m.open, m.stop = context.WithCancel(context.Background())
	host.Reclaim = m.reclaim
	return m
}

// Close follows the last request. It records when the sessions were last used, and leaves the store open.
func (m *Manager) Close(ctx context.Context) error {
	m.mu.Lock()
	m.stop()
	m.mu.Unlock()
	m.folds.Wait()
	return m.recordUse(ctx, true)
}

// estateOf needs the manager's lock.
func (m *Manager) estateOf(t *tenant.Tenant) *estate {
	if m.estates[t] == nil {
		m.estates[t] = &estate{sessions: map[string]*session{}, programs: map[string]*session{}}
	}
	return m.estates[t]
}

// visit returns what stands here for an id, whether or not it is a session's. The caller must release it.
func (m *Manager) visit(t *tenant.Tenant, id string, program bool) *session {
	m.mu.Lock()
	defer m.mu.Unlock()
	home := m.estateOf(t).sessions
	if program {
		home = m.estateOf(t).programs
	}
	if s := home[id]; s != nil && s.retain() {
		return s
	}
	s := newSession(m, t, id)
	if s.program = program; !program && validID(id) {
		s.store = m.store
	}
	s.forget = func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		if home[id] == s {
			delete(home, id)
		}
	}
	home[id] = s
	return s
}

// enter is visit for a request, which keeps the session from expiring. The caller must leave.
func (m *Manager) enter(t *tenant.Tenant, id string, program bool) *session {
	s := m.visit(t, id, program)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.requests++
	return s
}

// Change runs a request in its turn. If its id is that of a recent one, it returns that one's answer instead.
func (m *Manager) Change(ctx context.Context, t *tenant.Tenant, id string, request Request) (replay []byte, err error) {
	s := m.enter(t, id, false)
	defer s.leave()
	err = s.inTurn(ctx, func() (err error) {
		if s.isLocal() {
			replay, err = s.changeLocal(ctx, request)
		} else {
			replay, err = s.changeStored(ctx, request)
		}
		return err
	})
	return replay, err
}

// Read runs, in its turn, work that leaves the engine as it was.
func (m *Manager) Read(ctx context.Context, t *tenant.Tenant, id string, work Work) error {
	s := m.enter(t, id, false)
	defer s.leave()
	return s.read(ctx, work)
}

// Delete ends a session and cancels its requests.
func (m *Manager) Delete(ctx context.Context, t *tenant.Tenant, id string) error {
	s := m.visit(t, id, false)
	defer s.release()
	s.committing.Lock()
	defer s.committing.Unlock()
	if !s.isLocal() {
		if s.store == nil {
			return ErrNotFound
		}
		if err := s.store.Delete(ctx, s.key); err != nil {
			return err
		}
	} else if s.alive.Err() != nil {
		return ErrNotFound
	}
	s.end()
	return nil
}
