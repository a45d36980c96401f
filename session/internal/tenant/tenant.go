// Package tenant shares one process among its tenants: memory by quota,
// processors by weight, and requests and iterations by count.
package tenant

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/egglogd/egglogd/internal/tracing"
)

// Quota is what a tenant may use. It mirrors session.Quota, which explains the fields.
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

// Hooks are what a host needs from the package that owns it.
type Hooks struct {
	// Refuse makes the error for something that a quota has no room for.
	// The reason is a stable name, such as QUEUE_FULL, and retryAfter is positive if waiting helps.
	Refuse func(reason, message string, retryAfter time.Duration) error
	// Reclaim frees some of the caches of the named tenant, or of any tenant if the name is empty.
	// It aims at so many bytes, and reports whether it freed anything.
	Reclaim func(tenant string, bytes int64) bool
	// MakeRoom, if set, has the last word on bytes that fit in the limits.
	MakeRoom func(bytes int64, saturating bool) bool
	// Crowded, if set, reports that MakeRoom has found the process nearly full.
	Crowded func() bool
	// Waited, if set, is told how long each request has waited in the queue or for its first processor.
	Waited func(tenant string, wait time.Duration)
}

// Host is the process that tenants share.
type Host struct {
	memory
	scheduler
	hooks Hooks

	mu      sync.Mutex
	tenants map[string]*Tenant
}

// NewHost returns a host that runs so many requests at once, in so many bytes.
func NewHost(processors int, bytes int64, hooks Hooks) *Host {
	h := &Host{hooks: hooks, tenants: map[string]*Tenant{}}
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

// Configure sets a tenant's quota, and creates the tenant if it is new. An existing tenant keeps all that it holds.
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

// Quota returns the tenant's present quota.
func (t *Tenant) Quota() Quota { return *t.quota.Load() }

// Usage is what a tenant uses now, and its totals since the host started.
type Usage struct {
	Memory          int64
	Running, Queued int
	Iterations      int64
	Processor       time.Duration
}

// Usage returns what the tenant uses.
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
		return t.host.hooks.Refuse("QUEUE_FULL", fmt.Sprintf("%d requests are in progress and %d more are waiting, which is the quota",
			q.ConcurrentRequests, q.QueuedRequests), 100*time.Millisecond)
	}
	turn := make(chan struct{})
	t.queue = append(t.queue, turn)
	t.mu.Unlock()
	defer t.host.waited(t, time.Now())
	defer tracing.Queue(ctx, "admission").End()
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
	if h.hooks.Waited != nil {
		h.hooks.Waited(t.Name, time.Since(since))
	}
}
