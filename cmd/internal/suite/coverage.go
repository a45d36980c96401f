package suite

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/engine"
)

// rulesOf returns the rules of a program that has just run, with their matches. The report has those that
// a schedule met, even if they were popped later. The engine has those that came after the last schedule.
func rulesOf(ctx context.Context, e *engine.Engine, report engine.Report) (rules []engine.RuleStats) {
	for _, rule := range report.Rules {
		rules = append(rules, rule.RuleStats)
	}
	result, _ := e.Run(ctx, engine.Request{Program: "(print-stats)"}) // this fails only after the program has
	for _, out := range result.Outputs {
		if statistics, ok := out.(*engine.Statistics); ok {
			for _, rule := range statistics.Rules {
				rule.Matches = 0 // the report has them
				rules = append(rules, rule)
			}
		}
	}
	return rules
}

// rule identifies a rule across the files that include it. The two directions of a birewrite without a
// name are one rule.
type rule struct {
	file string
	line int
	name string
}

// coverage has the matches of each rule.
type coverage map[rule]int64

func (c coverage) add(rules []engine.RuleStats) {
	files := map[string]string{}
	for _, r := range rules {
		colon := strings.LastIndexByte(r.Place, ':')
		file := r.Place[:max(colon, 0)]
		line, _ := strconv.Atoi(r.Place[colon+1:]) // a place always ends in its line
		if files[file] == "" {
			files[file] = usualName(file)
		}
		c[rule{files[file], line, r.Name}] += r.Matches
	}
}

// usualName gives a file one name, however an include spells it.
func usualName(file string) string {
	here, _ := os.Getwd()
	if relative, err := filepath.Rel(here, file); err == nil && filepath.IsLocal(relative) {
		return relative
	}
	return filepath.Clean(file)
}

// report lists the rules that never fired or, if all is set, every rule.
func (c coverage) report(all bool) string {
	if len(c) == 0 {
		return "coverage: [no rules]\n"
	}
	var text strings.Builder
	fired := 0
	for _, r := range slices.SortedFunc(maps.Keys(c), func(a, b rule) int {
		return cmp.Or(cmp.Compare(a.file, b.file), cmp.Compare(a.line, b.line), cmp.Compare(a.name, b.name))
	}) {
		verdict := "never fired"
		if c[r] > 0 {
			if fired++; !all {
				continue
			}
			verdict = fmt.Sprint(c[r], " matches")
			if c[r] == 1 {
				verdict = "1 match"
			}
		}
		text.WriteString(printable(fmt.Sprintf("%s:%d: %s: %s", r.file, r.line, verdict, r.name)) + "\n")
	}
	// Rounding down keeps 100.0% for a suite that leaves out no rule.
	fmt.Fprintf(&text, "coverage: %.1f%% of rules (%d of %d)\n", float64(1000*fired/len(c))/10, fired, len(c))
	return text.String()
}
