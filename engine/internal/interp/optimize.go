package interp

import (
	"cmp"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/readout"
	"github.com/egglogd/egglogd/engine/internal/saturate"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Optimize is Extract after a schedule has run. Its Stats have the rows and memory that saturation ended with.
func (in *Interpreter) Optimize(call Call, wanted Wanted, schedule string) (Answer, error) {
	var rows, memory int64
	call.Deadline, _ = call.Context.Deadline()
	answer, err := in.answer(call, wanted, func(r *request, x *extraction) *output.Extraction {
		s, src := r.state, &fault.Source{Name: "<schedule>", Text: cmp.Or(schedule, "(saturate (run))")}
		parsed := syntax.ParseSchedule(src, s.Catalog.Extended, r.held)
		for _, w := range parsed.Warnings {
			s.Catalog.Warn(w)
		}
		if schedule == "" {
			warnOfIdleDefault(s.Catalog, &r.sink)
		} else if len(parsed.Steps) == 0 {
			r.sink.warn(fault.Pos{}, "no rule ran: the schedule has no steps; leave it out to get the default, (saturate (run))")
		}
		holdRoots(s, x.roots)
		var sent *output.Extraction
		if wanted.Sharing {
			sent = x.roughly(r.held)
		}
		q := &question{rough: wanted.Sharing}
		q.look = func(mem *budget.Account) *output.Extraction {
			followRoots(s, x.roots)
			x.start = cmp.Or(q.kept, sent)
			return x.roughly(mem)
		}
		r.standby.expect(q)
		r.follower.follow(src, parsed, false, nil) // the schedule of a call can hold no command
		rows, memory = int64(s.DB.Rows()), s.Budget.Used()

		followRoots(s, x.roots)
		// What is kept depends on the clock, so it may count only if the clock has stopped the rules anyway.
		if x.start = sent; r.runner.Stop == saturate.TimeLimit && q.kept != nil {
			x.start = q.kept
		}
		best := r.standby.answer(q, r.held, x.carefully)
		if x.requireTerms(best); s.DB.History != nil {
			x.explanations = explainResults(s, r.standby.plan, x.roots, best, &r.sink)
		}
		return best
	})
	if err == nil {
		answer.Stats.Rows, answer.Stats.Memory = rows, memory
	}
	return answer, err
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
