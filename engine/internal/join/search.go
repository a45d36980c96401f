package join

import (
	"math"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/crew"
	"github.com/egglogd/egglogd/engine/internal/join/exec"
	"github.com/egglogd/egglogd/engine/internal/join/plan"
)

// searcher is a worker that can run a whole search.
type searcher struct {
	exec.Worker
	// joiner is nil if the searcher is speculating.
	joiner *Joiner
	// held has the matches that may yet have to be taken back, and result all the matches of a speculation.
	held, result exec.Buffer

	root      *plan.Node
	reduction reduction
	crew      *crew.Crew
}

func (s *searcher) end(b *budget.Budget) {
	s.End()
	s.held.Trim(b)
	s.result.Trim(b)
	s.root, s.Profile, s.crew = nil, nil, nil
}

// mostHeld is the greatest limit on matches for which they are held, and not counted first.
const mostHeld = 1 << 15

// search finds the wanted matches in open views. Without an owner, it puts them in result.
func (s *searcher) search(of *Search, request Request, sink Sink, owner exec.Owner) {
	task := exec.Task{Plan: of.plan, Views: of.views, Delta: -1, Distinct: of.query.Distinct, Witness: request.Witness, Most: math.MaxInt64}
	task.Eager = s.grain(pieceWork) < pieceWork
	s.Begin(task, owner)
	if s.Profile = request.Profile; s.Profile != nil {
		s.Profile.Begin()
	}
	regs, _ := s.State()
	for i, c := range of.query.Consts {
		regs[c.Reg] = of.consts[i]
	}
	if s.Out = (exec.Writer{Sink: sink}); owner == nil {
		s.result.Begin(&s.Worker)
	}
	s.Work += int64(len(of.query.Atoms) / 4)
	var ok bool
	if s.root, ok = s.Enter(); ok {
		s.reduction = reduction{}
		s.within(request)
	}
	s.Spend()
	s.Out.Flush()
}

// within finds the wanted matches beyond the root, if they are within the request's limit.
func (s *searcher) within(request Request) {
	whole := request.Since == 0 || slices.ContainsFunc(s.root.Steps, func(step plan.Step) bool {
		return step.Prim == nil && s.Found(step.Item) >= s.Views.Atoms[step.Item].Split // every match uses this new row
	})
	run := func() bool { return s.passes(whole) || s.reduction.empty }
	if !request.Limited {
		run()
		return
	}
	out, distinct := s.Out, s.Distinct
	if s.Distinct, s.Most = false, request.Most; out.Sink != nil && request.Most <= mostHeld {
		s.result.Begin(&s.Worker)
		if run() && s.joiner != nil {
			s.Out.Flush()
			s.result.WriteTo(&out)
			s.Out = out
		}
		return
	}
	if s.Out = (exec.Writer{}); run() && out.Sink != nil && s.Recount(s.root) {
		s.Out, s.Distinct, s.Matches = out, distinct, 0
		run()
	}
}

// passes finds all matches, or else those that have a new row. It reports false if there are too many.
//
// That is semi-naive evaluation. In an atom's variant, it matches only new rows and the atoms before it only old ones.
func (s *searcher) passes(whole bool) bool {
	if s.Delta = -1; whole {
		return s.pass(nil, nil) != exec.Stopped
	}
	if done, ok := s.passAtOnce(); done {
		return ok
	}
	_, slots := s.State()
	for atom := range int32(len(s.Views.Atoms)) {
		t := s.Views.Atoms[atom]
		if t.Old == t.All {
			continue
		}
		part, c := s.choiceOf(atom)
		if c == nil {
			continue // it is a step of the root, and has an old row
		}
		s.Delta = atom
		if delta := s.Restrict(atom, slots[c.Slot]); delta.Count > 0 && (!s.Distinct || !s.Plan.Covered(atom)) {
			result := s.pass(part, c)
			if _, slots = s.State(); result == exec.Stopped {
				return false
			}
			if s.reduction.empty || result == exec.Matched && s.Distinct && len(s.Plan.Query.Outputs) == 0 {
				break
			}
		}
		if s.Views.Atoms[atom].Old == 0 {
			break
		}
	}
	return true
}

