package saturate

import (
	"cmp"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// ReportLevel says how much a request wants to know of what its rules did.
type ReportLevel uint8

// The levels, in the order of engine.ReportLevel.
const (
	ReportSummary ReportLevel = iota
	ReportRules
	ReportJoins
)

// timeline holds the sizes after evenly spaced iterations. When it is full, the spacing doubles.
type timeline struct {
	samples []output.IterationFigures
	// spacing is the base-2 logarithm of the distance between samples.
	spacing uint8
	// last is the latest whole iteration at the end of a schedule, and stopped is the one that a limit ended.
	last, stopped output.IterationFigures
	// classes is the count that was made at the database's version countedAt-1.
	classes   int64
	countedAt uint64
}

const maxSamples = 128

// measure describes the database after the latest whole iteration.
func (r *Runner) measure() output.IterationFigures {
	t := &r.timeline
	if version := r.db.Version() + 1; t.countedAt != version {
		t.classes = int64(r.db.CountClasses())
		t.countedAt = version
	}
	return output.IterationFigures{Number: r.Iterations, Rows: int64(r.db.Rows()), Classes: t.classes}
}

// sample notes the sizes after an iteration, if it is due.
func (r *Runner) sample() {
	t := &r.timeline
	skipped := func(number int64) bool { return number&(1<<t.spacing-1) != 0 }
	if len(t.samples) == maxSamples && !skipped(r.Iterations) {
		t.spacing++
		t.samples = slices.DeleteFunc(t.samples, func(s output.IterationFigures) bool { return skipped(s.Number) })
	}
	if !skipped(r.Iterations) {
		t.samples = append(t.samples, r.measure())
	}
}

// Timeline gives the sizes after the sampled iterations, the last whole one and a stopped one.
func (r *Runner) Timeline() []output.IterationFigures {
	t := &r.timeline
	list := slices.Clip(t.samples)
	if t.last.Number > 0 && (len(list) == 0 || list[len(list)-1].Number < t.last.Number) {
		list = append(list, t.last)
	}
	if t.stopped.Stopped {
		// A final schedule may have had iterations after it.
		at, _ := slices.BinarySearchFunc(list, t.stopped.Number, func(s output.IterationFigures, number int64) int { return cmp.Compare(s.Number, number) })
		list = slices.Insert(slices.Clip(list), at, t.stopped)
	}
	return list
}

// reportBytes is what a rule takes in a report, which is made when the request can no longer fail.
const reportBytes = 384

// enterAll gives every rule an entry, so that the report shows those that never run too.
func (r *Runner) enterAll() {
	r.db.Budget.Spend(len(r.catalog.Rules))
	for _, rule := range r.catalog.Rules {
		if r.rules.states[rule.ID].savedIn != r.journal {
			r.journal.mem.Charge(reportBytes + len(rule.At.Source.Name))
			r.rules.enter(r.journal, rule)
		}
	}
}

// review completes the report after a schedule that began when some iterations had run.
func (r *Runner) review(iterationsBefore int64) {
	if r.Iterations > iterationsBefore {
		r.timeline.last = r.measure()
	}
	for _, rule := range r.catalog.Rules {
		entry, atoms := &r.journal.entries[r.rules.states[rule.ID].entry], rule.Query.Atoms
		if entry.EmptyTable = ""; entry.Matches > 0 {
			continue
		}
		r.db.Budget.Spend(1 + len(atoms))
		if i := slices.IndexFunc(atoms, func(a types.Atom) bool { return r.db.Tables[a.Table].Live() == 0 }); i >= 0 {
			entry.EmptyTable = r.db.Tables[atoms[i].Table].Name
		}
	}
}

// saturated reports whether each step of a schedule has run on the database as it now is, with no rule held back, and changed nothing.
func (s *schedule) saturated(version uint64) bool {
	if s.ruleset != nil {
		return s.idleAt == version+1 && !s.heldBack
	}
	for i := range s.steps {
		if step := &s.steps[i]; step.Kind != syntax.Bind && step.Kind != syntax.Perform && !step.saturated(version) {
			return false
		}
	}
	return len(s.steps) > 0
}
