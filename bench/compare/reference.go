package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/bench/internal/rig"
)

const (
	mathProgram = "egglog/tests/math-microbenchmark.egg"
	duelHeading = "| Program | egglogd s | Reference s | Its best setting | Speed-up | egglogd MB | Reference MB |\n|---|--:|--:|---|--:|--:|--:|"
)

func printDuel(name string, ours, best *contestant) {
	fmt.Printf("| %s | %.3f | %.3f | %s | %.1f× | %.0f | %.0f |\n", name, ours.seconds(), best.seconds(),
		best.setting, best.seconds()/ours.seconds(), ours.megabytes(), best.megabytes())
}

func geometricMean(values []float64) float64 {
	sum := 0.0
	for _, v := range values {
		sum += math.Log(v)
	}
	return math.Exp(sum / float64(len(values)))
}

// set compares time and peak memory with the reference's on the benchmark set.
func (b *bench) set() error {
	fmt.Println(duelHeading)
	var speedups, memories []float64
	var bars []bar
	for _, p := range rig.BenchmarkSet() {
		if !b.only.MatchString(p.Name()) {
			continue
		}
		ours, best, err := b.duel(b.runs, filepath.Join(b.corpus, p.Group), p.Args()...)
		if err != nil {
			return err
		}
		printDuel(p.Name(), ours, best)
		speedup := best.seconds() / ours.seconds()
		speedups, bars = append(speedups, speedup), append(bars, bar{p.Name(), speedup})
		if best.megabytes() > 50 {
			memories = append(memories, ours.megabytes()/best.megabytes())
		}
	}
	if len(speedups) == 0 {
		return errors.New("no program matches")
	}
	fmt.Printf("\nSpeed-up: %.1f× in geometric mean, %.1f× at least.\n", geometricMean(speedups), slices.Min(speedups))
	if len(memories) > 0 {
		fmt.Printf("Peak memory where the reference needs over 50 MB: %.0f%% of its own in geometric mean, %.0f%% at most.\n",
			100*geometricMean(memories), 100*slices.Max(memories))
	}
	if b.chart == "" {
		return nil
	}
	return os.WriteFile(b.chart, chart(bars, geometricMean(speedups)), 0o644)
}

// large runs math-microbenchmark for one more iteration, which makes 16 million rows.
func (b *bench) large() error {
	text, err := os.ReadFile(filepath.Join(b.corpus, mathProgram))
	if err != nil {
		return err
	}
	before, after, found := strings.Cut(string(text), "(run 11)")
	if !found {
		return fmt.Errorf("%s has no (run 11)", mathProgram)
	}
	if err := b.save("large.egg", before+"(run 12)"+after); err != nil {
		return err
	}
	whole := b.ours(b.scratch, "large.egg") // its rows show that no limit cuts the work short
	if err := whole.run(); err != nil {
		return err
	}
	ours, best, err := b.duel(b.runs, b.scratch, "large.egg")
	if err != nil {
		return err
	}
	fmt.Println(duelHeading)
	printDuel("math-microbenchmark at (run 12)", ours, best)
	fmt.Printf("\negglogd ends with %d rows.\n", total(rig.Sizes(whole.output)))
	return nil
}

// startup compares the times of a program that has next to no work.
func (b *bench) startup() error {
	const tiny = `(datatype E (N i64) (Add E E)) (rewrite (Add a b) (Add b a)) (let $e (Add (N 1) (N 2))) (run 1) (extract $e)`
	if err := b.save("tiny.egg", tiny); err != nil {
		return err
	}
	ours, best, err := b.duel(40*b.runs, b.scratch, "tiny.egg")
	if err != nil {
		return err
	}
	fmt.Println("| Program | egglogd ms | Reference ms | Its best setting | Speed-up |\n|---|--:|--:|---|--:|")
	fmt.Printf("| tiny | %.2f | %.2f | %s | %.2f× |\n", 1e3*ours.seconds(), 1e3*best.seconds(), best.setting, best.seconds()/ours.seconds())
	return nil
}
