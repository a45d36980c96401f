package tenant

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"
	"time"
)

// refused is an error that is only its reason.
type refused string

func (r refused) Error() string { return string(r) }

func newTestHost(bytes int64, reclaim func(string, int64) bool) *Host {
	return NewHost(1, bytes, Hooks{Reclaim: reclaim, Refuse: func(reason, _ string, _ time.Duration) error { return refused(reason) }})
}

func nothingToReclaim(string, int64) bool { return false }

func eventually(t *testing.T, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting")
		}
	}
}

func TestMemoryIsBoundedByTheTenantAndByTheHost(t *testing.T) {
	h := newTestHost(1000, nothingToReclaim)
	a, b := h.Configure("a", Quota{Memory: 800}), h.Configure("b", Quota{})
	got := []bool{a.Take(701, true), a.Take(700, true), a.Take(101, false), a.Take(100, false), b.Take(201, false), b.Take(200, false)}
	if used, _ := h.Memory(); !slices.Equal(got, []bool{false, true, false, true, false, true}) || used != 1000 || b.Usage().Memory != 200 {
		t.Errorf("got %v, and %d bytes in use", got, used)
	}
}

func TestSaturationDoesNotFreeOtherTenantsCaches(t *testing.T) {
	var cacher *Tenant
	h := newTestHost(1000, func(of string, _ int64) bool {
		held := cacher.Usage().Memory
		if of != "" || held == 0 {
			return false
		}
		cacher.Give(held)
		return true
	})
	cacher = h.Configure("cacher", Quota{})
	cacher.Force(900)
	if other := h.Configure("other", Quota{}); other.Take(200, true) || !other.Take(200, false) || cacher.Usage().Memory != 0 {
		t.Errorf("the tenants hold %+v and %+v", cacher.Usage(), other.Usage())
	}
}

func TestTheQueueIsBoundedAndACancelledRequestLeavesIt(t *testing.T) {
	a := newTestHost(1, nothingToReclaim).Configure("a", Quota{ConcurrentRequests: 1, QueuedRequests: 2})
	if err := a.Admit(t.Context()); err != nil {
		t.Fatal(err)
	}
	impatient, giveUp := context.WithCancel(t.Context())
	outcomes := make(chan error)
	for i, ctx := range []context.Context{impatient, t.Context()} {
		go func() { outcomes <- a.Admit(ctx) }()
		eventually(t, func() bool { return a.Usage().Queued == i+1 })
	}
	if err := a.Admit(t.Context()); !errors.Is(err, refused("QUEUE_FULL")) {
		t.Errorf("got %v", err)
	}
	giveUp()
	if err := <-outcomes; !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	a.Leave()
	if err := <-outcomes; err != nil || a.Usage().Running != 1 || a.Usage().Queued != 0 {
		t.Errorf("got %v and %+v", err, a.Usage())
	}
}

func TestTheTenantThatHasHadLeastForItsWeightGoesFirst(t *testing.T) {
	h := newTestHost(1, nothingToReclaim)
	light, heavy := h.Configure("light", Quota{Weight: 1}), h.Configure("heavy", Quota{Weight: 4})
	// Heavy has had twice the time, at four times the weight.
	for tenant, had := range map[*Tenant]time.Duration{light: time.Hour, heavy: 2 * time.Hour} {
		h.free--
		h.account(&run{tenant: tenant, since: time.Now().Add(-had)})
	}
	var order []string
	var runs sync.WaitGroup
	err := h.Configure("holder", Quota{}).Compute(t.Context(), func(context.Context) error {
		for i, tenant := range []*Tenant{light, heavy} {
			runs.Go(func() {
				_ = tenant.Compute(t.Context(), func(context.Context) error {
					order = append(order, tenant.Name)
					return nil
				})
			})
			eventually(t, func() bool {
				h.lock.Lock()
				defer h.lock.Unlock()
				return len(h.waiting) == i+1
			})
		}
		return nil
	})
	if runs.Wait(); err != nil || !slices.Equal(order, []string{"heavy", "light"}) {
		t.Errorf("got %v, %v", order, err)
	}
}

