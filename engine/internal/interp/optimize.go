package interp

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/extension"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/readout"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Wanted says which terms to extract and how; engine.ExtractRequest describes the fields.
type Wanted struct {
	Terms         Terms
	Variants      int64
	Costs         map[string]uint64
	CostFunc      extension.CostFunc
	Sharing       bool
	SharingEffort time.Duration
}

const defaultSharingEffort = 100 * time.Millisecond

// Answer is the best terms of some roots.
type Answer struct {
	Result
	Extraction output.Extraction
	SharedCost uint64
	Optimal    bool
	// Explanations has one for each term, if Optimize records proofs.
	Explanations []*output.Explanation
}

// Extract finds the best terms, and leaves the state as it was.
func (in *Interpreter) Extract(call Call, wanted Wanted) (Answer, error) {
	return in.answer(call, wanted, nil)
}

// Optimize is Extract after a schedule has run. Its Stats have the rows and memory that saturation ended with.
func (in *Interpreter) Optimize(call Call, wanted Wanted, schedule string) (Answer, error) {
	var rows, memory int64
	answer, err := in.answer(call, wanted, func(r *request, roots []readout.Root) {
		s, src := r.state, &fault.Source{Name: "<schedule>", Text: cmp.Or(schedule, "(saturate (run))")}
		parsed := syntax.ParseSchedule(src, s.Catalog.Extended, r.held)
		if schedule == "" {
			warnOfIdleDefault(s.Catalog, &r.sink)
		} else if len(parsed.Steps) == 0 {
			r.sink.warn(fault.Pos{}, "no rule ran: the schedule has no steps; leave it out to get the default, (saturate (run))")
		}
		r.runner.OnFailure = prover{s}.retrace
		following(s.DB, s.Catalog, roots, func() { saturateWith(r.runner, s.Reader, src, parsed) })
		rows, memory = int64(s.DB.Rows()), s.Budget.Used()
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

// following keeps the roots' values canonical through work, by holding them in the database.
func following(d *db.DB, catalog *types.Catalog, roots []readout.Root, work func()) {
	depth := d.Open()
	for i, root := range roots {
		d.Budget.Tick()
		d.Tables[catalog.Holder(root.Sort)].Set([]value.Value{types.RootSlot(i)}, root.Value)
	}
	d.Settle()
	d.Commit(depth)
	work()
	for i := range roots {
		d.Budget.Tick()
		t := d.Tables[catalog.Holder(roots[i].Sort)]
		roots[i].Value = t.Out(t.Find([]value.Value{types.RootSlot(i)}))
	}
}

// answer adds the terms, runs rules if it is given a way to, and extracts.
func (in *Interpreter) answer(call Call, wanted Wanted, runRules func(*request, []readout.Root)) (answer Answer, err error) {
	answer.Result, err = in.serve(call, discard, func(r *request) {
		if wanted.Variants < 0 || wanted.Variants > 0 && wanted.Sharing || wanted.SharingEffort < 0 {
			fault.Raise(fault.Invalid, fault.Pos{}, "variants and effort cannot be negative, and variants cannot be combined with sharing")
		}
		if wanted.CostFunc != nil {
			if wanted.Sharing {
				fault.Raise(fault.Invalid, fault.Pos{}, "a cost function cannot be combined with sharing")
			}
			defer r.state.Reader.UseCostFunc(wanted.CostFunc)()
		}
		costs := resolveCosts(r.state.Catalog, wanted.Costs)
		roots := addTerms(r.state, wanted.Terms, r.held)
		if runRules != nil {
			runRules(r, roots)
		}
		if wanted.Sharing {
			effort := readout.Effort{Time: cmp.Or(wanted.SharingEffort, defaultSharingEffort), Clocked: wanted.SharingEffort > 0}
			effort.Deadline, _ = call.Context.Deadline()
			out, shared := r.state.Reader.Share(costs, roots, effort, r.held)
			answer.Extraction, answer.SharedCost, answer.Optimal = *out, shared.Total, shared.Optimal
		} else {
			answer.Extraction = *r.state.Reader.Extract(costs, roots, wanted.Variants, r.held)
		}
		if empty := slices.Index(answer.Extraction.Groups, 0); empty >= 0 {
			roots[empty].RaiseNoTerm()
		}
		if runRules != nil && r.state.DB.History != nil {
			answer.Explanations = prover{r.state}.results(roots, &answer.Extraction, &r.sink)
		}
	})
	return answer, err
}

func resolveCosts(catalog *types.Catalog, byName map[string]uint64) readout.Costs {
	if len(byName) == 0 {
		return nil
	}
	costs := readout.Costs{}
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		f := catalog.Func(name, fault.Pos{})
		if !f.Constructor {
			fault.Raise(fault.Invalid, fault.Pos{}, "%s is not a constructor, and has no cost", fault.Clip(name))
		}
		costs[f] = byName[name]
	}
	return costs
}
