package join

import (
	"math"

	"github.com/egglogd/egglogd/engine/internal/crew"
	"github.com/egglogd/egglogd/engine/internal/join/exec"
	"github.com/egglogd/egglogd/engine/internal/join/plan"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// The candidates of the atom that leads a pass are tried in pieces. Between two pieces the search may reduce its views.
// At first the pieces share their memos. If those turn out not to pay, each further piece starts with empty ones, and
// so a helper can do it. Where the pieces begin and end depends only on the work of earlier ones, never on who does them.

const (
	// pieceWork is about the work of a piece.
	pieceWork = 1 << 12
	// trialShare is the part of the candidates after which it is decided whether the memos pay.
	trialShare = 16
)

// leader is the atom that leads a pass.
type leader struct {
	*plan.Leader
	rest exec.Cursor
	// outcome is that of the pieces so far, and over says that no other is wanted.
	outcome exec.Outcome
	over    bool
}

func (l *leader) note(outcome exec.Outcome, more bool) {
	if l.over = !more; outcome != exec.Exhausted {
		l.outcome = outcome
	}
}

// lead runs a pass.
func (s *searcher) lead(first *plan.Leader) exec.Outcome {
	firstRows := uint32(s.grain(8))
	l := leader{Leader: first, rest: s.Cursor(first.Choice), outcome: exec.Exhausted}
	if l.rest.Count <= firstRows && s.Work < pieceWork {
		outcome, _ := s.Lead(s.root, first, l.rest)
		return outcome
	}
	trial, grain := l.rest.Count-l.rest.Count/trialShare, int64(s.grain(pieceWork))
	for rows, began := int64(firstRows), s.Work; !l.over; {
		before, left := s.Work, l.rest.Count
		if s.Heavy = s.Work > s.Rows; s.Work-began < grain || s.Plan.Memoizes && (l.rest.Count > trial || s.MemoPays()) {
			s.runPiece(&l, s.Cut(&l.rest, l.Item, uint32(rows)))
		} else {
			s.runWave(&l, uint32(rows))
		}
		if done := int64(left - l.rest.Count); done > 0 {
			rows = min(max(done*grain/max(s.Work-before, 1), 1), 8*rows, pieceWork)
		}
		if !l.over && s.reductionIsDue() && !s.reduce() {
			break
		}
	}
	return l.outcome
}

// grain is the given amount of work. In tests it is far less, but whether there are helpers never matters.
func (s *searcher) grain(work int) int { return s.crew.Grain(work) }

func (s *searcher) runPiece(l *leader, piece exec.Cursor) {
	if l.over = piece.Count == 0; l.over {
		return
	}
	s.ReduceAfter(s.reduction.patience)
	if l.note(s.Lead(s.root, l.Leader, piece)); s.Profile != nil && !l.over && l.rest.Count > 0 {
		s.Profile.Resume()
	}
}

// runWave runs some pieces of so many rows, each with empty memos, until those of one pay.
func (s *searcher) runWave(l *leader, rows uint32) {
	var pieces, rests [crew.WaveTasks]exec.Cursor
	rest, count := l.rest, 0
	for ; count < crew.WaveTasks && (count == 0 || pieces[count-1].Count == rows); count++ {
		pieces[count] = s.Cut(&rest, l.Item, rows)
		rests[count] = rest
	}
	offered := s.joiner != nil && count > 2 && s.Profile == nil && s.joiner.offerPieces(*l, pieces[:count])
	if offered {
		defer s.joiner.endPieces()
	}
	for i, reduced := 0, s.reduction.done; i < count && !l.over && reduced == s.reduction.done; i++ {
		l.rest = rests[i]
		s.Deduct(exec.BetweenPieces)
		if s.Forget(); offered {
			if done := s.joiner.awaitPiece(i); done != nil && s.Matches+done.Matches <= s.Most {
				s.Adopt(&done.Worker)
				done.result.WriteTo(&s.Out)
				l.note(done.outcome, done.more)
				s.Forget()
				continue
			}
		}
		if s.runPiece(l, pieces[i]); s.MemoPays() {
			return
		}
	}
}

// reduction is what a search knows about reducing its views, which it does once at most.
type reduction struct {
	// price is the waste that pays for it, and patience the work after which even a single piece has it done.
	price, patience int64
	// projects says that it would also drop rows that differ only in cells that nothing reads.
	projects bool
	// empty says that it has left an atom without rows.
	done, empty bool
}

// priceReduction begins what is known of it.
func (s *searcher) priceReduction() {
	const rowPrice = 3
	r := reduction{price: int64(s.grain(pieceWork/4)) + rowPrice*s.Rows, patience: math.MaxInt64, projects: s.Distinct && s.Plan.Projects}
	if s.reduction = r; s.Plan.Memoizes {
		s.reduction.patience = max(r.price, int64(s.grain(4*pieceWork)))
	}
}

// reductionIsDue reports whether the search has wasted enough work to pay for a reduction.
func (s *searcher) reductionIsDue() bool {
	// Rows that differ only in cells that nothing reads make matches as well as waste.
	r := &s.reduction
	return !r.done && s.Work-2*s.Matches*int64(value.FromBool(!r.projects)) > r.price
}

// reduce reduces the views, and reports whether the query may still have a match.
func (s *searcher) reduce() bool {
	if s.joiner == nil {
		panic(exec.Abandoned)
	}
	s.joiner.Exclude()
	regs, _ := s.State()
	s.reduction.done, s.reduction.patience = true, math.MaxInt64
	s.reduction.empty = s.Views.Reduce(&s.joiner.Env, regs, s.reduction.projects) && !s.Recount(s.root)
	return !s.reduction.empty
}
