package budget

import "github.com/egglogd/egglogd/engine/internal/fault"

// Allowance limits the counted steps of a request. Those are the steps that depend only on the requests so far: not on
// which indexes and plans exist, on dead rows, on free memory, on the clock or on helpers. So the same request
// passes its allowance at the same place wherever it runs.
//
// All other work of the rules must take at most a constant times as long as their counted steps, apart
// from what is done once for the rows that were there before. Only then does the allowance bound their time.
type Allowance struct{ Used, Most int64 }

// Count is Spend for steps that are counted against the allowance.
func (b *Budget) Count(n int) {
	b.Spend(n)
	b.Deduct(int64(n))
}

// Deduct counts steps against the allowance that have been spent already.
func (b *Budget) Deduct(n int64) {
	if a := b.Allowance; a != nil {
		if a.Used += n; a.Used > a.Most {
			outOfSteps()
		}
	}
}

func outOfSteps() { fault.Raise(fault.Steps, fault.Pos{}, "out of steps") }

// Uncounted runs work that not every run of the request does, and so counts none of its steps.
func (b *Budget) Uncounted(work func()) {
	defer func(a *Allowance) { b.Allowance = a }(b.Allowance)
	b.Allowance = nil
	work()
}
