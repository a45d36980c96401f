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
	duelHeading = "| Program | Reference s | Its best setting | `egglog` s | Speed-up | With `-j1` | `egglogd run` | Reference MB | `egglog` MB | `egglogd run` MB |\n" +
		"|---|--:|---|--:|--:|--:|--:|--:|--:|--:|"
)

func (o outcome) speedup(c *contestant) float64 { return o.best.seconds() / c.seconds() }

func (o outcome) print(name string) {
	fmt.Printf("| %s | %.3f | %s | %.3f | %.1f× | %.1f× | %.1f× | %.0f | %.0f | %.0f |\n", name, o.best.seconds(), o.best.setting,
		o.alone.seconds(), o.speedup(o.alone), o.speedup(o.serial), o.speedup(o.ours), o.best.megabytes(), o.alone.megabytes(), o.ours.megabytes())
}

func geometricMean(values []float64) float64 {
	sum := 0.0
	for _, v := range values {
		sum += math.Log(v)
	}
	return math.Exp(sum / float64(len(values)))
}

// standing is how one of our commands has done against the reference, by program.
type standing struct{ speedups, memories []float64 }

func (s *standing) add(o outcome, c *contestant) {
	if s.speedups = append(s.speedups, o.speedup(c)); o.best.megabytes() > 50 {
		s.memories = append(s.memories, c.megabytes()/o.best.megabytes())
	}
}

func (s *standing) print(command string) {
	fmt.Printf("\n%s: a speed-up of %.1f× in geometric mean, %.1f× at least.\n", command, geometricMean(s.speedups), slices.Min(s.speedups))
	if len(s.memories) > 0 {
		fmt.Printf("Peak memory where the reference needs over 50 MB: %.0f%% of its own in geometric mean, %.0f%% at most.\n",
			100*geometricMean(s.memories), 100*slices.Max(s.memories))
	}
}

// set compares time and peak memory with the reference's on the benchmark set.
func set(b *bench) error {
	fmt.Println(duelHeading)
	var ours, alone, serial standing
	var bars []bar
	for _, p := range rig.BenchmarkSet() {
		if !b.only.MatchString(p.Name()) {
			continue
		}
		o, err := b.duel(b.runs, filepath.Join(b.corpus, p.Group), p.Args()...)
		if err != nil {
			return err
		}
		o.print(p.Name())
		ours.add(o, o.ours)
		alone.add(o, o.alone)
		serial.add(o, o.serial)
		bars = append(bars, bar{p.Name(), o.speedup(o.alone)})
	}
	if len(bars) == 0 {
		return errors.New("no program matches")
	}
	alone.print("egglog")
	serial.print("egglog " + oneProcessor)
	if ours.print("egglogd run"); b.chart == "" {
		return nil
	}
	return os.WriteFile(b.chart, chart(bars, geometricMean(alone.speedups)), 0o644)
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
