package join

import (
	"slices"
	"sync/atomic"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/crew"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/join/exec"
	"github.com/egglogd/egglogd/engine/internal/join/view"
)

// Helpers run tasks ahead of the request's own goroutine, and keep the matches in buffers. That goroutine goes through
// the tasks in order. It passes on the matches of those that are done, and runs the others itself. A helper changes
// nothing: it abandons a task that would build an index or a plan, intern a value, or take long.

// waveTasks is the number of tasks that are on offer at a time.
const waveTasks = 24

// speculation is some tasks that helpers may do.
type speculation struct {
	tasks [waveTasks]*task
	count int
	do    func(i int, t *task)
	// views, if it is set, may be asked for further keys between two offers.
	views *view.Views

	budget *budget.Budget
	job    *crew.Job
}

type task struct {
	searcher
	state atomic.Int32
	// outcome and more are what leading a piece has returned.
	outcome exec.Outcome
	more    bool
}

// The states of a task.
const (
	waiting = iota
	running
	finished
	// left says that the task is for the request's own goroutine.
	left
)

// offer lets helpers begin some tasks.
func (s *speculation) offer(b *budget.Budget, count int, do func(i int, t *task)) {
	s.budget, s.count, s.do = b, count, do
	for i := range count {
		if s.tasks[i] == nil {
			s.tasks[i] = new(task)
		}
		s.tasks[i].crew = b.Crew
		s.tasks[i].state.Store(waiting)
	}
	s.job = b.Crew.Offer(count, s.run)
}

func (s *speculation) run(i int) {
	t, state := s.tasks[i], int32(left)
	if !t.state.CompareAndSwap(waiting, running) {
		return
	}
	defer func() { t.state.Store(state) }()
	if fault.Catch(func() { s.do(i, t) }) == nil {
		state = finished
	}
}

// await returns a task if a helper has done it, and otherwise nil. While a helper is at it, it does later ones.
func (s *speculation) await(i int) *task {
	t := s.tasks[i]
	if s.job == nil && i+2 < s.count {
		s.views.Share(true)
		s.job = s.budget.Crew.Offer(s.count, s.run)
	}
	if t.state.CompareAndSwap(waiting, left) {
		return nil
	}
	if s.job != nil {
		s.job.Await(func() bool { return t.state.Load() != running })
	}
	if t.state.Load() != finished {
		return nil
	}
	return t
}

// withdraw returns once no helper is at a task. The next await offers those that are left.
func (s *speculation) withdraw() {
	if job := s.job; job != nil {
		s.job = nil
		job.Close()
	}
}

// end withdraws the tasks for good.
func (s *speculation) end() {
	s.withdraw()
	for _, t := range s.tasks[:s.count] {
		t.end(s.budget)
	}
	s.count, s.do, s.views, s.budget = 0, nil, nil, nil
}

// mostSpeculatedRoom bounds the registers and slots of a query that helpers work on, since each task has its own.
const mostSpeculatedRoom = 1 << 12

func (s *Search) smallEnough() bool { return s.query.Regs+int(s.plan.Slots) <= mostSpeculatedRoom }

// offerPieces offers some pieces of the present pass, unless there can be no helper.
func (j *Joiner) offerPieces(l leader, pieces []exec.Cursor) *speculation {
	own := &j.own
	regs, slots := own.State()
	if j.env.Budget.Crew == nil || len(regs)+len(slots) > mostSpeculatedRoom {
		return nil
	}
	job, root, counts, patience := own.Task, own.root, own.Out.Sink == nil, own.patience()
	regs, slots, pieces = slices.Clone(regs), slices.Clone(slots), slices.Clone(pieces)
	j.pieces.views = own.Views
	own.Views.Share(true)
	j.pieces.offer(j.env.Budget, len(pieces), func(i int, t *task) {
		if t.Follow(job, regs, slots); !counts {
			t.result.Begin(&t.Worker)
		} else {
			t.result = exec.Buffer{}
		}
		t.ReduceAfter(patience)
		t.outcome, t.more = t.Lead(root, l.part, l.Choice, pieces[i])
		if t.Out.Flush(); pieces[i].Count == 0 || t.MemoPays() {
			panic(exec.Abandoned)
		}
	})
	return &j.pieces
}

func (j *Joiner) endPieces() {
	if j.pieces.end(); j.rules.count == 0 {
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

// Foresee offers helpers some searches that will be asked for in this order, though any of them may be left out.
// It returns the number of turns that it has dealt with. Rest must follow before the rows that queries see change.
func (j *Joiner) Foresee(turns []Turn) (seen int) {
	j.Rest()
	b, work := j.env.Budget, int64(0)
	if b.Crew == nil {
		return len(turns)
	}
	for ; seen < len(turns) && len(j.ahead) < waveTasks; seen++ {
		t := turns[seen]
		if s := t.Search; s.planned() && s.smallEnough() && int64(b.Grain(leastOffered)) <= s.work && s.work <= mostOffered &&
			s.plan.Estimates == nil && t.Request.Profile == nil && (!t.Request.Limited || t.Request.Most <= mostHeld) {
			j.ahead, work = append(j.ahead, t), work+s.work
		}
	}
	if len(j.ahead) < 2 || work < int64(b.Grain(leastWave)) {
		j.ahead = j.ahead[:0]
		return seen
	}
	var open [waveTasks]bool
	for i, t := range j.ahead {
		open[i] = t.Search.open(t.Request.Since)
		t.Search.views.Share(true)
	}
	j.rules.offer(b, len(j.ahead), func(i int, t *task) {
		if !open[i] {
			panic(exec.Abandoned)
		}
		t.search(j.ahead[i].Search, j.ahead[i].Request, nil, nil)
	})
	return seen
}

// runSpeculated is Run for a search that a helper has done, and reports whether one has.
func (j *Joiner) runSpeculated(s *Search, request Request, sink Sink) (matches int64, ok bool) {
	i := slices.IndexFunc(j.ahead, func(t Turn) bool { return t.Search == s })
	if i < 0 {
		return 0, false
	}
	done := j.rules.await(i)
	if done == nil {
		return 0, false
	}
	j.env.Budget.Spend(int(done.Steps()))
	if out := (exec.Writer{Sink: sink}); !request.Limited || done.Matches <= request.Most {
		done.result.WriteTo(&out)
		out.Flush()
	}
	s.work = done.Work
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
	j.rules.end()
}
