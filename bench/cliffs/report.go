package main

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// slowEnough is the reference's time above which starting the processes does not decide a race.
const slowEnough = 50 * time.Millisecond

// result is the outcome of one case.
type result struct {
	seed         uint64
	description  string
	ours, theirs timing
}

// decided reports whether at least one of the two finished.
func (r result) decided() bool { return !r.ours.Capped || !r.theirs.Capped }

func (r result) compared() bool { return !r.ours.Capped && !r.theirs.Capped }

func (r result) disagrees() bool { return r.compared() && !maps.Equal(r.ours.Sizes, r.theirs.Sizes) }

func (r result) ratio() float64 { return r.ours.Time.Seconds() / r.theirs.Time.Seconds() }

func (r result) slower() bool {
	return !r.theirs.Capped && (r.ours.Capped || r.ours.Time > r.theirs.Time)
}

const heading = "| Seed | Case | egglogd ms | Reference ms | Its best setting | egglogd / reference |\n|--:|---|--:|--:|---|--:|"

func (t timing) milliseconds() string {
	if t.Capped {
		return fmt.Sprintf("> %d", t.Time.Milliseconds())
	}
	return fmt.Sprintf("%.1f", 1e3*t.Time.Seconds())
}

// String is the result's row in a Markdown table.
func (r result) String() string {
	ratio := fmt.Sprintf("%.2f", r.ratio())
	switch {
	case !r.decided():
		ratio = "unknown"
	case r.ours.Capped:
		ratio = "> " + ratio
	case r.theirs.Capped:
		ratio = "< " + ratio
	}
	return fmt.Sprintf("| %d | %s | %s | %s | %s | %s |", r.seed, r.description, r.ours.milliseconds(), r.theirs.milliseconds(), r.theirs.Setting, ratio)
}

func where(results []result, holds func(result) bool) []result {
	return slices.DeleteFunc(slices.Clone(results), func(r result) bool { return !holds(r) })
}

// counted gives the number of some results, with their seeds.
func counted(results []result) string {
	if len(results) == 0 {
		return "0"
	}
	var seeds []string
	for _, r := range results {
		seeds = append(seeds, fmt.Sprint(r.seed))
	}
	return fmt.Sprintf("%d (seeds %s)", len(results), strings.Join(seeds, " "))
}

// report lists the worst results and sums up all of them, in Markdown.
func report(results []result, worst int) string {
	ranked := where(results, result.decided)
	slices.SortStableFunc(ranked, func(a, b result) int { return cmp.Compare(b.ratio(), a.ratio()) })
	lines := []string{"The worst cases by ratio:", "", heading}
	for _, r := range ranked[:min(worst, len(ranked))] {
		lines = append(lines, r.String())
	}
	slow := where(results, func(r result) bool { return r.theirs.Time > slowEnough })
	return strings.Join(append(lines, "",
		fmt.Sprintf("- Cases: %d", len(results)),
		fmt.Sprintf("- The reference needs over %v: %d", slowEnough, len(slow)),
		"- Of those, slower in egglogd: "+counted(where(slow, result.slower)),
		"- Only egglogd reached the cap: "+counted(where(results, func(r result) bool { return r.ours.Capped && r.decided() })),
		fmt.Sprintf("- Only the reference reached the cap: %d", len(where(results, func(r result) bool { return r.theirs.Capped && r.decided() }))),
		"- Both reached the cap: "+counted(where(results, func(r result) bool { return !r.decided() })),
		fmt.Sprintf("- Both finished, so that their table sizes were compared: %d", len(where(results, result.compared))),
		"- Of those, with different sizes: "+counted(where(results, result.disagrees)),
	), "\n")
}
