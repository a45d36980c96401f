package interp

import (
	"cmp"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/saturate"
)

// report says what a request's rules did. The runner has paid for it, so it cannot fail.
func report(runner *saturate.Runner, level saturate.ReportLevel) output.Report {
	out := output.Report{Changed: runner.Changed, Saturated: runner.Saturated}
	entries := runner.Journal().Entries()
	var namer placeNamer
	if level >= saturate.ReportRules {
		out.Iterations, out.Rules = runner.Timeline(), make([]output.RuleFigures, len(entries))
		for i := range entries {
			out.Rules[i] = figures(&entries[i], &namer)
			if profile := entries[i].Profile; profile != nil {
				out.Rules[i].Join = appendStages(nil, profile, 0, 0)
			}
		}
		slices.SortStableFunc(out.Rules, func(a, b output.RuleFigures) int { return cmp.Compare(b.Matches, a.Matches) })
	}
	if runner.Stop != saturate.Completed {
		for _, entry := range grewMost(entries) {
			out.Growth = append(out.Growth, figures(entry, &namer))
		}
	}
	return out
}

func figures(e *saturate.Entry, namer *placeNamer) output.RuleFigures {
	return output.RuleFigures{
		RuleStats: namer.stats(e.Rule, e.Tally),
		Rows:      e.Rows, Unions: e.Unions, Searches: e.Searches, Stopped: e.Stopped, EmptyTable: e.EmptyTable,
	}
}

// appendStages lists a stage and then those below it, the one with the most work first.
func appendStages(list []output.JoinStage, p *join.Profile, stage, depth int) []output.JoinStage {
	s := &p.Stages[stage]
	list = append(list, output.JoinStage{Atom: s.Text, Depth: depth, Visits: s.Visits, Steps: s.Work, Matches: s.Matches})
	slices.SortStableFunc(s.Children, func(a, b int) int { return cmp.Compare(workUnder(p, b), workUnder(p, a)) })
	for _, child := range s.Children {
		list = appendStages(list, p, child, depth+1)
	}
	return list
}

func workUnder(p *join.Profile, stage int) int64 {
	work := p.Stages[stage].Work
	for _, child := range p.Stages[stage].Children {
		work += workUnder(p, child)
	}
	return work
}

// grewMost picks the few rules that added the most rows, and then the one that was stopped if it is not among them.
func grewMost(entries []saturate.Entry) (most []*saturate.Entry) {
	const few = 3
	var stopped *saturate.Entry
	for i := range entries {
		e := &entries[i]
		if e.Stopped {
			stopped = e
		}
		if e.Matches == 0 {
			continue
		}
		most = append(most, e)
		slices.SortStableFunc(most, func(a, b *saturate.Entry) int {
			return cmp.Or(cmp.Compare(b.Rows, a.Rows), cmp.Compare(b.Matches, a.Matches), a.Rule.ID-b.Rule.ID)
		})
		most = most[:min(len(most), few)]
	}
	if stopped != nil && !slices.Contains(most, stopped) {
		most = append(most, stopped)
	}
	return most
}
