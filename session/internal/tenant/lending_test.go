package tenant

import (
	"context"
	"testing"
	"time"

	"github.com/egglogd/egglogd/engine"
)

// computing returns a run that holds a processor until the test ends.
func computing(t *testing.T, tenant *Tenant) *run {
	t.Helper()
	r := &run{tenant: tenant, ctx: runContext{parent: t.Context(), owner: t.Context()}, granted: make(chan struct{}, 1)}
	if err := r.acquire(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(r.release)
	return r
}

func TestOnlyIdleProcessorsAreLentAndAWaitingRunRecallsThem(t *testing.T) {
	h := NewHost(2, 1, Hooks{})
	var borrower engine.Lender = computing(t, h.Configure("borrower", Quota{}))
	if !borrower.Borrow() || borrower.Borrow() || borrower.Recalled() {
		t.Fatal("one of two processors is idle, and nobody waits for it")
	}
	done := make(chan error)
	go func() {
		done <- h.Configure("other", Quota{}).Compute(t.Context(), func(context.Context) error { return nil })
	}()
	eventually(t, borrower.Recalled)
	borrower.Return()
	if err := <-done; err != nil || h.free != 1 || len(h.borrowers) != 0 {
		t.Errorf("got %v, with %d processors free", err, h.free)
	}
}

func TestALoanIsChargedByWeight(t *testing.T) {
	tenant := NewHost(3, 1, Hooks{}).Configure("a", Quota{Weight: 4})
	r := computing(t, tenant)
	for range 2 {
		if !r.Borrow() {
			t.Fatal("two processors are idle")
		}
	}
	r.loans.since = r.loans.since.Add(-2 * time.Hour)
	r.Return()
	r.Return()
	if used := tenant.Usage().Processor.Round(time.Hour); used != 4*time.Hour || tenant.virtual.Round(time.Minute*10) != time.Hour {
		t.Errorf("charged %v, and the clock is at %v", used, tenant.virtual)
	}
}

func TestAnIdleProcessorGoesToTheTenantThatIsBehind(t *testing.T) {
	h := NewHost(3, 1, Hooks{})
	first, second := computing(t, h.Configure("first", Quota{})), computing(t, h.Configure("second", Quota{}))
	second.tenant.virtual = time.Hour
	if !first.Borrow() || second.Borrow() || first.Recalled() {
		t.Fatal("a tenant that is ahead took a loan from one that is behind")
	}
	first.loans.since = first.loans.since.Add(-2 * time.Hour)
	if second.Borrow() || !first.Recalled() {
		t.Fatal("a tenant that is ahead kept its loan")
	}
	first.Return()
	h.claimedAt = time.Now().Add(time.Hour) // however slowly this test runs
	if first.Borrow() || !second.Borrow() || second.Recalled() {
		t.Error("the processor did not go to the tenant that had asked for it")
	}
}

func TestAnEngineBorrowsAndReturnsAProcessor(t *testing.T) {
	h := NewHost(2, 1, Hooks{})
	const program = `(relation n (i64)) (relation pair (i64 i64)) (n 0) (rule ((n a) (< a 300)) ((n (+ a 1)))) (run 300)
		(rule ((n a) (n b)) ((pair a b))) (run 1)`
	var borrowed time.Time
	err := h.Configure("a", Quota{}).Compute(t.Context(), func(ctx context.Context) error {
		result, err := engine.New(engine.Config{}).Run(ctx, engine.Request{Program: program})
		if r, _ := ctx.Value(runKey{}).(*run); err == nil && result.Stats.Rows == 301*302 {
			borrowed = r.loans.since
		}
		return err
	})
	if err != nil || borrowed.IsZero() || h.free != 2 {
		t.Errorf("got %v, with a last loan at %v and %d processors free", err, borrowed, h.free)
	}
}
