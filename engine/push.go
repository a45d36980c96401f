package engine

import "github.com/egglogd/egglogd/engine/internal/fault"

const maxPushes = 1 << 40

func (r *run) push(count int64) {
	if count > maxPushes-r.pushes() {
		fault.Raise(fault.TooLarge, fault.Pos{}, "at most %d states can be pushed", int64(maxPushes))
	}
	if count == 0 {
		return
	}
	depth := r.open()
	r.marks[depth].pushes += count
	r.catalog.Charge(len(r.schedulers) * (96 + 16*len(r.rules))) // the mark may outlive them
}

func (r *run) checkPop(count int64) {
	if count > r.pushes() {
		fault.Raise(fault.Invalid, fault.Pos{}, "cannot pop %d, with %d pushed", count, r.pushes())
	}
}

// pop returns to a pushed state; last says that nothing in the request can fail afterwards.
func (r *run) pop(count int64, last bool) {
	if r.checkPop(count); count == 0 {
		return
	}
	left, depth := r.pushes()-count, len(r.marks)-1
	for depth > 0 && r.marks[depth-1].pushes > left {
		depth--
	}
	// One mark stands for all the states of a (push n), so it may have to open again.
	reopen := left
	if depth > 0 {
		reopen -= r.marks[depth-1].pushes
	}
	older := depth < r.depth
	if older && !r.popped && (!last || reopen > 0) {
		r.saveBefore()
	}
	r.rollback(depth)
	if older {
		if r.depth, r.popped = depth, true; r.before != nil {
			r.open()
		}
	}
	r.push(reopen)
}

// saveBefore copies the state that the request found, which marks can no longer restore.
func (r *run) saveBefore() {
	b := r.config.newBudget()
	b.Limit, b.Checkpoint = max(b.Limit-r.budget.Used(), 1), r.checkpoint
	if failure := fault.Catch(func() { r.before = r.fork(b) }); failure != nil {
		b.Close()
		panic(failure)
	}
	r.before.rollback(r.depth)
	r.budget.Limit = max(r.budget.Limit-b.Used(), 1)
}
