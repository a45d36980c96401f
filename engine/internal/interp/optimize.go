package interp

import (
	"cmp"
	"sync"
	"time"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/ingest"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/readout"
	"github.com/egglogd/egglogd/engine/internal/relate"
	"github.com/egglogd/egglogd/engine/internal/saturate"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// Optimization is what Optimize takes beyond Extract; engine.OptimizeRequest describes the fields.
type Optimization struct {
	Schedule, FinalSchedule string
	Rows                    []ingest.Row
	Report                  []string
	OnSaturated             func()
}

// Optimized is what Optimize gives beyond Extract; engine.Answer describes the fields.
type Optimized struct {
	Explanations    []*output.Explanation
	InputCosts      []uint64
	SharedInputCost uint64
	Origins         [][]term.ID
	Reported        []relate.Reported
	FinalStop       saturate.Stop
	RulesDigest     string
	Reproducible    bool
}

// Optimize is Extract after a schedule has run. Its Stats have the rows and memory that saturation ended with.
func (in *Interpreter) Optimize(call Call, wanted Wanted, how Optimization) (Answer, error) {
	if deadline, ok := call.Context.Deadline(); ok && (call.Deadline.IsZero() || deadline.Before(call.Deadline)) {
		call.Deadline = deadline
	}
	o := optimizer{Optimization: how}
	answer, err := in.answer(call, wanted, func(r *request, x *extraction) *output.Extraction {
		// A warning that a session gives only once must not depend on the calls before this one.
		defer r.state.Catalog.Provisionally()()
		o.request, o.extraction, x.mostSteps = r, x, call.Limits.Steps
		return o.run()
	})
	if err == nil {
		answer.Stats.Rows, answer.Stats.Memory, answer.Optimized = o.rows, o.memory, o.Optimized
	}
	return answer, err
}

// optimizer is one call of Optimize.
type optimizer struct {
	Optimization
	Optimized
	request    *request
	extraction *extraction
	// rows and memory are those at the end of saturation.
	rows, memory int64
}

func (o *optimizer) run() *output.Extraction {
	r, x, s := o.request, o.extraction, o.request.state
	shortages := s.Budget.Shortages
	input := relate.NewInput(relate.Parts{DB: s.DB, Catalog: s.Catalog, Machine: s.Machine, Reader: s.Reader}, r.held)
	x.roots = addInput(s, x.Terms, o.Rows, input, r.held)
	tables, follow := relate.Tables(s.Catalog, o.Report, r.held), o.prepareSchedules()
	holdRoots(s, x.roots)
	s.Open() // the input's values stay where they are
	input.Complete(x.costs, o.try)

	var sent *output.Extraction
	if x.Sharing {
		sent = x.roughly(r.held)
	}
	q := &question{rough: x.Sharing}
	q.look = func(mem *budget.Account) *output.Extraction {
		followRoots(s, x.roots)
		x.start = cmp.Or(q.kept, sent)
		return x.meanwhile(mem)
	}
	if x.Sharing && x.mostSteps == 0 {
		r.standby.plan.LookWhileSmall()
	}
	r.standby.expect(q)
	follow()

	followRoots(s, x.roots)
	// What is kept depends on the clock, so it may count only if the clock has stopped the rules anyway.
	if x.start = sent; o.outOfTime() && q.kept != nil {
		x.start = q.kept
	}
	best := r.standby.answer(q, r.held, x.carefully)
	x.requireTerms(best)
	o.reportFinal()
	var mistake *fault.Error
	o.InputCosts, o.SharedInputCost, mistake = input.Costs(x.costs, x.Sharing)
	o.warnOfInputCost(mistake)
	o.Origins, o.Reported = input.Relate(best.DAG, tables, x.costs)
	if s.DB.History != nil {
		o.Explanations = explainResults(s, r.standby.plan, x.roots, best, &r.sink)
	}
	o.RulesDigest, o.Reproducible = s.RulesDigest(), s.Budget.Shortages == shortages
	return best
}

func (o *optimizer) outOfTime() bool {
	return o.request.runner.Stop == saturate.TimeLimit || o.FinalStop == saturate.TimeLimit
}

// try runs an extraction that the call can do without, in at most half of its time, and reports whether that has ended.
func (o *optimizer) try(work func()) bool {
	s := o.request.state
	failure := s.Budget.Try(o.request.standby.plan.Halfway(time.Now(), s.DB.Rows()), work)
	if failure != nil {
		s.Reader.Forget()
	}
	o.warnOfInputCost(failure)
	return failure == nil
}

func (o *optimizer) warnOfInputCost(failure *fault.Error) {
	if failure != nil {
		o.request.sink.warn(failure.At, "the cost of the input could not be found: "+failure.Message)
	}
}

// prepareSchedules reads the schedules, and returns the function that follows them.
func (o *optimizer) prepareSchedules() (follow func()) {
	r := o.request
	first, final := defaultSchedule(), schedule{}
	if o.Schedule != "" {
		first = o.parse("<schedule>", o.Schedule)
	}
	if o.FinalSchedule != "" {
		final = o.parse("<final_schedule>", o.FinalSchedule)
	}
	if o.Schedule == "" {
		warnOfIdleDefault(r.state.Catalog, &r.sink)
	} else if first.empty() && final.empty() {
		r.sink.warn(fault.Pos{}, "no rule ran: the schedule has no steps; leave it out to get the default, (saturate (run))")
	}
	return func() {
		if final.empty() {
			o.follow(first)
		} else {
			finale := r.runner.ExpectFinale()
			r.standby.plan.KeepForFinal(true)
			o.follow(first)
			r.standby.plan.KeepForFinal(false)
			o.FinalStop = finale.Run(func() { o.follow(final) })
		}
		if o.rows, o.memory = int64(r.state.DB.Rows()), r.state.Budget.Used(); o.OnSaturated != nil {
			o.OnSaturated()
		}
	}
}

// schedule is one that a call has given as text.
type schedule struct {
	src    *fault.Source
	parsed *syntax.Schedule
}

func (s schedule) empty() bool { return s.parsed == nil || len(s.parsed.Steps) == 0 }

// defaultSchedule is read once, since that would be a twentieth of a small call.
var defaultSchedule = sync.OnceValue(func() schedule {
	src := &fault.Source{Name: "<schedule>", Text: "(saturate (run))"}
	return schedule{src, syntax.ParseSchedule(src, false, new(budget.Budget).Open())}
})

func (o *optimizer) follow(s schedule) {
	o.request.follower.follow(s.src, s.parsed, false, nil) // the schedule of a call can hold no command
}

func (o *optimizer) parse(name, text string) schedule {
	r, src := o.request, &fault.Source{Name: name, Text: text}
	parsed := syntax.ParseSchedule(src, r.state.Catalog.Extended, r.held)
	for _, w := range parsed.Warnings {
		r.state.Catalog.Warn(w)
	}
	return schedule{src, parsed}
}

// reportFinal warns if the answer lacks some of the final schedule's work.
func (o *optimizer) reportFinal() {
	if o.FinalSchedule != "" && o.request.standby.outdated {
		o.FinalStop = cmp.Or(o.FinalStop, saturate.TimeLimit)
	}
	if o.FinalStop != saturate.Completed {
		o.request.sink.warn(fault.Pos{}, "the final schedule did not finish ("+o.FinalStop.String()+"), so the terms and their costs lack some of its work")
	}
}

// warnOfIdleDefault warns if there are rules, but none that the default schedule would run.
func warnOfIdleDefault(catalog *types.Catalog, to *sink) {
	if len(catalog.Rules) == 0 || len(catalog.Members(catalog.Ruleset("", fault.Pos{}), fault.Pos{})) > 0 {
		return
	}
	const mostNamed = 8
	steps, named := "", 0
	for _, ruleset := range catalog.Rulesets {
		if to.held.Tick(); ruleset.Combined || len(catalog.Members(ruleset, fault.Pos{})) == 0 {
			continue
		}
		if named++; named > mostNamed {
			steps += " …"
			break
		}
		steps += " (run " + fault.Clip(ruleset.Name) + ")"
	}
	to.warn(fault.Pos{}, "no rule ran: the default schedule runs only the rules without a :ruleset, and there are none; give a schedule such as (saturate"+steps+")")
}

// holdRoots puts the roots' values in the database, which keeps them canonical.
func holdRoots(s *state.State, roots []readout.Root) {
	d := s.DB
	depth := d.Open()
	for i, root := range roots {
		d.Budget.Tick()
		d.Tables[s.Catalog.Holder(root.Sort)].Set([]value.Value{types.RootSlot(i)}, root.Value)
	}
	d.Settle()
	d.Commit(depth)
}

// followRoots gives held roots the values that they have now.
func followRoots(s *state.State, roots []readout.Root) {
	for i := range roots {
		s.Budget.Tick()
		t := s.DB.Tables[s.Catalog.Holder(roots[i].Sort)]
		roots[i].Value = t.Out(t.Find([]value.Value{types.RootSlot(i)}))
	}
}
