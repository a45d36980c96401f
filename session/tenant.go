package session

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/session/internal/cache"
	"github.com/egglogd/egglogd/session/internal/tenant"
)

// Tenant is one party's view of a host. Its sessions, request ids and cached programs are its own,
// and nothing here lets it learn of another tenant's.
type Tenant struct {
	host *Host
	// account counts what the tenant uses of the process.
	account *tenant.Tenant
	answers *cache.Cache

	// The host's lock guards the fields below.
	sessions map[string]*session
	// programs are sessions that no request changes, each under its Program.Key.
	programs map[string]*session
	// ephemeral counts the sessions that the store does not know of.
	ephemeral int64
}

// Tenant sets the quota of the tenant with this name, and returns the tenant. A tenant that exists
// keeps all that it holds, even above a lowered quota. The name has 1 to 128 bytes, none of them zero.
//
// Quotas are not stored. After a restart, a tenant of the same name finds its durable sessions again.
func (h *Host) Tenant(name string, quota Quota) (*Tenant, error) {
	if name == "" || len(name) > 128 || strings.Contains(name, "\x00") {
		return nil, invalid("a tenant's name has 1 to 128 bytes, none of them zero")
	}
	if quota.isNegative() {
		return nil, invalid("a quota cannot be negative")
	}
	account := h.resources.Configure(name, tenant.Quota(quota))
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.tenants[name] == nil {
		h.tenants[name] = &Tenant{host: h, account: account, answers: cache.New(account), sessions: map[string]*session{}, programs: map[string]*session{}}
	}
	return h.tenants[name], nil
}

// Tenants returns all the tenants that [Host.Tenant] has made, in the order of their names.
func (h *Host) Tenants() []*Tenant {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.SortedFunc(maps.Values(h.tenants), func(a, b *Tenant) int { return strings.Compare(a.Name(), b.Name()) })
}

// Name returns the tenant's name.
func (t *Tenant) Name() string { return t.account.Name }

// visit returns this host's record of an id, and makes an empty one if there is none. The id need not be
// that of an existing session. The caller must release the record.
func (t *Tenant) visit(id string, program bool) *session {
	h := t.host
	h.mu.Lock()
	defer h.mu.Unlock()
	home := t.sessions
	if program {
		home = t.programs
	}
	if s := home[id]; s != nil && s.retain() {
		return s
	}
	s := newSession(t, id)
	if s.program = program; !program && validID(id) {
		s.store = h.store
	}
	s.forget = func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		if home[id] == s {
			delete(home, id)
		}
	}
	home[id] = s
	return s
}

// enter is visit for a request, which keeps the session from expiring. The caller must call leave.
func (t *Tenant) enter(id string, program bool) *session {
	s := t.visit(id, program)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.requests++
	return s
}

// Delete ends a session and cancels its requests. It does not wait in the tenant's queue.
func (t *Tenant) Delete(ctx context.Context, id string) error {
	s := t.visit(id, false)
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
