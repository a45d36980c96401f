package session

import (
	"context"
	"errors"
	"fmt"

	"github.com/egglogd/egglogd/internal/store"
	"github.com/egglogd/egglogd/internal/tenant"
)

// Usage counts a tenant's stored sessions and bytes, with its ephemeral sessions on this server.
func (m *Manager) Usage(ctx context.Context, t *tenant.Tenant) (store.Usage, error) {
	u, err := m.store.Usage(ctx, t.Name)
	u.Sessions += m.ephemeral(t)
	return u, err
}

// Resident counts a tenant's sessions that are in memory.
func (m *Manager) Resident(t *tenant.Tenant) (n int) {
	sessions, _ := m.holdings(t)
	for _, s := range sessions {
		if s.isResident() {
			n++
		}
	}
	return n
}

func (m *Manager) ephemeral(t *tenant.Tenant) int64 {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.estateOf(t).ephemeral
}

// admit refuses a new session if the quota is full, and counts an ephemeral one, which can do
// without the store. For a durable one the store has the last word.
func (s *session) admit(ctx context.Context, ephemeral bool) (err error) {
	var stored store.Usage
	if s.store != nil {
		if stored, err = s.store.Usage(ctx, s.key.Tenant); err != nil && !ephemeral {
			return err
		}
	}
	s.manager.mu.Lock()
	defer s.manager.mu.Unlock()
	estate := s.manager.estateOf(s.tenant)
	if most := int64(s.tenant.Quota().Sessions); most > 0 && stored.Sessions+estate.ephemeral >= most {
		return s.explain(store.ErrSessionLimit)
	}
	if ephemeral {
		estate.ephemeral++
		s.counted.Store(true)
	}
	return nil
}

// dismiss undoes admit.
func (s *session) dismiss() {
	if s.counted.Swap(false) {
		s.manager.mu.Lock()
		defer s.manager.mu.Unlock()
		s.manager.estateOf(s.tenant).ephemeral--
	}
}

// limit is what the store may hold for the tenant.
func (s *session) limit() store.Usage {
	quota := s.tenant.Quota()
	limit := store.Usage{Sessions: int64(quota.Sessions), Bytes: quota.Storage}
	if limit.Sessions > 0 {
		limit.Sessions = max(limit.Sessions-s.manager.ephemeral(s.tenant), 1)
	}
	return limit
}

// explain turns the store's limits into the tenant's quotas.
func (s *session) explain(err error) error {
	switch quota := s.tenant.Quota(); {
	case errors.Is(err, store.ErrSessionLimit):
		return &tenant.Exhausted{Reason: "SESSION_QUOTA", Message: fmt.Sprintf("there are already %d sessions, which is the quota", quota.Sessions)}
	case errors.Is(err, store.ErrByteLimit):
		return &tenant.Exhausted{Reason: "STORAGE_QUOTA", Message: fmt.Sprintf("the stored sessions would pass their quota of %d bytes", quota.Storage)}
	}
	return err
}
