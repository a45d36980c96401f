package readout

import (
	"math"
	"time"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/output"
)

// stepTime is about what a step of sharing-aware extraction takes.
const stepTime = 4 * time.Nanosecond

// Effort bounds the search for a cheaper DAG.
type Effort struct {
	// Time is turned into a number of steps, so that the answer is the same on every run, unless Clocked is set.
	Time    time.Duration
	Clocked bool
	// MostSteps, if it is positive, bounds that number.
	MostSteps int64
	// Until, unless it is zero, is when the search must end. If it is still being prepared at GiveUp, it is left out.
	Until, GiveUp time.Time
	// Start may have the rows of some terms of the roots, children first. The result is then no dearer than those.
	Start []extract.Row
	// greedy asks for [extract.Choose] in place of the full search. It takes one root.
	greedy bool
}

// spent returns a function that tells whether the effort is used up. The clock counts from now, and steps count from the first call.
func (e Effort) spent(b *budget.Budget) func() bool {
	const stepsPerLook = 4096
	start, span := time.Now(), time.Duration(math.MaxInt64)
	if e.Clocked {
		span = e.Time
	}
	if !e.Until.IsZero() {
		span = min(span, e.Until.Sub(start))
	}
	allowed := int64(e.Time / stepTime)
	if e.MostSteps > 0 {
		allowed = min(allowed, e.MostSteps)
	}
	var lastStep, nextLook int64
	late := false
	return func() bool {
		steps := b.Steps()
		if lastStep == 0 {
			lastStep, nextLook = steps+allowed, steps+stepsPerLook
		}
		if steps >= nextLook {
			if late, nextLook = time.Since(start) >= span, steps+stepsPerLook; late {
				b.Shortages++
			}
		}
		return late || !e.Clocked && steps > lastStep
	}
}

// Share extracts the roots so that their DAG is cheap when each node counts once. If that
// search does not fit in memory, it gives the cheapest trees with the cost of their DAG.
func (r *Reader) Share(costs Costs, roots []Root, effort Effort, mem *budget.Account) *output.Extraction {
	defer r.timeExtraction(time.Now())
	defer r.useSums(true, costs)()
	r.current().Costs = costs
	values, enough := r.leaders(roots), effort.spent(r.db.Budget)
	var shared extract.Shared
	search := func() {
		if effort.greedy {
			shared.Costs = []uint64{extract.Choose(r.extractor, values, enough)}
		} else {
			shared = extract.Share(r.extractor, values, effort.Start, enough, effort.GiveUp)
		}
	}
	if failure := fault.Catch(search); failure != nil {
		if failure.Kind != fault.Memory {
			panic(failure)
		}
		r.lean(costs, values)
		search()
		shared.Optimal = false
	}
	out := r.build(roots, values, 0, mem)
	for i, cost := range shared.Costs {
		out.Terms[i].Cost = cost
	}
	out.SharedCost, out.Optimal = shared.Total, shared.Optimal
	return out
}

// commandEffort is the effort of a command with :extractor greedy-dag, which has no option for it.
// It grows with the database, so that the greedy changes get to their end.
func (r *Reader) commandEffort() Effort {
	return Effort{Time: 10*time.Millisecond + time.Duration(r.db.Rows())*time.Microsecond, greedy: true}
}

// ExtractShared is like Extract, but counts each distinct subterm of a term once. Without variants, it takes one root.
func (r *Reader) ExtractShared(roots []Root, variants int64, mem *budget.Account) *output.Extraction {
	if variants == 0 {
		return r.Share(nil, roots, r.commandEffort(), mem)
	}
	defer r.timeExtraction(time.Now())
	defer r.useSums(true, nil)()
	out, b := &output.Extraction{Variants: true}, extract.NewBuilder(r.current(), mem)
	effort := func(searches int) func() bool {
		return Effort{Time: r.commandEffort().Time / time.Duration(searches)}.spent(r.db.Budget)
	}
	for _, root := range r.leaders(roots) {
		group := b.SharedVariants(root, variants, effort)
		for _, variant := range group {
			budget.Push(mem, &out.Terms, output.Term(variant))
		}
		out.Groups = append(out.Groups, len(group))
	}
	out.DAG = b.DAG
	return out
}
