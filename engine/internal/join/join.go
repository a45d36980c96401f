// Package join finds the matches of queries.
//
// Its subpackages say what to do at each point of a search (plan), hold the rows that it reads (view), and do it
// (exec). This package divides a search into semi-naive variants and those into pieces, and shares them among processors.
//
// The matches and their order depend only on the live rows and on their order. They depend on no index or plan that happens to
// exist, nor on free memory or the number of processors.
package join

import (
	"sync"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/join/exec"
	"github.com/egglogd/egglogd/engine/internal/join/plan"
	"github.com/egglogd/egglogd/engine/internal/join/view"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/subquery"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

type (
	// Sink takes matches in batches.
	Sink = exec.Sink
	// Room is that of one batch.
	Room = exec.Room
	// Profile says where the work of searches goes.
	Profile = exec.Profile
)

// NewProfile returns an empty profile.
var NewProfile = exec.NewProfile

// Request says which matches of a query are wanted. The zero value wants all.
type Request struct {
	// Since, unless it is zero, leaves out the matches that have no row of that epoch or a later one.
	Since db.Epoch
	// Witness lists registers whose values the sink wants too. They are any one way in which the outputs come about.
	Witness []types.Reg
	// Limited says that the sink is to get no match if there are more than Most, counting those with the same outputs.
	Limited bool
	Most    int64
	// Profile, if it is set, is told where the work goes.
	Profile *Profile
	// Alone keeps helpers out of the search.
	Alone bool
}

// Search runs one query against one database, and keeps the plan that grows from doing so.
type Search struct {
	db    *db.DB
	query *types.Query
	mem   *budget.Account
	plan  *plan.Plan
	views *view.Views
	// subqueries outlast the plan.
	subqueries subquery.Operators
	// consts has the query's constants as they were when the views were opened.
	consts []value.Value
	// work is that of the last search.
	work int64
	// shy is the number of searches that are not to be offered, since a helper has had to give one up.
	shy int
}

// New prepares a search. It must be closed.
func New(d *db.DB, q *types.Query) *Search { return &Search{db: d, query: q, mem: d.Budget.Open()} }

// Close refunds the search's memory.
func (s *Search) Close() {
	s.mem.Close()
	s.subqueries.Close()
	s.plan, s.views = nil, nil
}

// maxPlanBytes is the size beyond which a plan is started afresh.
const maxPlanBytes = 4 << 20

func (s *Search) planned() bool { return s.plan != nil && s.mem.Held() <= maxPlanBytes }

func (s *Search) prepare() {
	s.plan = nil
	s.mem.Close()
	p := plan.New(subquery.Bind(&s.subqueries, s.db, s.query, New), s.mem)
	s.views, s.consts = view.New(s.db, p, s.mem), budget.Make[value.Value](s.mem, len(s.query.Consts))
	s.plan = p
}

// open opens the views, and reports whether there may be a match. They must be closed either way.
func (s *Search) open(since db.Epoch) bool {
	for i, c := range s.query.Consts {
		s.consts[i] = c.In(s.db.Values)
	}
	s.subqueries.Open()
	return !s.query.Never && s.views.Open(since)
}

// Joiner runs searches, one at a time. It keeps their working room.
type Joiner struct {
	exec.Owner
	own searcher
	// rules and pieces are the work that helpers may do: the searches to come, and the rest of the present one.
	rules, pieces speculation
	ahead         []Turn
	alone         bool
}

// Run gives a sink the wanted matches, and returns their number. A nil sink only counts. If there are
// more than the request allows, it returns a greater number than that.
func (j *Joiner) Run(s *Search, request Request, sink Sink) int64 {
	if matches, ok := j.runSpeculated(s, request, sink); ok {
		return matches
	}
	if !s.planned() {
		s.prepare()
	}
	defer j.end(s)
	if j.Env.Access = s.query.Access; !s.open(request.Since) {
		return 0
	}
	j.own.crew, j.alone = j.Env.Budget.Crew, request.Alone
	j.own.search(s, request, sink, &j.Owner)
	s.work = j.own.Work
	j.own.Deduct(0)
	return j.own.Matches
}

// end is for a search that has ended, or has been stopped.
func (j *Joiner) end(s *Search) {
	if j.own.Profile != nil {
		j.own.Profile.End(&j.own.Worker)
	}
	j.own.end(j.Env.Budget)
	s.views.Close()
	s.subqueries.Rest()
}

// joiners are those that nobody is using. Their room belongs to the process, as a goroutine's stack does.
var joiners = sync.Pool{New: func() any {
	j := new(Joiner)
	j.own.joiner, j.Exclude, j.Reduce = j, j.pieces.Withdraw, j.own.reduce
	return j
}}

// Borrow returns a joiner for a database. Return must follow.
func Borrow(d *db.DB) *Joiner {
	j := joiners.Get().(*Joiner)
	j.Env = prim.NewEnv(d, 0)
	return j
}

// Return ends the use of a joiner.
func (j *Joiner) Return() {
	j.Rest()
	j.Env, j.OnDrop = prim.Env{}, nil
	joiners.Put(j)
}
