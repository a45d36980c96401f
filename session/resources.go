package session

import (
	"context"
	"sync/atomic"

	"github.com/egglogd/egglogd/session/internal/tenant"
)

// This file lets a program count work of its own against a tenant's quota, as a server does
// while it reads a request and writes the reply. A program that only runs sessions needs none of it.

// admission is a place among a tenant's concurrent requests.
type admission struct {
	tenant *Tenant
	left   atomic.Bool
}

type admissionKey struct{}

// Admit waits in the tenant's queue until it may have another request in progress. Calling leave ends that request.
//
// The methods that run work call Admit themselves. Call it first only to count more than the work as part of
// the request: calls that use the returned context then share its place, and do not wait again.
func (t *Tenant) Admit(ctx context.Context) (admitted context.Context, leave func(), err error) {
	if held, ok := ctx.Value(admissionKey{}).(*admission); ok && held.tenant == t && !held.left.Load() {
		return ctx, func() {}, nil
	}
	if err := t.account.Admit(ctx); err != nil {
		return nil, nil, err
	}
	place := &admission{tenant: t}
	return context.WithValue(ctx, admissionKey{}, place), func() {
		if !place.left.Swap(true) {
			t.account.Leave()
		}
	}, nil
}

// Compute runs work that needs no session on one of the host's processors, within the tenant's share and request
// time. Long work should call [Yield] now and then. It must not be called from work that holds a processor already.
func (t *Tenant) Compute(ctx context.Context, work func(context.Context) error) error {
	return t.account.Compute(ctx, work)
}

// Pause gives up the processor that ctx holds while it runs something that may block, such as a write to the network.
// It then waits for a processor again, unless blocking has failed. If ctx holds no processor, it only calls blocking.
func Pause(ctx context.Context, blocking func() error) error { return tenant.Pause(ctx, blocking) }

// Yield lets other requests run if the work that ctx belongs to has had its turn. It fails if ctx has ended.
// An engine does this by itself, so only long loops outside an engine need it.
func Yield(ctx context.Context) error { return tenant.Yield(ctx) }

// Lease counts memory outside any engine against a tenant's quota, until it is released all at once.
type Lease struct {
	tenant *Tenant
	held   atomic.Int64
}

// NewLease returns an empty lease.
func (t *Tenant) NewLease() *Lease { return &Lease{tenant: t} }

// Tenant returns the tenant that the lease charges.
func (l *Lease) Tenant() *Tenant { return l.tenant }

// Reserve adds bytes to the lease. If there is no room it fails with a [QuotaError], whose message
// uses what, such as "the reply", to say what the bytes were for.
func (l *Lease) Reserve(bytes int64, what string) error {
	err := l.tenant.account.Reserve(bytes, what)
	if err == nil {
		l.held.Add(bytes)
	}
	return err
}

// Force adds bytes that are already allocated, even beyond the quota.
func (l *Lease) Force(bytes int64) {
	l.tenant.account.Force(bytes)
	l.held.Add(bytes)
}

// Release gives back all that the lease holds. The lease may be used again afterwards.
func (l *Lease) Release() { l.tenant.account.Give(l.held.Swap(0)) }
