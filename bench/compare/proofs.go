package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/egglogd/egglogd/bench/internal/rig"
	"github.com/egglogd/egglogd/engine"
)

// recording measures what it costs to leave proofs on.
func recording(b *bench) error {
	return b.ratios("On", "Off", func(dir string, args []string) (*contestant, *contestant) {
		return b.ours(dir, append([]string{"--proofs"}, args...)...), b.ours(dir, args...)
	})
}

// explain compares the time of one explanation in the e-graph of math-microbenchmark with that of the run which built it.
func explain(b *bench) error {
	const query = `(= (Integral (Mul (Cos (Var "x")) (Var "x")) (Var "x")) (Sub (Mul (Var "x") (Sin (Var "x"))) (Add a (Add b (Add c (Add d e))))))`
	program, err := os.ReadFile(filepath.Join(b.corpus, mathProgram))
	if err != nil {
		return err
	}
	var runs, explanations []float64
	var explanation *engine.Explanation
	for range b.runs {
		e, start := engine.New(engine.Config{Proofs: true}), time.Now()
		if _, err := e.Run(context.Background(), engine.Request{Program: string(program)}); err != nil {
			return err
		}
		runs, start = append(runs, time.Since(start).Seconds()), time.Now()
		if explanation, err = e.Explain(context.Background(), engine.ExplainRequest{Query: query}); err != nil {
			return err
		}
		explanations = append(explanations, time.Since(start).Seconds())
	}
	fmt.Println("| Run s | Explanation s | Explanation / run | Steps in the proof |\n|--:|--:|--:|--:|")
	fmt.Printf("| %.3f | %.3f | %.2f× | %d |\n", rig.Median(runs), rig.Median(explanations), rig.Median(explanations)/rig.Median(runs), len(explanation.Steps))
	return nil
}

// proofs races both engines with --proofs. The reference runs once, in its default setting, since it can take minutes.
func proofs(b *bench) error {
	const patience = time.Minute
	egglog, err := rig.Locate(b.egglog)
	if err != nil {
		return err
	}
	fmt.Println("| Program | egglogd s | Reference s | Speed-up |\n|---|--:|--:|--:|")
	var speedups []float64
	var refused []string
	for _, p := range rig.BenchmarkSet() {
		if !b.only.MatchString(p.Name()) {
			continue
		}
		dir, args := filepath.Join(b.corpus, p.Group), append([]string{quiet, "--proofs"}, p.Args()...)
		ctx, cancel := context.WithTimeout(context.Background(), patience)
		theirs, start := exec.CommandContext(ctx, egglog, args...), time.Now()
		theirs.Dir = dir
		err := theirs.Run()
		took, capped := time.Since(start).Seconds(), ctx.Err() != nil
		if cancel(); err != nil && !capped {
			refused = append(refused, p.Name())
			continue
		}
		ours := b.ours(dir, args...)
		if err := race(b.runs, ours); err != nil {
			return err
		}
		over := ""
		if speedups = append(speedups, took/ours.seconds()); capped {
			over = "over "
		}
		fmt.Printf("| %s | %.3f | %s%.1f | %s%.0f× |\n", p.Name(), ours.seconds(), over, took, over, took/ours.seconds())
	}
	if len(speedups) == 0 {
		return errors.New("the reference runs none of the programs with --proofs")
	}
	fmt.Printf("\nSpeed-up: %.0f× in geometric mean, %.0f× at least. The reference refuses %v.\n", geometricMean(speedups), slices.Min(speedups), refused)
	return nil
}
