package tenant

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/tracing"
)

const (
	// quantum is how long a run keeps its processor while others wait.
	quantum = 2 * time.Millisecond
	// shortQuantum takes its place while a tenant that has had little waits to begin a request.
	shortQuantum = 200 * time.Microsecond
	// maxCredit bounds how far a tenant that has been idle can be ahead in the order.
	maxCredit = 10 * time.Millisecond
)

// scheduler hands out processors by stride scheduling: a tenant's virtual time
// advances by the processor time that it uses, divided by its weight, and the
// waiting tenant that is furthest behind goes next. A tenant's runs take turns.
type scheduler struct {
	lock    sync.Mutex
	free    int
	waiting []*Tenant // the tenants that have a waiting run
	clock   time.Duration
	// These are for checkpoints to read without the lock. Contended says that waiting is not
	// empty, and urgent that the short quantum applies.
	contended, urgent atomic.Bool
	courtesy          courtesy
	lending
}

// share is a tenant's standing with the scheduler.
type share struct {
	virtual   time.Duration
	runs      []*run // its runs that wait for a processor
	processor atomic.Int64
}

// run is a request's use of the processors. It is its engine's Governor.
type run struct {
	tenant  *Tenant
	ctx     runContext
	granted chan struct{}
	holding bool
	since   time.Time
	// polite is how long it had held its processor when it last let the process's other work go first.
	polite time.Duration
	// iterations counts the iterations that it has been allowed.
	iterations int64
	loans      loans
}

type runKey struct{}

// Compute runs work on one of the host's processors, which engines that use the
// given context will share at their checkpoints. The tenant's request time starts now.
func (t *Tenant) Compute(ctx context.Context, work func(context.Context) error) error {
	return t.ComputeFor(ctx, context.Background(), work)
}

// ComputeFor is Compute for work that is also cancelled when its owner ends, with the owner's cause.
func (t *Tenant) ComputeFor(ctx, owner context.Context, work func(context.Context) error) error {
	r, start := &run{tenant: t, ctx: runContext{parent: ctx, owner: owner}, granted: make(chan struct{}, 1)}, time.Now()
	defer r.ctx.end()
	if limit := t.Quota().RequestTime; limit > 0 {
		r.ctx.deadline, r.ctx.overtime = start.Add(limit), func() error {
			return t.host.hooks.Refuse("REQUEST_TIME", fmt.Sprint("the request has run for its quota of ", limit), 0)
		}
	}
	waiting := tracing.Queue(ctx, "processor")
	err := r.acquire()
	waiting.End()
	if t.host.waited(t, start); err != nil {
		return err
	}
	defer r.release()
	return work(engine.WithGovernor(context.WithValue(&r.ctx, runKey{}, r), r))
}

// Pause runs something that may block, without the processor that ctx holds, if it holds one.
func Pause(ctx context.Context, blocking func() error) error {
	r, ok := ctx.Value(runKey{}).(*run)
	if !ok || !r.holding {
		return blocking()
	}
	r.release()
	if err := blocking(); err != nil {
		return err
	}
	return r.acquire()
}

// Yield is a checkpoint for work outside an engine.
func Yield(ctx context.Context) error {
	if r, ok := ctx.Value(runKey{}).(*run); ok {
		if err := r.Checkpoint(); err != nil {
			return err
		}
	}
	return context.Cause(ctx)
}

// enqueue and the other unexported methods of the scheduler need its lock.
func (s *scheduler) enqueue(r *run) {
	t := r.tenant
	if len(t.runs) == 0 {
		t.virtual, s.waiting = max(t.virtual, s.clock-maxCredit), append(s.waiting, t)
	}
	t.runs = append(t.runs, r)
}

func (s *scheduler) dequeue(t *Tenant, at int) {
	if t.runs = slices.Delete(t.runs, at, at+1); len(t.runs) == 0 {
		s.waiting = slices.DeleteFunc(s.waiting, func(other *Tenant) bool { return other == t })
	}
}

func (s *scheduler) dispatch() {
	for s.free > 0 && len(s.waiting) > 0 {
		next := s.waiting[0]
		for _, t := range s.waiting[1:] {
			if t.virtual < next.virtual {
				next = t
			}
		}
		s.free, s.clock = s.free-1, max(s.clock, next.virtual)
		next.runs[0].granted <- struct{}{}
		s.dequeue(next, 0)
	}
	s.contended.Store(len(s.waiting) > 0)
	s.urgent.Store(slices.ContainsFunc(s.waiting, func(t *Tenant) bool { return t.runs[0].since.IsZero() && t.virtual+quantum < s.clock }))
}

// account charges a run's tenant for the time that it has held its processor, and frees the processor.
func (s *scheduler) account(r *run) {
	if r.tenant.charge(time.Since(r.since)); r.loans.count > 0 {
		r.chargeLoans()
	}
	s.free++
	r.holding = false
}

func (t *Tenant) charge(took time.Duration) {
	t.processor.Add(int64(took))
	t.virtual += took / time.Duration(max(t.Quota().Weight, 1))
}

func (r *run) release() {
	if s := &r.tenant.host.scheduler; r.holding {
		s.lock.Lock()
		defer s.lock.Unlock()
		s.account(r)
		s.dispatch()
	}
}

// acquire gives up the run's processor, if it has one, and waits for its next turn.
func (r *run) acquire() error {
	s := &r.tenant.host.scheduler
	s.lock.Lock()
	if r.holding {
		s.account(r)
	}
	s.enqueue(r)
	s.dispatch()
	s.lock.Unlock()
	if r.await() {
		r.holding, r.since, r.polite = true, time.Now(), 0
		return nil
	}
	s.lock.Lock()
	defer s.lock.Unlock()
	if at := slices.Index(r.tenant.runs, r); at >= 0 {
		s.dequeue(r.tenant, at)
	} else {
		<-r.granted
		s.free++
	}
	s.dispatch()
	return context.Cause(&r.ctx)
}

// await reports whether the run gets its turn before its context ends. It asks for Done only if it must wait.
func (r *run) await() bool {
	if len(r.granted) > 0 {
		<-r.granted
		return true
	}
	select {
	case <-r.granted:
		return true
	case <-r.ctx.Done():
		return false
	}
}

// Checkpoint lets waiting runs have the processor once the quantum is over. Even if none
// waits, it adds up the time used now and then, so that a long run shows in the metrics.
func (r *run) Checkpoint() error {
	held, s := time.Since(r.since), &r.tenant.host.scheduler
	if !r.holding || held >= 50*quantum || held >= quantum && s.contended.Load() || held >= shortQuantum && s.urgent.Load() {
		return r.acquire()
	}
	if held >= r.polite+shortQuantum && s.contended.Load() {
		r.polite = held
		s.courtesy.giveWay()
	}
	return nil
}

// Iteration enforces the quotas on iterations. Running out is an error only for a request that has had none.
func (r *run) Iteration() (bool, error) {
	t := r.tenant
	q := t.Quota()
	if q.IterationsPerRequest > 0 && r.iterations >= q.IterationsPerRequest {
		return false, nil
	}
	if q.IterationsPerMinute > 0 && !t.bucket.Allow() {
		if r.iterations > 0 {
			return false, nil
		}
		return false, t.host.hooks.Refuse("ITERATION_RATE", fmt.Sprintf("the quota of %d iterations a minute is used up", q.IterationsPerMinute),
			max(time.Minute/time.Duration(q.IterationsPerMinute), time.Second))
	}
	r.iterations++
	t.iterations.Add(1)
	return true, nil
}
