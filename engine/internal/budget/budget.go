// Package budget bounds an engine's work and memory.
//
// Every loop whose length the user controls ticks the budget, and every
// allocation whose size the user controls is charged first. Both stop the work
// by raising a fault, so they may be called only where the caller's structures
// are consistent.
package budget

import (
	"math"

	"github.com/egglogd/egglogd/engine/internal/crew"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

// interval is the number of steps between checkpoints. A step is a few
// nanoseconds' to a cache miss's worth of work.
const interval = 4096

// Budget counts the steps and bytes of one engine. The zero value has no limits.
type Budget struct {
	// Checkpoint, if set, is called every few thousand steps, and raises to stop the work.
	Checkpoint func()
	// Limit is the most bytes that may be charged at once; zero means no limit.
	Limit int64
	// Pool, if set, must grant the bytes too.
	Pool Pool
	// Growing says that a refusal only ends saturation, so room must be left for what follows it.
	Growing bool
	// Crew has the present request's helpers, if it may have any.
	Crew *crew.Crew
	// Allowance, if it is set, is told of the counted steps.
	Allowance *Allowance
	// Shortages counts the times that the clock, the memory or the host has refused some work or cut it short.
	// A result that was made meanwhile may come out differently next time.
	Shortages int

	fuel    int // steps until the next checkpoint
	steps   int64
	used    int64
	granted int64 // by the pool
}

// Pool is memory that several budgets share.
type Pool interface {
	Take(bytes int64, growing bool) bool
	Give(bytes int64)
}

const (
	// grain is how much more than it needs a budget takes from its pool, so as to ask seldom.
	grain = 64 << 10
	// leastTaken is the least that it asks for when that is refused. It keeps an engine
	// from creeping through a pool that lets tiny requests pass.
	leastTaken = 4 << 10
)

// Tick counts one step.
func (b *Budget) Tick() {
	b.fuel--
	if b.fuel < 0 {
		b.Poll()
	}
}

// Spend counts n steps.
func (b *Budget) Spend(n int) {
	b.fuel -= n
	if b.fuel < 0 {
		b.Poll()
	}
}

// Poll makes a checkpoint now.
//
//go:noinline
func (b *Budget) Poll() {
	b.steps += int64(interval - b.fuel)
	b.fuel = interval
	if b.Checkpoint != nil {
		b.Checkpoint()
	}
}

// Steps is the number of steps counted so far.
func (b *Budget) Steps() int64 { return b.steps - int64(b.fuel) }

// Used is the number of bytes charged and not refunded.
func (b *Budget) Used() int64 { return b.used }

// Room is the number of bytes that saturation may yet charge, as far as the limit goes.
// It may decide what is cached, but never a result.
func (b *Budget) Room() int64 {
	if b.Limit == 0 {
		return math.MaxInt64
	}
	return b.Limit - b.Limit/4 - b.used
}

// Charge counts n bytes that are about to be allocated.
func (b *Budget) Charge(n int) {
	limit := b.Limit
	if b.Growing {
		limit -= limit / 4
	}
	if limit > 0 && int64(n) > limit-b.used {
		b.Shortages++
		fault.Raise(fault.Memory, fault.Pos{},
			"out of memory: %d more bytes are needed, and %d of the %d allowed are in use", n, b.used, b.Limit)
	}
	if b.Pool != nil && b.used+int64(n) > b.granted {
		b.take(b.used + int64(n) - b.granted)
	}
	b.used += int64(n)
}

func (b *Budget) take(n int64) {
	switch {
	case b.Pool.Take(n+grain, b.Growing):
		b.granted += n + grain
	case b.Pool.Take(max(n, leastTaken), b.Growing):
		b.granted += max(n, leastTaken)
	default:
		b.Shortages++
		fault.Raise(fault.Memory, fault.Pos{}, "out of memory: %d more bytes are needed, and the memory allowed is used up", n)
	}
}

// announce lets the pool make room for a large allocation that cannot be refused, because it replaces a larger one.
func (b *Budget) announce(n int) {
	if b.Pool != nil && n > 16*grain && b.Pool.Take(int64(n), false) {
		b.Pool.Give(int64(n))
	}
}

// Refund gives back n bytes.
func (b *Budget) Refund(n int) {
	if b.used -= int64(n); b.granted-b.used > 16*grain {
		b.Settle()
	}
}

// Settle returns to the pool all that is not in use.
func (b *Budget) Settle() {
	if b.granted > b.used {
		b.Pool.Give(b.granted - b.used)
		b.granted = b.used
	}
}

// Close returns everything to the pool. The budget must not be used afterwards.
func (b *Budget) Close() {
	b.used = 0
	b.Settle()
}

// Account is a part of the budget whose charges are all refunded together.
type Account struct {
	*Budget
	held int
}

// Open returns an empty account.
func (b *Budget) Open() *Account { return &Account{Budget: b} }

// Charge counts n bytes that are about to be allocated.
func (a *Account) Charge(n int) {
	a.Budget.Charge(n)
	a.held += n
}

// Refund gives back n bytes.
func (a *Account) Refund(n int) {
	a.Budget.Refund(n)
	a.held -= n
}

// Held is the number of bytes that the account holds.
func (a *Account) Held() int { return a.held }

// Close refunds all that the account holds. It may be used again afterwards.
func (a *Account) Close() { a.Refund(a.held) }
