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
	duelHeading = "| Program | Reference s | `egglog` s | Speed-up | With `-j1` | `egglogd run` | Serial share | Reference MB | `egglog` MB |\n" +
		"|---|--:|--:|--:|--:|--:|--:|--:|--:|"
)

func (o outcome) speedup(c *contestant) float64 { return o.best.seconds() / c.seconds() }

func (o outcome) print(name string) {
	if o.best == nil {
		fmt.Printf("| %s | – | %.3f | – | – | – | %s | – | %.0f |\n", name, o.alone.seconds(), serialShare(o.serial, o.alone), o.alone.megabytes())
		return
	}
	fmt.Printf("| %s | %.3f | %.3f | %.1f× | %.1f× | %.1f× | %s | %.0f | %.0f |\n", name, o.best.seconds(), o.alone.seconds(),
		o.speedup(o.alone), o.speedup(o.serial), o.speedup(o.ours), serialShare(o.serial, o.alone), o.best.megabytes(), o.alone.megabytes())
}

func geometricMean(values []float64) float64 {
	sum := 0.0
	for _, v := range values {
		sum += math.Log(v)
	}
	return math.Exp(sum / float64(len(values)))
}

// summarize prints the geometric means over those programs of a set that the reference has run.
func summarize(name string, programs []rig.Program, outcomes map[rig.Program]outcome) (bars []bar, mean float64) {
	var alone, serial, ours, memories []float64
	for _, p := range programs {
		if o := outcomes[p]; o.best != nil {
			alone, serial, ours = append(alone, o.speedup(o.alone)), append(serial, o.speedup(o.serial)), append(ours, o.speedup(o.ours))
			memories, bars = append(memories, o.alone.megabytes()/o.best.megabytes()), append(bars, bar{p.Name(), o.speedup(o.alone)})
		}
	}
	if len(bars) > 0 {
		fmt.Printf("| %s | %d | %.1f× | %.1f× | %.1f× | %.1f× | %.0f%% |\n", name, len(bars),
			geometricMean(alone), slices.Min(alone), geometricMean(serial), geometricMean(ours), 100*geometricMean(memories))
	}
	return bars, geometricMean(alone)
}

// set compares time and peak memory with the reference's, on the compiler set and then on the rest of the benchmark set.
func set(b *bench) error {
	fmt.Println(duelHeading)
	outcomes := map[rig.Program]outcome{}
	for _, p := range slices.Concat(rig.CompilerSet(), rig.BenchmarkSet()) {
		if _, done := outcomes[p]; done || !b.only.MatchString(p.Name()) {
			continue
		}
		contest := b.duel
		if p.Older {
			contest = b.walkover
		}
		o, err := contest(b.runs, filepath.Join(b.corpus, p.Group), p.Args()...)
		if err != nil {
			return err
		}
		outcomes[p] = o
		o.print(p.Name())
	}
	if len(outcomes) == 0 {
		return errors.New("no program matches")
	}
	fmt.Println("\n| Geometric mean | Programs | Speed-up | The least | With `-j1` | `egglogd run` | Share of the reference's memory |\n|---|--:|--:|--:|--:|--:|--:|")
	bars, mean := summarize("The compiler set", rig.CompilerSet(), outcomes)
	if summarize("The benchmark set", rig.BenchmarkSet(), outcomes); b.chart == "" || len(bars) == 0 {
		return nil
	}
	return os.WriteFile(b.chart, chart(bars, mean), 0o644)
}

// large runs math-microbenchmark for one more iteration, which makes 16 million rows.
func large(b *bench) error {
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
	o, err := b.duel(b.runs, b.scratch, "large.egg")
	if err != nil {
		return err
	}
	fmt.Println(duelHeading)
	o.print("math-microbenchmark at (run 12)")
	fmt.Printf("\negglogd ends with %d rows.\n", total(rig.Sizes(whole.output)))
	return nil
}

// startup compares the times of a program that has next to no work.
func startup(b *bench) error {
	const tiny = `(datatype E (N i64) (Add E E)) (rewrite (Add a b) (Add b a)) (let $e (Add (N 1) (N 2))) (run 1) (extract $e)`
	if err := b.save("tiny.egg", tiny); err != nil {
		return err
	}
	o, err := b.duel(40*b.runs, b.scratch, "tiny.egg")
	if err != nil {
		return err
	}
	fmt.Println("| Reference ms | `egglog` ms | `egglogd run` ms |\n|--:|--:|--:|")
	fmt.Printf("| %.2f | %.2f | %.2f |\n", 1e3*o.best.seconds(), 1e3*o.alone.seconds(), 1e3*o.ours.seconds())
	return nil
}
