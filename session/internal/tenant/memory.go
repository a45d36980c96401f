package tenant

import (
	"fmt"
	"sync/atomic"
	"time"
)

// memory is a count of bytes with a limit.
type memory struct{ used, limit atomic.Int64 }

// take counts bytes if they fit. Saturation may not use the last eighth, which is left for the extraction that follows it.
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

// reclaim frees about so many bytes of a tenant's caches, or else of other tenants'. Those are freed only for work other than saturation.
func (t *Tenant) reclaim(bytes int64, saturating bool) bool {
	return t.host.hooks.Reclaim(t.Name, bytes) || !saturating && t.host.hooks.Reclaim("", bytes)
}

// Take grants bytes if both the tenant and the host have room. With Give it makes a tenant an engine.Pool.
func (t *Tenant) Take(bytes int64, saturating bool) bool {
	// Finding what to free takes a look at every session, so each time frees some for later too.
	h, least := t.host, t.limit.Load()/256
	for !t.take(bytes, saturating) {
		if bytes > t.limit.Load() || !h.hooks.Reclaim(t.Name, least) {
			return false
		}
	}
	for !h.take(bytes, saturating) {
		if !t.reclaim(least, saturating) {
			t.used.Add(-bytes)
			return false
		}
	}
	// Many small sessions take more than is counted, so the process may be full before its quotas are. Each
	// refusal costs a collection, so much is freed at once.
	for h.hooks.MakeRoom != nil && !h.hooks.MakeRoom(bytes, saturating) {
		if !t.reclaim(h.used.Load()/4, saturating) {
			t.Give(bytes)
			return false
		}
	}
	if h.hooks.Crowded != nil && h.hooks.Crowded() {
		t.reclaim(h.used.Load()/4, saturating)
	}
	return true
}

// Limit is the most that the tenant may hold.
func (t *Tenant) Limit() int64 { return t.limit.Load() }

// TakeIdle is Take for a cache. It frees nothing to make room, and leaves what saturation leaves.
func (t *Tenant) TakeIdle(bytes int64) bool {
	if !t.take(bytes, true) {
		return false
	} else if !t.host.take(bytes, true) {
		t.used.Add(-bytes)
		return false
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
	used, limit := t.used.Load(), t.limit.Load()
	if bytes <= limit-used {
		return t.host.hooks.Refuse("MEMORY_EXHAUSTED", "the server has no memory left for "+what, time.Second)
	}
	return t.host.hooks.Refuse("MEMORY_EXHAUSTED", fmt.Sprintf("out of memory: %s needs %d bytes, and %d of the %d allowed are in use", what, bytes, used, limit), 0)
}
