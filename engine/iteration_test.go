package engine

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

func TestEachIterationIsToldWithItsOwnFigures(t *testing.T) {
	var told strings.Builder
	result, err := New(Config{}).Run(t.Context(), Request{
		Program: `(relation r (i64)) (relation s (i64)) (r 0) (r 1) (ruleset other)
			(rule ((r n) (< n 2)) ((r (+ n 1))) :name "grow")
			(rule ((r n)) ((s n)) :ruleset other :name "copy")
			(run 9)
			(run-schedule (let-scheduler slow (back-off :match-limit 2 :ban-length 1)) (run-with slow other))`,
		OnIteration: func(it Iteration) error {
			fmt.Fprintf(&told, "%d %q %v %v", it.Number, it.Ruleset, it.Changed, it.HeldBack)
			for _, rule := range it.Rules {
				fmt.Fprint(&told, " ", rule.Name, " ", rule.Place, " ", rule.Matches)
			}
			told.WriteString("\n")
			return nil
		},
	})
	wantText(t, fmt.Sprint(told.String(), result.Stats.Iterations, err), `
1 "" true false grow <program>:2 2
2 "" false false grow <program>:2 0
3 "other" false true copy <program>:3 0
3 <nil>`)
}

func TestReportsComeWhileRulesRun(t *testing.T) {
	e, enough := New(Config{}), errors.New("enough")
	progress := 0
	_, err := e.Run(t.Context(), Request{
		Program:     `(datatype E (N i64)) (N 0) (rule ((N n)) ((N (+ n 1))) :name "count") (run-schedule (saturate (run)))`,
		ReportLevel: ReportJoins,
		OnProgress: func(Stats) error {
			progress++
			return nil
		},
		OnReport: func(stats Stats, report Report) error {
			if len(report.Iterations) == 0 {
				return nil
			}
			last := report.Iterations[len(report.Iterations)-1]
			if !report.Changed || report.Rules[0].Matches != stats.Matches || last.Classes != last.Number+1 || progress == 0 {
				t.Errorf("got %+v with %+v", report, stats)
			}
			return enough
		},
	})
	if !errors.Is(err, enough) || e.Info().Rows != 0 {
		t.Errorf("got %v, and %d rows", err, e.Info().Rows)
	}
}
