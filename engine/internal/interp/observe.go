package interp

import (
	"cmp"
	"slices"
	"time"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/saturate"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// Iteration has the fields of engine.Iteration.
type Iteration struct {
	Number            int64
	Ruleset           string
	Changed, HeldBack bool
	Rules             []output.RuleStats
	Rebuild           time.Duration
}

// observer tells a caller what each iteration did, from how the request's totals have grown since the one before.
type observer struct {
	runner *saturate.Runner
	mem    *budget.Account
	tell   func(Iteration) error
	// told lies beside the journal's entries, and the first paid of them have been charged for.
	told    []toldRule
	paid    int
	rebuild time.Duration
	namer   placeNamer
}

// toldRule is a rule's totals when an iteration was last reported.
type toldRule struct {
	output.RuleStats
	searches int64
}

func (o *observer) iterated(ruleset *types.Ruleset, changed, heldBack bool) {
	it := Iteration{Number: o.runner.Iterations, Ruleset: ruleset.Name, Changed: changed, HeldBack: heldBack, Rebuild: o.runner.Rebuild - o.rebuild}
	o.rebuild = o.runner.Rebuild
	entries := o.runner.Journal().Entries()
	for i := range entries {
		e := &entries[i]
		if i == len(o.told) {
			// No checkpoint may come before the caller has heard of an iteration that counts, so the charge comes afterwards.
			o.told = append(o.told, toldRule{RuleStats: o.namer.stats(e.Rule, saturate.Tally{})})
		}
		if was := &o.told[i]; e.Searches > was.searches {
			turn := was.RuleStats
			turn.Matches, turn.Time = e.Matches-was.Matches, e.Time-was.Time
			it.Rules, was.Matches, was.Time, was.searches = append(it.Rules, turn), e.Matches, e.Time, e.Searches
		}
	}
	fault.Abort(o.tell(it))
	o.mem.Spend(len(entries))
	const toldBytes = 256
	for ; o.paid < len(o.told); o.paid++ {
		o.mem.Charge(toldBytes + len(o.told[o.paid].Place))
	}
}

// progressOf returns what to call when a call's progress is due, or nil.
func progressOf(call Call, runner *saturate.Runner) (progress func(Stats) error) {
	if call.OnReport == nil {
		return call.OnProgress
	}
	return func(stats Stats) error {
		if call.OnProgress != nil {
			if err := call.OnProgress(stats); err != nil {
				return err
			}
		}
		return call.OnReport(stats, reportSoFar(runner, call.Report))
	}
}

// reportSoFar says what the whole iterations of a running request have done. It leaves out the joins, which are being recorded.
func reportSoFar(runner *saturate.Runner, level saturate.ReportLevel) output.Report {
	out := output.Report{Changed: runner.Changed}
	if level < saturate.ReportRules {
		return out
	}
	entries := runner.Journal().Entries()
	var namer placeNamer
	out.Iterations, out.Rules = slices.Clone(runner.Timeline()), make([]output.RuleFigures, len(entries))
	for i := range entries {
		out.Rules[i] = figures(&entries[i], &namer)
	}
	slices.SortStableFunc(out.Rules, func(a, b output.RuleFigures) int { return cmp.Compare(b.Matches, a.Matches) })
	return out
}
