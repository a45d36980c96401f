package interp

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/deadline"
	"github.com/egglogd/egglogd/engine/internal/extension"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/ingest"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/readout"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/term"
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

// The efforts of sharing-aware extraction, when none is asked for and while rules are yet to run.
const defaultSharingEffort, roughSharingEffort = 100 * time.Millisecond, time.Millisecond

// Answer is the best terms of some roots.
type Answer struct {
	Result
	Extraction output.Extraction
	Optimized
}

// Extract finds the best terms, and leaves the state as it was.
func (in *Interpreter) Extract(call Call, wanted Wanted) (Answer, error) {
	call.Deadline, _ = call.Context.Deadline()
	return in.answer(call, wanted, func(r *request, x *extraction) *output.Extraction {
		x.roots = addTerms(r.state, wanted.Terms, r.held)
		best := x.carefully(r.held)
		x.requireTerms(best)
		return best
	})
}

// answer checks what is wanted, and has find add the terms and give their best ones.
func (in *Interpreter) answer(call Call, wanted Wanted, find func(*request, *extraction) *output.Extraction) (answer Answer, err error) {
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
		x := &extraction{Wanted: wanted, state: r.state, plan: r.standby.plan, costs: resolveCosts(r.state.Catalog, wanted.Costs)}
		answer.Extraction = *find(r, x)
	})
	return answer, err
}

// extraction extracts the roots of one call of Extract or Optimize.
type extraction struct {
	Wanted
	state *state.State
	plan  *deadline.Plan
	costs readout.Costs
	roots []readout.Root
	// start, unless it is nil, has earlier terms of the roots. Sharing-aware extraction gives none that are dearer.
	start *output.Extraction
	// mostSteps, if it is positive, bounds a search for shared terms that does not go by the clock.
	mostSteps int64
}

// carefully extracts with all the effort that is wanted.
func (x *extraction) carefully(mem *budget.Account) *output.Extraction {
	return x.with(readout.Effort{Time: cmp.Or(x.SharingEffort, defaultSharingEffort), Clocked: x.SharingEffort > 0}, mem)
}

// roughly spends little on sharing.
func (x *extraction) roughly(mem *budget.Account) *output.Extraction {
	return x.with(readout.Effort{Time: roughSharingEffort}, mem)
}

// meanwhile is for a look between two iterations.
func (x *extraction) meanwhile(mem *budget.Account) *output.Extraction {
	search := min(x.plan.Search(x.state.DB.Rows()), cmp.Or(x.SharingEffort, defaultSharingEffort))
	return x.with(readout.Effort{Time: max(search, roughSharingEffort)}, mem)
}

func (x *extraction) with(effort readout.Effort, mem *budget.Account) *output.Extraction {
	if !x.Sharing {
		return x.state.Reader.Extract(x.costs, x.roots, x.Variants, mem)
	}
	work := x.state.Budget.Open()
	defer work.Close()
	effort.MostSteps = x.mostSteps
	effort.Until = x.plan.Halfway(time.Now(), x.state.DB.Rows())
	if effort.GiveUp = x.plan.Halfway(effort.Until, x.state.DB.Rows()); x.start != nil {
		effort.Start = rowsOf(x.state, x.start.DAG, work)
	}
	return x.state.Reader.Share(x.costs, x.roots, effort, mem)
}

// rowsOf returns the rows of a DAG's constructors, or nil if one is gone.
func rowsOf(s *state.State, dag term.DAG, mem *budget.Account) (rows []extract.Row) {
	whole := ingest.NewInserter(s.DB, s.Catalog, s.Machine, dag, mem).FindRows(func(f *types.Func, row uint32) {
		budget.Push(mem, &rows, extract.Row{Func: f, Row: row})
	})
	if !whole {
		return nil
	}
	return rows
}

func (x *extraction) requireTerms(best *output.Extraction) {
	if empty := slices.Index(best.Groups, 0); empty >= 0 {
		x.roots[empty].RaiseNoTerm()
	}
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
