package interp

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/deadline"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/saturate"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// standby extracts now and then while rules run under a deadline, so that there
// is an answer even if the last extraction cannot end in time.
type standby struct {
	state  *state.State
	plan   *deadline.Plan
	runner *saturate.Runner
	sink   *sink

	questions []*question
	// looking suspends the limits on saturation: if one is reached meanwhile, this is the extraction that would follow.
	looking bool
	// outdated says that an answer from before the last change has been given.
	outdated bool
}

// question is an extraction that will be wanted after saturation.
type question struct {
	// command is the one that will ask it, if any.
	command syntax.Command
	// look extracts from the database as it is, and leaves it so.
	look func(mem *budget.Account) *output.Extraction
	// rough says that look takes less care than the last extraction does.
	rough bool

	// kept is the latest answer, or nil. It is charged to mem, and is that of the database's given version.
	kept       *output.Extraction
	mem        *budget.Account
	version    uint64
	iterations int64
}

// expect replaces the questions by those of a schedule that is about to run.
func (s *standby) expect(questions ...*question) {
	if len(questions) > 0 && questions[0].command != nil && s.asked(questions[0].command) != nil {
		return // an earlier schedule has led to the same ones
	}
	s.close()
	if s.questions = questions; s.plan.Near() {
		s.look()
	}
}

// asked returns a command's question, or nil.
func (s *standby) asked(command syntax.Command) *question {
	for _, q := range s.questions {
		if q.command == command {
			return q
		}
	}
	return nil
}

func (s *standby) close() {
	for _, q := range s.questions {
		q.forget()
	}
	s.questions = nil
}

func (q *question) forget() {
	if q.mem != nil {
		q.mem.Close()
	}
	q.kept, q.mem = nil, nil
}

// checkTime stops saturation once the rest of the time is needed for answering.
func (s *standby) checkTime() {
	if s.plan != nil && s.plan.MustStop(time.Now(), s.state.DB.Rows()) {
		fault.Raise(fault.Time, fault.Pos{}, "out of time")
	}
}

// iterated is told of each iteration that has changed the database.
func (s *standby) iterated() {
	if s.plan != nil && s.plan.Iterated(time.Now(), s.state.DB.Rows()) {
		s.look()
	}
}

func (s *standby) look() {
	if len(s.questions) == 0 {
		return
	}
	d, start := s.state.DB, time.Now()
	maxRows := d.MaxRows
	d.MaxRows, s.looking = math.MaxInt, true
	defer func() { d.MaxRows, s.looking = maxRows, false }()
	for _, q := range s.questions {
		mem := d.Budget.Open()
		var found *output.Extraction
		// If the failure lasts, the last extraction will report it.
		if d.Budget.Try(s.plan.End(d.Rows()), func() { found = q.look(mem) }) != nil {
			s.state.Reader.Forget()
			mem.Close()
			continue
		}
		q.forget()
		q.kept, q.mem, q.version, q.iterations = found, mem, d.Version(), s.runner.Iterations
	}
	s.state.Reader.Forget()
	now := time.Now()
	s.plan.Looked(now, now.Sub(start), d.Rows())
}

// answer runs the last extraction of a question, which may be nil, unless the kept answer is
// as good or the time runs out. The answer is charged to mem.
func (s *standby) answer(q *question, mem *budget.Account, extract func(*budget.Account) *output.Extraction) (out *output.Extraction) {
	s.questions = slices.DeleteFunc(s.questions, func(other *question) bool { return other == q })
	if q == nil || q.kept == nil {
		return extract(mem)
	}
	d, held := s.state.DB, mem.Held()
	defer q.forget()
	if q.rough || q.version != d.Version() {
		failure := d.Budget.Try(s.plan.End(d.Rows()), func() { out = extract(mem) })
		if failure == nil {
			return out
		} else if failure.Kind != fault.Time {
			panic(failure)
		}
		s.state.Reader.Forget()
		mem.Refund(mem.Held() - held)
		s.outdated = s.outdated || q.version != d.Version()
		s.reportFallback(q)
	}
	size := q.mem.Held()
	q.mem.Close()
	mem.Charge(size)
	return q.kept
}

func (s *standby) reportFallback(q *question) {
	if s.runner.Stop == saturate.Completed {
		s.runner.Stop, s.runner.Saturated = saturate.TimeLimit, false
	}
	if q.iterations < s.runner.Iterations {
		s.sink.warn(fault.Pos{}, fmt.Sprintf("there was no time to extract after all %d iterations, so these are the best terms after %d",
			s.runner.Iterations, q.iterations))
	}
}
