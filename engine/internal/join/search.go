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
func (s *searcher) search(of *Search, request Request, sink Sink, owner *exec.Owner) {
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
	run := func() bool {
		if !s.reduction.done {
			s.priceReduction()
		}
		return s.passes(whole) || s.reduction.empty
	}
	s.reduction.done = false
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
		return s.pass(nil) != exec.Stopped
	}
	if done, ok := s.passAtOnce(); done {
		return ok
	}
	for i := range s.root.Leaders { // any other atom is a step of the root, and has an old row
		l := &s.root.Leaders[i]
		if t := s.Views.Atoms[l.Item]; t.Old == t.All {
			continue
		}
		if s.Delta = l.Item; (!s.Distinct || !l.Covered) && s.Restrict(l.Item, s.Candidates(l.Choice)).Count > 0 {
			result := s.pass(l)
			if result == exec.Stopped {
				return false
			}
			if s.reduction.empty || result == exec.Matched && s.Distinct && len(s.Plan.Query.Outputs) == 0 {
				break
			}
		}
		if s.Views.Atoms[l.Item].Old == 0 {
			break
		}
	}
	return true
}

// rowsOf bounds the number of an atom's candidates in the present variant.
func (s *searcher) rowsOf(l *plan.Leader) uint32 {
	return min(s.Candidates(l.Choice).Count, s.Size(l.Item))
}

// passAtOnce tries to replace all the variants by one pass over all rows, which leaves out the old matches. That is far cheaper
// if one atom has few rows and the others many new ones, as in a large pattern. It gives up once it has cost as much as the variants must.
func (s *searcher) passAtOnce() (done, ok bool) {
	const variantWork, mostWork = 4, 1 << 15
	least, fewest := int64(0), uint32(math.MaxUint32)
	for _, l := range s.root.Leaders {
		t, rows := s.Views.Atoms[l.Item], s.Candidates(l.Choice).Count
		if fewest = min(fewest, rows); t.All > t.Old {
			least += variantWork + int64(min(t.All-t.Old, rows))
		}
	}
	if least = min(least, mostWork); 2*int64(fewest)+variantWork >= least {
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

// pass runs the present variant, whose new rows are those of an atom. Without one, it finds all matches.
func (s *searcher) pass(delta *plan.Leader) exec.Outcome {
	// deltaBias is how many times more new rows than rows of another atom still lead, since they are the likelier to
	// lead nowhere. Many give way to fewer old ones, whose partners are then at the head of their chains.
	const deltaBias = 8
	s.NextVariant()
	if s.ReduceAfter(s.reduction.patience); len(s.root.Parts) == 0 || s.root == s.Plan.Built(true) {
		return s.Solve(s.root) // a costly call may have to go first
	}
	rows := uint32(math.MaxUint32)
	if delta != nil {
		rows = s.rowsOf(delta)
	}
	best, least := delta, rows
	for i := 0; i < len(s.root.Leaders) && rows > deltaBias; i++ {
		if l := &s.root.Leaders[i]; s.rowsOf(l) < least {
			best, least = l, s.rowsOf(l)
		}
	}
	if rows < manyRows && rows <= deltaBias*least {
		best = delta
	}
	return s.lead(best)
}
