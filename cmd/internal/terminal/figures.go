package terminal

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine"
)

// JoinDetail says how much is shown of the joins of slow rules.
type JoinDetail uint8

// The amounts of detail, in the order of the words of --report-level.
const (
	NoJoins JoinDetail = iota
	// JoinPlans shows the orders in which a join tried its atoms.
	JoinPlans
	// JoinStages also shows the work that it did for each.
	JoinStages
)

func (t *Terminal) reportLevel() engine.ReportLevel {
	switch {
	case t.Joins != NoJoins:
		return engine.ReportJoins
	case t.RuleStats:
		return engine.ReportRules
	}
	return engine.ReportSummary
}

// reportRules tells what a request's rules did: why they stopped early, and the figures that were asked for.
func (t *Terminal) reportRules(name string, result *engine.Result) {
	var text strings.Builder
	if result.Stop != engine.Completed {
		fmt.Fprintf(&text, "%s: saturation stopped after %d iterations: %s\n", name, result.Stats.Iterations, result.Stop)
		writeGrowth(&text, result.Report.Growth)
	}
	if t.RuleStats && len(result.Report.Rules)+len(result.Report.Iterations) > 0 {
		writeFigures(&text, name, result)
	}
	if t.Joins != NoJoins {
		t.writeJoins(&text, name, result.Report.Rules)
	}
	if text.Len() > 0 {
		t.report(text.String())
	}
}

// printable keeps a program's text from acting on a terminal or forging a line, as in a diagnostic.
func printable(text string) string { return engine.Diagnostic{Message: text}.String() }

func label(rule *engine.RuleFigures) string { return printable(rule.Place + " " + rule.Name) }

func count(n int64, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprint(n, " ", many)
}

func writeGrowth(text *strings.Builder, rules []engine.RuleFigures) {
	if len(rules) > 0 {
		text.WriteString("  the rules that grew most:\n")
	}
	for i := range rules {
		rule := &rules[i]
		fmt.Fprintf(text, "    %s: %s from %s", label(rule), count(rule.Rows, "row", "rows"), count(rule.Matches, "match", "matches"))
		if rule.Stopped {
			text.WriteString(", and it was running at the stop")
		}
		text.WriteString("\n")
	}
}

func writeFigures(text *strings.Builder, name string, result *engine.Result) {
	report, changed, saturated := &result.Report, "changed nothing", "did not saturate"
	if report.Changed {
		changed = "changed the database"
	}
	if report.Saturated {
		saturated = "saturated"
	}
	fmt.Fprintf(text, "%s: in %s the rules %s, and %s\n", name, count(result.Stats.Iterations, "iteration", "iterations"), changed, saturated)
	fmt.Fprintf(text, "%10s %10s %10s %10s  %s\n", "seconds", "matches", "rows", "unions", "rule")
	for i := range report.Rules {
		rule := &report.Rules[i]
		fmt.Fprintf(text, "%10.3f %10d %10d %10d  %s%s\n", rule.Time.Seconds(), rule.Matches, rule.Rows, rule.Unions, label(rule), whyIdle(rule))
	}
	fmt.Fprintf(text, "%10s %10s %10s\n", "iteration", "rows", "classes")
	for _, iteration := range thinned(report.Iterations) {
		if iteration.Stopped {
			fmt.Fprintf(text, "%10d %10d %10s  stopped and undone\n", iteration.Number, iteration.Rows, "-")
		} else {
			fmt.Fprintf(text, "%10d %10d %10d\n", iteration.Number, iteration.Rows, iteration.Classes)
		}
	}
}

// thinned keeps about a screenful of evenly spaced iterations, with the last whole one and a stopped one.
func thinned(all []engine.IterationFigures) (kept []engine.IterationFigures) {
	const most = 32
	whole := len(all)
	if whole > 0 && all[whole-1].Stopped {
		whole--
	}
	spacing := (whole + most - 1) / most
	for i, iteration := range all {
		if i >= whole-1 || (i+1)%spacing == 0 {
			kept = append(kept, iteration)
		}
	}
	return kept
}

// whyIdle tells what is known of why a rule had no match.
func whyIdle(rule *engine.RuleFigures) string {
	switch {
	case rule.EmptyTable != "":
		return printable(": " + rule.EmptyTable + " has no rows")
	case rule.Searches > 0:
		return ""
	case rule.Ruleset != "":
		return printable(": not searched; the ruleset " + rule.Ruleset + " did not run, or had no new rows to see")
	}
	return ": not searched; the default ruleset did not run, or had no new rows to see"
}

const (
	// slowJoin is the number of steps from which a join is shown unless all figures were asked for.
	slowJoin  = 1000
	mostJoins = 5
)

// writeJoins shows the joins that took the most steps.
func (t *Terminal) writeJoins(text *strings.Builder, name string, rules []engine.RuleFigures) {
	type join struct {
		rule  *engine.RuleFigures
		steps int64
	}
	var joins []join
	for i := range rules {
		j := join{rule: &rules[i]}
		for _, stage := range j.rule.Join {
			j.steps += stage.Steps
		}
		if j.steps >= slowJoin || t.RuleStats && j.steps > 0 {
			joins = append(joins, j)
		}
	}
	slices.SortStableFunc(joins, func(a, b join) int { return cmp.Compare(b.steps, a.steps) })
	for _, j := range joins[:min(len(joins), mostJoins)] {
		fmt.Fprintf(text, "%s: the join of %s took %s for %s\n", name, label(j.rule), count(j.steps, "step", "steps"), count(j.rule.Matches, "match", "matches"))
		if t.Joins == JoinStages {
			fmt.Fprintf(text, "%12s %10s %10s  %s\n", "steps", "visits", "matches", "atom")
		}
		for _, stage := range j.rule.Join {
			// The root is no atom. Without the numbers, it says something only if it has most of the steps.
			if stage.Depth == 0 && (stage.Steps == 0 || t.Joins != JoinStages && 2*stage.Steps < j.steps) {
				continue
			}
			if t.Joins == JoinStages {
				fmt.Fprintf(text, "%12d %10d %10d", stage.Steps, stage.Visits, stage.Matches)
			}
			indent := strings.Repeat("  ", min(max(stage.Depth, 1), len(j.rule.Join)))
			text.WriteString(indent + printable(cmp.Or(stage.Atom, "atoms with a single row")) + "\n")
		}
	}
}
