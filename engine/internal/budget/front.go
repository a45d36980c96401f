package budget

// A search may go on while a helper runs the actions for its earlier matches. The actions then have the budget
// to themselves, and the search has the budget's front, which counts steps of its own. Before the search charges
// memory, or touches anything else that the actions may, it lets them catch up. So all of that happens
// in the same order as on one processor. It also means that, on a front, even refunding memory or asking how much is
// used may run actions, and raise what they raise.

// Overlap is work that a helper is doing with a budget, while the request's goroutine uses the front.
type Overlap interface {
	// CatchUp finishes the work and ends the overlap. It raises what the work has raised.
	CatchUp()
	// Abandon drops the work that is left, and ends the overlap.
	Abandon()
	// FrontCheckpoint and BackCheckpoint take the place of Budget.Checkpoint for the two sides.
	FrontCheckpoint()
	BackCheckpoint()
}

// Front returns the budget's front.
func (b *Budget) Front() *Budget {
	if b.front == nil {
		// The padding keeps the two sides' counters out of each other's cache lines.
		padded := new(struct {
			_ [64]byte
			Budget
			_ [64]byte
		})
		b.front, padded.back = &padded.Budget, b
	}
	return b.front
}

// SetOverlap begins an overlap, or ends it if o is nil.
func (b *Budget) SetOverlap(o Overlap) { b.overlap, b.Front().overlap = o, o }

// Overlapped reports whether a helper may be using the budget.
func (b *Budget) Overlapped() bool { return b.overlap != nil }

// CatchUp ends the overlap, if there is one. It is not for the helper.
func (b *Budget) CatchUp() {
	if b.overlap != nil {
		b.overlap.CatchUp()
	}
}

// Abandon ends the overlap, if there is one, without finishing its work. It must come first when a panic
// unwinds, since catching up could raise a fault that hides the panic.
func (b *Budget) Abandon() {
	if b.overlap != nil {
		b.overlap.Abandon()
	}
}

// memory returns the budget that counts b's bytes, ready for use.
func (b *Budget) memory() *Budget {
	if b.back == nil {
		return b
	}
	b.CatchUp()
	return b.back
}

func (b *Budget) checkpoint() {
	switch {
	case b.overlap != nil && b.back != nil:
		b.overlap.FrontCheckpoint()
	case b.overlap != nil:
		b.overlap.BackCheckpoint()
	case b.back != nil:
		b.back.checkpoint()
	case b.Checkpoint != nil:
		b.Checkpoint()
	}
}
