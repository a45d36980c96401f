package engine

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// ExtractRequest asks for the best terms of many roots in one pass.
type ExtractRequest struct {
	Terms Terms
	// Variants, if positive, asks for up to so many terms of each root.
	Variants int64
	// Costs replaces the costs of the constructors that it names, dynamic ones included.
	Costs map[string]uint64
	// Sharing minimizes the cost of all the roots' DAG together, in which each
	// node counts once. It cannot be combined with Variants.
	Sharing bool
	// SharingEffort is about how long that search may go on improving its answer, or zero for
	// 100 ms. It is measured in steps, so that the answer is the same every time.
	SharingEffort time.Duration
}

const defaultSharingEffort = 100 * time.Millisecond

// stepTime is about what a step of sharing-aware extraction takes.
const stepTime = 4 * time.Nanosecond

// OptimizeRequest is an ExtractRequest with rules to run first.
type OptimizeRequest struct {
	ExtractRequest
	// Schedule is what run-schedule takes, or commands (run …). The default is (saturate (run)).
	Schedule string
	// Limits and Interrupt are as in Request.
	Limits    Limits
	Interrupt <-chan struct{}
}

// Answer is the best terms of some roots.
type Answer struct {
	// Extraction has a term or a group of variants for each root. With Sharing, a
	// term's cost is that of its own DAG.
	Extraction
	// SharedCost and Optimal, with Sharing, are the cost of the whole DAG and whether none is cheaper.
	SharedCost uint64
	Optimal    bool

	Warnings []Diagnostic
	Stop     StopReason
	Stats    Stats
}

// Extract finds the best terms, and leaves the engine as it was.
func (e *Engine) Extract(ctx context.Context, request ExtractRequest) (Answer, error) {
	return e.answer(ctx, Request{}, request, func(*run, []root) {})
}

// Optimize adds terms, runs rules, finds the best terms, and leaves the engine as
// it was. The rules stay compiled and planned, so the next call is cheaper.
//
// The answer's Stats have the rows and memory that saturation ended with; each root is a row.
func (e *Engine) Optimize(ctx context.Context, request OptimizeRequest) (Answer, error) {
	var rows, memory int64
	answer, err := e.answer(ctx, Request{Limits: request.Limits, Interrupt: request.Interrupt}, request.ExtractRequest, func(r *run, roots []root) {
		src := &fault.Source{Name: "<schedule>", Text: cmp.Or(request.Schedule, "(saturate (run))")}
		schedule := syntax.ParseSchedule(src, r.catalog.Extended, r.held)
		r.following(roots, func() { r.saturate(src, schedule) })
		rows, memory = int64(r.db.Rows()), r.budget.Used()
	})
	if err == nil {
		answer.Stats.Rows, answer.Stats.Memory = rows, memory
	}
	return answer, err
}

// following keeps the roots' values canonical through work, by holding them in the database.
func (r *run) following(roots []root, work func()) {
	depth := r.open()
	for i, root := range roots {
		r.budget.Tick()
		r.db.Tables[r.catalog.Holder(root.Sort)].Set([]value.Value{types.RootSlot(i)}, root.Value)
	}
	r.db.Settle()
	r.commit(depth)
	work()
	for i := range roots {
		r.budget.Tick()
		t := r.db.Tables[r.catalog.Holder(roots[i].Sort)]
		roots[i].Value = t.Out(t.Find([]value.Value{types.RootSlot(i)}))
	}
}

func (e *Engine) answer(ctx context.Context, base Request, request ExtractRequest, between func(*run, []root)) (Answer, error) {
	var answer Answer
	result, err := e.serve(ctx, base, func(r *run) {
		r.discard = true
		if request.Variants < 0 || request.Variants > 0 && request.Sharing || request.SharingEffort < 0 {
			fault.Raise(fault.Invalid, fault.Pos{}, "variants and effort cannot be negative, and variants cannot be combined with sharing")
		}
		costs := r.costs(request.Costs)
		roots := r.addTerms(request.Terms)
		between(r, roots)
		if request.Sharing {
			r.share(&answer, costs, roots, cmp.Or(request.SharingEffort, defaultSharingEffort), r.held)
		} else {
			answer.Extraction = *r.extractWith(costs, roots, request.Variants, r.held)
		}
		if empty := slices.Index(answer.Groups, 0); empty >= 0 {
			roots[empty].hasNoTerm()
		}
	})
	answer.Warnings, answer.Stop, answer.Stats = result.Warnings, result.Stop, result.Stats
	return answer, err
}

func (r *run) costs(byName map[string]uint64) map[*types.Func]uint64 {
	if len(byName) == 0 {
		return nil
	}
	costs := map[*types.Func]uint64{}
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		f := r.catalog.Func(name, fault.Pos{})
		if !f.Constructor {
			fault.Raise(fault.Invalid, fault.Pos{}, "%s is not a constructor, and has no cost", fault.Clip(name))
		}
		costs[f] = byName[name]
	}
	return costs
}

// share extracts with sharing, or prices the best trees if that does not fit in memory.
func (r *run) share(answer *Answer, costs map[*types.Func]uint64, roots []root, effort time.Duration, mem *budget.Account) {
	defer r.timeExtraction(time.Now())
	r.dropExtractor()
	defer r.dropExtractor()
	r.currentExtractor().Costs = costs
	var lastStep int64
	deadline, hurried := r.ctx.Deadline()
	deadline = deadline.Add(-time.Until(deadline) / 2)
	asked, late := 0, false
	enough := func() bool {
		if lastStep == 0 {
			lastStep = r.budget.Steps() + int64(effort/stepTime)
		}
		if asked++; hurried && asked%64 == 0 {
			late = time.Now().After(deadline)
		}
		return late || r.budget.Steps() > lastStep
	}
	values := r.leaders(roots)
	var shared extract.Shared
	if failure := fault.Catch(func() { shared = r.extractor.Share(values, enough) }); failure != nil {
		if failure.Kind != fault.Memory {
			panic(failure)
		}
		r.lean(costs, values)
		shared = r.extractor.Share(values, enough)
		shared.Optimal = false
	}
	answer.Extraction, answer.SharedCost, answer.Optimal = *r.build(roots, values, 0, mem), shared.Total, shared.Optimal
	for i, cost := range shared.Costs {
		answer.Terms[i].Cost = cost
	}
}
