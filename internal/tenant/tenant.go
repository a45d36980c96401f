// Package tenant shares one process among its tenants: memory by quota,
// processors by weight, and requests and iterations by count.
package tenant

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

// Quota is what a tenant may use. Zero means no limit, except for Weight.
type Quota struct {
	Weight               int
	Memory               int64
	Sessions             int
	Storage              int64
	ConcurrentRequests   int
	QueuedRequests       int
	IterationsPerRequest int64
	IterationsPerMinute  int64
	RequestTime          time.Duration
}

// Exhausted is the refusal of something for which a quota has no room.
type Exhausted struct {
	// Reason is a stable name, such as QUEUE_FULL.
	Reason  string
	Message string
	// RetryAfter is positive if waiting helps.
	RetryAfter time.Duration
}

func (e *Exhausted) Error() string { return e.Message }

// Host is the process that tenants share.
type Host struct {
	memory
	scheduler
	// Reclaim, if set, frees what a tenant holds only to save time, or with nil what any does.
	// It reports whether it freed anything.
	Reclaim func(*Tenant) bool
	// Waited, if set, is told how long each request has waited for its turn or for a processor.
	Waited func(*Tenant, time.Duration)

	mu      sync.Mutex
	tenants map[string]*Tenant
}

// NewHost returns a host that runs so many requests at once, in so many bytes.
func NewHost(processors int, bytes int64) *Host {
	h := &Host{tenants: map[string]*Tenant{}}
	h.limit.Store(bytes)
	h.free = processors
	return h
}

// Tenant is one party, whose use is counted together.
type Tenant struct {
	Name string
	host *Host
	memory
	share

	quota      atomic.Pointer[Quota]
	bucket     *rate.Limiter
	iterations atomic.Int64

	mu      sync.Mutex
	running int
	queue   []chan struct{}
}

// Configure sets a tenant's quota, and creates the tenant if it is new. What it holds stays.
func (h *Host) Configure(name string, q Quota) *Tenant {
	h.mu.Lock()
	defer h.mu.Unlock()
	refill, burst := rate.Inf, 0
	if q.IterationsPerMinute > 0 {
		refill, burst = rate.Limit(q.IterationsPerMinute)/60, int(min(q.IterationsPerMinute, math.MaxInt))
	}
	t := h.tenants[name]
	if t == nil {
		t = &Tenant{Name: name, host: h, bucket: rate.NewLimiter(refill, burst)}
		h.tenants[name] = t
	}
	t.bucket.SetBurst(burst)
	t.bucket.SetLimit(refill)
	if q.Memory == 0 || q.Memory > h.limit.Load() {
		q.Memory = h.limit.Load()
	}
	t.limit.Store(q.Memory)
	t.quota.Store(&q)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.advance()
	return t
}

// Tenants returns all that have ever been configured.
func (h *Host) Tenants() []*Tenant {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Collect(maps.Values(h.tenants))
}

// Quota returns the tenant's present quota.
func (t *Tenant) Quota() Quota { return *t.quota.Load() }

// Usage is what a tenant uses now, and its totals since the host started.
type Usage struct {
	Memory          int64
	Running, Queued int
	Iterations      int64
	Processor       time.Duration
}

// Usage returns the tenant's.
func (t *Tenant) Usage() Usage {
	t.mu.Lock()
	defer t.mu.Unlock()
	return Usage{t.used.Load(), t.running, len(t.queue), t.iterations.Load(), time.Duration(t.processor.Load())}
}

func (t *Tenant) hasRoom() bool {
	most := t.Quota().ConcurrentRequests
	return most == 0 || t.running < most
}

// advance lets in the queued requests for which there is room.
func (t *Tenant) advance() {
	for len(t.queue) > 0 && t.hasRoom() {
		t.running++
		close(t.queue[0])
		t.queue = t.queue[1:]
	}
}

// Admit waits until the tenant may have another request in progress. Leave must follow its success.
func (t *Tenant) Admit(ctx context.Context) error {
	t.mu.Lock()
	if t.hasRoom() {
		t.running++
		t.mu.Unlock()
		return nil
	}
	if q := t.Quota(); q.QueuedRequests > 0 && len(t.queue) >= q.QueuedRequests {
		t.mu.Unlock()
		return &Exhausted{"QUEUE_FULL", fmt.Sprintf("%d requests are in progress and %d more are waiting, which is the quota",
			q.ConcurrentRequests, q.QueuedRequests), 100 * time.Millisecond}
	}
	turn := make(chan struct{})
	t.queue = append(t.queue, turn)
	t.mu.Unlock()
	defer t.host.waited(t, time.Now())
	select {
	case <-turn:
		return nil
	case <-ctx.Done():
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if at := slices.Index(t.queue, turn); at >= 0 {
		t.queue = slices.Delete(t.queue, at, at+1)
	} else {
		t.running--
		t.advance()
	}
	return context.Cause(ctx)
}

// Leave ends a request that Admit has let in.
func (t *Tenant) Leave() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.running--
	t.advance()
}

func (h *Host) waited(t *Tenant, since time.Time) {
	if h.Waited != nil {
		h.Waited(t, time.Since(since))
	}
}
