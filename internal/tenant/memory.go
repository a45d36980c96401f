package tenant

import (
	"fmt"
	"sync/atomic"
	"time"
)

// memory is a count of bytes with a limit.
type memory struct{ used, limit atomic.Int64 }

// take keeps an eighth back from saturation, for the requests and extractions that follow it.
func (m *memory) take(bytes int64, saturating bool) bool {
	limit := m.limit.Load()
	if saturating {
		limit -= limit / 8
	}
	for {
		used := m.used.Load()
		if bytes > limit-used {
			return false
		}
		if m.used.CompareAndSwap(used, used+bytes) {
			return true
		}
	}
}

// Memory returns the bytes that all tenants hold, and their limit.
func (h *Host) Memory() (used, limit int64) { return h.used.Load(), h.limit.Load() }

func (h *Host) reclaim(t *Tenant, bytes int64) bool {
	return h.Reclaim != nil && bytes <= h.limit.Load() && h.Reclaim(t)
}

// Take grants bytes if both the tenant and the host have room. With Give it makes a tenant an engine.Pool.
func (t *Tenant) Take(bytes int64, saturating bool) bool {
	h := t.host
	for !t.take(bytes, saturating) {
		if bytes > t.limit.Load() || !h.reclaim(t, bytes) {
			return false
		}
	}
	for !h.take(bytes, saturating) {
		// One tenant's saturation does not cost the others their caches.
		if !h.reclaim(t, bytes) && (saturating || !h.reclaim(nil, bytes)) {
			t.used.Add(-bytes)
			return false
		}
	}
	return true
}

// Give returns bytes.
func (t *Tenant) Give(bytes int64) { t.Force(-bytes) }

// Force counts bytes that are already allocated, even beyond the quota.
func (t *Tenant) Force(bytes int64) {
	t.used.Add(bytes)
	t.host.used.Add(bytes)
}

// Reserve is Take with an error that says what the bytes were for.
func (t *Tenant) Reserve(bytes int64, what string) error {
	if t.Take(bytes, false) {
		return nil
	}
	refusal := &Exhausted{Reason: "MEMORY_EXHAUSTED"}
	used, limit := t.used.Load(), t.limit.Load()
	if refusal.Message = fmt.Sprintf("out of memory: %s needs %d bytes, and %d of the %d allowed are in use", what, bytes, used, limit); bytes <= limit-used {
		refusal.Message, refusal.RetryAfter = "the server has no memory left for "+what, time.Second
	}
	return refusal
}

// Lease is memory that is given back all at once.
type Lease struct {
	Tenant *Tenant
	held   atomic.Int64
}

// Reserve adds to the lease.
func (l *Lease) Reserve(bytes int64, what string) error {
	err := l.Tenant.Reserve(bytes, what)
	if err == nil {
		l.held.Add(bytes)
	}
	return err
}

// Release gives back all that the lease holds. It may be used again afterwards.
func (l *Lease) Release() { l.Tenant.Give(l.held.Swap(0)) }
