package join

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/crew"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/join/exec"
)

// Helpers run tasks ahead of the request's own goroutine, and keep the matches in buffers. That goroutine goes through
// the tasks in order. It passes on the matches of those that are done, and runs the others itself. A helper changes
// nothing: it abandons a task that would build an index or a plan, intern a value, or take long.

// speculation is some tasks that helpers may do.
type speculation struct {
	crew.Wave
	tasks []*task
}

type task struct {
	searcher
	// outcome and more are what leading a piece has returned.
	outcome exec.Outcome
	more    bool
}

// offer lets helpers begin some tasks.
func (s *speculation) offer(c *crew.Crew, count int, do func(i int, t *task)) {
	s.tasks = slices.Grow(s.tasks, count)[:count]
	for i := range s.tasks {
		if s.tasks[i] == nil {
			s.tasks[i] = new(task)
		}
		s.tasks[i].crew = c
	}
	s.Offer(c, count, func(i int) bool { return fault.Catch(func() { do(i, s.tasks[i]) }) == nil })
}

// end withdraws the tasks for good.
func (s *speculation) end(b *budget.Budget) {
	s.Withdraw()
	for _, t := range s.tasks {
		t.end(b)
	}
	s.Wave, s.tasks = crew.Wave{}, s.tasks[:0]
}

// mostSpeculatedRoom bounds the registers and slots of a query that helpers work on, since each task has its own.
const mostSpeculatedRoom = 1 << 12

func (s *Search) smallEnough() bool { return s.query.Regs+int(s.plan.Slots) <= mostSpeculatedRoom }

// offerPieces offers some pieces of the present pass, and reports whether there can be a helper.
func (j *Joiner) offerPieces(l leader, pieces []exec.Cursor) bool {
	own := &j.own
	regs, slots := own.State()
	if j.Env.Budget.Crew == nil || j.alone || len(regs)+len(slots) > mostSpeculatedRoom {
		return false
	}
	job, root, counts, patience := own.Task, own.root, own.Out.Sink == nil, own.reduction.patience
	regs, slots, pieces = slices.Clone(regs), slices.Clone(slots), slices.Clone(pieces)
	own.Views.Share(true)
	j.pieces.offer(j.Env.Budget.Crew, len(pieces), func(i int, t *task) {
		if t.Follow(job, regs, slots); !counts {
			t.result.Begin(&t.Worker)
		} else {
			t.result = exec.Buffer{}
		}
		t.ReduceAfter(patience)
		t.outcome, t.more = t.Lead(root, l.Leader, pieces[i])
		if t.Out.Flush(); pieces[i].Count == 0 || t.MemoPays() {
			panic(exec.Abandoned)
		}
	})
	return true
}

// awaitPiece returns a piece if a helper has done it, and otherwise nil.
func (j *Joiner) awaitPiece(i int) *task {
	if j.own.Views.Share(true); !j.pieces.Await(i) { // the piece before may have looked up keys in another table
		return nil
	}
	return j.pieces.tasks[i]
}

func (j *Joiner) endPieces() {
	if j.pieces.end(j.Env.Budget); len(j.ahead) == 0 {
		j.own.Views.Share(false)
	}
}

// Turn is a search that is about to run.
type Turn struct {
	Search  *Search
	Request Request
}

// The work of its last search, within which a search is worth a helper's while, and that of all such searches together.
const leastOffered, mostOffered, leastWave = 64, exec.MostSpeculated / 2, 1 << 12

// shyness is that of a search that a helper has given up. It has most often needed an index extended, and will again.
const shyness = 16

// Foresee offers helpers some searches that will be asked for in this order, though any of them may be left out.
// It returns the number of turns that it has dealt with. Rest must follow before the rows that queries see change.
func (j *Joiner) Foresee(turns []Turn) (seen int) {
	j.Rest()
	b, work := j.Env.Budget, int64(0)
	if b.Crew == nil {
		return len(turns)
	}
	for ; seen < len(turns) && len(j.ahead) < crew.WaveTasks; seen++ {
		t := turns[seen]
		if t.Search.shy > 0 {
			t.Search.shy--
			continue
		}
		if s := t.Search; s.planned() && s.smallEnough() && int64(b.Grain(leastOffered)) <= s.work && s.work <= mostOffered &&
			s.plan.Estimates == nil && !s.query.Nests && t.Request.Profile == nil && (!t.Request.Limited || t.Request.Most <= mostHeld) {
			j.ahead, work = append(j.ahead, t), work+s.work
		}
	}
	if len(j.ahead) < 2 || work < int64(b.Grain(leastWave)) {
		j.ahead = j.ahead[:0]
		return seen
	}
	var open [crew.WaveTasks]bool
	for i, t := range j.ahead {
		open[i] = t.Search.open(t.Request.Since)
		t.Search.views.Share(true)
	}
	j.rules.offer(b.Crew, len(j.ahead), func(i int, t *task) {
		if !open[i] {
			panic(exec.Abandoned)
		}
		s := j.ahead[i].Search
		s.shy = b.Grain(shyness)
		t.search(s, j.ahead[i].Request, nil, nil)
		s.shy = 0
	})
	return seen
}

// runSpeculated is Run for a search that a helper has done, and reports whether one has.
func (j *Joiner) runSpeculated(s *Search, request Request, sink Sink) (matches int64, ok bool) {
	i := slices.IndexFunc(j.ahead, func(t Turn) bool { return t.Search == s })
	if i < 0 || !j.rules.Await(i) {
		return 0, false
	}
	done := j.rules.tasks[i]
	done.Pay(j.Env.Budget)
	if out := (exec.Writer{Sink: sink}); !request.Limited || done.Matches <= request.Most {
		done.result.WriteTo(&out)
		out.Flush()
	}
	s.work = done.Work
	j.Env.Budget.Deduct(done.Work)
	return done.Matches, true
}

// Rest ends what Foresee has begun.
func (j *Joiner) Rest() {
	if len(j.ahead) == 0 {
		return
	}
	ahead := j.ahead
	defer func() {
		for _, t := range ahead {
			t.Search.views.Share(false)
			t.Search.views.Close()
		}
		clear(ahead)
		j.ahead = ahead[:0]
	}()
	j.rules.end(j.Env.Budget)
}