// choiceOf finds an atom among the root's choices, which each part has in order.
func (s *searcher) choiceOf(atom int32) (*plan.Part, *plan.Choice) {
	for i := range s.root.Parts {
		part := &s.root.Parts[i]
		atoms := part.Choices[part.Ready:]
		if at, ok := slices.BinarySearchFunc(atoms, atom, func(c plan.Choice, atom int32) int { return int(c.Item - atom) }); ok {
			return part, &atoms[at]
		}
	}
	return nil, nil
}

// smallest returns the root's atom with the fewest candidates in the present variant, and their number.
func (s *searcher) smallest() (part *plan.Part, best *plan.Choice, least uint32) {
	_, slots := s.State()
	for i := range s.root.Parts {
		p := &s.root.Parts[i]
		for j := int(p.Ready); j < len(p.Choices); j++ {
			if count := min(slots[p.Choices[j].Slot].Count, s.Size(p.Choices[j].Item)); best == nil || count < least {
				part, best, least = p, &p.Choices[j], count
			}
		}
	}
	return part, best, least
}

// passAtOnce tries to replace all the variants by one pass over all rows, which leaves out the old matches. That is far cheaper
// if one atom has few rows and the others many new ones, as in a large pattern. It gives up once it has cost as much as the variants must.
func (s *searcher) passAtOnce() (done, ok bool) {
	const variantWork, mostWork = 4, 1 << 15
	_, slots := s.State()
	var least int64
	for i := range s.root.Parts {
		part := &s.root.Parts[i]
		for _, c := range part.Choices[part.Ready:] {
			if t := s.Views.Atoms[c.Item]; t.All > t.Old {
				least += variantWork + int64(min(t.All-t.Old, slots[c.Slot].Count))
			}
		}
	}
	least = min(least, mostWork)
	if _, _, rows := s.smallest(); least == 0 || 2*int64(rows)+variantWork >= least {
		return least == 0, true
	}
	out, task, matches := s.Out, s.Task, s.Matches
	s.OnlyNew, s.Distinct = true, false
	s.NextVariant()
	s.Limit(least)
	s.ReduceAfter(math.MaxInt64)
	s.held.Begin(&s.Worker)
	takeBack := s.Profile.Save(&s.Worker)
	result := s.Solve(s.root)
	s.Out.Flush()
	s.Limit(math.MaxInt64)
	if s.Out, s.Task = out, task; result != exec.Stopped {
		s.held.WriteTo(&s.Out)
	} else if s.Matches <= s.Most {
		s.Matches = matches
		takeBack()
		return false, false
	}
	return true, result != exec.Stopped
}

// manyRows is the number of new rows from which they lead only if no atom has fewer.
const manyRows = 1 << 13

// pass runs the present variant, whose new rows are those of a choice. Without one, it finds all matches.
func (s *searcher) pass(part *plan.Part, delta *plan.Choice) exec.Outcome {
	// deltaBias is how many times more new rows than rows of another atom still lead, since they are the likelier to
	// lead nowhere. Many give way to fewer old ones, whose partners are then at the head of their chains.
	const deltaBias = 8
	s.NextVariant()
	if s.ReduceAfter(s.patience()); len(s.root.Parts) == 0 || s.root == s.Plan.Built(true) {
		return s.Solve(s.root) // a costly call may have to go first
	}
	_, slots := s.State()
	if delta != nil {
		if rows := min(slots[delta.Slot].Count, s.Size(delta.Item)); rows <= deltaBias {
			return s.lead(part, delta)
		} else if _, _, least := s.smallest(); rows < manyRows && rows <= deltaBias*least || rows == least {
			return s.lead(part, delta)
		}
	}
	part, delta, _ = s.smallest()
	return s.lead(part, delta)
}
