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

	owner Owner
	// The worker polls when Work passes due, has the views reduced when it passes reduceAt, and stops when it passes limit.
	due, reduceAt, limit int64
	// passed counts the rows that it has passed over, and spent those and the Work that the budget knows of.
	passed, spent int64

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
	// Eager has even the smallest search use the memos, for tests.
	Eager bool
}

// Owner does for a worker what only the request's own goroutine may do. A worker without one is speculating,
// and gives up its task by panicking with Abandoned.
type Owner interface {
	Env() *prim.Env
	// Exclude returns once no other worker is reading the plan or the views.
	Exclude()
	// Reduce may replace the views' tables by smaller ones, and reports whether there may still be a match.
	Reduce() bool
	// Drop is told of a match whose number would be too large, and reports whether it may be left out.
	Drop(*fault.Error) bool
}

// Abandoned is what a speculating worker panics with.
var Abandoned = &fault.Error{Kind: fault.Interrupted, Message: "the task is left to the request's goroutine"}

// MostSpeculated bounds the work of a task without an owner, so that its helper can soon be recalled.
const MostSpeculated = 1 << 16

// own returns the owner, for work that needs one.
func (w *Worker) own() Owner {
	if w.owner == nil {
		panic(Abandoned)
	}
	return w.owner
}

// Begin readies the worker for a search whose views are open.
func (w *Worker) Begin(task Task, owner Owner) {
	p := task.Plan
	w.Task, w.owner, w.atoms = task, owner, task.Views.Atoms
	w.Work, w.Matches, w.due, w.limit, w.passed, w.spent = 0, 0, 0, math.MaxInt64, 0, 0
	w.regs, w.slots, w.found = resized(w.regs, p.Query.Regs), resized(w.slots, int(p.Slots)), resized(w.found, len(w.atoms))
	w.agenda, w.batches.rows, w.reduceAt = w.agenda[:0], w.batches.rows[:0], math.MaxInt64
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

// End lets go of all that the task has referred to.
func (w *Worker) End() {
	w.Forget()
	w.Task, w.owner, w.atoms, w.failed, w.Out = Task{}, nil, nil, nil, Writer{}
}

// resized returns room that the plan's charge covers.
func resized[T any](s []T, n int) []T { return slices.Grow(s, max(n-len(s), 0))[:n] }

// Limit has the worker stop after so much more work.
func (w *Worker) Limit(work int64) { w.limit, w.due = w.Work+min(work, math.MaxInt64-w.Work), 0 }

// ReduceAfter has the worker ask for a reduction after so much more work, wherever it then stands.
func (w *Worker) ReduceAfter(work int64) {
	w.reduceAt, w.due = w.Work+min(work, math.MaxInt64-w.Work), 0
}

// Steps is what the task so far counts for in a budget.
func (w *Worker) Steps() int64 { return w.Work + w.passed }

// Adopt counts what a speculating worker has done as this one's own.
func (w *Worker) Adopt(other *Worker) {
	w.Work, w.Matches, w.passed = w.Work+other.Work, w.Matches+other.Matches, w.passed+other.passed
	w.Spend()
}

// Spend tells the budget of the work so far.
func (w *Worker) Spend() {
	if w.owner != nil {
		steps := w.Work + w.passed - w.spent
		w.spent += steps
		w.owner.Env().Budget.Spend(int(steps))
	} else if w.Work > MostSpeculated {
		panic(Abandoned)
	}
}

// poll does what is due, and reports whether the worker must stop.
func (w *Worker) poll() (stop bool) {
	const pollInterval = 1024
	if w.Spend(); w.Work > w.reduceAt {
		if w.reduceAt = math.MaxInt64; !w.own().Reduce() {
			w.limit = -1
		}
	}
	w.due = min(w.Work+pollInterval, w.limit, w.reduceAt)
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

func (w *Worker) push(part *plan.Part, owner Outcome, next int32) int32 {
	w.agenda = append(w.agenda, pending{part: part, owner: owner, next: next})
	return int32(len(w.agenda) - 1)
}

// Enter takes the steps of a root, and reports whether they allow a match. If one is too costly, it takes the cautious root.
func (w *Worker) Enter() (root *plan.Node, ok bool) {
	for cautious := false; ; cautious = true {
		if root = w.Plan.Built(cautious); root == nil {
			w.own().Exclude()
			root = w.Plan.Root(cautious)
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
	w.atoms = w.Views.Atoms
	for i, t := range w.atoms {
		if w.slots[i] = (Candidates{Count: t.All}); t.All == 0 {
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
func (w *Worker) Solve(root *plan.Node) Outcome { return w.descend(root, none, Exhausted) }

// Lead finds the matches that use some candidates of a choice at a root. More says that others may have matches with other outputs.
func (w *Worker) Lead(root *plan.Node, part *plan.Part, c *plan.Choice, rows Cursor) (result Outcome, more bool) {
	top := int32(none)
	for i := range slices.Backward(root.Parts) {
		if other := &root.Parts[i]; other != part {
			top = w.push(other, Exhausted, top)
		}
	}
	if w.Profile != nil && rows.Count > 1 {
		defer w.Profile.leave(w, w.Profile.enter(w, c.Item))
	}
	result = w.propose(pending{part: part, owner: Exhausted, next: top}, c, &rows, 0)
	w.agenda = w.agenda[:0]
	w.memo.tidy()
	return result, result == Matched && (part.Outputs > 0 || !w.Distinct) || result == Exhausted && w.failed == part
}

// descend puts a node's parts on the agenda, and solves that.
func (w *Worker) descend(n *plan.Node, top int32, depth Outcome) Outcome {
	base := len(w.agenda)
	for i := len(n.Parts) - 1; i >= 0; i-- {
		top = w.push(&n.Parts[i], depth, top)
	}
	result := w.solve(top, depth+1)
	w.agenda = w.agenda[:base]
	return result
}

// solve finds the matches of the parts on the agenda, from top on.
func (w *Worker) solve(top int32, depth Outcome) Outcome {
	if top == none {
		return w.emit()
	}
	p := w.agenda[top]
	c := &p.part.Choices
	if len(*c) == 1 && p.part.Ready == 0 && w.slots[(*c)[0].Slot].Count <= 1 {
		return w.expand(p, &(*c)[0], depth) // as in most patterns, most of the time
	}
	best := w.choose(p.part)
	switch {
	case p.part.Ready > 0:
		return w.callOrExpand(p, best, depth)
	case w.slots[best.Slot].Count <= 1: // one row cannot multiply the work
		return w.expand(p, best, depth)
	case w.Profile != nil:
		defer w.Profile.leave(w, w.Profile.enter(w, best.Item))
	}
	if w.Work > w.memo.from {
		return w.memo.solve(w, p, best, depth)
	}
	return w.expand(p, best, depth)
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
		w.own().Exclude()
		w.Plan.PlanFar(part)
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
		w.own().Exclude()
		w.Plan.Child(part, c)
		w.slots = resized(w.slots, int(w.Plan.Slots))
	}
	return c.Child
}

// propose tries some candidates of an atom.
func (w *Worker) propose(p pending, c *plan.Choice, rows *Cursor, depth Outcome) Outcome {
	n := c.Child
	if n == nil {
		n = w.child(p.part, c)
	}
	if rows.Count >= leastBatch || rows.Count > 1 && p.next == none && len(n.Parts) == 0 {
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
	return w.descend(n, top, depth)
}