func TestAPausedRunHoldsNoProcessor(t *testing.T) {
	a := newTestHost(1, nothingToReclaim).Configure("a", Quota{RequestTime: time.Minute})
	err := a.Compute(t.Context(), func(ctx context.Context) error {
		return Pause(ctx, func() error { return a.Compute(t.Context(), Yield) })
	})
	if err != nil || a.host.free != 1 {
		t.Errorf("got %v, with %d processors free", err, a.host.free)
	}
}

func TestRunningOutOfIterationsFailsOnlyARequestThatHasHadNone(t *testing.T) {
	a := newTestHost(1, nothingToReclaim).Configure("a", Quota{IterationsPerRequest: 2, IterationsPerMinute: 3})
	a.bucket.SetLimit(1e-9) // so that a slow test gets no more
	for i, want := range []struct {
		iterations int
		err        error
	}{{2, nil}, {1, nil}, {0, refused("ITERATION_RATE")}} {
		r, n := &run{tenant: a}, 0
		more, err := r.Iteration()
		for ; more; more, err = r.Iteration() {
			n++
		}
		if n != want.iterations || !errors.Is(err, want.err) {
			t.Errorf("request %d got %d iterations and %v", i, n, err)
		}
	}
}

func TestMakeRoomHearsOnlyOfBytesThatFitAndMayRefuseThem(t *testing.T) {
	var heard int64
	h := NewHost(1, 1000, Hooks{Reclaim: nothingToReclaim, MakeRoom: func(bytes int64, saturating bool) bool {
		heard += bytes
		return !saturating
	}})
	acme := h.Configure("acme", Quota{Memory: 500})
	if acme.Take(600, false) || acme.Take(100, true) || !acme.Take(20, false) {
		t.Error("the wrong bytes were granted")
	}
	if used, _ := h.Memory(); heard != 120 || used != 20 || acme.used.Load() != 20 {
		t.Errorf("it heard of %d bytes, and %d are counted", heard, used)
	}
}

func TestOnlyANewRequestOfATenantThatHasHadLittleShortensTheQuantum(t *testing.T) {
	h := newTestHost(1, nothingToReclaim)
	h.free, h.clock = 0, time.Hour
	busy, modest := h.Configure("busy", Quota{}), h.Configure("modest", Quota{})
	busy.virtual = time.Hour
	var got []bool
	for _, r := range []*run{{tenant: busy}, {tenant: modest, since: time.Now()}, {tenant: modest}} {
		h.enqueue(r)
		h.dispatch()
		got = append(got, h.urgent.Load())
		h.dequeue(r.tenant, 0)
	}
	if !slices.Equal(got, []bool{false, false, true}) {
		t.Errorf("urgent: %v", got)
	}
}

func TestALongAbsenceEndsGivingWayForAWhile(t *testing.T) {
	var c courtesy
	if c.noteAbsence(time.Second, time.Second+quantum); c.resumeAt.Load() != 0 {
		t.Error("a short absence caused a rest")
	}
	if c.noteAbsence(time.Second, 2*time.Second); time.Duration(c.resumeAt.Load()) != 6*time.Second {
		t.Errorf("the rest ends at %v", time.Duration(c.resumeAt.Load()))
	}
}

func TestAFullProcessFreesIdleSessionsBeforeItRefuses(t *testing.T) {
	var idle *Tenant
	h := NewHost(1, 1000, Hooks{
		Reclaim: func(of string, bytes int64) bool {
			if of == "" {
				idle.Give(bytes)
			}
			return of == ""
		},
		MakeRoom: func(int64, bool) bool { return idle.used.Load() < 500 },
	})
	idle = h.Configure("idle", Quota{})
	idle.Force(800)
	busy := h.Configure("busy", Quota{})
	if busy.Take(10, true) || idle.used.Load() != 800 {
		t.Error("saturation has taken another tenant's caches")
	}
	if !busy.Take(10, false) || idle.used.Load() < 400 {
		t.Errorf("it holds %d bytes, and the idle tenant %d", busy.used.Load(), idle.used.Load())
	}
}
