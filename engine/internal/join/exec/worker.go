// Package exec walks a plan's tree over some views, depth first.
//
// It is a generic join that chooses its order as it goes. In each part, the atom with the fewest candidates proposes
// them, so the join is worst-case optimal, and no statistics can mislead it. The parts that are still to be solved
// form an agenda. If one of them has no match, the search returns to the choice that made it, past those of all other parts.
//
// What a worker emits, and in which order, depends only on the rows that its views hold. It steers by Work, which
// counts no dead row and nothing that builds an index or a plan.
package exec

import (
	"math"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/join/plan"
	"github.com/egglogd/egglogd/engine/internal/join/view"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/rowset"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Worker runs one task at a time.
type Worker struct {
	Task
	Out Writer
	// Work counts the rows proposed and the probes made, and Matches the matches found.
	Work, Matches int64

	owner *Owner
	// The worker polls when Work passes due, has the views reduced when it passes reduceAt, and stops when it passes limit.
	due, reduceAt, limit int64
	// passed counts the rows that it has passed over and not paid for, and spent the Work that it has paid for.
	passed, spent int64
	// deducted is the Work that the budget's allowance knows of.
	deducted int64

	// Rows is the sum of the atoms' rows.
	Rows int64

	atoms  []*view.Table
	regs   []value.Value
	key    []value.Value
	slots  []Candidates
	found  []uint32 // by atom: its row
	agenda []pending
	// failed is the part whose failure is being returned.
	failed *plan.Part

	batches batches
	memo    memo
	calls   calls
	// Profile, if it is set, is told where the work goes.
	Profile *Profile
}

// Task says what to look for.
type Task struct {
	Plan  *plan.Plan
	Views *view.Views
	// Delta is the atom that matches only new rows, or -1. The atoms before it match only old ones.
	Delta int32
	// OnlyNew leaves out the matches that have no new row.
	OnlyNew bool
	// Distinct allows leaving out a match if an earlier one had the same outputs.
	Distinct bool
	// Witness lists the registers that the writer wants besides the outputs.
	Witness []plan.Reg
	// Most is the number of matches beyond which the worker stops.
	Most int64
	// Heavy says that the search has done more work than building an index takes.
	Heavy bool
	// Eager has even the smallest search use the memos, for tests.
	Eager bool
}

// Owner is what only the request's own goroutine may use. A worker without one is speculating,
// and gives up its task by panicking with Abandoned.
type Owner struct {
	Env prim.Env
	// Exclude returns once no other worker is reading the plan or the views.
	Exclude func()
	// Reduce may replace the views' tables by smaller ones, and reports whether there may still be a match.
	Reduce func() bool
	// OnDrop, if it is set, is told of each match that is left out because a number would be too large. Without it, that is an error.
	OnDrop func(*fault.Error)
}

// Abandoned is what a speculating worker panics with.
var Abandoned = &fault.Error{Kind: fault.Interrupted, Message: "the task is left to the request's goroutine"}

// MostSpeculated bounds the work of a task without an owner, so that its helper can soon be recalled.
const MostSpeculated = 1 << 16

// own returns the owner, for work that needs one.
func (w *Worker) own() *Owner {
	if w.owner == nil {
		panic(Abandoned)
	}
	return w.owner
}

// planner returns the plan, for adding to it.
func (w *Worker) planner() *plan.Plan {
	w.own().Exclude()
	return w.Plan
}

// Begin readies the worker for a search whose views are open.
func (w *Worker) Begin(task Task, owner *Owner) {
	p := task.Plan
	w.Task, w.owner, w.atoms = task, owner, task.Views.Atoms
	w.Work, w.Matches, w.due, w.limit, w.passed, w.spent = 0, 0, pollInterval, math.MaxInt64, 0, 0
	w.regs, w.slots, w.found = resized(w.regs, p.Query.Regs), resized(w.slots, int(p.Slots)), resized(w.found, len(w.atoms))
	w.agenda, w.batches.rows, w.reduceAt = w.agenda[:0], w.batches.rows[:0], math.MaxInt64
	w.deducted = 0
	w.calls.search++
	w.Forget()
}

// Follow readies the worker for a part of a search, which another worker has brought beyond a root.
func (w *Worker) Follow(task Task, regs []value.Value, slots []Candidates) {
	w.Begin(task, nil)
	copy(w.regs, regs)
	copy(w.slots, slots)
}

// State returns the registers and the candidates.
func (w *Worker) State() ([]value.Value, []Candidates) { return w.regs, w.slots }

// Candidates returns those of a choice, among all rows.
func (w *Worker) Candidates(c *plan.Choice) Candidates { return w.slots[c.Slot] }

// End lets go of all that the task has referred to.
func (w *Worker) End() {
	w.memo.free()
	w.Task, w.owner, w.atoms, w.failed, w.Out = Task{}, nil, nil, nil, Writer{}
}

// resized returns room that the plan's charge covers.
func resized[T any](s []T, n int) []T {
	if n > cap(s) {
		s = slices.Grow(s, n-len(s))
	}
	return s[:n]
}

// pollInterval is the most work between two polls.
const pollInterval = 1024

// after returns the count after so much more work, at which the worker then polls.
func (w *Worker) after(work int64) int64 {
	work = w.Work + min(work, math.MaxInt64-w.Work)
	w.due = min(w.due, work)
	return work
}

// Limit has the worker stop after so much more work.
func (w *Worker) Limit(work int64) { w.limit = w.after(work) }

// ReduceAfter has the worker ask for a reduction after so much more work, wherever it then stands.
func (w *Worker) ReduceAfter(work int64) { w.reduceAt = w.after(work) }

// Adopt counts what a speculating worker has done as this one's own.
func (w *Worker) Adopt(other *Worker) {
	w.Work, w.Matches, w.passed = w.Work+other.Work, w.Matches+other.Matches, w.passed+other.passed
	w.Spend()
}

// Pay tells a budget of the work since the last time.
func (w *Worker) Pay(b *budget.Budget) {
	work, passed := w.Work-w.spent, w.passed
	w.spent, w.passed = w.Work, 0
	b.Spend(int(work + passed))
}

// Spend pays for the work so far, unless the worker is speculating.
func (w *Worker) Spend() {
	if w.owner != nil {
		w.Pay(w.owner.Env.Budget)
	} else if w.Work > MostSpeculated {
		panic(Abandoned)
	}
}

// Deduct takes the Work from the budget's allowance, if more than so much is outstanding.
//
// The allowance must hear of work at the same moments whether or not a helper has done some of it. So it hears of a
// search at its end, between two pieces only of more than a helper does, and within a piece only of twice as much.
func (w *Worker) Deduct(outstanding int64) {
	if steps := w.Work - w.deducted; steps > outstanding && w.owner != nil {
		w.deducted = w.Work
		w.owner.Env.Budget.Deduct(steps)
	}
}

// BetweenPieces is what Deduct is given between two pieces of a search.
const BetweenPieces = 2 * MostSpeculated

// poll does what is due, and reports whether the worker must stop.
func (w *Worker) poll() (stop bool) {
	w.Deduct(2 * BetweenPieces)
	if w.Spend(); w.Work > w.reduceAt {
		if w.reduceAt = math.MaxInt64; !w.own().Reduce() {
			w.limit = -1
		}
	}
	w.due = min(w.Work+pollInterval, w.limit, w.reduceAt, w.deducted+2*BetweenPieces)
	return w.Work > w.limit
}

// Outcome is how a part of the search has ended. Any other value than these is the depth of the choice that must change.
type Outcome int32

const (
	// Matched says that there were matches, found now or before.
	Matched Outcome = math.MaxInt32
	// Exhausted says that no choice can help.
	Exhausted Outcome = -1
	// Stopped says that a limit on work or matches has been passed.
	Stopped Outcome = -2
)

// pending is a part on the agenda, which is a list that is linked through next.
type pending struct {
	part *plan.Part
	// owner is the depth of the choice that has put it there.
	owner Outcome
	next  int32
	// owed is what the part's costly call was yet to cost when it was put off, or zero.
	owed int64
}

const none = -1

// push puts some parts on the agenda, above top, and returns its new top. It leaves one out.
func (w *Worker) push(parts []plan.Part, except *plan.Part, owner Outcome, top int32) int32 {
	for i := len(parts) - 1; i >= 0; i-- {
		if part := &parts[i]; part != except {
			w.agenda, top = append(w.agenda, pending{part: part, owner: owner, next: top}), int32(len(w.agenda))
		}
	}
	return top
}

// Enter takes the steps of a root, and reports whether they allow a match. If one is too costly, it takes the cautious root.
func (w *Worker) Enter() (root *plan.Node, ok bool) {
	for cautious := false; ; cautious = true {
		if root = w.Plan.Built(cautious); root == nil {
			root = w.planner().Root(cautious)
			w.slots = resized(w.slots, int(w.Plan.Slots))
		}
		w.calls.refused = false
		if ok = w.takeSteps(root) && w.Recount(root); !w.calls.refused {
			return root, ok
		}
	}
}

// Recount counts the candidates of a root's atoms, in the views as they are now and among all their rows.
func (w *Worker) Recount(root *plan.Node) bool {
	w.atoms, w.Rows = w.Views.Atoms, 0
	for i, t := range w.atoms {
		if w.slots[i], w.Rows = (Candidates{Count: t.All}), w.Rows+int64(t.All); t.All == 0 {
			return false
		}
	}
	delta := w.Delta
	w.Delta = none
	ok := w.count(root)
	w.Delta = delta
	return ok
}

// Found returns the row of an atom that is one of a root's steps.
func (w *Worker) Found(atom int32) uint32 { return w.found[atom] }

// Solve finds the matches of all of a root's parts.
func (w *Worker) Solve(root *plan.Node) Outcome {
	w.agenda = w.agenda[:0]
	return w.resume(w.push(root.Parts, nil, Exhausted, none), 0)
}

// Lead finds the matches that use some candidates of a root's leader. More says that others may have matches with other outputs.
func (w *Worker) Lead(root *plan.Node, l *plan.Leader, rows Cursor) (result Outcome, more bool) {
	part, c := l.Part, l.Choice
	if w.agenda = w.agenda[:0]; w.Profile != nil && rows.Count > 1 {
		defer w.Profile.leave(w, w.Profile.enter(w, c.Item))
	}
	result = w.propose(pending{part: part, owner: Exhausted, next: w.push(root.Parts, part, Exhausted, none)}, c, &rows, 0)
	w.memo.tidy()
	return result, result == Matched && (part.Outputs > 0 || !w.Distinct) || result == Exhausted && w.failed == part
}

// resume finds the matches of the parts on the agenda, from top on.
func (w *Worker) resume(top int32, depth Outcome) Outcome {
	if top == none {
		return w.emit()
	}
	return w.solve(w.agenda[top], depth)
}

// solve finds the matches of a part, and of those that follow it on the agenda.
func (w *Worker) solve(p pending, depth Outcome) Outcome {
	if p.part.Ready > 0 {
		return w.callOrExpand(p, w.choose(p.part), depth)
	}
	var c *plan.Choice
	if all := p.part.Choices; len(all) == 1 && w.slots[all[0].Slot].Count <= fewRows/2 {
		c = &all[0] // as in most patterns, most of the time
	} else {
		c = w.choose(p.part)
	}
	rows := &w.slots[c.Slot]
	if rows.Count > 1 {
		return w.branch(p, c, depth)
	}
	t, row := w.atoms[c.Item], rows.First-1
	if lo, hi := w.bounds(c.Item, t); row-lo >= hi-lo || t.Skipped(row, t.Skip) {
		return w.expand(p, c, depth)
	}
	// The chain begins with the only candidate, which needs no cursor.
	if w.Work, w.found[c.Item] = w.Work+1, row; w.Work > w.due && w.poll() {
		return Stopped
	}
	if n, cells := w.child(p.part, c), t.Row(row); agrees(n.Checks, cells, w.regs) {
		if below := w.visit(n, cells, p.next, depth); below != depth {
			return below
		}
	}
	return w.exhaust(p)
}

// branch tries several candidates. Unlike one row, they can multiply the work.
func (w *Worker) branch(p pending, c *plan.Choice, depth Outcome) Outcome {
	if w.Profile != nil {
		defer w.Profile.leave(w, w.Profile.enter(w, c.Item))
	}
	if w.Work > w.memo.from {
		return w.memo.solve(w, p, c, depth)
	}
	return w.expand(p, c, depth)
}

// exhaust ends a part that has no match.
func (w *Worker) exhaust(p pending) Outcome {
	w.failed = p.part
	return p.owner
}

const (
	// fewRows is the number of candidates up to which no better ones are looked for.
	fewRows = 8
	// farBias is the base-2 logarithm of how many times fewer rows an atom needs that makes a cross product.
	farBias = 1
)

// choose returns the atom of a part that has the fewest candidates, or nil if there is none.
func (w *Worker) choose(part *plan.Part) (best *plan.Choice) {
	least := uint64(math.MaxUint64)
	for i := int(part.Ready); i < len(part.Choices); i++ {
		c := &part.Choices[i]
		if weight := uint64(w.slots[c.Slot].Count) << c.Detour; weight < least {
			best, least = c, weight
		}
	}
	if w.passed += int64(len(part.Choices) / 4); least <= fewRows || !part.HasFar() {
		return best
	}
	if part.Far == nil {
		w.planner().PlanFar(part)
	}
	w.passed += int64(len(part.Far) / 4)
	for i := range part.Far {
		c := &part.Far[i]
		if weight := uint64(min(w.slots[c.Slot].Count, w.Size(c.Item))) << (farBias + c.Detour); weight < least {
			best, least = c, weight
		}
	}
	return best
}

// expand tries all the candidates of an atom.
func (w *Worker) expand(p pending, c *plan.Choice, depth Outcome) Outcome {
	rows := w.Cursor(c)
	return w.propose(p, c, &rows, depth)
}

func (w *Worker) child(part *plan.Part, c *plan.Choice) *plan.Node {
	if c.Child == nil {
		w.planChild(part, c)
	}
	return c.Child
}

func (w *Worker) planChild(part *plan.Part, c *plan.Choice) {
	w.planner().Child(part, c)
	w.slots = resized(w.slots, int(w.Plan.Slots))
}

// propose tries some candidates of an atom.
func (w *Worker) propose(p pending, c *plan.Choice, rows *Cursor, depth Outcome) Outcome {
	n := w.child(p.part, c)
	if rows.Count >= leastBatch || rows.Count > 1 && p.next == none && len(n.Parts) == 0 && (p.part.Outputs > 0 || !w.Distinct) {
		return w.proposeBatches(p, c, rows, depth)
	}
	result, t := p.owner, w.atoms[c.Item]
	for row := rows.next(w, t); row != rowset.NoRow; row = rows.next(w, t) {
		if w.Work++; w.Work > w.due && w.poll() {
			return Stopped
		}
		w.found[c.Item] = row
		if !agrees(n.Checks, t.Row(row), w.regs) {
			continue
		}
		if below := w.visit(n, t.Row(row), p.next, depth); below < depth || below == Matched && p.part.Outputs == 0 && w.Distinct {
			return below
		} else if below == Matched {
			result = Matched
		}
	}
	w.failed = p.part
	return result
}

func agrees(columns []plan.Column, cells, regs []value.Value) bool {
	for _, c := range columns {
		if regs[c.Reg] != cells[c.Col] {
			return false
		}
	}
	return true
}

// visit goes on from one row, which has passed the node's checks.
func (w *Worker) visit(n *plan.Node, cells []value.Value, top int32, depth Outcome) Outcome {
	regs := w.regs
	for _, c := range n.Binds {
		regs[c.Reg] = cells[c.Col]
	}
	if !agrees(n.Repeats, cells, regs) || len(n.Steps) > 0 && !w.takeSteps(n) || len(n.Counts) > 0 && !w.count(n) {
		return depth
	}
	if len(n.Parts) == 0 {
		return w.resume(top, depth+1)
	}
	base := len(w.agenda)
	result := w.solve(pending{part: &n.Parts[0], owner: depth, next: w.push(n.Parts[1:], nil, depth, top)}, depth+1)
	w.agenda = w.agenda[:base]
	return result
}
