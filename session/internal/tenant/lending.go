package tenant

import (
	"slices"
	"sync/atomic"
	"time"
)

// A run may borrow processors that nobody waits for, and so is its engine's Lender too. Its tenant is charged
// for them like for any other. They are recalled as soon as a run waits, or when a tenant
// that is further behind wants to borrow, so idle processors are shared by weight as well.

// claimLife is how long a tenant's wish to borrow is respected. An engine that still wants to asks again well before that.
const claimLife = 5 * quantum

// lending is the scheduler's record of loans.
type lending struct {
	borrowers []*run
	// claimant is the tenant that is furthest behind among those that have lately been refused.
	claimant  *Tenant
	claimedAt time.Time
}

// loans is what one run has borrowed.
type loans struct {
	count int
	// since is the time up to which they have been charged.
	since    time.Time
	recalled atomic.Bool
	// polite is the time, since processStart, at which a borrowed processor last let other work go first.
	polite atomic.Int64
}

// ahead reports whether a tenant has had clearly more than another, for its weight.
func (t *Tenant) ahead(of *Tenant) bool { return t.virtual > of.virtual+quantum }

func (r *run) chargeLoans() {
	l, now := &r.loans, time.Now()
	if l.count > 0 {
		r.tenant.charge(time.Duration(l.count) * now.Sub(l.since))
	}
	l.since = now
}

// Borrow takes an idle processor, unless another tenant has a better claim to it.
func (r *run) Borrow() bool {
	s, t := &r.tenant.host.scheduler, r.tenant
	s.lock.Lock()
	defer s.lock.Unlock()
	for _, borrower := range s.borrowers {
		borrower.chargeLoans()
	}
	if s.claimant == t || time.Since(s.claimedAt) > claimLife {
		s.claimant = nil
	}
	switch {
	case s.claimant != nil && s.free < 2 && t.ahead(s.claimant):
		return false
	case s.free == 0:
		s.claimant, s.claimedAt = t, time.Now()
		if i := slices.IndexFunc(s.borrowers, func(other *run) bool { return other.tenant.ahead(t) }); i >= 0 {
			s.borrowers[i].loans.recalled.Store(true)
		}
		return false
	case r.loans.count == 0:
		s.borrowers, r.loans.since = append(s.borrowers, r), time.Now()
	}
	s.free--
	r.loans.count++
	return true
}

// Recalled reports whether a borrowed processor is wanted elsewhere. It also lets the goroutines
// that read calls go first now and then, since they would have had that processor.
func (r *run) Recalled() bool {
	s := &r.tenant.host.scheduler
	if now := time.Since(processStart); now > time.Duration(r.loans.polite.Load())+shortQuantum {
		r.loans.polite.Store(int64(now))
		s.courtesy.giveWay()
	}
	return s.contended.Load() || r.loans.recalled.Load()
}

// Return frees a borrowed processor.
func (r *run) Return() {
	s := &r.tenant.host.scheduler
	s.lock.Lock()
	defer s.lock.Unlock()
	r.chargeLoans()
	r.loans.recalled.Store(false)
	if r.loans.count--; r.loans.count == 0 {
		s.borrowers = slices.DeleteFunc(s.borrowers, func(other *run) bool { return other == r })
	}
	s.free++
	s.dispatch()
}
