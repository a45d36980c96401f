package session

import (
	"maps"
	"slices"
	"time"

	"github.com/egglogd/egglogd/internal/tenant"
)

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

// evictable reports whether the engine is idle and can be had again. It needs the lock.
func (s *session) evictable() bool { return s.users == 0 && s.resident && (s.program || !s.local) }

// evict drops an engine that has been idle for some time, or for its session's lifetime.
func (s *session) evict(idle time.Duration) {
	s.mu.Lock()
	if s.evictable() && time.Since(s.info.LastUsed) >= min(idle, s.head.Lifetime) {
		s.free()
		s.local = false
	}
	s.mu.Unlock()
	s.settle()
}

// reclaim frees the spare copies or, if there are none, the program or stored session that has been unused longest.
func (m *Manager) reclaim(of *tenant.Tenant) bool {
	all := slices.Concat(m.holdings(of))
	if dropSpares(all, 0) {
		return true
	}
	var oldest *session
	var since time.Time
	for _, s := range all {
		s.mu.Lock()
		if s.evictable() && (oldest == nil || s.info.LastUsed.Before(since)) {
			oldest, since = s, s.info.LastUsed
		}
		s.mu.Unlock()
	}
	if oldest != nil {
		oldest.evict(0)
	}
	return oldest != nil
}

// Sweep frees the spare copies that have not been used lately, and the engines of the stored
// sessions that have been idle for some time. It should be called now and then.
func (m *Manager) Sweep(idle time.Duration) {
	sessions, programs := m.holdings(nil)
	dropSpares(slices.Concat(sessions, programs), spareLifetime)
	for _, s := range sessions {
		s.evict(idle)
	}
}
