package session

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/egglogd/egglogd/session/internal/store"
)

// Quota is what a tenant may use. A field that is zero sets no limit.
//
// Sessions and Storage are counted across all the hosts that share a store, and the rest by each host for itself.
type Quota struct {
	// Weight is the tenant's share of the processors while several tenants want them. Zero counts as 1.
	Weight int
	// Memory is the most bytes that its sessions, cached programs and leases may hold. It is never more than the host's.
	Memory int64
	// Sessions is the most sessions that it may have, durable and ephemeral together.
	Sessions int
	// Storage is the most bytes that its durable sessions may take in the store.
	Storage int64
	// ConcurrentRequests is how many requests it may have in progress. Further ones wait in a queue.
	ConcurrentRequests int
	// QueuedRequests is how many requests may wait in that queue. Further ones are refused.
	QueuedRequests int
	// IterationsPerRequest is the number of iterations after which a request's saturation stops.
	IterationsPerRequest int64
	// IterationsPerMinute bounds the iterations of all its requests. The allowance refills evenly.
	IterationsPerMinute int64
	// RequestTime is how long a request's work may run. It is the deadline of the context that the work is given.
	RequestTime time.Duration
}

func (q Quota) isNegative() bool {
	return min(q.Weight, q.Sessions, q.ConcurrentRequests, q.QueuedRequests) < 0 ||
		min(q.Memory, q.Storage, q.IterationsPerRequest, q.IterationsPerMinute, int64(q.RequestTime)) < 0
}

// Quota returns the tenant's present quota.
func (t *Tenant) Quota() Quota { return Quota(t.account.Quota()) }

// Usage is what a tenant uses.
type Usage struct {
	// Sessions counts its stored sessions and its ephemeral sessions on this host.
	Sessions int64
	// Storage is the bytes that its sessions take in the store.
	Storage int64
	// ResidentSessions counts those of its sessions that are in this host's memory.
	ResidentSessions int
	// Memory is the bytes that it holds on this host.
	Memory int64
	// RunningRequests are in progress, and QueuedRequests wait to be admitted.
	RunningRequests, QueuedRequests int
	// Iterations and ProcessorTime are totals since the host was opened.
	Iterations    int64
	ProcessorTime time.Duration
	// CachedAnswers is the part of Memory that holds what [Copy.Remember] was given.
	CachedAnswers int64
}

// Usage returns what the tenant uses. If the store fails, all the fields but Sessions and Storage are still right.
func (t *Tenant) Usage(ctx context.Context) (Usage, error) {
	stored, err := t.host.store.Usage(ctx, t.Name())
	here := t.account.Usage()
	usage := Usage{
		Sessions: stored.Sessions + t.ephemeralSessions(), Storage: stored.Bytes, Memory: here.Memory,
		RunningRequests: here.Running, QueuedRequests: here.Queued, Iterations: here.Iterations, ProcessorTime: here.Processor,
		CachedAnswers: t.answers.Bytes(),
	}
	sessions, _ := t.host.holdings(t.Name())
	for _, s := range sessions {
		if s.isResident() {
			usage.ResidentSessions++
		}
	}
	return usage, err
}

func (t *Tenant) ephemeralSessions() int64 {
	t.host.mu.Lock()
	defer t.host.mu.Unlock()
	return t.ephemeral
}

// checkSessionQuota refuses a new session if the quota is full. It also counts an ephemeral session, which
// may be created while the store is down. The store checks a durable session again when it commits it.
func (t *Tenant) checkSessionQuota(ctx context.Context, s *session, ephemeral bool) (err error) {
	var stored store.Usage
	if s.store != nil {
		if stored, err = s.store.Usage(ctx, s.key.Tenant); err != nil && !ephemeral {
			return err
		}
	}
	t.host.mu.Lock()
	defer t.host.mu.Unlock()
	if most := int64(t.Quota().Sessions); most > 0 && stored.Sessions+t.ephemeral >= most {
		return t.explain(store.ErrSessionLimit)
	}
	if ephemeral {
		t.ephemeral++
		s.counted.Store(true)
	}
	return nil
}

// uncount takes an ephemeral session out of the count.
func (t *Tenant) uncount(s *session) {
	if s.counted.Swap(false) {
		t.host.mu.Lock()
		defer t.host.mu.Unlock()
		t.ephemeral--
	}
}

// storeLimit is what the store may hold for the tenant.
func (t *Tenant) storeLimit() store.Usage {
	quota := t.Quota()
	limit := store.Usage{Sessions: int64(quota.Sessions), Bytes: quota.Storage}
	if limit.Sessions > 0 {
		limit.Sessions = max(limit.Sessions-t.ephemeralSessions(), 1)
	}
	return limit
}

// explain turns the store's limits into the tenant's quotas.
func (t *Tenant) explain(err error) error {
	switch quota := t.Quota(); {
	case errors.Is(err, store.ErrSessionLimit):
		return &QuotaError{Reason: "SESSION_QUOTA", Message: fmt.Sprintf("there are already %d sessions, which is the quota", quota.Sessions)}
	case errors.Is(err, store.ErrByteLimit):
		return &QuotaError{Reason: "STORAGE_QUOTA", Message: fmt.Sprintf("the stored sessions would pass their quota of %d bytes", quota.Storage)}
	}
	return err
}
